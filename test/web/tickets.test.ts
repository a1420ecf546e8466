import { expect, test } from 'vitest'
import { TicketClient } from '../../tickets/index.ts'
import { GUEST, gistOf, note, startIsps } from '../node/mail/support.ts'
import { follow, inspect, openConsole, openTab, press, sees, showsFigures } from './browser.ts'

test('a ticket frees one held message, and the console counts it and grants more', async (context) => {
  const { a, b } = await startIsps({ a: {}, b: { policy: { none: 'hold' } } })
  for (const message of [note(), note()]) await b.pass(message)
  const { ticket } = await (await TicketClient.open(`http://${a.listeners.public}`)).get()
  const page = await openTab(context)
  await page.goto(b.node.links.for(GUEST))
  await sees(page, '2 of your messages are waiting')
  async function spend(typed) {
    await page.getByText('Or spend a ticket').click()
    await page.getByLabel('Your ticket').fill(typed)
    await press(page, 'Spend it')
  }
  await spend(` ${ticket} `)
  await sees(page, 'Your message is waiting')
  const delivered = (await b.handedBack()).filter(({ to }) => to.includes(b.user))
  expect(delivered.map(gistOf)).toEqual(['pass ticket'])
  await Promise.all([page.waitForEvent('load'), spend(` ${ticket} `)])
  await sees(page, 'Your ticket was accepted')
  await spend(ticket.slice(0, -9))
  await sees(page, 'That ticket cannot be used here')
  await inspect(page, 'guest-ticket')
  expect(await b.copies()).toHaveLength(1)

  const operator = await openConsole(context, a)
  await follow(operator, 'Tickets')
  await showsFigures(operator, { Kits: '1', Cancelled: '1', Granted: '0' })
  await inspect(operator, 'tickets')
  await follow(operator, 'Wallets')
  await operator.getByLabel('Address').fill(a.user)
  await press(operator, 'Show')
  await operator.getByLabel('How many tickets').fill('25')
  await press(operator, 'Grant tickets')
  await showsFigures(operator, { 'Prepaid tickets': '25' })
})
