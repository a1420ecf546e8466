import { DAY, HOUR } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { SETTLING_TIME, signRelease } from '../../bonds/pledge.ts'
import { windowFrom } from '../../bonds/window.ts'
import { flood, Rogue } from '../actors/rogue.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { MailFlow } from '../model/mail.ts'
import type { Script } from '../model/timeline.ts'
import { amount, choice, count } from '../settings.ts'
import { per, sum } from '../units.ts'
import { usesIn } from './lawful.ts'

// Rogues that use bonds more often than they may, and try not to be convicted for it.

export const trickle = bondScenario({
  name: 'trickle',
  summary: 'A rogue behaves until no ISP treats it as new, then uses each bond twice in every window.',
  settings: {
    days: count(1, 365, 365, 'How long the rogue keeps it up, unless it is convicted'),
    uses: count(1, 1000, 2, 'The ISPs to which it pledges each bond at once'),
    rate: amount(0.001, 1_000_000, 1, 'The messages that it sends in a second'),
  },
  figures: { gained: { label: 'messages gained by cheating', unit: 'count' } },
  messages: ({ bonds, uses, days }) => bonds * uses * usesIn(days),
  setUp(world) {
    const { bonds, uses, rate, days, firstSightings } = world.settings
    const rogue = new Rogue(world, world.addAttacker('rogue'))
    const random = world.random.fork('trickle')
    const wanted = world.wantedFlow(0)
    const revoked = new Set<string>()
    const freeFrom = new Array<number>(bonds).fill(0)
    let gained = 0
    world.watch((_, { kind, pledge }) => {
      if (kind === 'revocation' && world.defence.carries.includes(kind)) revoked.add(pledge.bond)
    })

    /** Pledges the next bond to these ISPs, once the last window that it was given is over. */
    async function* use(turn: number, receivers: readonly Isp[], spam: boolean): Script {
      const bond = await rogue.bond(turn % bonds)
      yield freeFrom[turn % bonds] as number
      for (const [index, to] of receivers.entries()) {
        const { until } = windowFrom(world.clock())
        if (rogue.convicted || revoked.has(bond.id) || bond.expires < until) return
        const isDelivered = await (spam ? world.spam : wanted).send(to, rogue.write(bond, to))
        if (isDelivered && index > 0) gained++
        freeFrom[turn % bonds] = world.momentOf(until)
        yield world.now + 1 / rate
      }
    }

    async function* script(): Script {
      await rogue.mint(bonds)
      let turn = 0
      for (const to of world.isps) {
        for (let left = firstSightings; left > 0; left--) yield* use(turn++, [to], false)
      }
      yield freeFrom[turn % bonds] as number
      world.attackBegan = world.now
      const end = world.now + days * DAY
      // It is done when it has gone through all of its bonds and found none that it could use.
      for (let idle = 0; idle < bonds && (freeFrom[turn % bonds] as number) < end; ) {
        const before = world.spam.sent
        yield* use(turn++, random.sample(world.isps, uses), true)
        idle = world.spam.sent === before ? idle + 1 : 0
      }
    }

    world.timeline.play(script())
    return () => ({ gained })
  },
})

export const reuser = bondScenario({
  name: 'reuser',
  summary:
    'A rogue surrenders each pool bond that is revoked, so that nobody else is told, and then uses it again.',
  settings: {
    reuse: choice(
      ['slow', 'sudden'],
      'slow: a few in each window. sudden: none until all are surrendered, and then all at once',
    ),
    perWindow: count(1, 1_000_000, 5, 'The surrendered bonds that a slow rogue uses in each window'),
    days: count(1, 365, 365, 'How long the rogue keeps it up, unless it is convicted'),
    rate: amount(0.001, 1_000_000, 300, 'The messages that it sends in a second'),
  },
  defaults: { filterRate: 0.5, bonds: 500 },
  figures: {
    surrendered: { label: 'bonds surrendered', unit: 'count' },
    gained: { label: 'messages gained by cheating', unit: 'count' },
  },
  messages: ({ bonds, days }) => Math.min(3, usesIn(days)) * bonds,
  setUp(world) {
    const { bonds, reuse, perWindow, days, rate, firstSightings } = world.settings
    const isp = world.addAttackerNode('rogue', { listens: false })
    const rogue = new Rogue(world, isp.identity, 'pool')
    const random = world.random.fork('reuser')
    /** Who holds each bond's surrender, and so must not be sent it. */
    const holders = new Map<Hash, Set<Key>>()
    let gained = 0
    isp.surrender = async ({ pledge }) => {
      holders.set(pledge.bond, (holders.get(pledge.bond) ?? new Set<Key>()).add(pledge.receiver))
      return rogue.surrender(pledge.bond)
    }

    /** It pledges no bond twice in a window, so only a surrender can convict it. */
    async function* sendRound(pairs: readonly [Bond, Isp][], flow: MailFlow): Script {
      for (const [bond, to] of pairs) {
        if (rogue.convicted || bond.expires < windowFrom(world.clock()).until) return
        const isCheating = holders.has(bond.id)
        if (isCheating && gained === 0) world.attackBegan = world.now
        if ((await flow.send(to, rogue.write(bond, to))) && isCheating) gained++
        yield world.now + 1 / rate
      }
      yield world.windowEnd() + SETTLING_TIME
    }

    const toStranger = (bond: Bond): [Bond, Isp][] => {
      const strangers = world.isps.filter(({ key }) => !holders.get(bond.id)?.has(key))
      return strangers.length > 0 ? [[bond, random.pick(strangers)]] : []
    }

    async function* script(): Script {
      const all = await rogue.mint(bonds)
      // First it behaves until no ISP treats it as new.
      const wanted = world.wantedFlow(0)
      const introductions = world.isps.flatMap((to) => new Array<Isp>(firstSightings).fill(to))
      while (introductions.length > 0)
        yield* sendRound(
          introductions.splice(0, bonds).map((to, index) => [all[index] as Bond, to]),
          wanted,
        )
      while (!rogue.convicted && world.now < days * DAY) {
        const live = all.filter(({ id }) => !holders.has(id))
        const dead = all.filter(({ id }) => holders.has(id))
        const reused = reuse === 'slow' ? random.sample(dead, perWindow) : live.length === 0 ? dead : []
        const before = world.now
        yield* sendRound([...live, ...reused].flatMap(toStranger), world.spam)
        if (world.now === before) return
      }
    }

    world.timeline.play(script())
    return () => ({ surrendered: holders.size, gained })
  },
})

export const decoy = bondScenario({
  name: 'decoy',
  summary:
    'A rogue makes harmless pledges that look like double use, so that a true one is not reported, and then uses its surrendered bonds again.',
  settings: {
    decoys: count(0, 1_000_000, 500, 'The backdated pledges, each of a bond that was just released'),
  },
  defaults: { bonds: 500, isps: 10 },
  figures: { gained: { label: 'messages gained by cheating', unit: 'count' } },
  messages: ({ bonds, decoys }) => 2 * (bonds + decoys),
  setUp(world) {
    const { bonds, decoys, hintSeconds } = world.settings
    const isp = world.addAttackerNode('rogue', { listens: false })
    const rogue = new Rogue(world, isp.identity, 'pool')
    const [holder, target] = world.isps
    const complained = world.flowToAttacker((to, message) => to.ledger.revoke(message))
    const released = world.flowToAttacker((to, message) => to.ledger.release(message))
    const ignored = world.flowToAttacker(() => {})
    isp.surrender = async ({ pledge }) => rogue.surrender(pledge.bond)
    let gained = 0

    async function* script(): Script {
      const all = await rogue.mint(bonds + decoys)
      const dead = all.splice(0, bonds)
      for (const bond of dead) await complained.send(holder, rogue.write(bond, holder))
      yield world.windowEnd() + SETTLING_TIME
      // The holder has a pledge that overlaps each of these, and that does not seem to come before it.
      for (const bond of all) {
        const wanted = rogue.write(bond, holder)
        await released.send(holder, wanted)
        yield world.now + 0.01
        const release = signRelease(world.crypto.network, holder.identity.signer, wanted.header.pledge.id)
        await ignored.send(target, rogue.writeAfter(release, world.clock() - HOUR, bond, target))
      }
      yield world.now + 2 * hintSeconds
      world.attackBegan = world.now
      for (const bond of dead) {
        if (await world.spam.send(target, rogue.write(bond, target))) gained++
        yield world.now + 1
      }
    }

    world.timeline.play(script())
    return () => ({ gained })
  },
})

export const flooder = bondScenario({
  name: 'flooder',
  summary:
    'A rogue floods every store with made-up revocations, to push out the real ones, and then uses its dead bonds again.',
  settings: {},
  defaults: { filterRate: 0.5, maxMegabytes: 1, floodStatements: 5000, floodRate: 50, isps: 10 },
  figures: {
    retried: { label: 'revoked bonds tried again', unit: 'count' },
    gained: { label: '  that passed', unit: 'count' },
    mostKept: { label: 'most that a node keeps of others', unit: 'bytes' },
    flooderShare: { label: "  the flooder's part of it", unit: 'share' },
  },
  messages: ({ bonds }) => 2 * bonds,
  setUp(world) {
    const isp = world.addAttackerNode('rogue', { listens: true })
    const rogue = new Rogue(world, isp.identity)
    const random = world.random.fork('flooder')
    const real = new Map<Hash, Bond>()
    /** The receiver that revoked each, and has it on its own record. */
    const revokers = new Map<Bond, Key>()
    let gained = 0
    world.watch((witness, { kind, pledge }) => {
      const bond = real.get(pledge.bond)
      if (bond && kind === 'revocation' && witness.identity.honest && witness.key === pledge.receiver)
        revokers.set(bond, witness.key)
    })

    async function* script(): Script {
      for (let number = 0; number < world.settings.bonds; number++) {
        const bond = await rogue.bond(number)
        real.set(bond.id, bond)
        await rogue.spam(number, random.pick(world.isps))
      }
      yield world.windowEnd() + SETTLING_TIME
      yield* flood(world, isp)
      yield world.now + DAY
      for (const [bond, revoker] of [...revokers]) {
        const to = random.pick(world.isps.filter(({ key }) => key !== revoker))
        if (await world.spam.send(to, rogue.write(bond, to))) gained++
      }
    }

    world.timeline.play(script())
    return async () => {
      const kept = await Promise.all(world.isps.map(({ ledger }) => ledger.hearsay.total()))
      const shares = (await Promise.all(world.isps.map(({ ledger }) => ledger.hearsay.list()))).flat()
      const flooded = sum(shares.filter(({ key }) => key === isp.key).map(({ bytes }) => bytes))
      return {
        retried: revokers.size,
        gained,
        mostKept: Math.max(...kept),
        flooderShare: per(flooded, sum(kept)),
      }
    }
  },
})
