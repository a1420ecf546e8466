import { SCENARIOS } from '../catalogue.ts'
import type { Study } from '../study.ts'
import { circumstances, conclusion, rowsOf } from './summary.ts'

const WIDTH = 100
const GAP = '   '

function wrapped(text: string): string {
  return text.replace(new RegExp(`(?=.{${WIDTH + 1}})(.{1,${WIDTH}}) `, 'g'), '$1\n')
}

/** The first column stands to the left and the others to the right. */
function aligned(rows: readonly (readonly string[])[]): string {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0))
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widthOf(column)) : cell.padStart(widthOf(column))
  return rows.map((row) => row.map(pad).join(GAP)).join('\n')
}

export function formatTable(study: Study): string {
  const { title, scenario } = study.plan
  const heading = [`${title}: ${scenario.summary}`, circumstances(study)].map(wrapped).join('\n')
  const table = aligned([['', ...study.columns.map(({ name }) => name)], ...rowsOf(study)])
  return [heading, table, wrapped(conclusion(study))].join('\n\n')
}

export function formatCatalogue(asJson = false): string {
  if (asJson) return JSON.stringify(SCENARIOS.map(({ name, summary }) => ({ name, summary })))
  const width = Math.max(...SCENARIOS.map(({ name }) => name.length))
  return SCENARIOS.map(({ name, summary }) => `${name.padEnd(width)}${GAP}${summary}`).join('\n')
}
