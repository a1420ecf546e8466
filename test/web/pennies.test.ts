import { expect, test } from 'vitest'
import { poebond } from '../support/cli.ts'
import { startNodes } from '../support/testnet.ts'
import { follow, inspect, openConsole, openTab, press, sees, showsFigures } from './browser.ts'

test('a user asks to buy and to cash e-pennies, and the operator rules in the console or with the command', async (context) => {
  const [a] = await startNodes(['a.test'], { pennies: true })
  const link = a.node.mail.userLinks.for(a.user)
  const page = await openTab(context)
  await page.goto(link)
  await showsFigures(page, { Balance: '10', 'Free messages left today': '2' })
  async function ask(amount, button) {
    await page.getByLabel('How many e-pennies').fill(amount)
    await page.getByRole('button', { name: button }).dblclick()
  }
  await ask('11', 'Ask to cash')
  await sees(page, 'You cannot cash more e-pennies than you have')
  expect(await page.locator('#news:target + #pennies').count()).toBe(1)
  await ask('4', 'Ask to cash')
  await showsFigures(page, { Balance: '6' })
  await press(page, 'Withdraw my request')
  await sees(page, 'Your request to cash 4 e-pennies was withdrawn')
  await ask('1500', 'Ask to buy')
  await sees(page, 'You have asked to buy 1,500 e-pennies')

  const operator = await openConsole(context, a)
  await follow(operator, 'E-pennies')
  await sees(operator, a.user)
  await inspect(operator, 'pennies-requests')
  await press(operator, 'Confirm')
  await sees(operator, 'No request to buy or cash e-pennies is open')
  await press(page, 'Withdraw my request')
  await sees(page, 'That request is no longer waiting')
  await showsFigures(page, { Balance: '1,510' })

  await ask('1', 'Ask to cash')
  await sees(page, 'You have asked to cash 1 e-penny.')
  const run = (...args) => poebond(['pennies', ...args, '--dir', a.dir])
  const [, id] = /^(\w+) +user@a\.test +sell +1 /m.exec((await run('status')).stdout)
  expect((await run('decline', id)).stdout).toContain('declined')
  expect((await run('confirm', id)).code).toBe(1)
  for (const locale of ['en', 'de', 'fr', 'es']) {
    const tab = await openTab(context, { locale })
    await tab.goto(link)
    await inspect(tab, `pennies-${locale}`)
  }
})
