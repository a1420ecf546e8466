import { HOUR } from '../../base/time.ts'
import { pairings, Rogue, type SendOrder, sendingSettings } from '../actors/rogue.ts'
import { bondScenario } from '../bond-scenario.ts'
import { liveBlast } from '../live/blast.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { count } from '../settings.ts'
import { per } from '../units.ts'

// Rogues that pledge each bond to many ISPs at once, and do not hide it.

export const blast = bondScenario({
  name: 'blast',
  summary: 'A rogue ISP sends every one of its bonds to every ISP, as fast as it can.',
  settings: sendingSettings,
  defaults: { isps: 1000, bonds: 1000 },
  live: liveBlast,
  messages: ({ isps, bonds }) => isps * bonds,
  setUp(world) {
    world.timeline.play(sendBlast(world))
    return () => ({})
  },
})

/** The worst case of Taylor and Herath, section 5.1. The rogue mints first, and does not stop when it is convicted. */
async function* sendBlast(world: World<{ rate: number; order: SendOrder }>): Script {
  const { bonds, order, rate } = world.settings
  const rogue = new Rogue(world, world.addAttacker('rogue'))
  await rogue.mint(bonds)
  for (const { bond, to } of pairings(bonds, world.isps, order)) {
    await rogue.spam(bond, to)
    yield world.now + 1 / rate
  }
}

export const sybil = bondScenario({
  name: 'sybil',
  summary: 'A blast, while half of the members swallow all gossip and another floods it.',
  settings: sendingSettings,
  defaults: { isps: 30, dropperShare: 0.5, flooders: 1 },
  figures: {
    shareAware: { label: 'honest ISPs that ever know', unit: 'share' },
    rateLimited: { label: 'statements set aside as too fast', unit: 'count' },
    floodKeptPerNode: { label: 'flooded statements kept per node', unit: 'count' },
  },
  messages: ({ isps, bonds }) => isps * bonds,
  setUp(world) {
    const { isps, gossip } = world
    let floodKept = 0
    world.watch((isp, { kind, pledge }) => {
      const isFlooded = kind === 'revocation' && world.nodes.get(pledge.origin)?.identity.honest === false
      if (isFlooded && isp.identity.honest) floodKept++
    })
    world.timeline.play(sendBlast(world))
    return () => ({
      shareAware: per(isps.filter(({ convictions }) => convictions.size > 0).length, isps.length),
      rateLimited: gossip.refused.of('rate-limited'),
      floodKeptPerNode: per(floodKept, isps.length),
    })
  },
})

export const hopper = bondScenario({
  name: 'hopper',
  summary: 'A rogue blasts until it is convicted, then starts again under a new key and domain.',
  settings: { ...sendingSettings, hops: count(1, 1000, 5, 'The most keys that the rogue goes through') },
  defaults: { isps: 50 },
  figures: {
    keysUsed: { label: 'keys used', unit: 'count' },
    keysConvicted: { label: 'keys convicted', unit: 'count' },
    deliveredPerKey: { label: 'spam delivered per key', unit: 'count' },
  },
  messages: ({ isps, bonds, hops }) => isps * bonds * hops,
  setUp(world) {
    const { bonds, order, rate, hops } = world.settings
    const rogues: Rogue[] = []

    /** It mints each bond only when it is about to use it, so a conviction wastes none. */
    async function* hop(): Script {
      const rogue = new Rogue(world, world.addAttacker(`rogue${rogues.length + 1}`))
      rogues.push(rogue)
      let hasHopped = false
      world.watch(() => {
        if (hasHopped || !rogue.convicted) return
        hasHopped = true
        if (rogues.length < hops) world.timeline.play(hop())
      })
      for (const { bond, to } of pairings(bonds, world.isps, order)) {
        if (hasHopped) return
        await rogue.spam(bond, to)
        yield world.now + 1 / rate
      }
    }

    world.timeline.play(hop())
    return () => ({
      keysUsed: rogues.length,
      keysConvicted: rogues.filter(({ convicted }) => convicted).length,
      deliveredPerKey: per(world.spam.delivered, rogues.length),
    })
  },
})

export const partition = bondScenario({
  name: 'partition',
  summary: 'Gossip is cut in two while mail still flows, and a rogue uses each bond once on each side.',
  settings: { rate: sendingSettings.rate },
  defaults: { bonds: 1000, partitionHours: 6 },
  figures: { secondsAfterHealing: { label: 'from healing to conviction', unit: 'seconds', absent: 'never' } },
  messages: ({ bonds }) => 2 * bonds,
  setUp(world) {
    const { bonds, rate, partitionHours } = world.settings
    const rogue = new Rogue(world, world.addAttacker('rogue'))
    const random = world.random.fork('partition')
    const sides = [0, 1].map((side) => world.isps.filter(({ host }) => host.side === side))

    async function* script(): Script {
      for (let bond = 0; bond < bonds; bond++) {
        for (const side of sides) {
          await rogue.spam(bond, random.pick(side))
          yield world.now + 1 / rate
        }
      }
    }

    world.timeline.play(script())
    return () => {
      const convictedAt = world.convictions.get(rogue.identity.signer.key)
      if (convictedAt === undefined) return { secondsAfterHealing: null }
      return { secondsAfterHealing: Math.max(0, convictedAt - partitionHours * HOUR) }
    }
  },
})
