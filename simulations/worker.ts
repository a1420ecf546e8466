import { parentPort } from 'node:worker_threads'
import { Fault } from '../base/fault.ts'
import { findScenario } from './catalogue.ts'
import type { RunInput, RunResult, Scenario } from './scenario.ts'

export interface RunRequest extends RunInput {
  readonly scenario: string
}

/** How much of the run is done, and at last what came of it, or what was wrong with what it was given. */
export type RunUpdate = number | RunResult | string

const say = (update: RunUpdate): void => parentPort?.postMessage(update)

parentPort?.on('message', async (order: RunRequest) => {
  const run = (findScenario(order.scenario) as Scenario).run(order, say)
  say(await run.catch((error) => (error instanceof Fault ? error.message : Promise.reject(error))))
})
