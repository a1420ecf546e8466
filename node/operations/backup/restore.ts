import { randomBytes } from 'node:crypto'
import { existsSync } from 'node:fs'
import { mkdir, rmdir } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { createFile, syncFolder } from '../../../base/files.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { SKEW } from '../../../bonds/window.ts'
import { Journal } from '../../bonds/evidence/journal.ts'
import { giveUpPool, keepLatePledges } from '../../bonds/wallet/rollback.ts'
import { lastWaitEnd, suspendAfterRestore } from '../../bonds/wallet/suspension.ts'
import { CONFIG, type Folder, ISP_KEY, isIspKeyFile, readSigner } from '../../folder.ts'
import { SCHEMES } from '../../schemes/index.ts'
import { type Config, parseConfig } from '../../settings.ts'
import { beginMigration } from '../../store/format.ts'
import {
  asideSuffix,
  locationOf,
  lockLevelStore,
  type OldStore,
  pointToDatabase,
  replaceLevelStore,
} from '../../store/level.ts'
import { databaseOf } from '../../store/open.ts'
import type { Reader, Store } from '../../store/store.ts'
import { type BackupContents, backupRows } from './file.ts'
import { stateOfOld } from './old-store.ts'
import { type Salvage, salvage } from './salvage.ts'

/** What a restore costs. */
export interface Cost extends Salvage {
  /** When pledging starts again. Never by itself, if the backup holds an alarm. */
  readonly resumesAt: Seconds | undefined
}

export interface Restored extends Cost {
  /** False if it was not approved, and so nothing was changed. */
  readonly isDone: boolean
  /** Where the store that was there has gone. */
  readonly setAside: string | undefined
  /** The folder's own files that differ from the backup's. */
  readonly kept: readonly string[]
}

interface RestoreOptions {
  /** Takes no mail and no lists from the store that is replaced. The rules for bonds still read it. */
  readonly isBackupOnly?: boolean
  /** Is asked once the new store is ready, before it takes the place of the old. */
  approve?(cost: Cost): Promise<boolean>
}

/** Restores a checked backup into a stopped node's folder, or a new one. No file that is there is overwritten. */
export async function restore(
  path: string,
  contents: BackupContents,
  folder: Folder,
  now: Seconds,
  { isBackupOnly = false, approve }: RestoreOptions = {},
): Promise<Restored> {
  // The wait is counted from this clock, so a slow one would end it too soon.
  if (now + SKEW < contents.takenAt) {
    const times = `The backup was taken at ${isoTime(contents.takenAt)}, and this host says ${isoTime(now)}`
    throw new Fault('usage', `${times}. Set the clock first.`)
  }
  const held = await keysIn(folder, contents.key)
  const saved = [...contents.files].flatMap(
    ([name, file]) => (isIspKeyFile(name) && readSigner(file)?.key) || [],
  )
  const backup = { takenAt: contents.takenAt, keys: [...held, ...saved] }
  const hadStore = locationOf(folder.storePath) === 'folder'
  let cost!: Cost
  let isDeclined = false
  let made: string | undefined
  try {
    made = await mkdir(folder.path, { recursive: true })
    const setAside = await replaceStore(folder, contents, asideSuffix(now), async (store, old) => {
      await store.load(backupRows(path))
      const state = old ? await stateOfOld(store, old, backup) : hadStore ? 'unreadable' : 'missing'
      const salvaged = await salvage(store, old, state, { ...backup, now, isBackupOnly })
      const resumesAt = await prepareAfterRollback(
        store,
        now,
        undefined,
        state === 'foreign' ? undefined : old,
      )
      cost = { ...salvaged, resumesAt }
      const asked = Date.now()
      isDeclined = (await approve?.(cost)) === false
      if (isDeclined) throw new Error('declined')
      // While the question waited, the node that the backup is of may still have been pledging on another host.
      const answered = now + Math.floor((Date.now() - asked) / 1000)
      cost = { ...cost, resumesAt: await suspendAfterRestore(store, Math.max(now, answered)) }
    })
    await syncFolder(folder.path)
    return { ...cost, isDone: true, setAside, kept: await addFiles(folder, contents, held) }
  } catch (error) {
    if (isDeclined) {
      for (let dir = resolve(folder.path); made && dir.startsWith(resolve(made)); dir = dirname(dir))
        await rmdir(dir).catch(() => {})
      return { ...cost, isDone: false, setAside: undefined, kept: [] }
    }
    if (error instanceof Fault) throw error
    throw new Fault('usage', `cannot restore into ${folder.path}: ${messageOf(error)}`, error)
  }
}

/**
 * Prepares a store that has lost its latest writes, so that the node cannot pledge a bond or accept a ticket twice.
 * `setAside` is the store that it replaces, if that is at hand.
 */
export async function prepareAfterRollback(
  store: Store,
  now: Seconds,
  cause?: string,
  setAside?: Reader,
): Promise<Seconds | undefined> {
  await beginMigration(store)
  await new Journal({ store, random: randomBytes }).disownCursors()
  // Damage to the old store may be the reason for the restore, and must not stop it.
  const reader = setAside && whileReadable(setAside)
  for (const scheme of SCHEMES) await scheme.rewind?.(store, now, reader)
  const context = { store, clock: () => now }
  await giveUpPool(context)
  let waitEnd: Seconds = 0
  if (reader) {
    waitEnd = await lastWaitEnd(reader)
    await keepLatePledges(context, reader)
  }
  return suspendAfterRestore(store, now, cause, waitEnd)
}

function whileReadable(reader: Reader): Reader {
  return {
    get: (table, key) => reader.get(table, key).catch(() => undefined),
    range: (table, range) => reader.range(table, range).catch(() => []),
    sweptUntil: () => reader.sweptUntil(),
  }
}

/** The keys that the folder has already. If it has any, the backup's key must be among them. */
async function keysIn(folder: Folder, wanted: Key): Promise<Key[]> {
  if (!existsSync(join(folder.path, ISP_KEY))) return []
  const { current, next, former } = await folder.keys()
  const held = [current, next, ...former].flatMap((signer) => signer?.key ?? [])
  if (held.includes(wanted)) return held
  const mismatch = `${folder.path} has the key ${current.key}, and the backup is of ${wanted}`
  throw new Fault('usage', `${mismatch}. Restore into an empty folder.`)
}

/** Resolves to the names of the files that were there already, and differ. */
async function addFiles(folder: Folder, { files }: BackupContents, held: readonly Key[]): Promise<string[]> {
  const present = await folder.files()
  const kept: string[] = []
  // The key is written last. A node cannot start without it, so it never starts on a half-finished restore.
  const inOrder = [...files].sort(([a], [b]) => Number(a === ISP_KEY) - Number(b === ISP_KEY))
  for (const [name, content] of inOrder) {
    const own = present.get(name)
    if (own && Buffer.compare(own, content) !== 0) kept.push(name)
    if (own || (isIspKeyFile(name) && held.includes(readSigner(content)?.key ?? ''))) continue
    await createFile(join(folder.path, name), content, name === CONFIG ? 0o644 : 0o600)
  }
  return kept
}

/**
 * Replaces the store that the node will open once it is restored: in the folder, or in the database that its
 * config will name. Resolves to where the old one has gone, under a name with `suffix` in it.
 */
async function replaceStore(
  folder: Folder,
  { files }: BackupContents,
  suffix: string,
  fill: (store: Store, old: OldStore | undefined) => Promise<void>,
): Promise<string | undefined> {
  const { path, storePath } = folder
  const config = existsSync(folder.configPath) ? await folder.config() : configIn(files)
  const database = await databaseOf(config, {
    async named(setting, name) {
      const saved = existsSync(join(path, name)) ? undefined : files.get(name)
      return saved ? decodeSavedText(saved).trim() : folder.named(setting, name)
    },
  })
  const aside = `${storePath}-before-${suffix}`
  if (!database) return (await replaceLevelStore(storePath, aside, fill)) ? aside : undefined

  const { replacePostgresStore } = await import('../../store/postgres/open.ts')
  const table = `poebond_before_${suffix.replace('-', '_').toLowerCase()}`
  const local = await lockLevelStore(storePath)
  const hadTable = await replacePostgresStore(database, table, (store, old) =>
    fill(store, local?.isRepaired ? (old ?? local) : (local ?? old)),
  ).finally(() => local?.close())
  const hadFolder = await pointToDatabase(storePath, aside)
  return [hadTable && `the table ${table}`, hadFolder && aside].filter(Boolean).join(' and ') || undefined
}

function configIn(files: BackupContents['files']): Config {
  const config = parseConfig(files.get(CONFIG) ?? new Uint8Array())
  if (!Array.isArray(config)) return config
  const errors = config.map(({ setting, problem }) => `the backup's ${CONFIG}: ${setting}: ${problem}`)
  throw new Fault('usage', [...errors, `Put a sound ${CONFIG} in the folder, and restore again.`].join('\n'))
}
