import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { detectEncoding } from '../../../base/saved-text.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Senders } from '../../../node/config/senders.ts'

// What the readers of each kind of export have in common.

/** What a reader of exports gives, each with its place, such as `contacts.csv:12`. */
export type Found =
  /** One of our mailboxes, and whom it writes to, as the file spells that. */
  | { readonly place: string; readonly user: string; readonly correspondent: string }
  | { readonly place: string; readonly problem: string }
  /** Nothing is wrong with it, so it is only counted. */
  | { readonly passedOver: string }

export const PASSED_OVER = {
  automatic: 'automatic mail, such as vacation replies',
  handedBack: 'mail that a filter or a redirect handed back, which is judged where it first came in',
  noClient: 'mail whose client is not in these logs',
  noDomain: 'mail to a name with no domain',
  notFor: 'users whom --for leaves out',
  notOurs: 'senders in no domain of this node; see hosted_domains',
  outside: 'mail from a client with neither a login nor a private address',
  self: "mail to the user's own address",
} as const

/** Whose correspondents are being imported. */
export interface Importing {
  readonly senders: Senders
  /** From `--for`: a mailbox, or an `@domain`. */
  readonly owner: string | undefined
}

/** What a file's place says of the mail in it. */
export interface MailFolder {
  readonly isSent: boolean
  /** The user in whose part of a mail store it lies. */
  readonly login?: string
}

/** Reads one kind of export from a file's lines. */
export type ExportReader = (
  lines: AsyncIterable<string>,
  path: string,
  importing: Importing & MailFolder,
) => AsyncIterable<Found>

/** Whether `--for` leaves this user in. */
export function isImported({ owner }: Importing, user: string): boolean {
  return owner === undefined || owner === mailboxOf(user) || owner === `@${domainOf(user)}`
}

/** The rest of a longer line, such as a photograph in a vCard, is dropped. */
const MAX_LINE = 64 * 1024

/** Dovecot can store mail in each of these ways, and logrotate in some. */
const SEALED: readonly [start: RegExp, cause: string][] = [
  [/^BZh\d1AY/, 'compressed with bzip2'],
  [/^\xfd7zXZ/, 'compressed with xz'],
  [/^\x28\xb5\x2f\xfd/, 'compressed with zstd'],
  [/^(?:Dovecot-LZ4|\p{Cc}"M\p{Cc})/u, 'compressed with lz4'],
  [/^CRYPTED\p{Cc}/u, "encrypted by Dovecot's mail_crypt"],
  [/^\d M[\da-f]+ C[\da-f]+\n/, "in Dovecot's dbox format"],
]

/** A file that only another program can open. */
export class Sealed extends Error {}

type Chunks = AsyncIterable<Uint8Array>

/** The first `count` things, and then all of them from the start. */
export async function peek<T>(source: AsyncIterable<T>, count: number): Promise<[T[], AsyncIterable<T>]> {
  const iterator = source[Symbol.asyncIterator]()
  const head: T[] = []
  while (head.length < count) {
    const { done, value } = await iterator.next()
    if (done) break
    head.push(value)
  }
  async function* all(): AsyncGenerator<T> {
    try {
      yield* head
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  return [head, all()]
}

/** The lines of a saved file of any size, whatever its encoding and line ends. It may be gzipped, as old logs are. */
export async function* savedLines(source: Chunks): AsyncGenerator<string> {
  const [[first = new Uint8Array()], chunks] = await peek(source, 1)
  if (first[0] === 0x1f && first[1] === 0x8b)
    return yield* savedLines(pipeline(Readable.from(chunks), createGunzip(), () => {}))
  const start = String.fromCharCode(...first.subarray(0, 32))
  const cause = SEALED.find(([form]) => form.test(start))?.[1]
  if (cause) {
    for await (const _ of chunks) break
    throw new Sealed(`it is ${cause}`)
  }
  const decoder = new TextDecoder(detectEncoding(first).encoding)
  let [rest, isAfterReturn] = ['', false]
  for await (const chunk of chunks) {
    const text = decoder.decode(chunk, { stream: true })
    const lines = (rest + (isAfterReturn ? text.replace(/^\n/, '') : text)).split(/\r{0,2}\n|\r/)
    isAfterReturn = text.endsWith('\r')
    rest = (lines.pop() ?? '').slice(0, MAX_LINE)
    // Files that were joined have a byte-order mark at each seam.
    for (const line of lines) yield line.slice(line.startsWith('\ufeff') ? 1 : 0, MAX_LINE)
  }
  if (rest !== '') yield rest
}
