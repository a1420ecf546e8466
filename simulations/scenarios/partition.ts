import { HOUR } from '../../base/time.ts'
import { Rogue } from '../actors/rogue.ts'
import { sendingSettings } from '../actors/send-order.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Script } from '../model/timeline.ts'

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
      const convictedAt = world.convictions.get(rogue.signer.key)
      if (convictedAt === undefined) return { secondsAfterHealing: null }
      return { secondsAfterHealing: Math.max(0, convictedAt - partitionHours * HOUR) }
    }
  },
})
