import { parentPort } from 'node:worker_threads'
import { findScenario } from './catalogue.ts'
import type { Outcome, Run, Scenario } from './scenario.ts'

export interface Order extends Run {
  readonly scenario: string
}

/** How much of the run is done, and at last what came of it. */
export type Word = number | Outcome

const say = (word: Word): void => parentPort?.postMessage(word)

parentPort?.on('message', async (order: Order) => {
  say(await (findScenario(order.scenario) as Scenario).run(order, say))
})
