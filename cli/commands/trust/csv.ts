import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { splitAddresses } from '../../../node/config/typed-address.ts'
import { type ExportReader, type Importing, isImported, PASSED_OVER, peek } from './reader.ts'

/** Titles, with all but their letters taken out. */
const OWNER_TITLE = /^(?:user(?:name)?|owner|mailbox|account|login|for|from)(?:email)?(?:address)?$/
const ADDRESS_TITLE =
  /^(?!.*(?:type|label|name))(?:.*(?:mail|courriel|correo).*|(?:correspondent|contact|sender|recipient|to|cc|bcc|trusted)s?(?:address)?|address)$/
/** How far down a file titles are looked for, and then the column of our own addresses. */
const SAMPLE_ROWS = 200
/** A quoted cell can hold line ends. One that runs on for longer than this is taken to have lost its closing quote. */
const MAX_ROW_LINES = 200
const SAMPLE_LINES = 50
const DELIMITERS = [',', ';', '\t', '|', ' ']

interface CsvRow {
  readonly number: number
  readonly cells: readonly string[]
}

/** Which columns have our user, and their correspondents. Without titles, every cell with an @ is an address. */
interface Layout {
  readonly titleRow: number
  readonly user: number | undefined
  readonly addresses: readonly number[]
}

/** An address book, with `--for`, or else rows that each name one of our users and whom they write to. */
export const readCsv: ExportReader = async function* (lines, path, importing) {
  const [sample, rows] = await peek(csvRows(lines), SAMPLE_ROWS)
  const { titleRow, user: column, addresses } = layoutOf(sample, path, importing)
  const titles = sample.find(({ number }) => number === titleRow)?.cells.join()
  for await (const { number, cells } of rows) {
    if (number <= titleRow || cells[0]?.startsWith('#') || cells.join() === titles) continue
    const place = `${path}:${number}`
    const user = column === undefined ? (importing.owner as string) : userIn(cells[column] ?? '', importing)
    const given =
      addresses.length > 0
        ? addresses.map((at) => cells[at] ?? '')
        : cells.filter((cell, at) => at !== column && cell.includes('@'))
    // Google separates the addresses in one cell with colons.
    const correspondents = given
      .flatMap((cell) => (/[,;:\n]/.test(cell) ? splitAddresses(cell.replaceAll(':::', ';')) : cell))
      .filter(Boolean)
    if (user instanceof Refusal) yield { place, problem: user.detail }
    else if (column !== undefined && !isImported(importing, user)) yield { passedOver: PASSED_OVER.notFor }
    else if (correspondents.length === 0) yield { place, problem: "the row has no correspondent's address" }
    else for (const correspondent of correspondents) yield { place, user, correspondent }
  }
}

function userIn(cell: string, { senders }: Importing): string | Refusal {
  return senders.readOwn(/^[\w.-]+$/.test(cell) ? senders.userOf(cell) : cell)
}

function layoutOf(sample: readonly CsvRow[], path: string, importing: Importing): Layout {
  const titlesOf = (row?: CsvRow): string[] =>
    row?.cells.map((cell) => cell.toLowerCase().replace(/[^a-z]/g, '')) ?? []
  const hasAddress = ({ cells }: CsvRow): boolean => cells.some((cell) => cell.includes('@'))
  const width = Math.max(...sample.map(({ cells }) => cells.filter(Boolean).length))
  // A report's heading may name an address, so it is told from the rows by having one cell.
  const first = sample.findIndex(
    (row) => hasAddress(row) && !row.cells[0]?.startsWith('#') && (width === 1 || row.cells.length > 1),
  )
  const unreadable = (why: string): Fault =>
    new Fault('usage', `${path} is no mail, Postfix log or vCard, and as CSV ${why}.`)
  if (first < 0) throw unreadable('its first rows have no mail address')
  const [above, rows] = [sample.slice(0, first), sample.slice(first)]
  const titled = above.findLast((row) =>
    titlesOf(row).some((title) => ADDRESS_TITLE.test(title) || OWNER_TITLE.test(title)),
  )
  const titles = titlesOf(titled)
  const count = (at: number, test: (cell: string) => boolean): number =>
    rows.filter(({ cells }) => test(cells[at] ?? '')).length
  const columns = Array.from({ length: Math.max(...rows.map(({ cells }) => cells.length)) }, (_, at) => at)
  const withAddresses = columns.filter((at) => count(at, (cell) => cell.includes('@')) > 0)

  let user = columns.find(
    (at) => OWNER_TITLE.test(titles[at] ?? '') && (!importing.owner || withAddresses.includes(at)),
  )
  if (user === undefined && (!importing.owner || withAddresses.length === 2)) {
    const ours = (at: number): number =>
      count(at, (cell) => !(importing.senders.readOwn(cell) instanceof Refusal))
    const [best = 0, next = 0] = withAddresses.toSorted((a, b) => ours(b) - ours(a))
    const isPaired =
      withAddresses.length > 1 && ours(best) > rows.length / 2 && count(next, Boolean) > rows.length / 2
    // In one user's address book, two columns of addresses are one contact's two.
    if (isPaired && !(importing.owner && titles[best]?.includes('mail'))) user = best
    else if (!importing.owner)
      throw unreadable(
        'it has no column of our users beside their correspondents. Title that column "user", or say whose address book this is with --for',
      )
  }
  // "Address" or "Contact" may as well be a street or a name.
  const isKept = (title: string, at: number): boolean =>
    at !== user && ADDRESS_TITLE.test(title) && (withAddresses.includes(at) || title.includes('email'))
  const addresses = titles.flatMap((title, at) => (isKept(title, at) ? at : []))
  return { titleRow: (titled ?? above.at(-1))?.number ?? 0, user, addresses }
}

/** The rows that are not empty. A stray quote, at which a strict parser would stop or swallow the rest, spoils one row at most. */
async function* csvRows(source: AsyncIterable<string>): AsyncGenerator<CsvRow> {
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
      // The quote was left open, and a quote in a later row has closed it.
      if (plain.includes('\n')) return []
      cells.push((quoted?.replaceAll('""', '"') ?? plain).trim())
    }
    return cells
  }

  const waiting: string[] = []
  let number = 1
  function* take(isLast: boolean): Generator<CsvRow> {
    const first = waiting.length > 1 && !isLast ? waiting.length : 1
    for (let length = first; length <= waiting.length; length++) {
      let cells = cellsOf(waiting.slice(0, length).join('\n'))
      if (!cells && length < MAX_ROW_LINES && !(isLast && length === waiting.length)) continue
      if (!cells?.length) {
        const unquoted = (waiting[0] ?? '').replaceAll('"', '')
        cells = unquoted.split(delimiter).map((one) => one.trim())
        length = 1
      }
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

/** The one that most lines have, outside quotes. Spaces separate cells only in rows of bare addresses. */
function delimiterOf(sample: readonly string[]): string {
  const bare = sample.map((line) => line.replace(/"[^"]*"/g, ''))
  const has = (line: string, delimiter: string): boolean =>
    delimiter === ' ' ? /^\s*[^\s,;|]+@[^\s,;|]+ +[^\s,;|]+@/.test(line) : line.includes(delimiter)
  const counts = DELIMITERS.map((one) => bare.filter((line) => has(line, one)).length)
  const declared = /^sep=([,;\t|])$/i.exec(sample[0] ?? '')?.[1]
  return declared ?? DELIMITERS[counts.indexOf(Math.max(...counts))] ?? ','
}
