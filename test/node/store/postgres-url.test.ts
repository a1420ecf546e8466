import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, chownSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { findPostgres } from '../../../bench/private-postgres.ts'
import { Database } from '../../../node/store/postgres/database.ts'
import { readDatabaseUrl } from '../../../node/store/postgres/url.ts'
import { table } from '../../../node/store/store.ts'
import { selfSigned } from '../../support/certificate.ts'
import { execute, scratchFolder } from '../../support/cli.ts'
import { findProgram, needPrograms } from '../../support/needs.ts'
import { freePorts } from '../../support/ports.ts'
import { listens } from '../../support/postfix.ts'
import { openHost, sharedPostgres } from '../../support/postgres.ts'

const postgres = sharedPostgres()
const IS_ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()'

async function ours(url) {
  try {
    const database = new Database({ url, connections: 1, timeout: 30 }, { admit: async () => {} })
    const { rows } = await database.lend((one) => one.query(IS_ENCRYPTED)).finally(() => database.close())
    return rows[0].ssl ? 'encrypted' : 'plain'
  } catch {
    return 'refused'
  }
}

test('each sslmode does what it does in psql, with a server that has no TLS, offers it or demands it', async (context) => {
  const server = await postgres(context)
  const url = await server.newDatabase()
  const { uid, gid } = statSync(server.data)
  function save(name, text) {
    writeFileSync(join(server.data, name), text, { mode: 0o600 })
    chownSync(join(server.data, name), uid, gid)
    return join(server.data, name)
  }
  const other = save('other.crt', selfSigned(context, '127.0.0.1').cert)
  const queries = [
    ...['disable', 'allow', 'prefer', 'require', 'verify-ca'].map((mode) => `sslmode=${mode}`),
    ...['application_name=x', 'ssl=true', `sslmode=require&sslrootcert=${other}`],
    ...['verify-ca', 'verify-full'].map((mode) => `sslmode=${mode}&sslrootcert=${server.data}/server.crt`),
  ]
  async function psql(one) {
    const { stdout } = await execute(join(findPostgres(), 'psql'), ['-XAtc', IS_ENCRYPTED, one])
    return { t: 'encrypted', f: 'plain' }[stdout.trim()] ?? 'refused'
  }

  const seen = new Set()
  for (const [name, hba, ssl] of [
    ['db.test', 'host', 'on'],
    ['127.0.0.1', 'hostssl', 'on'],
    ['127.0.0.1', 'host', 'off'],
  ]) {
    const { key, cert } = selfSigned(context, name)
    save('server.key', key)
    save('server.crt', cert)
    save('pg_hba.conf', `${hba} all all 127.0.0.1/32 scram-sha-256\n`)
    await server.crash()
    await server.start(`ssl=${ssl}`)
    const outcomes = (by) =>
      Promise.all(queries.map(async (query) => `${query}: ${await by(`${url}?${query}`)}`))
    const found = await outcomes(ours)
    expect(found).toEqual(await outcomes(psql))
    for (const line of found) seen.add(line.split(': ')[1])
  }
  expect(seen.size).toBe(3)
})

test('a parameter stands over its part of the URL, and a plus sign stays', () => {
  expect(readDatabaseUrl('postgresql://u:p@ss@[::1]:5/a?dbname=b&user=x+y%40z')).toEqual({
    ...{ host: '::1', port: '5', dbname: 'b' },
    ...{ user: 'x+y@z', password: 'p@ss' },
  })
})

test.each([
  ['a.test:1,b.test:2/isp', 'several hosts'],
  ['a.test/isp?sslmode=required', 'sslmode only disable'],
  ['a.test/isp?sslmod=require', 'the parameter sslmod'],
  ['a.test/isp?passfile=/x', 'store.password_file'],
  ['a.test/isp?channel_binding=require', 'channel_binding only'],
  ['a.test/isp?target_session_attrs=standby', 'target_session_attrs only'],
])('%s is refused with the reason', (rest, reason) => {
  expect(readDatabaseUrl(`postgres://u:secret@${rest}`).detail).toContain(reason)
})

test('PgBouncer serves in session mode, and is refused in any other', async (context) => {
  needPrograms(context, 'pgbouncer')
  const server = await postgres(context)
  const [url, port, folder] = [new URL(await server.newDatabase()), await freePorts(1), scratchFolder()]
  const target = `host=127.0.0.1 port=${server.port} dbname=${url.pathname.slice(1)}`
  const modes = ['session', 'transaction', 'statement']
  chmodSync(folder, 0o755)
  writeFileSync(join(folder, 'users'), `"poebond" "${server.password}"\n`)
  writeFileSync(
    join(folder, 'ini'),
    `[databases]\n${modes.map((mode) => `${mode} = ${target} pool_mode=${mode}`).join('\n')}
[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}\nunix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\n`,
  )
  const { uid, gid } = statSync(server.data)
  const pooler = spawn(findProgram('pgbouncer'), ['ini'], { cwd: folder, uid, gid, stdio: 'ignore' })
  const ended = once(pooler, 'exit')
  onTestFinished(() => pooler.kill('SIGKILL') && ended)
  await listens(port)
  const through = (mode) => openHost(Object.assign(new URL(url), { port, pathname: mode }).href)

  for (const mode of modes.slice(1)) await expect(through(mode)).rejects.toThrow('pool_mode = session')
  const [hosts, counts] = [[await through('session'), await openHost(url.href)], table('pooled-count')]
  const add = (host) =>
    host.transact('count', async (one) => one.put(counts, 'n', ((await one.get(counts, 'n')) ?? 0) + 1))
  await Promise.all(Array.from({ length: 20 }, (_, n) => add(hosts[n % 2])))
  expect(await hosts[0].get(counts, 'n')).toBe(20)
})
