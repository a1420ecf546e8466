import { createHash } from 'node:crypto'
import { Fault, messageOf } from '../../base/fault.ts'
import { syncFolder } from '../../base/files.ts'
import type { Seconds } from '../../base/time.ts'
import type { Folder } from '../folder.ts'
import { asideSuffix, locationOf, openLevelStore, pointToDatabase } from '../store/level.ts'
import { databaseOf } from '../store/open.ts'
import { replacePostgresStore } from '../store/postgres/open.ts'
import { nameOfDatabase } from '../store/postgres/url.ts'
import type { Store } from '../store/store.ts'

export interface Moved {
  readonly database: string
  readonly records: number
  /** Where the folder's store has gone. */
  readonly setAside: string
}

/**
 * Moves a stopped node's store into the database that its config names. No record is lost, so unlike a
 * restore it does not suspend pledging. If it is interrupted at any point, it can be run again.
 */
export async function moveStore(folder: Folder, now: Seconds): Promise<Moved> {
  const { storePath, configPath } = folder
  const settings = await databaseOf(await folder.config(), folder)
  if (!settings)
    throw new Fault('usage', `${configPath}: store.url: is missing. It names where the store goes.`)
  const location = locationOf(storePath)
  if (location !== 'folder') {
    const why = location ? 'its store is in PostgreSQL already' : 'it has no store yet. Just start the node'
    throw new Fault('usage', `there is nothing to move from ${folder.path}: ${why}.`)
  }
  const database = nameOfDatabase(settings.url)
  const setAside = `${storePath}-before-${asideSuffix(now)}`
  // Its lock shows that the node has stopped.
  const source = await openLevelStore(storePath)
  try {
    const { records, checksum } = await summaryOf(source)
    await replacePostgresStore(settings, undefined, async (store, old) => {
      // The very same records are there if an earlier move stopped just short of its end.
      if (old && (await summaryOf(old)).checksum !== checksum)
        throw new Fault(
          'usage',
          `${database} has another store, so nothing was moved. Use an empty database.`,
        )
      await store.load(source.snapshot())
      if ((await summaryOf(store)).checksum !== checksum)
        throw new Fault('storage', `${database} did not give back what it was given, so nothing was moved.`)
    })
    await source.close()
    await pointToDatabase(storePath, setAside)
    await syncFolder(folder.path)
    return { database, records, setAside }
  } catch (error) {
    if (error instanceof Fault) throw error
    throw new Fault('usage', `cannot move ${storePath}: ${messageOf(error)}`, error)
  } finally {
    await source.close()
  }
}

async function summaryOf(store: Store): Promise<{ records: number; checksum: string }> {
  const hash = createHash('sha256')
  let records = 0
  for await (const page of store.snapshot()) {
    records += page.length
    for (const [key, value] of page) hash.update(`${key}\n${value.length}\n`).update(value)
  }
  return { records, checksum: hash.digest('hex') }
}
