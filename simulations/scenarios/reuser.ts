import { DAY } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { SETTLING_TIME } from '../../bonds/reuse.ts'
import { signSurrender } from '../../bonds/surrender.ts'
import { windowFrom } from '../../bonds/window.ts'
import { usesIn } from '../actors/lawful-spammer.ts'
import { Rogue } from '../actors/rogue.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import type { MailFlow } from '../model/mail-flow.ts'
import type { Script } from '../model/timeline.ts'
import { amount, choice, count } from '../settings.ts'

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
    const rogue = new Rogue(world, isp.identity, true)
    const random = world.random.fork('reuser')
    /** Who holds each bond's surrender, and so must not be sent it. */
    const holders = new Map<Hash, Set<Key>>()
    let gained = 0
    isp.surrender = async ({ pledge }) => {
      holders.set(pledge.bond, (holders.get(pledge.bond) ?? new Set<Key>()).add(pledge.receiver))
      return signSurrender(rogue.network, rogue.signer, pledge.bond, world.clock())
    }

    /** It pledges no bond twice in a window, so only a surrender can convict it. */
    async function* sendRound(letters: readonly (readonly [Bond, Isp])[], flow: MailFlow): Script {
      for (const [bond, to] of letters) {
        if (rogue.convicted || bond.expires < windowFrom(world.clock()).until) return
        const [isCheating, before] = [holders.has(bond.id), flow.delivered]
        if (isCheating && gained === 0) world.attackBegan = world.now
        await flow.send(to, rogue.write(bond, to))
        if (isCheating) gained += flow.delivered - before
        yield world.now + 1 / rate
      }
      yield world.now + windowFrom(world.clock()).until - world.clock() + SETTLING_TIME
    }

    const toStranger = (bond: Bond): (readonly [Bond, Isp])[] => {
      const strangers = world.isps.filter(({ key }) => !holders.get(bond.id)?.has(key))
      return strangers.length > 0 ? [[bond, random.pick(strangers)]] : []
    }

    async function* script(): Script {
      const all = await Promise.all(Array.from({ length: bonds }, (_, number) => rogue.bond(number)))
      // First it behaves until no ISP treats it as new.
      const wanted = world.wantedFlow(0)
      const introductions = world.isps.flatMap((to) => new Array<Isp>(firstSightings).fill(to))
      while (introductions.length > 0)
        yield* sendRound(
          introductions.splice(0, bonds).map((to, index) => [all[index] as Bond, to] as const),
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
