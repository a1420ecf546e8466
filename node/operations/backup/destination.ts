import { existsSync } from 'node:fs'
import { readdir } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { giveToOwnerOf } from '../../../base/files.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'
import { CONFIG, type Folder } from '../../folder.ts'
import { type Config, parseConfig } from '../../settings.ts'
import { holdLevelStore, replaceLevelStore } from '../../store/level.ts'
import { pointToDatabase } from '../../store/location.ts'
import { databaseOf } from '../../store/open.ts'
import type { DatabaseSettings } from '../../store/postgres/database.ts'
import type { Store } from '../../store/store.ts'
import type { BackupContents } from './read.ts'

type Fill = (store: Store) => Promise<void>

/**
 * Replaces the store that the node will open once it is restored: in the folder, or in the database that its
 * config will name. Resolves to where the old one has gone, under a name with `mark` in it.
 */
export async function replaceStore(
  folder: Folder,
  { files }: BackupContents,
  mark: string,
  fill: Fill,
): Promise<string | undefined> {
  const config = existsSync(folder.configPath) ? await folder.config() : configIn(files)
  const database = await databaseOf(config, {
    async named(setting, name) {
      const saved = existsSync(join(folder.path, name)) ? undefined : files.get(name)
      return saved ? decodeSavedText(saved).trim() : folder.named(setting, name)
    },
  })
  const aside = `${folder.storePath}-before-${mark}`
  if (!database) return inFolder(folder, aside, fill)
  const table = await inDatabase(
    folder,
    database,
    `poebond_before_${mark.replace('-', '_').toLowerCase()}`,
    fill,
  )
  const places = [table, (await pointToDatabase(folder.storePath, aside)) && aside]
  return places.filter(Boolean).join(' and ') || undefined
}

function configIn(files: BackupContents['files']): Config {
  const config = parseConfig(files.get(CONFIG) ?? new Uint8Array())
  if (!Array.isArray(config)) return config
  const errors = config.map(({ setting, problem }) => `the backup's ${CONFIG}: ${setting}: ${problem}`)
  throw new Fault('usage', [...errors, `Put a sound ${CONFIG} in the folder, and restore again.`].join('\n'))
}

async function inFolder({ path, storePath }: Folder, aside: string, fill: Fill): Promise<string | undefined> {
  const isMoved = await replaceLevelStore(storePath, aside, fill)
  for (const name of ['.', ...(await readdir(storePath))]) await giveToOwnerOf(path, join(storePath, name))
  return isMoved ? aside : undefined
}

async function inDatabase(
  { storePath }: Folder,
  database: DatabaseSettings,
  aside: string,
  fill: Fill,
): Promise<string | undefined> {
  const { replacePostgresStore } = await import('../../store/postgres/open.ts')
  const local = await holdLevelStore(storePath)
  const isMoved = await replacePostgresStore(database, aside, fill).finally(() => local?.close())
  return isMoved ? `the table ${aside}` : undefined
}
