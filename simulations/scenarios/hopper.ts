import { Rogue } from '../actors/rogue.ts'
import { pairings, sendingSettings } from '../actors/send-order.ts'
import { per } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Script } from '../model/timeline.ts'
import { count } from '../settings.ts'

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
      let left = false
      world.watch(() => {
        if (left || !rogue.convicted) return
        left = true
        if (rogues.length < hops) world.timeline.play(hop())
      })
      for (const { bond, to } of pairings(bonds, world.isps, order)) {
        if (left) return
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
