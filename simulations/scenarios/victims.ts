import { must, Refusal } from '../../base/refusal.ts'
import { DAY, HOUR } from '../../base/time.ts'
import { type Bond, formatBondHeader, parseBondHeader } from '../../bonds/bond.ts'
import { type Pledge, SETTLING_TIME } from '../../bonds/pledge.ts'
import { signRevocation } from '../../bonds/statement.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { DEFAULT_POOL_LIMITS } from '../../node/bonds/wallet/pool-shares.ts'
import { Rogue, SPAM } from '../actors/rogue.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario, secondsFor } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import { count, fraction } from '../settings.ts'
import { judgeSendersCost, senderThreshold } from '../thresholds.ts'
import { number, per } from '../units.ts'

// Attacks that try to take an honest sender's bonds.

/** Every way in which a copied header might be made to pay for spam at this ISP. */
function thefts(thief: Rogue, message: PledgedMessage, to: Isp): PledgedMessage[] {
  const { header, sender } = message
  const { pledge, backing, domainStamp } = header
  const stolen: Bond = { id: pledge.bond, owner: sender, expires: pledge.bondExpires, backing }
  const own = thief.write(stolen, to)
  const inVictimsName = { ...own.header.pledge, origin: pledge.origin }
  const withPledge = (forged: Pledge): PledgedMessage => ({
    ...own,
    header: { ...own.header, domainStamp, pledge: forged },
  })
  return [
    // The header as it is, on another text, and then for another recipient as well.
    { ...message, digest: SPAM },
    { ...message, digest: SPAM, recipient: own.recipient },
    // The header, altered to name the spam's digest.
    { ...message, digest: SPAM, header: { ...header, digest: SPAM } },
    // The bond under the thief's own pledge: from the victim's address, and from the thief's.
    own,
    { ...own, sender: thief.address },
    { ...own, sender: thief.address, header: { ...own.header, domainStamp } },
    // A new pledge in the victim's name: with the thief's signature, and with the copied one.
    withPledge(inVictimsName),
    withPledge({ ...inVictimsName, signature: pledge.signature }),
  ]
}

/** Only text travels, so a forger cannot choose what is derived from it, such as a pledge's id. */
function asMailed(message: PledgedMessage): PledgedMessage {
  return { ...message, header: must(parseBondHeader(formatBondHeader(message.header))) }
}

export const thief = bondScenario({
  name: 'thief',
  summary: "An eavesdropper copies the bonds from an honest sender's mail, and tries to spam with them.",
  settings: { bonds: count(1, 1_000_000, 100, 'The messages whose bonds are copied') },
  figures: { victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' } },
  messages: ({ bonds }) => bonds * 9,
  setUp(world) {
    const rogue = new Rogue(world, world.addAttacker('thief'))
    const victim = new Sender(world, world.isps[0], 'victim')
    const copied = new Set<string>()
    // It signs for each bond once, or it would be convicted and its other tricks would go untried.
    const copy = async (message: PledgedMessage, receiver: Isp): Promise<void> => {
      if (copied.has(message.header.pledge.bond)) return
      copied.add(message.header.pledge.bond)
      const to = copied.size % 2 === 1 ? receiver : victim.pickReceiver()
      for (const theft of thefts(rogue, message, to)) await world.spam.send(to, asMailed(theft))
    }
    const mail = { messages: world.settings.bonds, span: HOUR, onSent: copy }
    world.timeline.play(victim.correspond(world.wantedFlow(0), mail))
    return () => ({ victimsBondsLost: victim.lost })
  },
})

export const griefer = bondScenario({
  name: 'griefer',
  summary: "An ISP revokes every bond that it is sent, and tries to revoke everyone else's too.",
  settings: {
    bonds: count(1, 1_000_000, 20, 'The bonds that the victim starts with'),
    messages: count(1, 1_000_000, 1000, 'The bonded messages that the victim sends, over 100 days'),
    grieferShare: fraction(0.05, 'The share of them that goes to the griefer'),
  },
  spams: false,
  figures: {
    sentToGriefer: { label: 'messages to the griefer', unit: 'count' },
    victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' },
    othersPledgesTried: { label: "revocations of others' pledges tried", unit: 'count' },
    secondsLostPerMessage: { label: "victim's work lost per message", unit: 'seconds' },
  },
  threshold: senderThreshold('secondsLostPerMessage'),
  conclude: ({ victimsBondsLost: lost, sentToGriefer: sent, secondsLostPerMessage: cost }) =>
    `the victim lost ${number(lost ?? 0)} bonds for ${number(sent ?? 0)} messages to the griefer. ` +
    `Over all its mail that is ${judgeSendersCost(cost ?? 0)}.`,
  messages: ({ messages }) => messages,
  setUp(world) {
    const { bonds, messages, grieferShare, userBits } = world.settings
    const isp = world.addAttackerNode('griefer', { listens: true })
    const victim = new Sender(world, world.isps[0], 'victim')
    const random = world.random.fork('griefer')
    const toOthers = world.wantedFlow(0)
    const toGriefer = world.flowToAttacker(
      (_, message) => world.defence.asksPostage && isp.ledger.revoke(message),
    )
    let othersPledgesTried = 0
    world.watch((witness, statement) => {
      if (witness !== isp || statement.pledge.receiver === isp.key) return
      othersPledgesTried++
      const { from } = statement.pledge.window
      world.gossip.publishAlone(
        isp,
        signRevocation(world.crypto.network, isp.identity.signer, statement, from),
      )
    })

    async function* script(): Script {
      await victim.mint(bonds)
      for (let left = messages; left > 0; left--) {
        yield world.now + random.exponential((100 * DAY) / messages)
        if (random.chance(grieferShare)) await victim.send(toGriefer, isp)
        else await victim.send(toOthers, victim.pickReceiver())
      }
    }

    world.timeline.play(script())
    return () => ({
      sentToGriefer: toGriefer.sent,
      victimsBondsLost: victim.lost,
      othersPledgesTried,
      secondsLostPerMessage: per(secondsFor(world, victim.lost * 2 ** userBits), messages),
    })
  },
})

export const hoarder = bondScenario({
  name: 'hoarder',
  summary:
    "An ISP collects a stolen account's pool pledges for weeks, and then revokes them all under old dates.",
  settings: {
    bonds: count(1, 1_000_000, 1000, "The bonds in the victim's pool"),
    days: count(1, 300, 28, 'How long the pledges are collected'),
    poolAtRisk: count(
      1,
      1_000_000,
      DEFAULT_POOL_LIMITS.atRisk,
      'The pool bonds that one user may put at risk',
    ),
    queued: count(
      0,
      1_000_000,
      1000,
      "Other users' messages that are on their way when the revocations come",
    ),
  },
  defaults: { isps: 10 },
  spams: false,
  figures: {
    hoarded: { label: 'pledges collected', unit: 'count' },
    victimsBondsLost: { label: "victim's bonds revoked", unit: 'count' },
  },
  poolLimits: ({ poolAtRisk }) => ({ ...DEFAULT_POOL_LIMITS, atRisk: poolAtRisk }),
  conclude: ({ hoarded, victimsBondsLost: lost, wantedFailed }) =>
    `${number(hoarded ?? 0)} pledges cost the pool ${number(lost ?? 0)} bonds, and ${number(Number(wantedFailed))} of other users' messages failed.`,
  messages: ({ queued }) => queued,
  setUp(world) {
    const { bonds, days, queued } = world.settings
    const isp = world.addAttackerNode('hoarder', { listens: true })
    const stolen = new Sender(world, world.isps[0], 'stolen', 'pool')
    const wanted = world.wantedFlow(0)
    const hoard: PledgedMessage[] = []

    async function* script(): Script {
      await stolen.mint(bonds)
      while (world.now < days * DAY) {
        for (let sent = await stolen.write(isp); !(sent instanceof Refusal); sent = await stolen.write(isp))
          hoard.push(sent)
        yield world.windowEnd() + 2 * SETTLING_TIME
      }
      const queue: [Isp, PledgedMessage][] = []
      for (let user = 0; user < queued; user++) {
        const to = stolen.pickReceiver()
        const message = await new Sender(world, stolen.isp, `user${user}`, 'pool').write(to)
        if (!(message instanceof Refusal)) queue.push([to, message])
      }
      for (const { header } of hoard) {
        const { network } = world.crypto
        world.gossip.publishAlone(
          isp,
          signRevocation(network, isp.identity.signer, header, header.pledge.window.from),
        )
        yield world.now + 0.02
      }
      yield world.now + HOUR
      for (const [to, message] of queue) await wanted.send(to, message)
    }

    world.timeline.play(script())
    return () => ({ hoarded: hoard.length, victimsBondsLost: stolen.lost })
  },
})
