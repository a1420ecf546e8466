import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY, HOUR } from '../../../../base/time.ts'
import { backingOf, rule } from '../../../../node/schemes/pennies/bank.ts'
import { addToLine, addToTotals, placeOrder } from '../../../../node/schemes/pennies/books.ts'
import { transact } from '../../../../node/schemes/pennies/context.ts'
import { signPayment } from '../../../../node/schemes/pennies/formats.ts'
import { handleNote, handOver } from '../../../../node/schemes/pennies/inbox.ts'
import { recallOverdue } from '../../../../node/schemes/pennies/paying.ts'
import { receive, received } from '../../../../node/schemes/pennies/receiving.ts'
import { balance, inflate, noteFrom, world, write } from './fixtures.ts'

const claimPaid = (from, to, paid) => transact(from, (books) => addToLine(books, to.signer.key, { paid }))

test('ISPs that invent payments between them cannot sell more than they had, however they pass them on', async () => {
  const { a, b, c, carry, audited } = await world()
  await claimPaid(b, c, 1_000_000)
  await inflate(c, b.signer.key, 1_000_000)
  const sale = must(await placeOrder(c, { side: 'sell', amount: 201 }))
  await carry()
  await audited()
  expect(await rule(a, sale.id, true)).toMatchObject({
    reason: 'overdrawn',
    detail: expect.stringMatching(/only 200$/),
  })
  await claimPaid(c, b, 400_000)
  await claimPaid(c, a, 600_100)
  await audited()
  const backing = await backingOf(a.store)
  expect([a, c].map(({ signer }) => backing.get(signer.key))).toEqual([300, 0])
})

test('an ISP cannot take back what it said it had paid, and sell that too', async () => {
  const { a, b, c, carry, audited } = await world()
  await claimPaid(b, c, 60)
  await audited()
  await claimPaid(b, c, -60)
  const sale = must(await placeOrder(b, { side: 'sell', amount: 41 }))
  await carry()
  await audited()
  expect(await rule(a, sale.id, true)).toMatchObject({ detail: expect.stringMatching(/only 40$/) })
  await claimPaid(b, c, 70)
  await audited()
  expect((await backingOf(a.store)).get(b.signer.key)).toBe(30)
})

test("a member's flood of orders waits for the next day, and holds up nobody else", async () => {
  const { a, b, c, time } = await world()
  const order = (from, n) =>
    handleNote(a, noteFrom(from, a, { kind: 'buy', id: `${n}`.padStart(16, '0'), amount: 1 }))
  for (let n = 1; n < 200; n++) must(await order(b, n))
  await expect(order(b, 200)).rejects.toMatchObject({ reason: 'busy' })
  must(await order(c, 201))
  time.now += DAY
  must(await order(b, 200))
})

/** `from` pays `to` five e-pennies, then books them as still in transit and its deposit as whole. */
async function unsettle({ b: from, c: to, carry }) {
  for (let n = 0; n < 5; n++) must(await receive(to, await write(from, to)))
  await carry()
  await transact(from, async (books) => {
    await addToLine(books, to.signer.key, { paid: -5, inTransit: 5 })
    await addToTotals(books, { deposit: 10, held: -5 })
  })
}

test('an ISP that books its payments as in transit cannot sell them, and fails the audit if it tries', async () => {
  const isps = await world()
  const { a, b, carry, audited } = isps
  await unsettle(isps)
  const sales = [
    must(await placeOrder(b, { side: 'sell', amount: 95 })),
    must(await placeOrder(b, { side: 'sell', amount: 1 })),
  ]
  await carry()
  expect(await audited()).toMatchObject({ clean: false, overdrawn: [{ domain: 'b.test', by: 1 }] })
  must(await rule(a, sales[0].id, true))
  expect(await rule(a, sales[1].id, true)).toMatchObject({ reason: 'overdrawn' })
})

test('payments that stay in transit for five days after they were received name their pair', async () => {
  const isps = await world()
  const { b, c, time, carry, audited } = isps
  await unsettle(isps)
  for (let day = 0; day < 5; day++) {
    expect((await audited()).clean).toBe(true)
    await write(b, c)
    await carry()
    time.now += DAY
  }
  expect(await audited()).toMatchObject({
    clean: false,
    overdue: [{ from: 'b.test', to: 'c.test', amount: 5 }],
  })
})

test('receipts that are always a little late, or wait for an ISP that is down, name nobody', async () => {
  const { a, b, c, time, carry, audited } = await world({ startingBalance: 20 })
  const apart = async (isDone) => {
    for (const isp of [b, c]) await handOver([a, isp])
    await isDone()
  }
  for (let day = 0; day < 7; day++) {
    await carry()
    must(await receive(c, await write(b, c)))
    expect((await audited(apart)).clean).toBe(true)
    time.now += DAY
  }
  for (let day = 0; day < 7; day++) {
    const found = await audited((isDone) => handOver([a, b]).then(isDone))
    expect(found).toMatchObject({ disagreements: [], overdue: [], overdrawn: [], silent: ['c.test'] })
    time.now += DAY
  }
  expect((await audited(apart)).clean).toBe(true)
})

test.each([
  ['is down', 0],
  ['claims what is in transit', 10],
  ['claims far more', 1000],
])('an honest ISP sells its whole deposit although its payee %s', async (_, claimed) => {
  const { a, b, c, audited } = await world()
  for (let n = 0; n < 10; n++) must(await write(b, c))
  await inflate(c, b.signer.key, claimed)
  const sale = must(await placeOrder(b, { side: 'sell', amount: 90 }))
  await handOver([a, b])
  const found = await audited((isDone) => handOver(claimed ? [a, b, c] : [a, b]).then(isDone))
  expect(found.overdrawn).toEqual([])
  must(await rule(a, sale.id, true))
  expect((await backingOf(a.store)).get(c.signer.key)).toBe(100)
})

test('invented payments in transit take nothing from the backing of those who were really paid', async () => {
  const { a, b, c, carry, audited } = await world()
  must(await receive(c, await write(b, c)))
  await carry()
  await transact(b, (books) => addToLine(books, a.signer.key, { inTransit: 1_000_000 }))
  await audited()
  const backing = await backingOf(a.store)
  expect([a, c].map(({ signer }) => backing.get(signer.key))).toEqual([100, 101])
})

test('a sale that is declined during an audit is not held against its seller', async () => {
  const { a, b, c, carry, audited } = await world()
  const sale = must(await placeOrder(b, { side: 'sell', amount: 100 }))
  await carry()
  const found = await audited(async (isDone) => {
    await rule(a, sale.id, false)
    await handleNote(b, noteFrom(a, b, { kind: 'ruling', id: sale.id, confirmed: false }))
    must(await write(b, c))
    await carry().then(isDone)
  })
  expect(found.clean).toBe(true)
})

test('made-up recalls leave no record each, and few receipts, and hold up no other ISP', async () => {
  const { a, b, c, time, carry } = await world()
  const { payment } = (await write(b, c)).header
  must(await write(a, c))
  time.now += 6 * DAY
  const recall = (terms) =>
    handleNote(c, noteFrom(b, c, { kind: 'recall', payment: signPayment(b, { ...payment, ...terms }) }))
  expect(await recall({ until: time.now + 1000 * DAY })).toMatchObject({ reason: 'premature' })
  expect(await recall({ paid: false })).toMatchObject({ reason: 'malformed' })
  for (let n = 0; n < 1000; n++) must(await recall({ until: time.now - n }))
  expect(await recall({ until: time.now + 1 })).toMatchObject({ reason: 'rate-limited' })
  expect(await c.store.range(received, { limit: 1 })).toEqual([])
  await recallOverdue(a).then(() => handOver([a, c]))
  expect(await balance(a)).toBe(10)

  time.now += HOUR
  await c.store.sweep(time.now)
  expect(await c.outbox.waitingFor(b.signer.key, 1)).toEqual([])
  await recallOverdue(b).then(carry)
  expect(await balance(b)).toBe(10)
})

test("a recall voids neither later payments, free messages, taken ones nor another ISP's", async () => {
  const { a, b, c, time, carry } = await world({ freeDaily: 1 })
  const [free, taken, lost] = [await write(b, c), await write(b, c), await write(b, c)]
  const [, others] = [await write(a, c), await write(a, c)]
  must(await receive(c, taken))
  time.now++
  const later = await write(b, c)
  must(await handleNote(c, noteFrom(b, c, { kind: 'recall', payment: lost.header.payment })))
  for (const letter of [free, taken, others, later]) must(await receive(c, letter))
  expect(await receive(c, lost)).toMatchObject({ reason: 'expired' })
  await carry()
  expect([await balance(b), await balance(c)]).toEqual([8, 13])
})

test('one payment cannot be returned again and again', async () => {
  const { b, c, carry } = await world()
  const letter = await write(b, c)
  const { payment: first } = letter.header
  const giveBack = (n) => {
    const payment = signPayment(c, { ...first, receiver: b.signer.key, until: first.until - n })
    return handleNote(b, noteFrom(c, b, { kind: 'return', payment, of: first.id }))
  }
  must(await giveBack(0))
  must(await receive(c, letter))
  await carry()
  expect(await giveBack(1)).toMatchObject({ reason: 'replayed' })
})
