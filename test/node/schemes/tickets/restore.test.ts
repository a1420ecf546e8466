import { join } from 'node:path'
import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { adminApi } from '../../../../cli/api.ts'
import { Folder } from '../../../../node/folder.ts'
import { checkBackup, writeBackup } from '../../../../node/operations/backup/file.ts'
import { restore } from '../../../../node/operations/backup/restore.ts'
import { parseTicket } from '../../../../tickets/ticket.ts'
import { scratchFolder } from '../../../support/cli.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { movableClock, restart } from '../../operations/support.ts'
import { customerOf, reasonOf, startAlone } from './support.ts'

/** Takes a backup, and resolves to the function that goes back to it. */
async function backUp(node) {
  const [file, api] = [join(scratchFolder(), 'backup'), await adminApi(node.dir)]
  await writeBackup(file, new Folder(node.dir), () => api.download('GET /v1/snapshot'))
  return async () => {
    await node.stop()
    await restore(file, must(await checkBackup(file)), new Folder(node.dir), node.clock())
    await node.start()
  }
}

test('a restored issuer lets no ticket be spent or refunded again, and repeats no serial', async () => {
  const clock = movableClock()
  const [a] = await writeNodes(['a.test'], { clock })
  await startAlone(a)
  const { client } = await customerOf(a)
  await a.call('/v1/tickets/grant', { json: { owner: client.account.id, count: 5 } })
  const serials = []
  async function draw(id) {
    const { ticket } = must((await client.kits({ id }))[0])
    serials.push(parseTicket(ticket).serial)
    return ticket
  }
  const [spentLater, refundedLater] = [await draw('sale'), must(await client.cancel(await draw()))]
  const goBack = await backUp(a)

  must(await client.cancel(spentLater))
  must(await client.refund(refundedLater))
  await restart(a)
  let issuedLater = await draw()
  for (const _ of [1, 2]) {
    must(await client.cancel(issuedLater))
    clock.ahead += 10
    await goBack()
    const outcomes = await Promise.all([
      client.cancel(spentLater),
      client.cancel(issuedLater),
      client.refund(refundedLater),
    ])
    for (const outcome of outcomes)
      expect(outcome).toMatchObject({ reason: 'expired', detail: expect.stringContaining('backup') })
    expect(await client.balance()).toBe(3)
    // To repeat this sale would be to seal a spent ticket afresh.
    issuedLater = await draw('sale')
    expect(await client.balance()).toBe(2)
  }
  expect(new Set(serials).size).toBe(5)
  expect(reasonOf(await client.cancel(issuedLater))).toBe('ok')
})

test('a restored receiver cannot take again a ticket that it has forgotten, or refund one twice', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'], { clock: movableClock() })
  const { client, tickets } = await customerOf(a, 2)
  const [early, late] = tickets
  const atB = async (operation, ticket) =>
    reasonOf((await b.call(`/v1/tickets/${operation}`, { json: { tickets: [ticket] } })).results[0].error)
  expect(await atB('cancel', early)).toBe('ok')
  const goBack = await backUp(b)
  expect([await atB('refund', early), await atB('cancel', late)]).toEqual(['ok', 'ok'])
  await goBack()
  expect([await atB('cancel', early), await atB('cancel', late)]).toEqual(['spent', 'spent'])
  expect([await atB('refund', early), await client.balance()]).toEqual(['ok', 1])
})
