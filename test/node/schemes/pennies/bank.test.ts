import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { encode } from '../../../../bonds/wire.ts'
import { parcelsOf } from '../../../../gossip/messages.ts'
import { MAX_GOSSIP_BYTES, MAX_STATEMENTS } from '../../../../gossip/settings.ts'
import { certify, entriesAfter, rule, withdraw } from '../../../../node/schemes/pennies/bank.ts'
import { addToLine, addToTotals, placeOrder, tradeWithUser } from '../../../../node/schemes/pennies/books.ts'
import { post, transact } from '../../../../node/schemes/pennies/context.ts'
import { MAX_MEMBERS, noteShape } from '../../../../node/schemes/pennies/formats.ts'
import { handleNote, handOver } from '../../../../node/schemes/pennies/inbox.ts'
import { receive } from '../../../../node/schemes/pennies/receiving.ts'
import { pennyFigures } from '../../../../node/schemes/pennies/routes.ts'
import { sha256 } from '../../../support/isps.ts'
import { inflate, noteFrom, world, write } from './fixtures.ts'

const snapshot = async (houses) => [
  await Promise.all(houses.map(pennyFigures)),
  await entriesAfter(houses[0].store, 0),
]

test('a deposit changes only when the operator confirms, and a sale only after an audit', async () => {
  const { a, b, carry, audited } = await world()
  const purchase = must(await placeOrder(b, { side: 'buy', amount: 50 }))
  const sale = must(await placeOrder(b, { side: 'sell', amount: 30 }))
  const unwanted = must(await placeOrder(b, { side: 'sell', amount: 5 }))
  await carry()
  expect(await pennyFigures(b)).toMatchObject({ deposit: 65, selling: 35 })
  must(await rule(a, purchase.id, true))
  must(await rule(a, unwanted.id, false))
  expect(await rule(a, sale.id, true)).toMatchObject({ reason: 'unaudited' })
  await audited()
  expect(await rule(a, sale.id, true, 'paid')).toMatchObject({
    event: 'sell-confirmed',
    amount: 30,
    memo: 'paid',
  })
  await carry()
  expect(await pennyFigures(b)).toMatchObject({ deposit: 120, selling: 0, orders: [] })
  expect((await pennyFigures(a)).asBank).toMatchObject({ issued: 320, orders: [] })
})

test.each([
  [-5, 'bad-amount'],
  [0, 'bad-amount'],
  [1.5, 'bad-amount'],
  ['7', 'bad-amount'],
  [2 ** 53, 'bad-amount'],
  [101, 'overdrawn'],
])('an amount of %j is refused as %s, and changes nothing', async (amount, reason) => {
  const { b, houses, carry } = await world()
  const before = await snapshot(houses)
  for (const side of ['buy', 'sell'])
    expect(await tradeWithUser(b, b.user, { side, amount })).toMatchObject({ reason })
  expect(await placeOrder(b, { side: 'sell', amount })).toMatchObject({ reason })
  await carry()
  expect(await snapshot(houses)).toEqual(before)
})

test('replays, forgeries and strangers change nothing', async () => {
  const { a, b, c, stranger, houses, carry } = await world()
  const trade = { side: 'buy', amount: 5, reference: 'invoice 1' }
  const order = must(await placeOrder(b, trade))
  await carry()
  must(await rule(a, order.id, true))
  await carry()
  const before = await snapshot(houses)
  const fresh = { ...order, id: '00'.repeat(8) }
  const certificate = {
    kind: 'certificate',
    key: stranger.signer.key,
    domain: 'd.test',
    serial: 99,
    certified: true,
  }
  const answers = [
    [await placeOrder(b, trade), 'replayed'],
    [await handleNote(a, noteFrom(b, a, order)), 'replayed'],
    [await rule(a, order.id, true), 'replayed'],
    [await handleNote(b, noteFrom(a, b, { kind: 'ruling', id: order.id, confirmed: true })), 'replayed'],
    [await rule(a, fresh.id, true), 'unknown-order'],
    [await handleNote(a, { ...noteFrom(b, a, order), body: fresh }), 'bad-signature'],
    [await handleNote(a, noteFrom(b, c, fresh)), 'not-for-us'],
    [await handleNote(a, noteFrom(b, a, { ...fresh, amount: 0 })), 'bad-amount'],
    [await handleNote(a, noteFrom(stranger, a, fresh)), 'uncertified'],
    [await placeOrder(stranger, trade), 'uncertified'],
    [await write(stranger, b), 'uncertified'],
    [await write(b, stranger), 'uncertified'],
    [await handleNote(b, noteFrom(stranger, b, certificate)), 'wrong-key'],
    [await certify(a, 'b.test'), 'duplicate'],
    [await certify(a, 'd.test', b.signer.key), 'unknown-key'],
  ]
  expect(answers.map(([answer]) => answer?.reason)).toEqual(answers.map(([, reason]) => reason))
  await carry()
  expect(await snapshot(houses)).toEqual(before)
})

test('a certificate lets an ISP in, until it is withdrawn, and an old copy does not bring it back', async () => {
  const { a, b, stranger, carry } = await world({ freeDaily: 5 })
  must(await certify(a, 'D.test'))
  const [old] = await a.outbox.waitingFor(b.signer.key, 1)
  await carry()
  must(await receive(b, must(await write(stranger, b))))
  const late = await write(stranger, b)
  must(await withdraw(a, 'd.test'))
  must(await placeOrder(stranger, { side: 'buy', amount: 5 }))
  await carry()
  expect(await handleNote(b, old)).toMatchObject({ reason: 'replayed' })
  expect(await receive(b, late)).toMatchObject({ reason: 'uncertified' })
  expect(await pennyFigures(stranger)).toMatchObject({ certified: false, deposit: 0, orders: [] })
})

test('honest ISPs agree although mail moves between their statements', async () => {
  const { a, b, c, audited } = await world({ startingBalance: 50 })
  await write(b, c)
  const found = await audited(async (isDone) => {
    for (const house of [a, b, c]) {
      await handOver([...new Set([a, house])])
      for (const [from, to] of [
        [b, c],
        [c, b],
      ])
        must(await receive(to, await write(from, to)))
      await handOver([b, c])
    }
    await isDone()
  })
  expect(found).toEqual({ clean: true, disagreements: [], overdue: [], overdrawn: [], silent: [] })
})

test('inflated income names its pair, and the bank does not pay for it', async () => {
  const { a, b, c, audited } = await world()
  must(await receive(c, await write(b, c)))
  await write(b, c)
  await inflate(c, b.signer.key, 2)
  const sale = must(await placeOrder(c, { side: 'sell', amount: 102 }))
  await handOver([a, b, c])
  expect(await audited()).toMatchObject({
    clean: false,
    disagreements: [{ from: 'b.test', to: 'c.test', paid: 1, inTransit: 1, received: 3 }],
  })
  expect(await rule(a, sale.id, true)).toMatchObject({
    reason: 'overdrawn',
    detail: expect.stringContaining('101'),
  })
})

test('the audit also finds hidden income, spending out of thin air, and silence', async () => {
  const { a, b, c, carry, audited } = await world({ deposit: 1 })
  await transact(b, (books) => addToTotals(books, { deposit: 5 }))
  for (const _ of [1, 2, 3]) must(await receive(c, await write(b, c)))
  await carry()
  await transact(c, (books) => addToLine(books, b.signer.key, { received: -1 }))
  expect(await audited()).toMatchObject({
    disagreements: [{ from: 'b.test', to: 'c.test', paid: 3, received: 2 }],
    overdrawn: [{ domain: 'b.test', by: 2 }],
  })
  expect(await audited((isDone) => handOver([a, c]).then(isDone))).toEqual({
    clean: false,
    disagreements: [],
    overdue: [],
    overdrawn: [],
    silent: ['b.test'],
  })
})

test('a backlog of the largest statements still goes in requests that the bank will read', async () => {
  const { a, b } = await world()
  const most = { paid: 2 ** 40, inTransit: 2 ** 40, received: 2 ** 40 }
  const lines = Array.from({ length: MAX_MEMBERS }, (_, n) => ({ peer: sha256(`${n}`), ...most }))
  const { payment } = (await write(b, a)).header
  await transact(b, async (books) => {
    for (const round of [1, 2, 3]) post(b, books, b.bank, { kind: 'statement', round, lines })
  })
  const batch = await b.outbox.waitingFor(a.signer.key, MAX_STATEMENTS)
  const others = Array(MAX_STATEMENTS - 1).fill(noteFrom(b, a, { kind: 'return', payment, of: payment.id }))
  const { request } = parcelsOf({ name: 'penny', shape: noteShape })
  expect(batch).toHaveLength(1)
  expect(encode(request, [...others, ...batch]).length).toBeLessThan(MAX_GOSSIP_BYTES)
})
