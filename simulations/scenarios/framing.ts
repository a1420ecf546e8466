import { DAY } from '../../base/time.ts'
import type { Hash } from '../../bonds/hash.ts'
import { type Pledge, signPledge, signRelease } from '../../bonds/pledge.ts'
import { type Statement, signRevocation } from '../../bonds/statement.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { count } from '../settings.ts'
import { number } from '../units.ts'

export const framing = bondScenario({
  name: 'framing',
  summary: 'Colluding ISPs forge, backdate and replay to have an honest ISP convicted.',
  settings: {
    bonds: count(1, 1_000_000, 3, 'The bonds that the victim starts with'),
    colluders: count(2, 100, 3, 'The ISPs in the plot'),
    messages: count(1, 100_000, 100, 'The messages that the victim sends them, over two weeks'),
  },
  spams: false,
  figures: {
    attempts: { label: 'forgeries, replays and lures', unit: 'count' },
    liesRefused: { label: 'refusals by honest nodes', unit: 'count' },
    victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' },
  },
  conclude: ({ attempts, victimsBondsLost: lost }) =>
    `the colluders made ${number(attempts ?? 0)} attempts, and revoked ${number(lost ?? 0)} bonds that the victim had pledged to them.`,
  messages: ({ messages }) => messages,
  setUp(world) {
    const { bonds, colluders, messages } = world.settings
    const victim = new Sender(world, world.isps[0], 'victim')
    const plot = plotAgainst(world, victim.isp, colluders)
    const random = world.random.fork('framing')
    const flow = world.flowToAttacker(plot.exploit)

    async function* script(): Script {
      await victim.mint(bonds)
      for (let left = messages; left > 0; left--) {
        yield world.now + random.exponential((14 * DAY) / messages)
        await victim.send(flow, random.pick(plot.colluders))
      }
    }

    world.timeline.play(script())
    return () => ({
      attempts: plot.attempts,
      liesRefused: world.gossip.refused.total,
      victimsBondsLost: victim.lost,
    })
  },
})

/** How many of a bond's earlier pledges each new one is compared with. */
const PLEDGES_KEPT = 6

/** Colluding ISPs pool the mail that an honest one sends them, and try everything to convict it. */
function plotAgainst(world: World, victim: Isp, size: number) {
  const { network } = world.crypto
  const random = world.random.fork('framers')
  const pledges = new Map<Hash, Pledge[]>()
  const colluders = Array.from({ length: size }, (_, n) =>
    world.addAttackerNode(`colluder${n + 1}`, { listens: true }),
  )
  const plot = { colluders, exploit, attempts: 0 }

  /** Tries every attack that is possible with a message which has come to one of them. */
  async function exploit(colluder: Isp, message: PledgedMessage): Promise<void> {
    const { pledge, domainStamp } = message.header
    const earlier = pledges.get(pledge.bond) ?? []
    pledges.set(pledge.bond, [...earlier, pledge].slice(-PLEDGES_KEPT))
    for (const other of [pledge, ...earlier, ...forge(colluder, pledge)]) {
      publish(colluder, { kind: 'conviction', domainStamp, pledge, other })
      publish(colluder, { kind: 'conviction', domainStamp, pledge: other, other: pledge })
      publish(colluder, { kind: 'sighting', domainStamp, pledge: other })
    }
    // The victim's own message is shown to an ISP that it was not meant for.
    plot.attempts++
    await random.pick(world.isps).ledger.receive(message)
    await lure(colluder, message)
    if (earlier.length > 1 && random.chance(0.25)) backdate([...earlier, pledge], domainStamp)
  }

  /** Pledges that would conflict with the real one, if the victim had signed them. */
  function forge({ identity }: Isp, pledge: Pledge): Pledge[] {
    const other = { ...pledge, tag: random.hex(32), releases: [] }
    const selfSigned = signPledge(network, identity.signer, other)
    const stripped = pledge.releases.length > 0 ? [{ ...pledge, releases: [] }] : []
    return [other, selfSigned, { ...selfSigned, origin: pledge.origin }, ...stripped]
  }

  /** Tempts the wallet to reuse the bond early: with invalid releases, and often with a valid one that they then keep quiet about. */
  async function lure(colluder: Isp, message: PledgedMessage): Promise<void> {
    const { id, bond } = message.header.pledge
    const { signer } = colluder.identity
    const accomplice = colluders.find((one) => one !== colluder) ?? colluder
    const releases = [
      signRelease(network, accomplice.identity.signer, id),
      signRelease({ ...network, name: 'elsewhere' }, signer, id),
      { ...signRelease(network, signer, random.hex(32)), pledge: id },
    ]
    for (const release of releases) await victim.ledger.wallet.release(bond, release)
    plot.attempts += releases.length
    if (random.chance(0.7)) await colluder.ledger.release(message)
  }

  /** One bond revoked at several ISPs, dated back into each window. By the paper's rule, that would convict. */
  function backdate(ofOneBond: readonly Pledge[], domainStamp: string): void {
    for (const pledge of ofOneBond) {
      const receiver = world.nodes.get(pledge.receiver) as Isp
      for (const at of [pledge.window.from - 1, pledge.window.from])
        publish(receiver, signRevocation(network, receiver.identity.signer, { pledge, domainStamp }, at))
    }
  }

  /** Each goes in a batch of its own, or the first false one would have the rest thrown out. */
  function publish(colluder: Isp, statement: Statement): void {
    plot.attempts++
    world.gossip.publishAlone(colluder, statement)
  }

  return plot
}
