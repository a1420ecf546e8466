import { DAY } from '../../base/time.ts'
import { windowFrom } from '../../bonds/window.ts'
import { usesIn } from '../actors/lawful-spammer.ts'
import { Rogue } from '../actors/rogue.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import { amount, count } from '../settings.ts'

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
    const freeAt = new Array<number>(bonds).fill(0)
    let gained = 0
    world.watch((_, { kind, pledge }) => {
      if (kind === 'revocation' && world.defence.carries.includes(kind)) revoked.add(pledge.bond)
    })

    /** Pledges the next bond to these ISPs, once the last window that it was given is over. */
    async function* use(turn: number, receivers: readonly Isp[], spam: boolean): Script {
      const bond = await rogue.bond(turn % bonds)
      yield freeAt[turn % bonds] as number
      for (const [index, to] of receivers.entries()) {
        const { until } = windowFrom(world.clock())
        if (rogue.convicted || revoked.has(bond.id) || bond.expires < until) return
        const before = world.spam.delivered
        await (spam ? world.spam : wanted).send(to, rogue.write(bond, to))
        if (index > 0) gained += world.spam.delivered - before
        freeAt[turn % bonds] = world.now + until - world.clock()
        yield world.now + 1 / rate
      }
    }

    async function* script(): Script {
      await rogue.mint(bonds)
      let turn = 0
      for (const to of world.isps) {
        for (let left = firstSightings; left > 0; left--) yield* use(turn++, [to], false)
      }
      yield freeAt[turn % bonds] as number
      world.attackBegan = world.now
      const end = world.now + days * DAY
      // It is done when it has gone through all of its bonds and found none that it could use.
      for (let idle = 0; idle < bonds && (freeAt[turn % bonds] as number) < end; ) {
        const before = world.spam.sent
        yield* use(turn++, random.sample(world.isps, uses), true)
        idle = world.spam.sent === before ? idle + 1 : 0
      }
    }

    world.timeline.play(script())
    return () => ({ gained })
  },
})
