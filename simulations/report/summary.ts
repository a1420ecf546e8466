import { departures } from '../plan.ts'
import { describeRange, medianRun, rangeOf } from '../range.ts'
import type { RunResult } from '../scenario.ts'
import type { Column, Study } from '../study.ts'
import { number } from '../units.ts'

// What the terminal, the JSON and the HTML report have in common.

/** The settings that are worth saying even at their defaults. */
const SIZES = ['isps', 'bonds']

export function leadingColumn({ columns }: Study): Column {
  return columns.at(-1) as Column
}

/** What was run, in a line. */
export function circumstances({ plan }: Study): string {
  const { seeds, settings } = plan
  const others = departures(plan).filter((setting) => !SIZES.some((name) => setting.startsWith(`${name} `)))
  const seeded = seeds.length > 1 ? `seeds ${seeds[0]} to ${seeds.at(-1)}` : `seed ${seeds[0]}`
  const size = SIZES.filter((name) => settings[name] !== undefined).map(
    (name) => `${name} = ${settings[name]}`,
  )
  return [...size, ...others, seeded].join(', ')
}

/** A row for each figure: its label, then a cell for each column. */
export function rowsOf({ plan, columns }: Study): string[][] {
  return Object.entries(plan.scenario.figures).map(([field, figure]) => [
    figure.label,
    ...columns.map(({ outcomes }) => describeRange(outcomes, field, figure)),
  ])
}

/** What the leading column comes to. Of several seeds it speaks of the median. */
export function conclusion(study: Study): string {
  const { scenario } = study.plan
  const { name, outcomes } = leadingColumn(study)
  const setting = name === 'live' ? 'On real nodes' : `With the defence "${name}"`
  const which = outcomes.length > 1 ? `, in the median of ${outcomes.length} runs` : ''
  const [firstFigure = 'read'] = Object.keys(scenario.figures)
  const finding = scenario.conclude(medianRun(outcomes, scenario.threshold?.field ?? firstFigure))
  const runs = study.columns.flatMap((column) => column.outcomes)
  const framed = runs.filter(({ honestConvicted }) => honestConvicted > 0).length
  const safety =
    framed > 0
      ? `An honest ISP was convicted in ${number(framed)} of the runs, which is a fault in poebond.`
      : 'No honest ISP was convicted.'
  return `${setting}${which}, ${finding} ${safety}`
}

/** The first seed of the leading column. Several seeds add each run and the ranges, and a live run adds its model. */
export function jsonOf(study: Study): object {
  const { scenario, seeds, settings } = study.plan
  const modelled = study.columns.findLast(({ name }) => name !== 'live') as Column
  const seeded = ({ outcomes }: Column): object => {
    const runs = outcomes.map((outcome, index) => ({ ...outcome, seed: seeds[index] }))
    if (runs.length === 1) return { ...runs[0] }
    return { ...runs[0], ranges: rangesOf(study, outcomes), runs }
  }
  const leading = leadingColumn(study)
  const model = leading.name === 'live' ? { live: true, model: seeded(modelled) } : {}
  return { ...seeded(leading), scenario: scenario.name, defence: modelled.name, settings, ...model }
}

function rangesOf({ plan }: Study, outcomes: readonly RunResult[]): object {
  const numeric = Object.entries(plan.scenario.figures).filter(([, { unit }]) => unit !== 'yes-no')
  return Object.fromEntries(numeric.map(([field]) => [field, rangeOf(outcomes, field)]))
}
