import { must, Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { BondHeader } from '../../bonds/bond.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { PoolLimits } from '../../node/bonds/wallet/pool-shares.ts'
import type { Submission } from '../../node/bonds/wallet/wallet.ts'
import type { Facts } from '../../node/mail/decide.ts'
import { isTrusted, TrustLists } from '../../node/mail/trust/lists.ts'
import { EPOCH } from '../model/environment.ts'
import type { Isp } from '../model/isp.ts'
import { actionAt, BONDED, isPassNeeded, type LevelTerms, reachesInbox } from '../model/level.ts'
import type { Random } from '../model/random.ts'
import type { Moment, Script } from '../model/timeline.ts'
import { World } from '../model/world.ts'
import type { Progress } from '../scenario.ts'
import { worldSettings } from '../settings.ts'
import type { Trace } from './read.ts'

/** The messages of a trace that go from one ISP to another, in the order of time. */
export interface RoutedTrace {
  readonly messages: readonly RoutedMessage[]
  /** Each person's ISP. */
  readonly homes: readonly number[]
  /** Each ISP's domain, where it has one of the trace's to itself. */
  readonly domains: readonly (string | undefined)[]
}

interface RoutedMessage {
  readonly from: number
  readonly to: number
  readonly at: Moment
}

export interface ReplayTerms extends LevelTerms {
  readonly falseAlarmRate: number
  readonly mistakeRate: number
  readonly poolLimits: PoolLimits
}

/** The counts at the end of a replay. */
export interface Replayed {
  trusted: number
  bonded: number
  tolls: number
  spared: number
  complaints: number
  /** At a level, the messages that were held or filed in Junk. */
  outsideInbox: number
  /** For each ISP, the most bonds that it had in use at once. */
  readonly pools: number[]
}

export function nothingReplayed({ domains }: RoutedTrace): Replayed {
  return {
    trusted: 0,
    bonded: 0,
    tolls: 0,
    spared: 0,
    complaints: 0,
    outsideInbox: 0,
    pools: domains.map(() => 0),
  }
}

const ARRIVALS = { trusted: { standing: 'trusted' }, bonded: BONDED, unpaid: {} } satisfies Record<
  string,
  Partial<Facts>
>

/** Counts a message by how it arrived, and by where the receiver's level puts it. */
export function countArrival(
  replayed: Replayed,
  { level }: LevelTerms,
  how: keyof typeof ARRIVALS,
  isDoubted: boolean,
): void {
  if (how !== 'unpaid') replayed[how]++
  if (level && !reachesInbox(actionAt(level, isDoubted, ARRIVALS[how]))) replayed.outsideInbox++
}

const USUAL_ISPS = 7
const WEEK = 7 * DAY
/** A trace that begins later than this has dates, and not seconds since its start. */
const FIRST_DATE = 1e8

/** Assigns whole domains to the ISPs at random, or single people if there are fewer than two domains. By default a domain is an ISP. */
export function routeTrace(trace: Trace, wanted: number | undefined, random: Random): RoutedTrace {
  const domains = trace.names.map((name) => (name.includes('@') ? domainOf(name) : name))
  const hasDomains = trace.names.some((name) => name.includes('@')) && new Set(domains).size > 1
  const groups = hasDomains ? domains : trace.names
  const shuffled = [...new Set(groups)]
    .map((group) => ({ group, order: random.fraction() }))
    .sort((a, b) => a.order - b.order)
  const isps = Math.min(shuffled.length, wanted ?? (hasDomains ? shuffled.length : USUAL_ISPS))
  const homeOf = new Map(shuffled.map(({ group }, place) => [group, place % isps]))
  const homes = groups.map((group) => homeOf.get(group) as number)

  const order = trace.inOrder()
  const first = trace.times[order[0] as number] as number
  // Windows count business days, so dates keep their weekdays.
  const start = first - (first > FIRST_DATE ? (((first - EPOCH) % WEEK) + WEEK) % WEEK : 0)
  const messages = order
    .map((place) => ({
      from: trace.senders[place] as number,
      to: trace.recipients[place] as number,
      at: Math.floor((trace.times[place] as number) - start),
    }))
    .filter(({ from, to }) => homes[from] !== homes[to])
  const isOwn = hasDomains && isps === shuffled.length
  return { messages, homes, domains: shuffled.slice(0, isps).map(({ group }) => (isOwn ? group : undefined)) }
}

/** A domain stamp lasts a year, and a trace may last longer. */
const RENEWAL = 300 * DAY

/** Replays the messages on the real code: its trust lists, pools, ledgers and tolls. */
export async function replayOnLedgers(
  routed: RoutedTrace,
  terms: ReplayTerms,
  seed: number,
  progress?: Progress,
): Promise<Replayed> {
  const { messages, homes, domains } = routed
  const { level, toll, falseAlarmRate, mistakeRate, poolLimits } = terms
  const ideal = { downtime: 0, clockSkewSeconds: 0, loss: 0 }
  const settings = worldSettings.parse({ isps: Math.max(2, domains.length), level, toll, ...ideal })
  const world = new World({ ...settings, poolLimits }, 'full', seed)
  const [mistakes, digests] = [world.random.fork('mistakes'), world.random.fork('digests')]
  const lists = world.isps.map(({ context }) => new TrustLists(context))
  const replayed = nothingReplayed(routed)
  const addressOf = (person: number): string =>
    `p${person}@${world.isps[homes[person] as number]?.identity.domain}`

  /** A bond is minted only when the pool has none free, so the pool's greatest size is the size that the ISP needs. */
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

  async function send({ from, to }: RoutedMessage): Promise<void> {
    const [home, away] = [homes[from], homes[to]] as [number, number]
    const [origin, receiver] = [world.isps[home], world.isps[away]] as [Isp, Isp]
    const [sender, recipient] = [addressOf(from), addressOf(to)]
    await Promise.all([origin.sweep(), receiver.sweep()])
    await lists[home]?.noteWritten({ recipient: sender, sender: recipient })
    await origin.toll.welcome({ recipient: sender, sender: recipient })
    const isDoubted = world.filterDraws.chance(falseAlarmRate)
    if (isTrusted(await lists[away]?.lookUp({ recipient, sender })))
      return countArrival(replayed, terms, 'trusted', isDoubted)
    const digest = digests.hex(32)
    const message = { sender, recipient, digest }
    const submission = { ...message, receiver: receiver.key, messageId: digest, poolUser: sender }
    const header = await pledge(home, submission)
    if (
      header instanceof Refusal ||
      (await receiver.toll.receive({ ...message, header }, isPassNeeded(level, isDoubted)))
    )
      return countArrival(replayed, terms, 'unpaid', isDoubted)
    countArrival(replayed, terms, 'bonded', isDoubted)
    if (mistakes.chance(mistakeRate) && !(await receiver.toll.forfeit({ ...message, header })))
      replayed.complaints++
  }

  async function* script(): Script {
    let renewed = 0
    for (const [index, message] of messages.entries()) {
      yield message.at
      if (renewed + RENEWAL <= world.now) {
        renewed = world.now
        for (const { ledger, identity, clock } of world.isps)
          must(await ledger.domainStamps.add(identity.mint('domain', identity.domain, clock())))
      }
      await send(message)
      if (index % 1024 === 0) progress?.(index / messages.length)
    }
  }

  world.timeline.play(script())
  await world.run()
  return { ...replayed, tolls: world.tolls.of('taken'), spared: world.tolls.of('spared') }
}
