import { randomUUID } from 'node:crypto'
import { expect, test } from 'vitest'
import { readMessage } from '../../../../node/message/reader.ts'
import { prepareAfterRollback } from '../../../../node/operations/backup/restore.ts'
import { ticketBalance } from '../../../../node/schemes/tickets/accounts.ts'
import { giveStartingStock } from '../../../../node/schemes/tickets/starting-stock.ts'
import { memoryStore } from '../../../../node/store/memory.ts'
import { MONDAY } from '../../../support/isps.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { restart } from '../../operations/support.ts'
import { ALICE } from './support.ts'

test('a login gets one starting stock, whatever addresses it sends from', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  a.configure({ tickets: { attach: true, starting_stock: 3 }, milter: { logins: { ann: ['sales@a.test'] } } })
  await Promise.all([a.start(), b.start()])
  async function send(from, login) {
    const text = `From: ${from}\nTo: ${b.user}\nMessage-ID: <${randomUUID()}@a.test>\n\nHello\n`
    const message = await readMessage([Buffer.from(text)], { recipients: [b.user], login })
    return (await a.node.postage.attach(message, login ? { login } : 'trusted')).fields.length
  }
  expect(await send('sales@a.test')).toBe(0)
  const first = [send('ann@a.test', 'ann'), send('sales@a.test', 'Ann@a.test'), send('ann+x@a.test', 'ann')]
  expect(await Promise.all(first)).toEqual([1, 1, 1])
  await restart(a)
  for (const [from, login] of [['ann@a.test', 'ann'], ['ann+y@a.test', 'ann+y'], ['ann+z@a.test']])
    expect(await send(from, login)).toBe(0)
  expect(await send('bob@a.test', 'bob')).toBe(1)
  expect(await a.call('/v1/tickets')).toMatchObject({ granted: 6, prepaid: 4 })
})

test('a restore gives no second stock, whether the first came before the backup or after', async () => {
  const [restored, setAside] = [memoryStore(), memoryStore()]
  await giveStartingStock(restored, 'early@a.test', ALICE, 5)
  await giveStartingStock(setAside, 'late@a.test', ALICE, 5)
  await prepareAfterRollback(restored, MONDAY, undefined, setAside)
  for (const user of ['early@a.test', 'late@a.test']) await giveStartingStock(restored, user, ALICE, 5)
  expect(await ticketBalance(restored, ALICE)).toBe(5)
})
