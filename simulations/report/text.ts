import { csvField } from '../../base/csv.ts'
import { SCENARIOS } from '../catalogue.ts'
import { fileSpelling, valuesOf } from '../plan.ts'
import type { RunResult, Values } from '../scenario.ts'
import type { Column, Study, SweptStudies } from '../study.ts'
import { conclusion, describeRun, figuresOf, leadingColumn, rangeOf, rowsOf } from './summary.ts'

const WIDTH = 100
const GAP = '   '

function wrapped(text: string): string {
  return text.replace(new RegExp(`(?=.{${WIDTH + 1}})(.{1,${WIDTH}}) `, 'g'), '$1\n')
}

/** The first column is aligned left, and the others right. */
function aligned(rows: readonly (readonly string[])[]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0))
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widthOf(column)) : cell.padStart(widthOf(column))
  return rows.map((row) => row.map(pad).join(GAP)).join('\n')
}

export function formatTable(study: Study): string {
  const { title, scenario } = study.plan
  const heading = [`${title}: ${scenario.summary}`, describeRun(study)].map(wrapped).join('\n')
  const table = aligned([['', ...study.columns.map(({ name }) => name)], ...rowsOf(study)])
  return [heading, table, wrapped(conclusion(study))].join('\n\n')
}

/** A column for each combination, under the values that it has for the swept settings. */
export function formatSweepTable({ names, studies }: SweptStudies): string {
  const [{ plan }] = studies as [Study]
  const heads = names.map((name) => [
    fileSpelling(name),
    ...studies.map((one) => String(valuesOf(one.plan)[name])),
  ])
  const table = aligned([...heads, ...rowsOf({ plan, columns: studies.map(leadingColumn) })])
  return `${wrapped(`${plan.title}: ${plan.scenario.summary}`)}\n\n${table}`
}

export function formatCatalogue(asJson = false): string {
  if (asJson) return JSON.stringify(SCENARIOS.map(({ name, summary }) => ({ name, summary })))
  const width = Math.max(...SCENARIOS.map(({ name }) => name.length))
  return SCENARIOS.map(({ name, summary }) => `${name.padEnd(width)}${GAP}${summary}`).join('\n')
}

const csvCell = (value: unknown): string =>
  typeof value === 'string' ? csvField(value) : String(value ?? '')

/** A row for each run: the swept settings, its defence and seed, and every figure that is one value. Null is an empty cell. */
export function formatCsv({ names, studies }: SweptStudies): string {
  const rows = studies.flatMap((study) =>
    study.columns.flatMap(({ name: defence, outcomes }) =>
      outcomes.map((outcome, index): Values => {
        const swept = names.map((name) => [fileSpelling(name), valuesOf(study.plan)[name]])
        const figures = Object.entries(outcome).filter(
          ([, value]) => value === null || typeof value !== 'object',
        )
        return Object.fromEntries([
          ...swept,
          ['defence', defence],
          ['seed', study.plan.seeds[index]],
          ...figures,
        ])
      }),
    ),
  )
  const heads = [...new Set(rows.flatMap(Object.keys))]
  return [heads, ...rows.map((row) => heads.map((head) => row[head]))]
    .map((row) => row.map(csvCell).join(','))
    .join('\n')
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
  const numeric = figuresOf(plan).filter(([, { unit }]) => unit !== 'yes-no')
  return Object.fromEntries(numeric.map(([field]) => [field, rangeOf(outcomes, field)]))
}
