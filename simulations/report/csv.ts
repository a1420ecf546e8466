import { csvField } from '../../base/csv.ts'
import { flagSpelling } from '../plan.ts'
import { type SweptStudies, sweptValue } from '../sweep.ts'

const cell = (value: unknown): string => (typeof value === 'string' ? csvField(value) : String(value ?? ''))

/** A row for each run: the swept settings, its defence and seed, and every figure that is one value. Null is an empty cell. */
export function formatCsv({ names, studies }: SweptStudies): string {
  const rows = studies.flatMap((study) =>
    study.columns.flatMap(({ name: defence, outcomes }) =>
      outcomes.map(
        (outcome, index): Record<string, unknown> => ({
          ...Object.fromEntries(names.map((name) => [flagSpelling(name), sweptValue(study, name)])),
          ...{ defence, seed: study.plan.seeds[index] },
          ...Object.fromEntries(
            Object.entries(outcome).filter(([, value]) => value === null || typeof value !== 'object'),
          ),
        }),
      ),
    ),
  )
  const heads = [...new Set(rows.flatMap(Object.keys))]
  return [heads, ...rows.map((row) => heads.map((head) => row[head]))]
    .map((row) => row.map(cell).join(','))
    .join('\n')
}
