import { existsSync } from 'node:fs'
import { rename, rm, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { pipeline } from 'node:stream'
import { createGzip } from 'node:zlib'
import { Fault, messageOf } from '../../../base/fault.ts'
import { syncFolder, writeDurably } from '../../../base/files.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Context } from '../../context.ts'
import type { Folder } from '../../folder.ts'
import { FORMAT_VERSION } from '../../store/format.ts'
import { FIRST_LINE, frame, MAGIC } from './format.ts'
import { type BackupContents, checkBackup, firstLineOf } from './read.ts'

type Chunks = AsyncIterable<Uint8Array>

/** The part of a backup that the running node supplies. The keys are not in it, so no token can fetch them. */
export async function* snapshotOf({ store, signer, clock, log }: Context, domain: string): Chunks {
  const heading = { domain, key: signer.key, takenAt: clock(), storeFormat: FORMAT_VERSION }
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
