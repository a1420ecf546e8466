import fc from 'fast-check'
import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { readCounts } from '../../../../node/schemes/tickets/accounts.ts'
import { Serials } from '../../../../node/schemes/tickets/secrets.ts'
import { bind, parseTicket, REFUND_GRACE, subjectHash } from '../../../../tickets/ticket.ts'
import { MONDAY } from '../../../support/isps.ts'
import { reasonOf, scheme } from './support.ts'

test('a ticket is cancelled once, and refunded once by its canceller alone', async () => {
  const { draw, cancel, refund, balance } = await scheme()
  const [{ ticket, key }] = await draw()
  expect(reasonOf(await refund(ticket, key))).toBe('not-canceller')
  const keys = must(await cancel(ticket))
  expect(keys.key).toBe(key)
  expect([await cancel(ticket), await refund(ticket, key)].map(reasonOf)).toEqual(['spent', 'not-canceller'])
  expect(await balance()).toBe(0)
  for (const _ of [1, 2]) expect(await refund(ticket, keys.refundKey)).toEqual({ refunded: true })
  expect([await balance(), reasonOf(await cancel(ticket))]).toEqual([1, 'spent'])
})

test('a retry has the same answer for a day, even after a restart, and only for the same party', async () => {
  const { draw, cancel, engine, time } = await scheme()
  const [{ ticket }] = await draw()
  const first = must(await cancel(ticket, { id: 'mine', refund: true }))
  time.now += DAY
  const again = await scheme({ engine, time })
  await again.store.sweep(time.now)
  expect(await again.cancel(ticket, { id: 'mine', refund: true })).toEqual(first)
  expect(reasonOf(await again.cancel(ticket, { id: 'mine', party: 'eve' }))).toBe('spent')
  expect(await again.balance()).toBe(1)
})

test('each of many cancels on one page is known again by its own transaction, and by no other', async () => {
  const { draw, cancel } = await scheme()
  const held = await draw(150)
  for (const { ticket } of held) must(await cancel(ticket, { id: ticket }))
  const again = async (idOf) =>
    new Set((await Promise.all(held.map(({ ticket }) => cancel(ticket, { id: idOf(ticket) })))).map(reasonOf))
  expect(await again((ticket) => ticket)).toEqual(new Set(['ok']))
  expect(await again(() => 'another')).toEqual(new Set(['spent']))
})

test('a ticket shown with the wrong subject is not spent by it', async () => {
  const { draw, cancel } = await scheme()
  const bound = bind((await draw())[0], 'hello')
  expect(reasonOf(await cancel(bound, { subject: subjectHash('other') }))).toBe('altered')
  expect(reasonOf(await cancel(bound, { subject: subjectHash('hello') }))).toBe('ok')
})

test('an expired ticket cannot be cancelled, but can be refunded for two weeks', async () => {
  const { draw, cancel, refund, time } = await scheme()
  const [unused, early, late] = (await draw(3)).map(({ ticket }) => ticket)
  time.now += 30 * DAY - 1
  const [first, second] = [must(await cancel(early)), must(await cancel(late))]
  time.now++
  expect(reasonOf(await cancel(unused))).toBe('expired')
  time.now += REFUND_GRACE - 1
  expect(reasonOf(await refund(early, first.refundKey))).toBe('ok')
  time.now++
  expect(reasonOf(await refund(late, second.refundKey))).toBe('expired')
})

test('old records are swept, and a clock that then goes back revives no ticket', async () => {
  const { draw, cancel, store, engine, time } = await scheme()
  const [{ ticket }] = await draw()
  must(await cancel(ticket))
  await store.sweep(MONDAY + 50 * DAY)
  const left = (await engine.range({ gt: '', lt: '\x7f', limit: 100 })).map(([key]) => key.split('/')[0])
  expect(left).toEqual(['store', 'ticket-counts', 'ticket-secrets', 'ticket-serials'])
  time.now = MONDAY
  expect(reasonOf(await cancel(ticket))).toBe('expired')
})

test('a page outlives the latest ticket in it', async () => {
  const { draw, cancel, store, time } = await scheme()
  const [old] = await draw()
  time.now += 29 * DAY
  const [young] = await draw()
  for (const { ticket } of [young, old]) must(await cancel(ticket))
  time.now += 29 * DAY
  await store.sweep(time.now)
  expect(reasonOf(await cancel(young.ticket))).toBe('spent')
})

test('no answer comes before the write, cancels share writes, and a failed write spends nothing', async () => {
  const { draw, cancel, engine } = await scheme()
  const held = await draw(50)
  const writes = []
  const write = engine.write.bind(engine)
  engine.write = (changes) =>
    new Promise((resolve, fail) => writes.push({ fail, finish: () => resolve(write(changes)) }))
  let answered = 0
  const all = Promise.allSettled(held.map(({ ticket }) => cancel(ticket).finally(() => answered++)))
  await expect.poll(() => writes).toHaveLength(1)
  expect(answered).toBe(0)
  writes[0].fail(new Error('disk'))
  await expect.poll(() => writes).toHaveLength(2)
  expect(answered).toBe(1)
  writes[1].finish()
  expect((await all).map(({ status }) => status)).toEqual(['rejected', ...Array(49).fill('fulfilled')])
  engine.write = write
  expect(reasonOf(await cancel(held[0].ticket))).toBe('ok')
})

test('serials are never given twice, by hosts that share a store or after a restart', async () => {
  const { store } = await scheme()
  const hosts = [new Serials(store), new Serials(store), new Serials(store)]
  const firsts = await Promise.all(Array.from({ length: 3600 }, (_, n) => hosts[n % 3].take(1000)))
  firsts.push(await new Serials(store).take(1000))
  firsts.sort((a, b) => a - b)
  expect(firsts.filter((first, index) => first < firsts[index - 1] + 1000)).toEqual([])
})

test('whatever two hosts are asked at once, each ticket has one canceller and at most one credit', async () => {
  const step = fc.record({
    host: fc.nat(1),
    ticket: fc.nat(4),
    id: fc.constantFrom('x', 'y', 'z'),
    refund: fc.constantFrom('no', 'at once', 'later'),
  })
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), async (steps) => {
      const one = await scheme()
      const hosts = [one, await scheme({ store: one.store })]
      const held = [...(await hosts[0].draw(3)), ...(await hosts[1].draw(2))]
      expect(new Set(held.map(({ ticket }) => parseTicket(ticket).serial)).size).toBe(5)
      const won = await Promise.all(
        steps.map(async ({ host, ticket, id, refund }) => {
          const keys = await hosts[host].cancel(held[ticket].ticket, { id, refund: refund === 'at once' })
          if (keys.refundKey && refund === 'later')
            must(await hosts[1 - host].refund(held[ticket].ticket, keys.refundKey))
          return reasonOf(keys) === 'ok'
        }),
      )
      const winners = steps.filter((_, index) => won[index])
      const distinct = (list, name) => new Set(list.map(name)).size
      const cancelled = distinct(steps, ({ ticket }) => ticket)
      const refunded = distinct(
        winners.filter(({ refund }) => refund !== 'no'),
        ({ ticket }) => ticket,
      )
      expect(distinct(winners, ({ ticket, id }) => ticket + id)).toBe(cancelled)
      expect(await one.balance()).toBe(refunded)
      expect(await readCounts(one.store)).toMatchObject({ cancelled, refunded })
    }),
  )
})
