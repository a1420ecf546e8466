import { expect, test } from 'vitest'
import { table } from '../../../node/store/store.ts'
import { attachStandby, openHost, sharedPostgres } from '../../support/postgres.ts'

const postgres = sharedPostgres()
const things = table('thing')
const outcome = (store, work) => store.transact('key', async (one) => work(one)).then(() => 'done', String)
const put = (store) => outcome(store, (transaction) => transaction.put(things, 'key', 1))
const WAITING = "from pg_stat_activity where wait_event = 'SyncRep'"

test('a primary that names no standby is refused', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  await expect(openHost(url, { isLossless: true })).rejects.toThrow('has no synchronous_standby_names')
})

test('no transaction is answered until the standby has it, whatever the settings and whoever ends the wait', async (context) => {
  const server = await postgres(context)
  const standby = await attachStandby(server)
  const url = await server.newDatabase()
  await server.query(`alter database ${new URL(url).pathname.slice(1)} set synchronous_commit = local`)
  const [store, plain] = [await openHost(url, { isLossless: true }), await openHost(url)]
  const waits = () => expect.poll(() => server.query(`select ${WAITING}`)).toHaveLength(1)
  expect(await put(store)).toBe('done')

  await standby.stop()
  expect(await put(plain)).toBe('done')
  const cancelled = put(store)
  await waits()
  await server.query(`select pg_cancel_backend(pid) ${WAITING}`)
  expect(await cancelled).toContain('before the standby had it')

  const retried = outcome(store, (transaction) => transaction.get(things, 'key'))
  await waits()
  await standby.start()
  expect(await retried).toBe('done')

  await standby.stop()
  const released = put(store)
  await waits()
  await standby.nameAs('')
  for (const answer of [await released, await put(store)])
    expect(answer).toContain('has no synchronous_standby_names')
})
