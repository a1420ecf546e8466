import { Fault } from '../../../base/fault.ts'

interface Client {
  query<Row extends object>(sql: string): Promise<{ rows: Row[] }>
}

/** On a busy pooler, one round can look right by chance. */
const ROUNDS = 8

/**
 * Refuses a pooler that does not give each client a session of its own. The store's locks, time limits and
 * synchronous_commit last a session, so they would guard somebody else's work and not ours.
 */
export async function demandOwnSessions(a: Client, b: Client, name: string): Promise<void> {
  const owners = new Map<number | undefined, Client>()
  for (let round = 0; round < ROUNDS; round++) {
    for (const connection of [a, a, b]) {
      const pid = await backendOf(connection)
      if (owners.get(pid) === (connection === a ? b : a) || owners.set(pid, connection).size > 2) {
        const advice = 'Set pool_mode = session for this database in PgBouncer, or connect directly'
        throw new Fault(
          'storage',
          `${name} is behind a pooler that shares sessions among clients. ${advice}.`,
        )
      }
    }
  }
}

export async function backendOf(connection: Client): Promise<number | undefined> {
  return (await connection.query<{ pid: number }>('select pg_backend_pid() as pid')).rows[0]?.pid
}
