import type { Figure, RunResult } from './scenario.ts'
import { inUnit } from './units.ts'

/** One figure over several seeds. Null stands above every number: no spam read, or no conviction ever. */
export interface FigureRange {
  readonly min: number | null
  readonly median: number | null
  readonly max: number | null
}

/** A figure of each outcome, with true as 1 and null as infinity. */
function valuesOf(outcomes: readonly RunResult[], field: string): number[] {
  return outcomes.map((outcome) => Number(outcome[field] ?? Infinity))
}

/** The median of an even number of runs is the lower of the middle two, so it is always a run's own. */
export function rangeOf(outcomes: readonly RunResult[], field: string): FigureRange {
  const sorted = valuesOf(outcomes, field)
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
  return outcomes[valuesOf(outcomes, field).indexOf(median ?? Infinity)] as RunResult
}

/** A cell of a table: one value, the least and the greatest, or in how many runs something happened. */
export function describeRange(outcomes: readonly RunResult[], field: string, figure: Figure): string {
  const { min, max } = rangeOf(outcomes, field)
  const [least, greatest] = [min, max].map((value) =>
    value === null ? (figure.absent ?? '-') : inUnit(figure.unit, value),
  )
  if (least === greatest) return String(least)
  if (figure.unit !== 'yes-no') return `${least} to ${greatest}`
  return `${valuesOf(outcomes, field).filter(Boolean).length} of ${outcomes.length}`
}
