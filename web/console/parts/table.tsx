import type { ComponentChildren, JSX } from 'preact'
import { useState } from 'preact/hooks'
import { withBreaks } from './breaks.tsx'
import { Empty } from './layout.tsx'

const PAGE = 25

interface Props<Row> {
  readonly rows: readonly Row[]
  readonly keyOf: (row: Row) => string | number
  /** Each column's title and its cell. One whose cells are numbers is set to the right. */
  readonly columns: Record<string, (row: Row) => ComponentChildren>
  readonly empty: ComponentChildren
  /** How many rows are shown at first. */
  readonly first?: number
}

/** On a narrow screen each row becomes a block, and each cell carries its title. */
export function DataTable<Row>({ rows, keyOf, columns, empty, first = PAGE }: Props<Row>): JSX.Element {
  const [shown, setShown] = useState(first)
  const [sample] = rows
  if (sample === undefined) return <Empty>{empty}</Empty>
  const laid = Object.entries(columns).map(([title, cell]) => ({
    title,
    cell,
    kind: typeof cell(sample) === 'number' ? 'number' : undefined,
  }))
  return (
    <>
      <div class="table">
        <table>
          <thead>
            <tr>
              {laid.map(({ title, kind }) => (
                <th key={title} scope="col" class={kind}>
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(0, shown).map((row) => (
              <tr key={keyOf(row)}>
                {laid.map(({ title, cell, kind }) => (
                  <td key={title} data-title={title} class={kind}>
                    <div>{kind ? Number(cell(row)).toLocaleString('en') : withBreaks(cell(row))}</div>
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {rows.length > shown && (
        <button type="button" class="more" onClick={() => setShown(shown + PAGE)}>
          Show more ({rows.length - shown} left)
        </button>
      )}
    </>
  )
}
