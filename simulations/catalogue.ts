import type { Scenario } from './scenario.ts'
import { blast } from './scenarios/blast.ts'
import { cheapest } from './scenarios/cheapest.ts'
import { deaf } from './scenarios/deaf.ts'
import { flooder } from './scenarios/flooder.ts'
import { framing } from './scenarios/framing.ts'
import { griefer } from './scenarios/griefer.ts'
import { honest } from './scenarios/honest.ts'
import { hopper } from './scenarios/hopper.ts'
import { inflator } from './scenarios/inflator.ts'
import { outbound } from './scenarios/outbound.ts'
import { partition } from './scenarios/partition.ts'
import { patient } from './scenarios/patient.ts'
import { reuser } from './scenarios/reuser.ts'
import { sybil } from './scenarios/sybil.ts'
import { thief } from './scenarios/thief.ts'
import { trace } from './scenarios/trace.ts'
import { traffic } from './scenarios/traffic.ts'
import { trickle } from './scenarios/trickle.ts'

export const SCENARIOS: readonly Scenario[] = [
  blast,
  trickle,
  patient,
  deaf,
  reuser,
  flooder,
  hopper,
  thief,
  framing,
  griefer,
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
