import { parentPort } from 'node:worker_threads'
import { Fault } from '../base/fault.ts'
import { findScenario } from './catalogue.ts'
import type { RunInput, RunResult, Scenario } from './scenario.ts'

export interface RunRequest extends RunInput {
  readonly scenario: string
}

/** The share of the run that is done, or its result, or the message of a fault in its input. */
export type RunUpdate = number | RunResult | string

const send = (update: RunUpdate): void => parentPort?.postMessage(update)

parentPort?.on('message', async (request: RunRequest) => {
  const run = (findScenario(request.scenario) as Scenario).run(request, send)
  send(await run.catch((error) => (error instanceof Fault ? error.message : Promise.reject(error))))
})
