import { expect, test } from 'vitest'
import { z } from 'zod'
import { must } from '../../../../base/refusal.ts'
import { systemClock } from '../../../../base/time.ts'
import { call, send } from '../../../../tickets/connection.ts'
import { TicketClient } from '../../../../tickets/index.ts'
import { accountProver } from '../../../../tickets/proof.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { customerOf, reasonOf, relayTo, urlOf } from './support.ts'

function connect(node, caller) {
  const connection = { url: new URL(urlOf(node)), seconds: 30, caller }
  return { call: (operation, json) => call(connection, operation, json) }
}

function lineOf(node, { id, key }, clock = systemClock) {
  return connect(node, { party: id, prover: accountProver(key), clock })
}

test('a client earns a ticket by work, and after its refund gets the next for nothing', async () => {
  const [a] = await startNodes(['a.test'])
  const { client } = await customerOf(a)
  const receipt = must(await client.cancel(must(await client.get()).ticket))
  must(await client.refund(receipt))
  const back = new TicketClient(urlOf(a), client.account)
  expect(await back.balance()).toBe(1)
  expect(await back.kits()).toEqual([expect.objectContaining({ ticket: expect.any(String) })])
  expect(await a.call('/v1/tickets')).toMatchObject({ kits: 1, prepaid: 1, cancelled: 1, refunded: 1 })
})

test('the client repeats a call whose answer was lost, and pays once', async () => {
  const [a] = await startNodes(['a.test'])
  const relay = await relayTo(a)
  const client = await TicketClient.open(relay.url)
  await a.call('/v1/tickets/grant', { json: { owner: client.account.id, count: 5 } })
  relay.handle = (pass) => pass().then((answer) => (relay.requests % 2 === 0 ? undefined : answer))
  const { ticket } = must(await client.get())
  expect(reasonOf(await client.cancel(ticket))).toBe('ok')
  expect([await client.balance(), relay.requests]).toEqual([4, 7])

  relay.handle = () => new Promise(() => {})
  const impatient = new TicketClient(relay.url, client.account, { timeoutSeconds: 0.05 })
  await expect(impatient.balance()).rejects.toMatchObject({ reason: 'unreachable' })
})

test('a list longer than a batch is split, and a huge piece of text fails alone', async () => {
  const [a] = await startNodes(['a.test'])
  const { client, tickets } = await customerOf(a, 1500)
  const outcomes = await client.cancelAll(['x'.repeat(2 ** 21), ...tickets].map((ticket) => ({ ticket })))
  expect(outcomes.map(reasonOf)).toEqual(['malformed', ...Array(1500).fill('ok')])
})

test('a stale, unproved or misshapen request is told what is wrong', async () => {
  const [a] = await startNodes(['a.test'])
  const { client, tickets } = await customerOf(a, 1)
  const { account } = client
  const items = [{ ticket: tickets[0], id: 'x' }]
  const refusals = [
    await lineOf(a, account, () => systemClock() - 600).call('cancel', { items }),
    await lineOf(a, { ...account, key: '0'.repeat(32) }).call('cancel', { items }),
    await connect(a).call('cancel', { items }),
    await lineOf(a, account).call('forwarded/cancel', { items }),
    await lineOf(a, account).call('cancel', { items: Array(1001).fill(items[0]) }),
    await lineOf(a, account).call('kits', { id: 'x', count: 0 }),
  ]
  expect(refusals.map(reasonOf)).toEqual([
    'stale-request',
    'bad-signature',
    'bad-signature',
    'unknown-key',
    'malformed',
    'malformed',
  ])
  const { status, body } = await send(new URL('/v1/tickets/cancel', urlOf(a)), { body: '{' })
  expect([status, body]).toEqual([400, expect.stringContaining('not JSON')])

  const { results } = await lineOf(a, account).call('cancel', {
    items: [null, { ticket: 5, id: 'x' }, ...items],
  })
  expect(results.map(({ error }) => error?.detail.split(':')[0])).toEqual(['item', 'ticket', undefined])
})

test('a stranger who only guesses is slowed down, and one who works is not', async () => {
  const [a] = await startNodes(['a.test'])
  const { client } = await customerOf(a)
  for (let count = 0; count < 25; count++) must(await client.get())
  const kits = await client.kits({ count: 100 })
  const reasons = (await client.solveAll(kits.map(({ kit }) => ({ kit, answer: 'guess' })))).map(reasonOf)
  expect([reasons[19], reasons.at(-1)]).toEqual(['wrong-answer', 'rate-limited'])
})

test('the OpenAPI document lists every ticket route, and describes what they really take and give', async () => {
  const [a] = await startNodes(['a.test'], { captchas: 1 })
  const open = connect(a)
  const { paths } = await open.call('openapi.json')
  const names = [
    'terms',
    'accounts',
    'balance',
    'kits',
    'solve',
    'cancel',
    'refund',
    'forwarded/cancel',
    'forwarded/refund',
  ]
  expect(Object.keys(paths)).toEqual(names.map((name) => `/v1/tickets/${name}`))
  const schemaIn = ({ content }) => z.fromJSONSchema(content['application/json'].schema)
  async function call(line, name, body) {
    const [{ requestBody, responses }] = Object.values(paths[`/v1/tickets/${name}`])
    if (requestBody) schemaIn(requestBody).parse(body)
    const answer = must(await line.call(name, body))
    expect(schemaIn(responses[200]).parse(answer)).toEqual(answer)
    return answer
  }

  await call(open, 'terms')
  const account = await call(open, 'accounts', {})
  const line = lineOf(a, account)
  await a.call('/v1/tickets/grant', { json: { owner: account.id, count: 1 } })
  const [{ ticket }, { kit }] = (await call(line, 'kits', { id: '1', count: 2 })).results
  expect((await call(line, 'kits', { id: '2', challenge: 'captcha' })).results[0].challenge.guesses).toBe(3)
  await call(line, 'solve', { items: [{ kit, answer: 'wrong' }] })
  const [{ refundKey }] = (await call(line, 'cancel', { items: [{ ticket, id: '3' }] })).results
  await call(line, 'refund', { items: [{ ticket, refundKey }] })
  expect(await call(line, 'balance', {})).toEqual({ balance: 1 })
  expect(
    schemaIn(paths['/v1/tickets/cancel'].post.requestBody).safeParse({ items: [{ ticket }] }).success,
  ).toBe(false)
})

test('a node with tickets off serves none and stores nothing of them', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ tickets: { server: 'off' } }).start()
  await expect(TicketClient.open(urlOf(a))).rejects.toThrow('serves no tickets')
  expect(await a.node.context.store.range({ name: 'ticket-secrets' }, { limit: 1 })).toEqual([])
})
