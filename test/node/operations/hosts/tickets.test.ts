import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { TicketClient } from '../../../../tickets/index.ts'
import { sharedPostgres } from '../../../support/postgres.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { customerOf, reasonOf, urlOf } from '../../schemes/tickets/support.ts'
import { moveTo, secondHost } from './support.ts'

const postgres = sharedPostgres()

/** One account, as a client of each of three hosts, and its tickets. */
async function startHosts(server, count) {
  const [one] = await writeNodes(['a.test'])
  await (await moveTo(one, await server.newDatabase())).start()
  const hosts = [one, await (await secondHost(one)).start(), await (await secondHost(one)).start()]
  const { client, tickets } = await customerOf(one, count)
  return { one, tickets, clients: hosts.map((host) => new TicketClient(urlOf(host), client.account)) }
}

test('hosts that race for the same tickets cancel and refund each once', async (context) => {
  const { clients, tickets } = await startHosts(await postgres(context), 30)
  for (const outcomes of await Promise.all(
    tickets.map((ticket) => Promise.all(clients.map((client) => client.cancel(ticket)))),
  )) {
    expect(outcomes.map(reasonOf).sort()).toEqual(['ok', 'spent', 'spent'])
    const receipt = outcomes.find(({ refundKey }) => refundKey)
    await Promise.all(clients.map((client) => client.refund(receipt)))
  }
  expect(await clients[1].balance()).toBe(30)
})

test('a failover voids old tickets at hosts that keep running, and they take each other’s new ones', async (context) => {
  const server = await postgres(context)
  const { one, clients, tickets } = await startHosts(server, 3)
  await one.call('/v1/tickets/grant', { json: { owner: clients[0].account.id, count: 2 } })
  await server.crash()
  writeFileSync(join(server.data, 'standby.signal'), '')
  await server.start()
  await server.query('select pg_promote()')

  const old = await Promise.all(clients.map((client, index) => client.cancel(tickets[index])))
  expect(old.map(reasonOf)).toEqual(['expired', 'expired', 'expired'])
  const fresh = (await clients[0].kits({ count: 2 })).map(must)
  const outcomes = await Promise.all(fresh.map(({ ticket }, index) => clients[index + 1].cancel(ticket)))
  expect(outcomes.map(reasonOf)).toEqual(['ok', 'ok'])
})
