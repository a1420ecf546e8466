import { peek } from './lines.ts'

/** A quoted cell can hold line ends. One that runs on for longer than this is taken to have lost its closing quote. */
const MAX_ROW_LINES = 200
const SAMPLE_LINES = 50
const DELIMITERS = [',', ';', '\t', '|', ' ']

export interface CsvRow {
  readonly number: number
  readonly cells: readonly string[]
}

/** The rows that are not empty. A stray quote, at which a strict parser would stop or swallow the rest, spoils one row at most. */
export async function* csvRows(source: AsyncIterable<string>): AsyncGenerator<CsvRow> {
  const [sample, lines] = await peek(source, SAMPLE_LINES)
  const delimiter = delimiterOf(sample)
  const space = delimiter === ' ' ? '' : ' *'
  const cell = new RegExp(
    `${space}(?:"((?:[^"]|"")*)(?:"${space}|($))|([^${delimiter}]*))([${delimiter}]|$)`,
    'y',
  )

  /** Nothing if the text ends inside quotes. */
  function cellsOf(text: string): string[] | undefined {
    const cells: string[] = []
    cell.lastIndex = 0
    for (let found = cell.exec(text); found; found = found[4] ? cell.exec(text) : null) {
      const [, quoted, unclosed, plain = ''] = found
      if (unclosed !== undefined) return undefined
      // A quote that some later row's has closed.
      if (plain.includes('\n')) return []
      cells.push((quoted?.replaceAll('""', '"') ?? plain).trim())
    }
    return cells
  }

  const waiting: string[] = []
  let number = 1
  function* take(isLast: boolean): Generator<CsvRow> {
    for (
      let length = waiting.length > 1 && !isLast ? waiting.length : 1;
      length <= waiting.length;
      length++
    ) {
      let cells = cellsOf(waiting.slice(0, length).join('\n'))
      if (!cells && length < MAX_ROW_LINES && !(isLast && length === waiting.length)) continue
      if (!cells?.length)
        [cells, length] = [
          (waiting[0] ?? '')
            .replaceAll('"', '')
            .split(delimiter)
            .map((one) => one.trim()),
          1,
        ]
      if (cells.some(Boolean)) yield { number, cells: delimiter === ' ' ? cells.filter(Boolean) : cells }
      number += waiting.splice(0, length).length
      length = 0
    }
  }
  for await (const line of lines) {
    waiting.push(line)
    yield* take(false)
  }
  yield* take(true)
}

/** The one that most lines have, outside quotes. Spaces part cells only in rows of bare addresses. */
function delimiterOf(sample: readonly string[]): string {
  const bare = sample.map((line) => line.replace(/"[^"]*"/g, ''))
  const counts = DELIMITERS.map(
    (one) =>
      bare.filter((line) =>
        one === ' ' ? /^\s*[^\s,;|]+@[^\s,;|]+ +[^\s,;|]+@/.test(line) : line.includes(one),
      ).length,
  )
  return (
    /^sep=([,;\t|])$/i.exec(sample[0] ?? '')?.[1] ?? DELIMITERS[counts.indexOf(Math.max(...counts))] ?? ','
  )
}
