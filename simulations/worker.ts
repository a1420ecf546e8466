import { parentPort } from 'node:worker_threads'
import { findScenario } from './catalogue.ts'
import type { RunInput, RunResult, Scenario } from './scenario.ts'

export interface RunRequest extends RunInput {
  readonly scenario: string
}

/** How much of the run is done, and at last what came of it. */
export type RunUpdate = number | RunResult

const say = (update: RunUpdate): void => parentPort?.postMessage(update)

parentPort?.on('message', async (order: RunRequest) => {
  say(await (findScenario(order.scenario) as Scenario).run(order, say))
})
