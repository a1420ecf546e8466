import { Rogue } from '../actors/rogue.ts'
import { pairings, type SendOrder, sendingSettings } from '../actors/send-order.ts'
import { bondScenario } from '../bond-scenario.ts'
import { liveBlast } from '../live/blast.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'

export const blast = bondScenario({
  name: 'blast',
  summary: 'A rogue ISP sends every one of its bonds to every ISP, as fast as it can.',
  settings: sendingSettings,
  defaults: { isps: 1000, bonds: 1000 },
  figures: {},
  live: liveBlast,
  messages: ({ isps, bonds }) => isps * bonds,
  setUp(world) {
    world.timeline.play(sendBlast(world))
    return () => ({})
  },
})

/** The worst case of Taylor and Herath, section 5.1. The rogue mints first, and sends to the end come what may. */
export async function* sendBlast(world: World<{ rate: number; order: SendOrder }>): Script {
  const { bonds, order, rate } = world.settings
  const rogue = new Rogue(world, world.addAttacker('rogue'))
  await rogue.mint(bonds)
  for (const { bond, to } of pairings(bonds, world.isps, order)) {
    await rogue.spam(bond, to)
    yield world.now + 1 / rate
  }
}
