import { randomBytes } from 'node:crypto'
import { existsSync, statSync } from 'node:fs'
import { copyFile, link, mkdir, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { ClassicLevel } from 'classic-level'
import { codeOf, Fault, messageOf } from '../../base/fault.ts'
import { giveToOwnerOf } from '../../base/files.ts'
import { isoTime, type Seconds } from '../../base/time.ts'
import type { Changes, Engine, Row, Span } from './engine.ts'
import { checkFormat } from './format.ts'
import { LocalStore } from './local-store.ts'
import type { Store } from './store.ts'

const SNAPSHOT_PAGE = { rows: 1000, bytes: 256 * 1024 }
/** Twice the default. Keys are hashes, so each flush has LevelDB rewrite a whole level. */
const WRITE_BUFFER = 8 * 1024 * 1024
const MAX_ABSENT = 1000

/** How many synced writes this process has made. */
export const syncs = { count: 0 }

const tableOf = (key: string): string => key.slice(0, key.indexOf('/') + 1)

class LevelEngine implements Engine {
  readonly #path: string
  readonly #db: ClassicLevel<string, Uint8Array>
  /** The tables that may have rows. Each message asks several that most sites never write to. */
  readonly #tables = new Set<string>()
  /** Keys not found since the last write. A miss searches every level, and a new record is looked for twice. */
  readonly #absent = new Set<string>()
  #state: 'needs opening' | 'open' | 'closed' = 'needs opening'
  #opening: Promise<void> | undefined

  constructor(path: string, createIfMissing: boolean) {
    this.#path = path
    this.#db = new ClassicLevel(path, {
      createIfMissing,
      keyEncoding: 'utf8',
      valueEncoding: 'view',
      writeBufferSize: WRITE_BUFFER,
    })
  }

  async ready(): Promise<void> {
    if (this.#state !== 'needs opening') return
    this.#opening ??= this.#reopen().finally(() => {
      this.#opening = undefined
    })
    await this.#opening
  }

  async #reopen(): Promise<void> {
    try {
      await this.#db.close()
      await this.#db.open()
      await this.#findTables()
      this.#absent.clear()
      if (this.#state === 'needs opening') this.#state = 'open'
    } catch (error) {
      throw this.#fault(error)
    }
  }

  async #findTables(): Promise<void> {
    for (let gt = ''; ; ) {
      const [key] = await this.#db.keys({ gt, limit: 1 }).all()
      if (key === undefined) return
      this.#tables.add(tableOf(key))
      gt = `${tableOf(key) || key}\u{10ffff}`
    }
  }

  get(key: string): Uint8Array | undefined {
    if (!this.#tables.has(tableOf(key)) || this.#absent.has(key)) return undefined
    try {
      const value = this.#db.getSync(key)
      if (value === undefined && this.#absent.add(key).size > MAX_ABSENT) this.#absent.clear()
      return value
    } catch (error) {
      throw this.#fault(error)
    }
  }

  async range(span: Span): Promise<Row[]> {
    const table = tableOf(span.gt)
    if (!this.#tables.has(table) && table === tableOf(span.lt)) return []
    try {
      return await this.#db.iterator(span).all()
    } catch (error) {
      throw this.#fault(error)
    }
  }

  async write(changes: Changes, isSynced: boolean): Promise<void> {
    try {
      const batch = this.#db.batch()
      for (const [key, value] of changes) {
        this.#tables.add(tableOf(key))
        if (value === undefined) batch.del(key)
        else batch.put(key, value)
      }
      await batch.write({ sync: isSynced })
      this.#absent.clear()
      if (isSynced) syncs.count++
    } catch (error) {
      // A failed write can leave half a record in LevelDB's log, and recovery would drop what follows
      // it. Reopening starts a new log.
      if (this.#state === 'open') this.#state = 'needs opening'
      throw this.#fault(error)
    }
  }

  /** An iterator reads from the snapshot that LevelDB takes when it is made. */
  async *snapshot(): AsyncGenerator<Row[]> {
    const iterator = this.#db.iterator({ highWaterMarkBytes: SNAPSHOT_PAGE.bytes, fillCache: false })
    const next = (): Promise<Row[]> => iterator.nextv(SNAPSHOT_PAGE.rows)
    try {
      for (let page = await next(); page.length > 0; page = await next()) yield page
    } catch (error) {
      throw this.#fault(error)
    } finally {
      await iterator.close()
    }
  }

  async close(): Promise<void> {
    this.#state = 'closed'
    await this.#opening?.catch(() => {})
    await this.#db.close()
  }

  #fault(error: unknown): Fault {
    const cause = error instanceof Error && error.cause ? error.cause : error
    if (codeOf(cause) === 'LEVEL_LOCKED') {
      return new Fault('usage', `${this.#path} is in use. Is this node already running?`, error)
    }
    return new Fault('storage', `the store failed: ${messageOf(cause)}`, error)
  }
}

/** Opens the LevelDB store in this folder, or makes it. */
export async function openLevelStore(path: string, mayCreate = true): Promise<Store> {
  // It holds users' addresses. If it cannot be made, LevelDB says why.
  await mkdir(path, { mode: 0o700 }).catch(() => {})
  const store = new LocalStore(new LevelEngine(path, mayCreate))
  try {
    await checkFormat(store, path)
    return store
  } catch (error) {
    await store.close()
    throw error
  }
}

/** A store that is about to be replaced. If it `isDamaged`, records may be missing though no read fails. */
export type OldStore = Store & { readonly isDamaged?: boolean; readonly isRepaired?: boolean }

/** Where a finished store waits while the one that it replaces is moved away. */
const readyPath = (path: string): string => `${path}.ready`

/** Whether a replacement stopped between its last two steps, which leaves no store at `path`. */
export function isHalfReplaced(path: string): boolean {
  return !existsSync(path) && existsSync(readyPath(path))
}

/**
 * Puts a new store in this one's place, once `fill` has finished with it. The old one, which `fill` is
 * shown, must not be in use. If there is one, it is moved to `aside`, and then the answer is true.
 */
export async function replaceLevelStore(
  path: string,
  aside: string,
  fill: (store: Store, old: OldStore | undefined) => Promise<void>,
): Promise<boolean> {
  const [draft, ready] = [`${path}.new`, readyPath(path)]
  const source = isHalfReplaced(path) ? ready : path
  const existed = locationOf(source) === 'folder'
  const old = await lockLevelStore(source)
  try {
    await rm(draft, { recursive: true, force: true })
    const store = await openLevelStore(draft)
    await fill(store, old).finally(() => store.close())
    await giveStoreToOwner(draft)
    await old?.close()
    await (source === ready ? rename(ready, path) : rm(ready, { recursive: true, force: true }))
    await rename(draft, ready)
    await (existed ? rename(path, aside) : rm(path, { force: true }))
    await rename(ready, path)
    return existed
  } finally {
    await old?.close()
    await rm(draft, { recursive: true, force: true })
  }
}

/** Root may have written these files, and the node must be able to open them. */
async function giveStoreToOwner(path: string): Promise<void> {
  for (const name of ['.', ...(await readdir(path))]) await giveToOwnerOf(dirname(path), join(path, name))
}

/**
 * Opens a store that is to be replaced. Its lock stops a node from starting. One that is too damaged to open needs no
 * lock, and is read through a repaired copy.
 */
export async function lockLevelStore(path: string): Promise<OldStore | undefined> {
  if (locationOf(path) !== 'folder') return undefined
  const repaired = `${path}.repaired`
  // If LevelDB made a new store here, it would delete the files of the damaged one.
  const opened = await openLevelStore(path, false).catch(unlessDamaged)
  const store = opened ?? (await openRepaired(path, repaired).catch(() => undefined))
  const closeStore = store?.close.bind(store)
  let closing: Promise<void> | undefined
  async function close(): Promise<void> {
    await closeStore?.()
    await rm(repaired, { recursive: true, force: true })
    await giveStoreToOwner(path).catch(() => {})
  }
  if (!store) return void (await close())
  const isDamaged = !opened || (await hasDroppedRecords(path))
  return Object.assign(store, { isDamaged, isRepaired: !opened, close: () => (closing ??= close()) })
}

async function openRepaired(path: string, copy: string): Promise<Store> {
  await rm(copy, { recursive: true, force: true })
  await mkdir(copy, { mode: 0o700 })
  for (const name of (await readdir(path)).filter((one) => /\.(ldb|log)$/.test(one))) {
    const [from, to] = [join(path, name), join(copy, name)]
    // A repair changes no file in place, so links will do, and they need no room.
    await link(from, to)
      .catch(() => copyFile(from, to))
      .catch(() => {})
  }
  await ClassicLevel.repair(copy)
  return openLevelStore(copy)
}

/** LevelDB skips a damaged part of its journal, and says so only in a log that two more openings replace. */
async function hasDroppedRecords(path: string): Promise<boolean> {
  const note = join(path, 'DAMAGED')
  for (const name of ['LOG', 'LOG.old']) {
    const log = await readFile(join(path, name), 'latin1').catch(() => '')
    if (log.includes('Corruption')) await writeFile(note, log)
  }
  return existsSync(note)
}

function unlessDamaged(error: unknown): undefined {
  if (error instanceof Fault && error.reason === 'usage') throw error
  return undefined
}

// A node that started on an empty store by mistake would pledge again any bond that was deposited again.
// So a folder whose store is in a database has a note in its place, and remembers that it had one.

const NOTE = "This node's store is in PostgreSQL: see store.url in poebond.toml.\n"

/** Where a node has kept its store so far. `path` is where its LevelDB would be. */
export function locationOf(path: string): 'folder' | 'database' | undefined {
  if (!existsSync(path)) return undefined
  return statSync(path).isFile() ? 'database' : 'folder'
}

/** Leaves the note. A LevelDB that is there goes to `aside`, and then the answer is true. */
export async function pointToDatabase(path: string, aside?: string): Promise<boolean> {
  const isMoved = aside !== undefined && locationOf(path) === 'folder'
  if (isMoved) await rename(path, aside)
  if (!existsSync(path)) await writeFile(path, NOTE)
  return isMoved
}

/** The end of the name of a store that is set aside now. */
export function asideSuffix(now: Seconds): string {
  return `${isoTime(now).replace(/[-:]/g, '')}-${randomBytes(2).toString('hex')}`
}
