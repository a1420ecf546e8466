import { findScenario } from '../../simulations/catalogue.ts'

/** One run of a scenario, on this thread. */
export function play(name, defence, settings = {}, seed = 1) {
  const scenario = findScenario(name)
  return scenario.run({ settings: scenario.settings.parse(settings), defence, seed })
}
