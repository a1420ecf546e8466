import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { createFile, syncFolder } from '../../../base/files.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { SKEW } from '../../../bonds/window.ts'
import { Journal } from '../../bonds/evidence/journal.ts'
import { giveUpPool } from '../../bonds/wallet/pool-generation.ts'
import { suspendAfterRestore } from '../../bonds/wallet/suspension.ts'
import { CONFIG, type Folder, ISP_KEY, isIspKeyFile, readSigner } from '../../folder.ts'
import { SCHEMES } from '../../schemes/index.ts'
import { beginMigration } from '../../store/format.ts'
import { asideMark } from '../../store/location.ts'
import type { Store } from '../../store/store.ts'
import { replaceStore } from './destination.ts'
import { type BackupContents, backupRows } from './read.ts'

export interface Restored {
  /** When pledging starts again. Never by itself, if the backup holds an alarm. */
  readonly resumesAt: Seconds | undefined
  /** Where the store that was there has gone. */
  readonly setAside: string | undefined
  /** The folder's own files that differ from the backup's. */
  readonly kept: readonly string[]
}

/** Restores a checked backup into a stopped node's folder, or a new one. No file that is there is overwritten. */
export async function restore(
  path: string,
  contents: BackupContents,
  folder: Folder,
  now: Seconds,
): Promise<Restored> {
  // The wait is counted from this clock, so a slow one would end it too soon.
  if (now + SKEW < contents.takenAt) {
    const times = `The backup was taken at ${isoTime(contents.takenAt)}, and this host says ${isoTime(now)}`
    throw new Fault('usage', `${times}. Set the clock first.`)
  }
  const held = await keysIn(folder, contents.key)
  let resumesAt: Seconds | undefined
  try {
    await mkdir(folder.path, { recursive: true })
    const setAside = await replaceStore(folder, contents, asideMark(now), async (store) => {
      await store.load(backupRows(path))
      resumesAt = await makeSafe(store, now)
    })
    await syncFolder(folder.path)
    return { resumesAt, setAside, kept: await addFiles(folder, contents, held) }
  } catch (error) {
    if (error instanceof Fault) throw error
    throw new Fault('usage', `cannot restore into ${folder.path}: ${messageOf(error)}`, error)
  }
}

/** What must change in a store that has forgotten everything since its backup, before a node may see it. */
export async function makeSafe(store: Store, now: Seconds, cause?: string): Promise<Seconds | undefined> {
  await beginMigration(store)
  await new Journal({ store, random: randomBytes }).disownCursors()
  for (const scheme of SCHEMES) await scheme.rewind?.(store, now)
  await giveUpPool({ store, clock: () => now })
  return suspendAfterRestore(store, now, cause)
}

/** The folder's keys, of which the backup's must be one if there are any. */
async function keysIn(folder: Folder, wanted: Key): Promise<Key[]> {
  if (!existsSync(join(folder.path, ISP_KEY))) return []
  const { current, next, former } = await folder.keys()
  const held = [current, next, ...former].flatMap((signer) => signer?.key ?? [])
  if (held.includes(wanted)) return held
  const advice = 'Restore into an empty folder'
  throw new Fault(
    'usage',
    `${folder.path} has the key ${current.key}, and the backup is of ${wanted}. ${advice}.`,
  )
}

/** Resolves to the names of the files that were there already, and differ. */
async function addFiles(folder: Folder, { files }: BackupContents, held: readonly Key[]): Promise<string[]> {
  const present = await folder.files()
  const kept: string[] = []
  // A node cannot start without its key, so a restore that is cut short leaves none that is half made.
  const inOrder = [...files].sort(([a], [b]) => Number(a === ISP_KEY) - Number(b === ISP_KEY))
  for (const [name, content] of inOrder) {
    const own = present.get(name)
    if (own && Buffer.compare(own, content) !== 0) kept.push(name)
    if (own || (isIspKeyFile(name) && held.includes(readSigner(content)?.key ?? ''))) continue
    await createFile(join(folder.path, name), content, name === CONFIG ? 0o644 : 0o600)
  }
  return kept
}
