import { afterAll, expect, onTestFinished } from 'vitest'
import { findPostgres, PrivatePostgres } from '../../bench/private-postgres.ts'
import { openPostgresStore } from '../../node/store/postgres/open.ts'
import { needDebian13 } from './debian13.ts'
import { need } from './needs.ts'
import { freePorts } from './ports.ts'

/** One private server for the tests of a file. The first that asks for it starts it. */
export function sharedPostgres() {
  let server
  afterAll(async () => (await server)?.remove())
  return (context) => {
    need(context, findPostgres(), "PostgreSQL's server (Debian: postgresql)")
    server ??= freePorts(1).then(PrivatePostgres.create)
    return server
  }
}

/** For `PrivatePostgres.create`. */
export function needPostgres17(context) {
  need(context, findPostgres(), "PostgreSQL's server (Debian: postgresql)")
  return needDebian13(
    context,
    ['/usr/lib/postgresql/17/bin/initdb', '/usr/lib/postgresql/17/bin/postgres'],
    'postgres',
  )
}

/** One host's view of the store in this database, until the test ends. */
export async function openHost(url, { rewound = async () => {}, ...settings } = {}) {
  const store = await openPostgresStore(
    { url, connections: 4, timeout: 30, ...settings },
    { mayCreate: true, rewound },
  )
  onTestFinished(() => store.close())
  return store
}

/** A streaming standby of this server, until the test ends. The server names it as synchronous. */
export async function attachStandby(server) {
  const port = await freePorts(1)
  const data = `standby${port}`
  const primary = `postgres://postgres:${server.password}@127.0.0.1:${server.port}/postgres`
  await server.run('pg_basebackup', '-D', data, '-R', '--checkpoint=fast', '--no-sync', '-d', primary)
  const options = `-p ${port} -h 127.0.0.1 -k '' -c wal_retrieve_retry_interval=100`
  const standby = {
    start: () => server.run('pg_ctl', 'start', '-D', data, '-l', `${data}.log`, '-o', options),
    stop: () => server.run('pg_ctl', 'stop', '-D', data, '-m', 'immediate'),
    /** Resolves once new sessions see the setting. */
    async nameAs(names) {
      await server.query(`alter system set synchronous_standby_names = '${names}'`)
      await server.query('select pg_reload_conf()')
      await expect
        .poll(() => server.query('show synchronous_standby_names'))
        .toEqual([{ synchronous_standby_names: names }])
    },
  }
  onTestFinished(async () => {
    await standby.nameAs('')
    await standby.stop().catch(() => {})
  })
  await standby.start()
  await standby.nameAs('*')
  return standby
}
