import { changedSettings, type Plan } from '../plan.ts'
import type { Figure, RunResult } from '../scenario.ts'
import type { Column, Study } from '../study.ts'
import { inUnit, number } from '../units.ts'

// What the terminal, the JSON and the HTML report have in common.

/** One figure over several seeds. Null counts as greater than every number: no spam read, or no conviction ever. */
export interface FigureRange {
  readonly min: number | null
  readonly median: number | null
  readonly max: number | null
}

/** A figure of each outcome, with true as 1 and null as infinity. */
function numbersOf(outcomes: readonly RunResult[], field: string): number[] {
  return outcomes.map((outcome) => Number(outcome[field] ?? Infinity))
}

/** The median of an even number of runs is the lower of the middle two, so it is always a run's own. */
export function rangeOf(outcomes: readonly RunResult[], field: string): FigureRange {
  const sorted = numbersOf(outcomes, field)
    .sort((a, b) => a - b)
    .map((value) => (value === Infinity ? null : value))
  return {
    min: sorted[0] ?? null,
    median: sorted[(sorted.length - 1) >> 1] ?? null,
    max: sorted.at(-1) ?? null,
  }
}

/** The run whose figure is the median. */
export function medianRun(outcomes: readonly RunResult[], field: string): RunResult {
  const { median } = rangeOf(outcomes, field)
  return outcomes[numbersOf(outcomes, field).indexOf(median ?? Infinity)] as RunResult
}

/** A cell of a table: one value, the least and the greatest, or in how many runs something happened. */
export function describeRange(outcomes: readonly RunResult[], field: string, figure: Figure): string {
  const { min, max } = rangeOf(outcomes, field)
  const [least, greatest] = [min, max].map((value) =>
    value === null ? (figure.absent ?? '-') : inUnit(figure.unit, value),
  )
  if (least === greatest) return String(least)
  if (figure.unit !== 'yes-no') return `${least} to ${greatest}`
  return `${numbersOf(outcomes, field).filter(Boolean).length} of ${outcomes.length}`
}

/** The settings that are worth saying even at their defaults. */
const SIZES = ['isps', 'bonds']

export function leadingColumn({ columns }: Study): Column {
  return columns.at(-1) as Column
}

/** What was run, in a line. */
export function describeRun({ plan }: Study): string {
  const { seeds, settings } = plan
  const others = changedSettings(plan).filter(
    (setting) => !SIZES.some((name) => setting.startsWith(`${name} `)),
  )
  const seeded = seeds.length > 1 ? `seeds ${seeds[0]} to ${seeds.at(-1)}` : `seed ${seeds[0]}`
  const size = SIZES.filter((name) => settings[name] !== undefined).map(
    (name) => `${name} = ${settings[name]}`,
  )
  return [...size, ...others, seeded].join(', ')
}

/** The figures that runs of this plan have. */
export function figuresOf({ scenario, settings }: Plan): [string, Figure][] {
  return Object.entries(scenario.figures).filter(
    ([, { needsLevel, onlyIf }]) => (!needsLevel || settings.level) && (onlyIf?.(settings) ?? true),
  )
}

/** A row for each figure: its label, then a cell for each column. */
export function rowsOf({ plan, columns }: Pick<Study, 'plan' | 'columns'>): string[][] {
  return figuresOf(plan).map(([field, figure]) => [
    figure.label,
    ...columns.map(({ outcomes }) => describeRange(outcomes, field, figure)),
  ])
}

/** What the leading column means. With several seeds it describes the median run. */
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
