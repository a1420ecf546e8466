import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { customerOf, reasonOf, relayTo } from './support.ts'

/** b.test reaches a.test through a relay that the test controls. */
async function relayed() {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const relay = await relayTo(a)
  b.configure({ tickets: { issuers: { 'a.test': { url: relay.url, key: a.key } } } })
  await Promise.all([a.start(), b.start()])
  return { a, b, relay, sender: await customerOf(a, 2), receiver: (await customerOf(b)).client }
}

test('of many cancels at once, at every server of the federation, exactly one succeeds', async () => {
  const nodes = await startNodes(['a.test', 'b.test', 'c.test'])
  const { client, tickets } = await customerOf(nodes[0], 6)
  const rivals = await Promise.all(
    [...nodes, ...nodes, ...nodes].map(async (node) => (await customerOf(node)).client),
  )
  for (const [round, ticket] of tickets.entries()) {
    // All use one transaction id, which must not make any of them pass for another.
    const asks = [
      ...rivals.map(
        (rival) => async () => reasonOf(await rival.cancel(ticket, { id: 'same', refund: true })),
      ),
      ...[...nodes, ...nodes].map(
        (node) => async () =>
          reasonOf(
            (await node.call('/v1/tickets/cancel', { json: { tickets: [ticket], refund: true } })).results[0]
              .error,
          ),
      ),
    ]
    const reasons = await Promise.all(
      [...asks.slice(round * 2), ...asks.slice(0, round * 2)].map((ask) => ask()),
    )
    expect(reasons.sort()).toEqual(['ok', ...Array(14).fill('spent')])
  }
  expect(await client.balance()).toBe(6)
})

test('each item of a batch has its own answer, from its own issuer', async () => {
  const [a, b, c] = await startNodes(['a.test', 'b.test', 'c.test'])
  const [fromA, fromB] = [await customerOf(a, 2), await customerOf(b, 1)]
  const [down] = (await customerOf(c, 1)).tickets
  await c.stop()
  const [one, two] = fromA.tickets
  const batch = [
    one,
    'nonsense',
    fromB.tickets[0],
    one,
    two.replace(':1:', ':9:'),
    two.replace('a.test', 'z.test'),
    down,
    two,
  ]
  const outcomes = await fromB.client.cancelAll(batch.map((ticket) => ({ ticket })))
  expect(outcomes.map(reasonOf)).toEqual([
    'ok',
    'malformed',
    'ok',
    'spent',
    'forged',
    'foreign',
    'unreachable',
    'ok',
  ])
  const refunds = await fromB.client.refundAll([outcomes[0], { ...outcomes[0], ticket: two }, outcomes[2]])
  expect(refunds.map(reasonOf)).toEqual(['ok', 'not-canceller', 'ok'])
  expect([await fromA.client.balance(), await fromB.client.balance()]).toEqual([1, 1])
})

test('a lost answer is a temporary error, and then only the same transaction can have the ticket', async () => {
  const { b, relay, sender, receiver } = await relayed()
  const [ticket] = sender.tickets
  relay.handle = (pass) => pass().then(() => undefined)
  expect(reasonOf(await receiver.cancel(ticket, { id: 'first' }))).toBe('unreachable')
  expect((await b.call('/v1/tickets')).federation[0].trouble).toContain('ECONNRESET')
  relay.handle = (pass) => pass()
  expect(reasonOf(await receiver.cancel(ticket, { id: 'second' }))).toBe('spent')
  expect(must(await receiver.cancel(ticket, { id: 'first' })).key).toBe(sender.held[0].key)
  expect((await b.call('/v1/tickets')).federation[0].trouble).toBeNull()
})

test('an answer that is edited, replayed or redirected accepts nothing', async () => {
  const { a, relay, sender, receiver } = await relayed()
  const [ticket] = sender.tickets
  let success
  relay.handle = async (pass) => {
    success = await pass()
    return success
  }
  must(await receiver.cancel(ticket))
  const elsewhere = await relayTo(a)
  for (const handle of [
    async (pass) => ({ ...(await pass()), body: success.body }),
    async () => success,
    async () => ({
      status: 307,
      headers: { location: `${elsewhere.url}/v1/tickets/forwarded/cancel` },
      body: '',
    }),
  ]) {
    relay.handle = handle
    expect(reasonOf(await receiver.cancel(ticket))).toBe('unreachable')
  }
  expect(elsewhere.requests).toBe(0)
})

test('an issuer serves only the servers on its list, under the keys that it lists', async () => {
  const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
  a.configure({ tickets: { issuers: { 'b.test': { url: `http://${b.listeners.public}`, key: c.key } } } })
  await Promise.all([a, b, c].map((node) => node.start()))
  const { client, tickets } = await customerOf(a, 1)
  for (const [node, why] of [
    [b, 'not made with this'],
    [c, 'c.test is not in tickets.issuers'],
  ]) {
    const refusal = await (await customerOf(node)).client.cancel(tickets[0])
    expect(refusal).toMatchObject({ reason: 'unreachable', detail: expect.stringContaining(why) })
  }
  expect(reasonOf(await client.cancel(tickets[0]))).toBe('ok')
})
