import { must, Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import type { BondHeader } from '../../bonds/bond-header.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { Submission } from '../../node/bonds/wallet/submissions.ts'
import { isTrusted, TrustLists } from '../../node/mail/trust/lists.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import { World } from '../model/world.ts'
import type { Progress } from '../scenario.ts'
import { worldSettings } from '../settings.ts'
import type { ReplayTerms } from './by-counting.ts'
import { type Crossing, type Crossings, nothingReplayed, type Replayed } from './crossings.ts'

/** A domain stamp lasts a year, and a trace may last longer. */
const RENEWAL = 300 * DAY

/** Replays the letters on the code that ships: its trust lists, pools, ledgers and tolls. */
export async function replayOnLedgers(
  crossings: Crossings,
  terms: ReplayTerms,
  seed: number,
  progress?: Progress,
): Promise<Replayed> {
  const { letters, homes, domains } = crossings
  const { toll, mistakeRate, poolLimits } = terms
  const settings = worldSettings.parse({
    isps: Math.max(2, domains.length),
    toll,
    downtime: 0,
    clockSkewSeconds: 0,
    loss: 0,
  })
  const world = new World({ ...settings, poolLimits }, 'full', seed)
  const [mistakes, digests] = [world.random.fork('mistakes'), world.random.fork('digests')]
  const lists = world.isps.map(({ context }) => new TrustLists(context))
  const replayed = nothingReplayed(crossings)
  const addressOf = (person: number): string =>
    `p${person}@${world.isps[homes[person] as number]?.identity.domain}`

  /** The pool is stocked just in time, so its size at each minting is a new need or a replacement. */
  async function pledge(home: number, submission: Submission): Promise<BondHeader | Refusal> {
    const { ledger, identity, clock } = world.isps[home] as Isp
    const header = await ledger.pledge(submission)
    if (!(header instanceof Refusal)) return header
    const share = await ledger.pool.shareOf(submission.sender)
    if (share.atRisk >= poolLimits.atRisk || share.checkLosses(poolLimits)) return header
    must(await ledger.pool.add(identity.mint('pool', POOL, clock())))
    const { free, inUse } = await ledger.pool.balance()
    replayed.pools[home] = Math.max(replayed.pools[home] as number, free + inUse)
    return ledger.pledge(submission)
  }

  async function send({ from, to }: Crossing): Promise<void> {
    const [home, away] = [homes[from], homes[to]] as [number, number]
    const [origin, receiver] = [world.isps[home], world.isps[away]] as [Isp, Isp]
    const [sender, recipient] = [addressOf(from), addressOf(to)]
    await Promise.all([origin.sweep(), receiver.sweep()])
    await lists[home]?.noteWritten({ recipient: sender, sender: recipient })
    await origin.toll.welcome({ recipient: sender, sender: recipient })
    if (isTrusted(await lists[away]?.lookUp({ recipient, sender }))) return void replayed.trusted++
    const digest = digests.hex(32)
    const letter = { sender, recipient, digest }
    const header = await pledge(home, {
      ...letter,
      receiver: receiver.key,
      messageId: digest,
      poolUser: sender,
    })
    if (header instanceof Refusal || (await receiver.toll.receive({ ...letter, header }))) return
    replayed.bonded++
    if (mistakes.chance(mistakeRate) && !(await receiver.toll.forfeit({ ...letter, header })))
      replayed.complaints++
  }

  async function* script(): Script {
    let renewed = 0
    for (const [index, letter] of letters.entries()) {
      yield letter.at
      if (renewed + RENEWAL <= world.now) {
        renewed = world.now
        for (const { ledger, identity, clock } of world.isps)
          must(await ledger.domainStamps.add(identity.mint('domain', identity.domain, clock())))
      }
      await send(letter)
      if (index % 1024 === 0) progress?.(index / letters.length)
    }
  }

  world.timeline.play(script())
  await world.run()
  return { ...replayed, tolls: world.tolls.of('taken'), spared: world.tolls.of('spared') }
}
