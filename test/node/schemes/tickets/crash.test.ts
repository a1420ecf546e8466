import { expect, test } from 'vitest'
import { runNode } from '../../../support/processes.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { customerOf, reasonOf } from './support.ts'

const TICKETS = 600
const KILLS = 3

test('kill -9 under load lets no ticket be spent or refunded twice, and no serial be used again', async () => {
  const [a] = await writeNodes(['a.test'])
  a.configure({ tickets: { server: 'alone' } })
  let server = await runNode(a.dir)
  let up = Promise.resolve()
  const { client: owner, tickets } = await customerOf(a, TICKETS)
  const { client } = await customerOf(a)

  /** The same transaction, until it has an answer. */
  let interrupted = 0
  const surely = (call) =>
    call().catch(async () => {
      interrupted++
      await up
      return surely(call)
    })

  const receipts = new Map()
  const queue = tickets.entries()
  async function work() {
    for (const [index, ticket] of queue) {
      const rivals = ['x', 'y'].map((id) =>
        surely(() => client.cancel(ticket, { id, refund: index % 3 === 0 })),
      )
      const outcomes = await Promise.all(rivals)
      expect(outcomes.map(reasonOf).sort()).toEqual(['ok', 'spent'])
      const receipt = outcomes.find(({ refundKey }) => refundKey)
      if (index % 3 === 1) expect(await surely(() => client.refund(receipt))).toEqual({ refunded: true })
      receipts.set(ticket, receipt)
      if (receipts.size % (TICKETS / (KILLS + 1)) === 0 && receipts.size < TICKETS) up = restart()
    }
  }
  async function restart() {
    await server.kill('SIGKILL')
    server = await runNode(a.dir)
  }
  await Promise.all(Array.from({ length: 16 }, work))
  expect(interrupted).toBeGreaterThanOrEqual(KILLS)

  await restart()
  expect(await owner.balance()).toBe((TICKETS * 2) / 3)
  const again = await client.cancelAll(tickets.map((ticket) => ({ ticket })))
  expect(new Set(again.map(reasonOf))).toEqual(new Set(['spent']))
  await client.refundAll([...receipts.values()])
  expect(await owner.balance()).toBe(TICKETS)
  const fresh = await client.cancelAll(await owner.kits({ count: TICKETS }))
  expect(new Set(fresh.map(reasonOf))).toEqual(new Set(['ok']))
})
