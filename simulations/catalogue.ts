import type { Scenario } from './scenario.ts'
import { blast, hopper, partition, sybil } from './scenarios/blasts.ts'
import { cheapest } from './scenarios/cheapest.ts'
import { framing } from './scenarios/framing.ts'
import { honest } from './scenarios/honest.ts'
import { inflator } from './scenarios/inflator.ts'
import { deaf, patient } from './scenarios/lawful.ts'
import { outbound } from './scenarios/outbound.ts'
import { decoy, flooder, reuser, trickle } from './scenarios/reuse.ts'
import { trace } from './scenarios/trace.ts'
import { traffic } from './scenarios/traffic.ts'
import { griefer, hoarder, thief } from './scenarios/victims.ts'

export const SCENARIOS: readonly Scenario[] = [
  blast,
  trickle,
  patient,
  deaf,
  reuser,
  decoy,
  flooder,
  hopper,
  thief,
  framing,
  griefer,
  hoarder,
  sybil,
  partition,
  honest,
  cheapest,
  trace,
  traffic,
  inflator,
  outbound,
]

export function findScenario(name: string): Scenario | undefined {
  return SCENARIOS.find((scenario) => scenario.name === name.trim().toLowerCase())
}
