import { expect, onTestFinished, test } from 'vitest'
import { race } from '../../../../bench/hosts.ts'
import { PORTS_FOR_TWO, runHost, writeTwoHosts } from '../../../../bench/shared-isp.ts'
import { parseBondHeader } from '../../../../bonds/bond.ts'
import { mint } from '../../../../minting/mint.ts'
import { MAIN, scratchFolder } from '../../../support/cli.ts'
import { MailServer } from '../../../support/milter.ts'
import { freePorts } from '../../../support/ports.ts'
import { sharedPostgres } from '../../../support/postgres.ts'

const postgres = sharedPostgres()
const [USER, READER, BONDS] = ['user@a.test', 'reader@a.test', 64]

const textOf = (id) => `From: ${USER}\nMessage-ID: <${id}@a.test>\n\nHello.\n`
const bond = (host, id) => host.call(`/v1/mail/bond?to=${READER}`, textOf(id))

test.for(['wallets', 'pool'])(
  'two processes that race for the same %s make no conflicting pledge',
  async (source, context) => {
    const url = await (await postgres(context)).newDatabase()
    const outcome = await race(MAIN, url, await freePorts(PORTS_FOR_TWO), 160, source)
    expect(outcome).toMatchObject({ conflicts: 0, alarmed: false })
    // There are 144 bonds, so any more pledges than that are of bonds that came back.
    expect(outcome.pledged[0] + outcome.pledged[1]).toBeGreaterThan(144)
    expect(Math.min(...outcome.pledged)).toBeGreaterThan(50)
  },
)

test('with the database lost and back under load, mail flows, no answer is forgotten and no bond is pledged twice', async (context) => {
  const server = await postgres(context)
  const folders = await writeTwoHosts(
    scratchFolder(),
    await server.newDatabase(),
    await freePorts(PORTS_FOR_TWO),
  )
  const hosts = await Promise.all(folders.map((folder) => runHost(onTestFinished, MAIN, folder)))
  const order = await hosts[0].call(`/v1/order?for=${USER}`)
  const deposit = async (host) =>
    host.call('/v1/stamps', {
      stamps: await Promise.all(Array.from({ length: BONDS / 2 }, () => mint(order))),
    })
  await Promise.all(hosts.map(deposit))

  const answered = new Map()
  let next = 0
  /** Sends from eight clients until so many messages are bonded, or with none, until each has been refused. */
  const sendUntil = (enough) =>
    Promise.all(
      Array.from({ length: 8 }, async (_, client) => {
        while (answered.size < (enough ?? Infinity)) {
          const id = next++
          const { fields, results } = await bond(hosts[client % 2], id)
          if (fields.length > 0) answered.set(id, fields[0].value)
          else if (!enough) return results[0].reason
        }
      }),
    )

  await sendUntil(8)
  const [reasons] = await Promise.all([sendUntil(), server.crash()])
  expect(reasons).toEqual(Array(8).fill('storage'))

  const [id, value] = [...answered].at(-1)
  const fields = [
    ['POE-Bond', value],
    ['From', USER],
    ['Message-ID', `<${id}@a.test>`],
  ]
  const { listen } = (await folders[1].config()).milter
  const milter = await MailServer.visit(`${listen.host}:${listen.port}`)
  expect(
    await milter.pass({ login: 'user', from: USER, to: [READER], fields: fields.slice(1) }),
  ).toMatchObject({ to: [READER], pledges: [] })
  expect(await milter.pass({ from: USER, to: [READER], fields })).toMatchObject({
    to: [READER],
    results: [expect.stringContaining('x-poebond=temperror')],
  })
  await expect(hosts[0].call('/readyz')).rejects.toThrow('the store failed: PostgreSQL at')

  const { url } = (await folders[0].config()).public
  const stranger = await fetch(`${url}/v1/stamps`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ stamps: [await mint(order)] }),
  })
  expect([stranger.status, await stranger.text()]).toEqual([503, expect.not.stringContaining('PostgreSQL')])

  await server.start()
  for (const host of hosts) expect(await host.call('/readyz')).toEqual({ status: 'ok' })

  // The same message again is given the pledge on record, so each that was answered must be on record.
  const again = await Promise.all([...answered.keys()].map((id) => bond(hosts[id % 2], id)))
  expect(again.map(({ fields }) => fields[0]?.value)).toEqual([...answered.values()])
  expect(await sendUntil()).toEqual(Array(8).fill('no-free-bond'))
  const bonds = [...answered.values()].map((value) => parseBondHeader(value).pledge.bond)
  expect(new Set(bonds).size).toBe(bonds.length)
  // In the crash one pledge can have been committed and its answer lost.
  expect(bonds.length).toBeGreaterThanOrEqual(BONDS - 1)
  for (const host of hosts) {
    expect(await host.call(`/v1/wallet?address=${USER}`)).toMatchObject({ free: 0, inUse: BONDS })
    expect(await host.call('/v1/status')).toMatchObject({ convicted: [], suspended: null })
  }
})
