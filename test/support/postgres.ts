import { afterAll, onTestFinished } from 'vitest'
import { findPostgres, PrivatePostgres } from '../../bench/private-postgres.ts'
import { openPostgresStore } from '../../node/store/postgres/open.ts'
import { need } from './needs.ts'
import { freePorts } from './ports.ts'

/** One private server for the tests of a file. The first that asks for it starts it. */
export function sharedPostgres() {
  let server
  afterAll(async () => (await server)?.remove())
  return (context) => {
    need(context, findPostgres(), "PostgreSQL's server")
    server ??= freePorts(1).then(PrivatePostgres.create)
    return server
  }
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
