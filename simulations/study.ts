import { findScenario } from './catalogue.ts'
import { defencesOf, type Plan } from './plan.ts'
import { Runner } from './runner.ts'
import type { DefenceName, Live, Progress, RunResult, Scenario } from './scenario.ts'
import { traffic } from './scenarios/traffic.ts'

/** The runs of one defence, or those on real nodes: one outcome for each seed. */
export interface Column {
  readonly name: DefenceName | 'live'
  readonly outcomes: readonly RunResult[]
}

/** A day of ordinary mail in a network of one size. */
export interface TrafficSample {
  readonly defence: DefenceName
  readonly isps: number
  readonly outcome: RunResult
}

/** All that was run for a plan. The last column is the one that the conclusion and the JSON report. */
export interface Study {
  readonly plan: Plan
  readonly columns: readonly Column[]
  readonly trafficSamples: readonly TrafficSample[]
}

/** The studies of a sweep, and the settings in which they differ. */
export interface SweptStudies {
  readonly names: readonly string[]
  readonly studies: readonly Study[]
}

export interface StudyOptions {
  /** Whether to run every defence, if the plan names none. Otherwise it is the strongest alone. */
  readonly compare?: boolean
  /** Whether to measure the gossip of ordinary mail, for a chart. */
  readonly sampleTraffic?: boolean
}

/** A run's time grows with the square of its size, so only the scenario `traffic` is sampled at more than the first size. */
const SAMPLED_SIZES = [10, 20, 40, 80]
const SAMPLED_DEFENCES = ['paper', 'full'] as const

/** How much of a live study's time goes to the model. */
const MODELS_SHARE = 0.1

export async function runStudies(
  plans: readonly Plan[],
  { compare, sampleTraffic }: StudyOptions,
  progress: Progress,
): Promise<Study[]> {
  const runner = new Runner(progress)
  async function study(plan: Plan): Promise<Study> {
    const { scenario, settings, seeds } = plan
    const column = async (defence: DefenceName): Promise<Column> => ({
      name: defence,
      outcomes: await Promise.all(seeds.map((seed) => runner.run(scenario, { settings, defence, seed }))),
    })
    const defences = plan.defence ? [plan.defence] : defencesOf(scenario).slice(compare ? 0 : -1)
    const [columns, trafficSamples] = await Promise.all([
      Promise.all(defences.map(column)),
      sampleTraffic && scenario.gossips ? runTrafficSamples(runner, plan) : [],
    ])
    return { plan, columns, trafficSamples }
  }
  try {
    return await Promise.all(plans.map(study))
  } finally {
    await runner.stop()
  }
}

/** The model first and then real nodes, one run at a time, since real time is what they measure. */
export async function runLiveStudy(
  plan: Plan,
  live: Live,
  progress: Progress,
  signal: AbortSignal,
): Promise<Study> {
  const { scenario, settings, seeds } = plan
  const modelSettings = (findScenario(scenario.name) as Scenario).settings.parse(live.modelled(settings))
  const onModelling: Progress = (done) => progress(done * MODELS_SHARE)
  const [model] = (await runStudies([{ ...plan, settings: modelSettings }], {}, onModelling)) as [Study]
  const outcomes: RunResult[] = []
  for (const seed of seeds) {
    signal.throwIfAborted()
    const advance = (done: number): void =>
      progress(MODELS_SHARE + ((1 - MODELS_SHARE) * (outcomes.length + done)) / seeds.length)
    outcomes.push(await live.run(settings, seed, advance, signal))
  }
  return { plan, columns: [...model.columns, { name: 'live', outcomes }], trafficSamples: [] }
}

/** Of the plan's settings, these take only those that decide how much gossip an honest network has. */
function runTrafficSamples(
  runner: Runner,
  { scenario, settings, seeds: [seed = 1] }: Plan,
): Promise<TrafficSample[]> {
  const { sightingShare, mistakeRate, batchSeconds, loss } = settings
  const sample = async (defence: DefenceName, isps: number): Promise<TrafficSample> => {
    const chosen = traffic.settings.parse({ isps, sightingShare, mistakeRate, batchSeconds, loss })
    return { defence, isps, outcome: await runner.run(traffic, { settings: chosen, defence, seed }) }
  }
  const sizes = scenario === traffic ? SAMPLED_SIZES : SAMPLED_SIZES.slice(0, 1)
  return Promise.all(SAMPLED_DEFENCES.flatMap((defence) => sizes.map((isps) => sample(defence, isps))))
}
