import { randomBytes, randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { buffer } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'
import { silent } from '../../../../base/log.ts'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { openTickets } from '../../../../node/schemes/tickets/tickets.ts'
import { LocalStore } from '../../../../node/store/local-store.ts'
import { MemoryEngine } from '../../../../node/store/memory.ts'
import { send } from '../../../../tickets/connection.ts'
import { TicketClient } from '../../../../tickets/index.ts'
import { MONDAY, network, signerFor } from '../../../support/isps.ts'

export const ALICE = 'a'.repeat(32)

/** `ok` for a success. */
export const reasonOf = (outcome) => outcome?.reason ?? 'ok'

/** A ticket server at a.test, with no network round it. */
export async function scheme({
  engine = new MemoryEngine(),
  store = new LocalStore(engine),
  time = { now: MONDAY },
  ...rules
} = {}) {
  const context = {
    network,
    signer: signerFor('a.test'),
    store,
    clock: () => time.now,
    random: randomBytes,
    log: silent,
  }
  const tickets = await openTickets(context, {
    issuer: 'a.test',
    challenges: ['sha1', 'argon2id'],
    bits: { sha1: 6, argon2id: 1 },
    guesses: 3,
    life: 30 * DAY,
    issuers: new Map(),
    ...rules,
  })
  const kits = (request = {}, account = ALICE) =>
    tickets.kits.get(account, { id: randomUUID(), count: 1, ...request })
  return {
    tickets,
    context,
    engine,
    store,
    time,
    kits,
    async draw(count = 1) {
      await tickets.kits.grant(ALICE, count)
      return (await kits({ count })).map(must)
    },
    solve: async (kit, answer, account = ALICE) => (await tickets.kits.solve(account, [{ kit, answer }]))[0],
    cancel: async (ticket, { party = 'bob', id = randomUUID(), ...rest } = {}) =>
      (await tickets.federation.cancel(party, [{ ticket, id, ...rest }]))[0],
    refund: async (ticket, refundKey) => (await tickets.federation.refund([{ ticket, refundKey }]))[0],
    balance: () => tickets.kits.balance(ALICE),
  }
}

export const urlOf = (node) => `http://${node.listeners.public}`

/** A new account at a running node, and this many tickets from it. */
export async function customerOf(node, count = 0) {
  const client = await TicketClient.open(urlOf(node))
  if (count > 0) await node.call('/v1/tickets/grant', { json: { owner: client.account.id, count } })
  const tickets = []
  while (tickets.length < count)
    tickets.push(...(await client.kits({ count: Math.min(1000, count - tickets.length) })).map(must))
  return { client, held: tickets, tickets: tickets.map(({ ticket }) => ticket) }
}

/** A server on loopback that hands each request, and a way to pass it on to `node`, to `relay.handle`. */
export async function relayTo(node) {
  const relay = { requests: 0, handle: (pass) => pass() }
  const server = createServer(async (request, response) => {
    relay.requests++
    const body = String(await buffer(request))
    const { authorization } = request.headers
    const answer = await relay.handle(() => send(new URL(request.url, urlOf(node)), { body, authorization }))
    if (!answer) return response.destroy()
    const { 'content-length': _, ...headers } = answer.headers
    response.writeHead(answer.status, headers).end(answer.body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close().closeAllConnections())
  return Object.assign(relay, { url: `http://127.0.0.1:${server.address().port}` })
}

/** Makes a test node a ticket server and nothing else, now and at each later start. */
export function startAlone(node) {
  node.configure({ tickets: { server: 'alone' } }).start = async () => {
    const { startTicketsAlone } = await import('../../../../node/start.ts')
    node.node = await startTicketsAlone(node.dir, { log: silent, clock: node.clock })
    return node
  }
  return node.start()
}
