import { Fault } from '../../base/fault.ts'
import type { ConfigOf } from '../config/setting.ts'
import { isHalfReplaced, locationOf, openLevelStore } from './level.ts'
import type { DatabaseSettings } from './postgres/database.ts'
import type { storeSections } from './settings.ts'
import type { Store } from './store.ts'

/** The database that a config names, if any. `files` supplies the password. */
export async function databaseOf(
  { store }: ConfigOf<typeof storeSections>,
  files: { named(setting: string, file: string): Promise<string> },
): Promise<DatabaseSettings | undefined> {
  const { url, password_file: file, connections, timeout_seconds: timeout } = store
  if (url === undefined) return undefined
  const password = file && (await files.named('store.password_file', file))
  return { url, password, connections, timeout, isLossless: store.lossless_failover }
}

/** The store that a node's config names. `rewound` makes safe a database that may have lost its latest writes. */
export async function openStore(
  folder: Parameters<typeof databaseOf>[1] & Record<'storePath' | 'configPath', string>,
  config: ConfigOf<typeof storeSections>,
  rewound: (store: Store, cause: string) => Promise<void>,
): Promise<Store> {
  const { storePath, configPath } = folder
  const database = await databaseOf(config, folder)
  if (!database && isHalfReplaced(storePath))
    throw new Fault('usage', `a restore of ${storePath} was interrupted. Run "poebond restore" again.`)
  const location = locationOf(storePath)
  if (!database && location !== 'database') return openLevelStore(storePath)
  if (!database) {
    const advice = 'Set it again, or bring the store back with "poebond backup" and "poebond restore"'
    throw new Fault(
      'usage',
      `${configPath}: store.url: is missing, but the store is in PostgreSQL. ${advice}.`,
    )
  }
  if (location === 'folder') {
    const advice = 'Run "poebond store move", or delete it if the database has this ISP\'s store already'
    throw new Fault('usage', `${configPath}: store.url: is set, but ${storePath} has a store. ${advice}.`)
  }

  const { openPostgresStore } = await import('./postgres/open.ts')
  return openPostgresStore(database, {
    mayCreate: location === undefined,
    async rewound(store, what) {
      if (what === 'home') await rewound(store, 'the database was restored from a dump')
      else if (!config.store.lossless_failover)
        await rewound(store, 'the database failed over or was recovered')
    },
  })
}
