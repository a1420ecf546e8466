import { createReadStream, existsSync } from 'node:fs'
import { rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { pipeline } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { createGunzip, createGzip } from 'node:zlib'
import { Fault, messageOf } from '../../../base/fault.ts'
import { syncFolder, writeDurably } from '../../../base/files.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Context } from '../../context.ts'
import type { Folder } from '../../folder.ts'
import { CONFIG, ISP_KEY, isIspKeyFile, isNodeFile, readSigner } from '../../folder.ts'
import type { Row } from '../../store/engine.ts'
import { FORMAT_VERSION } from '../../store/format.ts'
import { type BackupHeading, FIRST_LINE, frame, MAGIC, type Part, readParts, VERSION } from './format.ts'
import { markBackup } from './old-store.ts'

/** What a sound backup holds. */
export interface BackupContents extends BackupHeading {
  readonly files: ReadonlyMap<string, Uint8Array>
  readonly records: number
  /** The records of each table. */
  readonly tables: ReadonlyMap<string, number>
}

async function firstLineOf(path: string): Promise<string> {
  try {
    return (await buffer(createReadStream(path, { end: FIRST_LINE.length - 1 }))).toString('latin1')
  } catch (error) {
    throw new Fault('usage', `cannot read ${path}: ${messageOf(error)}`, error)
  }
}

/** Reads a backup to its last byte, and says what is in it or why it could not be restored. */
export async function checkBackup(path: string): Promise<BackupContents | Refusal> {
  const line = await firstLineOf(path)
  if (!line.startsWith(MAGIC)) return new Refusal('malformed', 'it is not a poebond backup')
  if (line !== FIRST_LINE) {
    const advice = 'Upgrade poebond, or copy the file again in binary mode'
    return new Refusal('unknown-version', `it does not begin as version ${VERSION} does. ${advice}`)
  }
  const contents = await summarise(partsOf(path)).catch(
    (error) => new Refusal('malformed', `it is damaged or cut short (${messageOf(error)})`),
  )
  return contents instanceof Refusal ? contents : (checkUsable(contents) ?? contents)
}

/** The rows of a backup that has been checked. It throws if the file has been damaged since. */
export async function* backupRows(path: string): AsyncGenerator<readonly Row[]> {
  for await (const part of partsOf(path)) if (part.kind === 'rows') yield part.rows
}

function partsOf(path: string): AsyncGenerator<Part> {
  const file = createReadStream(path, { start: FIRST_LINE.length })
  // An error anywhere in a pipeline reaches whoever reads its last stream.
  return readParts(pipeline(file, createGunzip({ chunkSize: 64 * 1024 }), () => {}))
}

async function summarise(parts: AsyncIterable<Part>): Promise<BackupContents> {
  const others: Part[] = []
  const tables = new Map<string, number>()
  for await (const part of parts) {
    if (part.kind !== 'rows') others.push(part)
    for (const [key] of part.kind === 'rows' ? part.rows : []) {
      const table = key.slice(0, key.indexOf('/'))
      tables.set(table, (tables.get(table) ?? 0) + 1)
    }
  }
  const [first, heading, end] = others
  const records = [...tables.values()].reduce((sum, count) => sum + count, 0)
  const isComplete = first?.kind === 'files' && heading?.kind === 'heading' && end?.kind === 'end'
  if (!isComplete || end.records !== records) throw new Error('a part is missing')
  return { ...heading, files: new Map(first.files), records, tables }
}

function checkUsable({ files, key, storeFormat }: BackupContents): Refusal | undefined {
  if (storeFormat > FORMAT_VERSION) {
    const detail = `its store has format ${storeFormat}, and this release reads ${FORMAT_VERSION}`
    return new Refusal('unknown-version', `${detail}. Use the release that made it`)
  }
  const stray = [...files.keys()].find((name) => !isNodeFile(name))
  if (stray !== undefined) return new Refusal('malformed', `it holds "${stray}", which is no file of a node`)
  const missing = [CONFIG, ISP_KEY].find((name) => !files.has(name))
  if (missing) return new Refusal('malformed', `it has no ${missing}`)
  const keys = [...files].filter(([name]) => isIspKeyFile(name)).map(([, saved]) => readSigner(saved)?.key)
  if (keys.includes(undefined)) return new Refusal('malformed', 'one of its key files holds no Ed25519 key')
  if (keys.includes(key)) return undefined
  return new Refusal('wrong-key', `its store belongs to the key ${key}, which is not among its files`)
}

type Chunks = AsyncIterable<Uint8Array>

/** The part of a backup that the running node supplies. The keys are not in it, so no token can fetch them. */
export async function* snapshotOf({ store, signer, clock, log }: Context, domain: string): Chunks {
  const heading = { domain, key: signer.key, takenAt: clock(), storeFormat: FORMAT_VERSION }
  // A full disk must not stop a backup. Without its mark, a restore only has less to go by.
  await markBackup(store, heading.takenAt).catch(() => {})
  yield frame({ kind: 'heading', ...heading })
  let records = 0
  for await (const rows of store.snapshot()) {
    records += rows.length
    yield frame({ kind: 'rows', rows })
  }
  log.info({ records }, 'backup taken')
  yield frame({ kind: 'end', records })
}

/** Writes a folder's files and its node's snapshot. An earlier backup is replaced only by one that reads back. */
export async function writeBackup(
  path: string,
  folder: Folder,
  snapshot: () => Promise<Chunks>,
): Promise<BackupContents> {
  if (!(await isReplaceable(path)))
    throw new Fault('usage', `${path} exists and is not a backup, so it was left alone. Choose another name.`)
  const files = frame({ kind: 'files', files: [...(await folder.files())] })
  const rest = await snapshot()
  const draft = `${path}.${process.pid}.new`
  try {
    await writeDurably(draft, compressed(joined(files, rest)), 0o600)
    const contents = await checkBackup(draft)
    if (contents instanceof Refusal) throw new Error(contents.detail)
    await rename(draft, path)
    await syncFolder(dirname(path))
    return contents
  } catch (error) {
    throw new Fault('usage', `no backup was written to ${path}: ${messageOf(error)}`, error)
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}

async function isReplaceable(path: string): Promise<boolean> {
  if (!existsSync(path)) return true
  const found = await stat(path)
  return found.isFile() && (found.size === 0 || (await firstLineOf(path)).startsWith(MAGIC))
}

async function* joined(first: Uint8Array, rest: Chunks): Chunks {
  yield first
  yield* rest
}

async function* compressed(parts: Chunks): Chunks {
  yield Buffer.from(FIRST_LINE)
  // Records are mostly hashes and signatures, on which stronger compression is wasted.
  yield* pipeline(parts, createGzip({ level: 1, chunkSize: 64 * 1024 }), () => {})
}
