import { expect, test } from 'vitest'
import { GUEST, startIsps } from '../node/mail/support.ts'
import { follow, inspect, openConsole, openTab, press, showsFigures } from './browser.ts'

test('a refused user earns a token at the link in the refusal, and the console shows the account', async (context) => {
  const { a } = await startIsps({ a: { streams: { mode: 'enforce', starting_tokens: 0 } } })
  const refusal = await a.send()
  const page = await openTab(context)
  await page.goto(/http:[^\s"]+\/tokens/.exec(JSON.stringify(refusal))[0])
  await showsFigures(page, { Tokens: '0' })
  await press(page, 'Start')
  await showsFigures(page, { Tokens: '1' })
  await inspect(page, 'tokens')
  await a.send()
  expect(await a.call('/v1/streams/account?account=user')).toMatchObject({ tokensSpent: 1, refusals: 1 })
  expect((await fetch(`${a.node.links.for(GUEST)}/tokens`)).status).toBe(403)

  const operator = await openConsole(context, a)
  await follow(operator, 'Streams')
  await showsFigures(operator, { Accounts: '1', 'Open streams': '1', Refusals: '1' })
  await inspect(operator, 'streams')
  await operator.getByRole('link', { name: a.user }).first().click()
  await operator.getByLabel('How many tokens').fill('3')
  await press(operator, 'Grant tokens')
  await showsFigures(operator, { Tokens: '3' })
  await inspect(operator, 'wallets-streams')
})
