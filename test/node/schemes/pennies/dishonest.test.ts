import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { backingOf, rule, withdraw } from '../../../../node/schemes/pennies/bank.ts'
import { addToLine, placeOrder } from '../../../../node/schemes/pennies/books.ts'
import { transact } from '../../../../node/schemes/pennies/context.ts'
import { signPayment } from '../../../../node/schemes/pennies/formats.ts'
import { handleNote } from '../../../../node/schemes/pennies/inbox.ts'
import { received } from '../../../../node/schemes/pennies/receiving.ts'
import { inflate, noteFrom, world, write } from './fixtures.ts'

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

test('made-up recalls leave nothing for long, and few once the certificate is withdrawn', async () => {
  const { a, b, c, time, carry } = await world()
  const { payment } = (await write(b, c)).header
  const recall = (until) =>
    handleNote(c, noteFrom(b, c, { kind: 'recall', payment: signPayment(b, { ...payment, until }) }))
  expect(await recall(time.now + 1000 * DAY)).toMatchObject({ reason: 'premature' })
  must(await withdraw(a, 'b.test'))
  await carry()
  for (let n = 0; n < 1000; n++) must(await recall(time.now - n))
  expect(await recall(time.now + 1)).toMatchObject({ reason: 'rate-limited' })
  await c.store.sweep(time.now + 96 * DAY)
  expect([await c.store.range(received, { limit: 1 }), await c.outbox.waitingFor(b.signer.key, 1)]).toEqual([
    [],
    [],
  ])
})
