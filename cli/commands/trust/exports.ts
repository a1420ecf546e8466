import { createReadStream, existsSync } from 'node:fs'
import { opendir, stat } from 'node:fs/promises'
import { basename, dirname, join, resolve, sep } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { isLog } from '../../../base/postfix-log-line.ts'
import { MBOX_SEPARATOR } from '../../../base/saved-mail.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { readCsv } from './csv.ts'
import { readThroughDoveadm } from './doveadm.ts'
import { isSentFolder } from './folder-names.ts'
import { LogImport } from './postfix-log.ts'
import type { ExportReader, Found, Importing, MailFolder } from './reader.ts'
import { peek, Sealed, savedLines } from './reader.ts'
import { readSentMail } from './sent-mail.ts'
import { readVcards } from './vcard.ts'

type ExportFormat = 'mail' | 'log' | 'vcard' | 'csv'

/** The flags of these names. */
interface Options {
  readonly format?: ExportFormat
  readonly dovecot?: string
}

/** A folder on the way down a mail store. */
interface Level extends MailFolder {
  /** It is a user's own folder or a Maildir, or lies within one. */
  readonly isInMailbox?: boolean
}

const SAMPLE_LINES = 200
const IN_DBOX = "it is in Dovecot's dbox format"
const HOME_FOLDERS = ['Maildir', 'cur', 'new', 'mail', 'mailboxes', 'mdbox', 'sdbox']
/** What servers and mail programs keep beside the mail. */
const BOOKKEEPING =
  /^(?:\.|dovecot|maildir(?:folder|size)$|subscriptions$|courier|cyrus\.|table_of_contents$)|\.(?:msf|plist|lock|dat)$/i

/** Reads files and folders of every kind that `trust import` takes, and counts the bytes as it goes. */
export class Exports {
  bytesRead = 0
  readonly #importing: Importing
  readonly #options: Options
  readonly #logs: LogImport
  readonly #readers: Record<ExportFormat, ExportReader>
  /** The sealed mailboxes that have been named, or left to doveadm. */
  readonly #sealed = new Set<string>()
  #sentFolders = 0

  constructor(importing: Importing, options: Options = {}) {
    this.#importing = importing
    this.#options = options
    this.#logs = new LogImport(importing)
    const log: ExportReader = (lines, path) => this.#logs.read(lines, path)
    this.#readers = { mail: readSentMail, log, vcard: readVcards, csv: readCsv }
  }

  /** `-` is standard input. Of a folder with Sent folders anywhere in it, only those are read. */
  async *read(path: string): AsyncGenerator<Found> {
    const login = this.#loginAt(path)
    const top = { isSent: isInSentFolder(path) && !this.#isOurName(path), login }
    if (path === '-' || !(await stat(path)).isDirectory()) {
      try {
        return yield* this.#readFile(path, top)
      } catch (error) {
        if (!(error instanceof Sealed)) throw error
        const advice = 'Unpack it first, or name its mail store and add --dovecot'
        throw new Fault('usage', `cannot read ${path}: ${error.message}. ${advice}.`)
      }
    }
    const [folders, bytes] = [this.#sentFolders, this.bytesRead]
    let count = 0
    for await (const found of this.#readSent(path, {
      ...top,
      isInMailbox: !!login || basename(path) === 'Maildir',
    })) {
      count++
      yield found
    }
    if (count > 0 || this.bytesRead > bytes) return
    if (top.isSent || this.#sentFolders > folders)
      return yield { place: path, problem: 'no Sent folder in it has mail' }
    for await (const file of ownFiles(path)) {
      count++
      yield* this.#readStored(file, top)
    }
    if (count === 0) yield { place: path, problem: 'it has no Sent folder, and no mail of its own' }
  }

  /** What could be judged only once all the logs were read. */
  end(): Iterable<Found> {
    return this.#logs.end()
  }

  /** Links are not followed, since a user could point one at another's mail. */
  async *#readSent(folder: string, level: Level): AsyncGenerator<Found> {
    for await (const entry of await opendir(folder)) {
      const { name } = entry
      const path = join(folder, name)
      const isAbove = entry.isDirectory() && !level.isInMailbox && !level.isSent
      const login = isAbove ? this.#loginNamed(path) : undefined
      const isNamedSent = isSentFolder(name) && !(isAbove && this.#isOurName(path))
      const isMailbox = isAbove && (!!login || name === 'Maildir')
      const below = {
        isSent: level.isSent || isNamedSent,
        login: login ?? level.login,
        isInMailbox: level.isInMailbox || isMailbox,
      }
      const before = this.#sentFolders
      if (isNamedSent) this.#sentFolders++
      if (isNamedSent && entry.isSymbolicLink())
        yield { place: path, problem: 'it is a link, and links are not followed' }
      const isMdbox = /^m\.\d+$/.test(name) && basename(folder) === 'storage'
      if (entry.isFile() && isMdbox) yield* this.#readSealed(folder, IN_DBOX, below)
      else if (entry.isFile() && below.isSent && !BOOKKEEPING.test(name)) yield* this.#readStored(path, below)
      if (
        !entry.isDirectory() ||
        (!login && (name === 'tmp' || (!below.isSent && /^(?:cur|new)$/.test(name))))
      )
        continue
      try {
        // With mdbox this has only an index, and the mail of all folders lies together.
        if (below.isSent && name === 'dbox-Mails') yield* this.#readSealed(folder, IN_DBOX, below)
        else yield* this.#readSent(path, below)
        if (isMailbox && this.#sentFolders === before)
          yield {
            place: path,
            problem: 'it has no Sent folder of a known name. If it has one, name that by its own path',
          }
      } catch (error) {
        yield { place: path, problem: messageOf(error) }
      }
    }
  }

  /** A file that cannot be read does not stop the others. */
  async *#readStored(file: string, folder: MailFolder): AsyncGenerator<Found> {
    try {
      yield* this.#readFile(file, folder, folder.isSent ? 'mail' : undefined)
    } catch (error) {
      const isInMaildir = /^(?:cur|new)$/.test(basename(dirname(file)))
      if (error instanceof Sealed && (folder.isSent || isInMaildir))
        yield* this.#readSealed(isInMaildir ? dirname(dirname(file)) : file, error.message, folder)
      else yield { place: file, problem: messageOf(error) }
    }
  }

  async *#readSealed(place: string, cause: string, { login }: MailFolder): AsyncGenerator<Found> {
    const [{ dovecot }, { owner }] = [this.#options, this.#importing]
    const user = login ?? (owner?.startsWith('@') ? undefined : owner)
    const key = dovecot && user ? user : `${login ?? place} ${cause}`
    if (this.#sealed.has(key)) return
    this.#sealed.add(key)
    const advice = `To have doveadm read it, add ${[!dovecot && '--dovecot', !user && '--for'].filter(Boolean).join(' and ')}`
    if (!dovecot || !user) return yield { place, problem: `${cause}. ${advice}` }
    try {
      yield* readThroughDoveadm(dovecot, user, this.#importing)
    } catch (error) {
      yield { place, problem: `${cause}, and doveadm could not read it: ${messageOf(error)}` }
    }
  }

  async *#readFile(path: string, folder: MailFolder, expected?: ExportFormat): AsyncGenerator<Found> {
    const lines = savedLines(this.#counted(path === '-' ? process.stdin : createReadStream(path)))
    try {
      const known = this.#options.format ?? expected
      const [sample, all] = await peek(lines, known ? 0 : SAMPLE_LINES)
      if (known || sample.some((line) => line.trim() !== ''))
        yield* this.#readers[known ?? formatOf(sample, path)](all, path, { ...this.#importing, ...folder })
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
  #loginNamed(path: string): string | undefined {
    const [domain, name = ''] = resolve(path).split(sep).slice(-2)
    const address = canonicalAddress(name.includes('@') ? name : `${name}@${domain}`)
    return address && name !== 'Maildir' && !name.startsWith('.') && this.#importing.senders.serves(address)
      ? address
      : undefined
  }

  /** A user or a domain may be called "sent" too. */
  #isOurName(path: string): boolean {
    return !!this.#loginNamed(path) || this.#importing.senders.serves(`@${basename(path)}`)
  }

  /** Whose mail a named path is, if it is a user's folder or just within one. `--for` overrules that. */
  #loginAt(path: string): string | undefined {
    if (this.#importing.owner?.startsWith('@') === false) return undefined
    const [whole, name] = [resolve(path), basename(resolve(path))]
    const isHome = name.includes('@') || HOME_FOLDERS.some((one) => existsSync(join(whole, one)))
    const above = dirname(whole)
    const isWithin = HOME_FOLDERS.includes(name) || name.startsWith('.') || isSentFolder(name)
    return (
      (isHome && this.#loginNamed(whole)) ||
      (isWithin ? (this.#loginNamed(above) ?? this.#loginAt(above)) : undefined)
    )
  }
}

/** Whether it is a Sent folder, or a Maildir or an mbox just within one. */
function isInSentFolder(path: string): boolean {
  const names = resolve(path).split(sep).slice(-3)
  const isMailBelow = (at: number): boolean =>
    names.slice(at + 1).some((one) => /^(?:cur|new|mbox)$/.test(one))
  return names.some((name, at) => isSentFolder(name) && (at === 2 || isMailBelow(at)))
}

/** The files in a folder, and its messages if it is a Maildir. */
async function* ownFiles(folder: string): AsyncGenerator<string> {
  for await (const entry of await opendir(folder)) {
    const path = join(folder, entry.name)
    if (entry.isFile() && !BOOKKEEPING.test(entry.name)) yield path
    if (entry.isDirectory() && /^(?:cur|new)$/.test(entry.name)) yield* ownFiles(path)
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
  return isLog(sample) ? 'log' : 'csv'
}
