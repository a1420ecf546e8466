import { Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import pg from 'pg'
import { codeOf, Fault, messageOf } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import { isAboutTls, type TlsChoice, tlsChoices } from './tls.ts'
import { nameOfDatabase, parametersOf, type UrlParameters } from './url.ts'

export interface DatabaseSettings {
  readonly url: string
  /** In place of any that the URL has. */
  readonly password?: string
  /** How many transactions run at once. */
  readonly connections: number
  /** How long a stalled host keeps its locks. A database that is silent for twice this is given up. */
  readonly timeout: Seconds
  /** Whether a commit counts only once a synchronous standby has it. */
  readonly isLossless?: boolean
}

/** One with a name is prepared once for each connection. */
export type Sql = string | { readonly name: string; readonly text: string }

export interface Connection {
  /** Queries go out at once and run in order, so those that are sent together share a round trip. */
  query<Row extends object>(sql: Sql, ...values: unknown[]): Promise<pg.QueryResult<Row>>
  /** A connection that may be inside a transaction must be dropped, and the server then rolls that back. */
  release(how: 'keep' | 'drop'): void
}

/** The steps that depend on what is kept in the database, which the pool does not know. */
interface Hooks {
  /** Sees each new connection before anyone else does, and throws if it must not be used. */
  admit(connection: Connection): Promise<void>
  /** Resolves if the database can serve, and does not merely answer. */
  probe?(connection: Connection): Promise<unknown>
  /** Called on a connection that was not admitted, when a query has waited longer than a stalled host may keep a lock. */
  unblock?(connection: Connection): Promise<unknown>
}

/** The SQLSTATE of a statement that ran out of time, as behind a locked table. */
const CANCELLED = '57014'
/** How long callers wait to see whether a silent database is back, before they go on without it. */
const GRACE_MS = 500
const IDLE_MS = 60_000
/** On a busy pooler, one round of `shareSessions` can look right by chance. */
const POOLER_ROUNDS = 8

const ignore = (): void => {}

/** Connections to one database. Every failure is a `storage` fault, and none takes long to come. */
export class Database {
  readonly name: string
  readonly isLossless: boolean
  readonly #pool: pg.Pool
  readonly #silenceLimit: Seconds
  readonly #hooks: Hooks
  readonly #admitted = new WeakSet<pg.PoolClient>()
  /** Why each connection broke. Its later queries would say only that it had. */
  readonly #broken = new WeakMap<pg.PoolClient, Error>()
  readonly #sockets = new Set<Socket>()
  readonly #tlsChoices: readonly TlsChoice[]
  #hasOwnSessions = false
  /** Why callers are failed at once, while the database is silent or cannot serve. */
  #outage: Error | undefined
  #unblocking: Promise<unknown> | undefined
  #probe: Promise<unknown> | undefined

  constructor({ url, password, timeout, isLossless = false }: DatabaseSettings, hooks: Hooks) {
    const parameters = parametersOf(url)
    this.#tlsChoices = tlsChoices(parameters)
    const config = {
      ...clientConfig(parameters),
      password: password ?? parameters.password,
      ssl: this.#tlsChoices[0],
      pipeline: true,
      stream: () => this.#newSocket(),
      // The store limits its own use. A limit here would also stop the transactions that others wait for.
      max: Number.POSITIVE_INFINITY,
      min: 1,
      idleTimeoutMillis: IDLE_MS,
    }
    this.name = nameOfDatabase(url)
    this.isLossless = isLossless
    this.#silenceLimit = 2 * timeout
    this.#hooks = hooks
    this.#pool = new pg.Pool(config).on('error', ignore).on('connect', (client) => {
      client.on('error', (error) => this.#broken.has(client) || this.#broken.set(client, error))
      // When a wait for the standby is cancelled, the server only warns, and says that the commit succeeded.
      client.on('notice', ({ routine }) => {
        if (isLossless && routine === 'SyncRepWaitForLSN')
          this.#broken.set(client, new Error('a commit was cut short before the standby had it'))
      })
    })
  }

  async connect(): Promise<Connection> {
    if (this.#outage) await this.#retryAfterOutage()
    if (this.#outage) throw this.#fault(this.#outage)
    return this.#borrow()
  }

  /** Lends a connection to `work`. If that throws, any transaction that it has begun is rolled back. */
  async lend<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await this.connect()
    try {
      return await work(connection)
    } catch (error) {
      await connection.query('rollback').catch(() => connection.release('drop'))
      throw error
    } finally {
      connection.release('keep')
    }
  }

  /** Work that has a connection is given time to finish. */
  async close(): Promise<void> {
    if (this.#pool.ending) return
    const ended = this.#pool.end()
    if (!this.#outage)
      await Promise.race([ended, sleep(this.#silenceLimit * 1000, undefined, { ref: false })])
    for (const socket of this.#sockets) socket.destroy()
  }

  async #borrow(): Promise<Connection> {
    const [client, connection] = await this.#lease()
    if (this.#admitted.has(client)) return connection
    try {
      if (!this.#hasOwnSessions) await this.#checkPooler(client, connection)
      await this.#hooks.admit(connection)
      this.#admitted.add(client)
      return connection
    } catch (error) {
      connection.release('drop')
      throw error
    }
  }

  /**
   * Refuses a pooler that does not give each client a session of its own. The store's locks, time limits and
   * synchronous_commit last a session, so they would guard somebody else's work and not ours.
   */
  async #checkPooler(client: pg.PoolClient & { processID?: number }, connection: Connection): Promise<void> {
    // A pooler makes up the process number that it tells its client, so that differs from the server's.
    if ((await backendOf(connection)) !== client.processID) {
      const [, other] = await this.#lease()
      if (await shareSessions(connection, other).finally(() => other.release('keep'))) {
        const problem = `${this.name} is behind a pooler that shares sessions among clients`
        const advice = 'Set pool_mode = session for this database in PgBouncer, or connect directly'
        throw new Fault('storage', `${problem}. ${advice}.`)
      }
    }
    this.#hasOwnSessions = true
  }

  /** With `prefer` or `allow` there is a second choice, which then stays until it fails in its turn. */
  async #dial(): Promise<pg.PoolClient> {
    const { options } = this.#pool
    const tried = options.ssl
    const other = this.#tlsChoices.find((choice) => choice !== tried)
    return this.#pool.connect().catch((error) => {
      if (other === undefined || !isAboutTls(error)) throw error
      options.ssl = other
      return this.#pool.connect().catch((again) => {
        options.ssl = tried
        throw again
      })
    })
  }

  async #lease(): Promise<[pg.PoolClient, Connection]> {
    const client = await this.#timed(() => this.#dial())
    let isLent = true
    const connection: Connection = {
      query: (sql, ...values) =>
        this.#timed(async () => {
          if (!isLent) throw new Error('the transaction has ended')
          if (this.#broken.has(client)) throw this.#broken.get(client)
          const result = await client.query({ ...(typeof sql === 'string' ? { text: sql } : sql), values })
          if (this.#broken.has(client)) throw this.#broken.get(client)
          return result
        }),
      release(how) {
        if (isLent) client.release(how === 'drop')
        isLent = false
      },
    }
    return [client, connection]
  }

  async #timed<T>(ask: () => Promise<T>): Promise<T> {
    // The server cancels a statement at 75% of the limit, so a stalled host is cleared away before that, at 60%.
    let timer = setTimeout(() => {
      timer = setTimeout(() => this.#giveUp(), this.#silenceLimit * 400)
      this.#unblock()
    }, this.#silenceLimit * 600)
    try {
      return await ask()
    } catch (error) {
      if (codeOf(error) === CANCELLED) this.#outage = error as Error
      throw this.#fault(error)
    } finally {
      clearTimeout(timer)
    }
  }

  #unblock(): void {
    const { unblock } = this.#hooks
    if (!unblock || this.#outage || this.#pool.ending) return
    this.#unblocking ??= this.#lease()
      .then(([, connection]) => unblock(connection).finally(() => connection.release('drop')))
      .catch(ignore)
      .finally(() => {
        this.#unblocking = undefined
      })
  }

  /** A cut cable does not close a connection. If each caller waited for its own timeout, mail would stand still. */
  #giveUp(): void {
    this.#outage = new Error(`no answer in ${this.#silenceLimit} s`)
    for (const socket of this.#sockets) socket.destroy(this.#outage)
  }

  /** One connection is tried at a time. The outage ends if it serves, or is refused outright. */
  #retryAfterOutage(): Promise<unknown> {
    const outage = this.#outage
    const probe = async (): Promise<void> => {
      const connection = await this.#borrow().catch(() => undefined)
      const served =
        connection &&
        this.#hooks.probe?.(connection).then(
          () => 'keep' as const,
          () => 'drop' as const,
        )
      connection?.release((await served) ?? 'keep')
      if (served ? (await served) === 'keep' : this.#outage === outage) this.#outage = undefined
      this.#probe = undefined
    }
    this.#probe ??= Promise.race([probe(), sleep(GRACE_MS)])
    return this.#probe
  }

  #newSocket(): Socket {
    const socket = new Socket().on('error', ignore).on('close', () => this.#sockets.delete(socket))
    this.#sockets.add(socket)
    return socket
  }

  #fault(error: unknown): Fault {
    // A name with several addresses fails with an error that has a code and no message.
    return new Fault('storage', `the store failed: ${this.name}: ${messageOf(error) || codeOf(error)}`, error)
  }
}

/** The parameters of a URL, under the driver's names for them. */
function clientConfig(given: UrlParameters): pg.ClientConfig {
  return {
    host: given.host,
    port: Number(given.port) || undefined,
    database: given.dbname,
    user: given.user,
    options: given.options,
    application_name: given.application_name,
    fallback_application_name: given.fallback_application_name ?? 'poebond',
    sslnegotiation: given.sslnegotiation as 'postgres' | 'direct' | undefined,
    enableChannelBinding: given.channel_binding !== 'disable',
    connectionTimeoutMillis: Number(given.connect_timeout ?? 0) * 1000,
    keepAlive: given.keepalives !== '0',
    keepAliveInitialDelayMillis: Number(given.keepalives_idle ?? 0) * 1000,
  }
}

/** Whether two connections ever reach the same server process, or more than two between them. */
async function shareSessions(a: Connection, b: Connection): Promise<boolean> {
  const owners = new Map<number | undefined, Connection>()
  for (let round = 0; round < POOLER_ROUNDS; round++) {
    for (const connection of [a, a, b]) {
      const pid = await backendOf(connection)
      if (owners.get(pid) === (connection === a ? b : a) || owners.set(pid, connection).size > 2) return true
    }
  }
  return false
}

async function backendOf(connection: Connection): Promise<number | undefined> {
  return (await connection.query<{ pid: number }>('select pg_backend_pid() as pid')).rows[0]?.pid
}
