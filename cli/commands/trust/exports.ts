import { createReadStream } from 'node:fs'
import { opendir, stat } from 'node:fs/promises'
import { basename, join, relative, resolve, sep } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { parseLogEntry } from '../../../base/postfix-log.ts'
import { MBOX_SEPARATOR } from '../../../base/saved-mail.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { readCsv } from './csv.ts'
import { readPostfixLog } from './postfix-log.ts'
import type { Found, Importing, MailFolder } from './reader.ts'
import { peek, savedLines } from './reader.ts'
import { isSentFolder, readSentMail } from './sent-mail.ts'
import { readVcards } from './vcard.ts'

/** By `--format`. */
const READERS = { mail: readSentMail, log: readPostfixLog, vcard: readVcards, csv: readCsv }
type ExportFormat = keyof typeof READERS

const SAMPLE_LINES = 200
/** What servers and mail programs keep beside the mail. */
const BOOKKEEPING =
  /^(?:\.|dovecot|maildir(?:folder|size)$|subscriptions$|courier|cyrus\.|table_of_contents$)|\.(?:msf|plist|lock|dat)$/i

/** Reads files and folders of every kind that `trust import` takes, and counts the bytes as it goes. */
export class Exports {
  bytesRead = 0
  readonly #importing: Importing
  readonly #format: ExportFormat | undefined

  constructor(importing: Importing, format: ExportFormat | undefined) {
    this.#importing = importing
    this.#format = format
  }

  /** `-` is standard input. Of a folder with Sent folders anywhere in it, only those are read. */
  async *read(path: string): AsyncGenerator<Found> {
    const isSent = isInSentFolder(path)
    if (path === '-' || !(await stat(path)).isDirectory()) return yield* this.#readFile(path, { isSent })
    let count = 0
    for (const onlySent of isSent ? [false] : [true, false]) {
      for await (const file of filesUnder(path, onlySent, isSent)) {
        count++
        const folder = { isSent: isSent || onlySent, login: this.#loginFor(path, file) }
        try {
          yield* this.#readFile(file, folder, folder.isSent ? 'mail' : undefined)
        } catch (error) {
          yield { place: file, problem: messageOf(error) }
        }
      }
      if (count > 0) return
    }
    yield { place: path, problem: 'it has no Sent folder, and no mail of its own' }
  }

  async *#readFile(path: string, folder: MailFolder, expected?: ExportFormat): AsyncGenerator<Found> {
    const lines = savedLines(this.#counted(path === '-' ? process.stdin : createReadStream(path)))
    try {
      const known = this.#format ?? expected
      const [sample, all] = await peek(lines, known ? 0 : SAMPLE_LINES)
      if (known || sample.some((line) => line.trim() !== ''))
        yield* READERS[known ?? formatOf(sample, path)](all, path, { ...this.#importing, ...folder })
      else yield { place: path, problem: 'the file is empty' }
    } finally {
      await lines.return(undefined)
    }
  }

  async *#counted(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      this.bytesRead += chunk.length
      yield chunk
    }
  }

  /** A mail store keeps each user under `DOMAIN/USER` or `USER@DOMAIN`. */
  #loginFor(root: string, file: string): string | undefined {
    const names = [basename(resolve(root)), ...relative(root, file).split(sep)]
    const mailAt = names.findIndex((name) => isSentFolder(name) || name === 'Maildir')
    const above = names.slice(0, Math.max(0, mailAt))
    return above
      .map((name, at) => canonicalAddress(name.includes('@') ? name : `${name}@${above[at - 1] ?? ''}`))
      .find((address) => address && this.#importing.senders.serves(address))
  }
}

/** Whether it is a Sent folder, or a Maildir or an mbox just within one. */
function isInSentFolder(path: string): boolean {
  const names = resolve(path).split(sep).slice(-3)
  const isMailBelow = (at: number): boolean =>
    names.slice(at + 1).some((one) => /^(?:cur|new|mbox)$/.test(one))
  return names.some((name, at) => isSentFolder(name) && (at === 2 || isMailBelow(at)))
}

/** Links are not followed, since a user could point one at another's mail. */
async function* filesUnder(folder: string, onlySent: boolean, isSent: boolean): AsyncGenerator<string> {
  for await (const entry of await opendir(folder)) {
    const { name } = entry
    const [path, isWithin] = [join(folder, name), isSent || isSentFolder(name)]
    if (entry.isFile() && !BOOKKEEPING.test(name) && (isWithin || !onlySent)) yield path
    const isMail = name === 'cur' || name === 'new'
    if (entry.isDirectory() && name !== 'tmp' && (isWithin || onlySent !== isMail))
      yield* filesUnder(path, onlySent, isWithin)
  }
}

function formatOf(sample: readonly string[], path: string): ExportFormat {
  const first = sample.find((line) => line.trim() !== '') ?? ''
  const has = (form: RegExp): boolean => sample.some((line) => form.test(line))
  const advice = 'Unpack an archive first, and save a spreadsheet or an Outlook file as CSV'
  if (first.startsWith('PK\x03\x04') || first.includes('\0'))
    throw new Fault('usage', `${path} is not text. ${advice}.`)
  if (MBOX_SEPARATOR.test(first) || (/^(?:From |[\w-]+:)/.test(first) && has(/^from\s*:/i))) return 'mail'
  if (has(/^\s*begin:vcard/i)) return 'vcard'
  const isSyslog = /^(?:\w{3} +\d+ |\d{4}-\d\d-\d\dT)\d\d:\d\d:\d\d\S* \S+ \S+: /.test(first)
  return isSyslog || sample.some(parseLogEntry) ? 'log' : 'csv'
}
