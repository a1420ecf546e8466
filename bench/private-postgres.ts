import { type ChildProcess, execFile, execFileSync, spawn } from 'node:child_process'
import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { delimiter, join } from 'node:path'
import { promisify } from 'node:util'
import pg from 'pg'

const DEBIAN = '/usr/lib/postgresql'

/** The folder of PostgreSQL's server programs, which Debian keeps off the PATH. */
export function findPostgres(): string | undefined {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => Number(b) - Number(a)) : []
  const folders = [
    ...versions.map((one) => join(DEBIAN, one, 'bin')),
    ...(process.env.PATH ?? '').split(delimiter),
  ]
  return folders.find((folder) => existsSync(join(folder, 'initdb')))
}

/** PostgreSQL will not run as root. */
function serverUser(): { uid: number; gid: number } | undefined {
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'postgres']))
  return process.getuid?.() === 0 ? { uid: id('-u'), gid: id('-g') } : undefined
}

/** A server in a temporary folder, on one loopback port, for tests and benchmarks. It syncs as a real one does. */
export class PrivatePostgres {
  readonly port: number
  readonly password = randomBytes(16).toString('hex')
  readonly #folder = mkdtempSync(join(tmpdir(), 'poebond-postgres-'))
  readonly data = join(this.#folder, 'data')
  readonly #user = serverUser()
  #server: { child: ChildProcess; ended: Promise<unknown> } | undefined
  #databases = 0
  readonly #wrappers: string | undefined

  private constructor(port: number, wrappers: string | undefined) {
    this.port = port
    this.#wrappers = wrappers
  }

  /** `wrappers` is a folder of scripts that run another version's programs, and become the server's user themselves. */
  static async create(port: number, wrappers?: string): Promise<PrivatePostgres> {
    const server = new PrivatePostgres(port, wrappers)
    await server.#initialise().catch(async (error) => {
      await server.remove()
      throw error
    })
    return server
  }

  /** The URL of an empty database, whose owner is no superuser. */
  async newDatabase(): Promise<string> {
    const name = `isp${++this.#databases}`
    await this.query(`create database ${name} owner poebond`)
    return this.#url('poebond', name)
  }

  /** As the superuser, or as the user that a URL names. */
  async query(sql: string, url = this.#url('postgres', 'postgres')): Promise<pg.QueryResultRow[]> {
    const client = new pg.Client(url)
    await client.connect()
    return (await client.query(sql).finally(() => client.end())).rows
  }

  /** Runs one of PostgreSQL's programs as the server's user, and resolves to its output. */
  async run(program: string, ...args: string[]): Promise<string> {
    return (await promisify(execFile)(this.#program(program), args, this.#spawning)).stdout
  }

  /** Resolves once it takes connections. Each setting is `name=value`. */
  async start(...settings: string[]): Promise<void> {
    const fixed = [`port=${this.port}`, 'listen_addresses=127.0.0.1', 'unix_socket_directories=']
    const args = ['-D', this.data, ...[...fixed, ...settings].flatMap((setting) => ['-c', setting])]
    const child = spawn(this.#program('postgres'), args, this.#spawning)
    const ended = once(child, 'close')
    this.#server = { child, ended }
    let said = ''
    await new Promise<void>((resolve, reject) => {
      child.stderr.on('data', (chunk) => {
        said = (said + chunk).slice(-4000)
        if (said.includes('is ready to accept')) resolve()
      })
      ended.then(() => reject(new Error(`PostgreSQL did not start:\n${said}`)), reject)
    })
  }

  /** Every process of the server exits at once and writes nothing more, so the next start is a crash recovery. */
  async crash(): Promise<void> {
    this.#server?.child.kill('SIGQUIT')
    await this.#server?.ended
  }

  async remove(): Promise<void> {
    await this.crash()
    rmSync(this.#folder, { recursive: true, force: true })
  }

  async #initialise(): Promise<void> {
    const secret = join(this.#folder, 'password')
    writeFileSync(secret, this.password)
    if (this.#user) for (const path of [this.#folder, secret]) chownSync(path, this.#user.uid, this.#user.gid)
    const login = ['--username=postgres', '--auth=scram-sha-256', `--pwfile=${secret}`]
    await this.run('initdb', this.data, ...login, '--no-locale', '--encoding=UTF8', '--no-sync')
    await this.start()
    await this.query(`create role poebond login password '${this.password}'`)
  }

  get #spawning(): object {
    return { ...(!this.#wrappers && this.#user), cwd: this.#folder }
  }

  #url(user: string, database: string): string {
    return `postgres://${user}:${this.password}@127.0.0.1:${this.port}/${database}`
  }

  #program(name: string): string {
    const folder = this.#wrappers ?? findPostgres()
    if (!folder)
      throw new Error("PostgreSQL's server is not installed. On Debian: apt-get install postgresql")
    return join(folder, name)
  }
}
