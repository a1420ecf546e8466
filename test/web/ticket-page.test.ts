import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { AuthorityFolder } from '../../authority/folder.ts'
import { must } from '../../base/refusal.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { listBatches } from '../../node/captchas/stock.ts'
import { authorityFolder } from '../../node/testnet/write.ts'
import { TicketClient } from '../../tickets/index.ts'
import { startAlone } from '../node/schemes/tickets/support.ts'
import { ROOT } from '../support/cli.ts'
import { freePorts } from '../support/ports.ts'
import { writeNodes } from '../support/testnet.ts'
import { follow, inspect, MARKUP, openTab, press, sees } from './browser.ts'

const urlOf = (node) => `http://${node.listeners.public}`

test('a visitor signs up at the example site with no command, by work at a server that runs alone', async (context) => {
  const [a] = await writeNodes(['a.test'])
  const port = await freePorts(1)
  const home = `http://127.0.0.1:${port}/`
  await startAlone(a.configure({ tickets: { return_to: [home], challenges: ['argon2id'] } }))
  const site = spawn(process.execPath, [join(ROOT, 'examples/sign-up.js'), urlOf(a), `${port}`])
  onTestFinished(() => void site.kill())
  await once(site.stdout, 'data')

  const page = await openTab(context)
  await page.goto(home)
  await page.getByLabel('Name').fill('alice')
  await press(page, 'Get a ticket')
  await page.waitForURL(/\/ticket\//)
  await page.goto(`${page.url()}?done=work`)
  await press(page, 'Start')
  await follow(page, 'Continue to 127.0.0.1')
  await press(page, 'Sign up')
  await sees(page, 'Welcome, alice.')
  expect(await a.call('/v1/tickets')).toMatchObject({ kits: 1, cancelled: 1 })
})

test('a CAPTCHA earns a bound ticket to copy, and no link leads to a page that is not listed', async (context) => {
  const [a] = await writeNodes(['a.test'], { captchas: 2 })
  await a.configure({ tickets: { return_to: ['https://site.test/join'] } }).start()
  const query = new URLSearchParams({ subject: MARKUP, return: 'https://site.test/join.evil.test' })
  const page = await openTab(context)
  await page.goto(`${urlOf(a)}/ticket?${query}`)
  const address = page.url()
  const tabs = []
  for (const locale of ['en', 'de', 'fr', 'es']) tabs.push([locale, await openTab(context, { locale })])
  async function inspectEach(name) {
    for (const [locale, tab] of tabs) {
      await tab.goto(address)
      await inspect(tab, `${name}-${locale}`)
    }
  }
  await inspectEach('ticket-earning')

  const office = await AuthorityFolder.open(authorityFolder(dirname(a.dir)), decodeSavedText)
  const [{ first }] = await listBatches(a.node.context.store)
  await press(page, 'Show me a picture')
  await page.getByLabel('Its eight characters').fill('AAAAAAAA')
  await press(page, 'Answer')
  await sees(page, 'That is not what the picture shows')
  await page.getByLabel('Its eight characters').fill(await office.authority.answer(first.serial))
  const [sent] = await Promise.all([page.waitForRequest(/answer$/), press(page, 'Answer')])
  await sees(page, 'Copy it, and paste it')
  const ticket = await page.locator('pre').textContent()
  const again = await fetch(sent.url(), { method: 'POST', body: new URLSearchParams(sent.postData()) })
  expect(await again.text()).toContain(ticket)
  expect(await page.content()).not.toMatch(/site\.test|injected/)
  await inspectEach('ticket-earned')

  const service = await TicketClient.open(urlOf(a))
  expect((await service.cancel(ticket, { subject: 'another' })).reason).toBe('altered')
  must(await service.cancel(ticket, { subject: MARKUP }))
})

test('the page refuses bad links and stamps, and shares its limit on CAPTCHAs with the API', async () => {
  const [a] = await writeNodes(['a.test'], { captchas: 11 })
  await a.start()
  const { url } = await fetch(`${urlOf(a)}/ticket`)
  const post = async (path, fields) =>
    (await fetch(`${url}/${path}`, { method: 'POST', body: new URLSearchParams(fields) })).text()
  for (const stamp of ['a', 'b', 'c'])
    expect(await post('stamps', { stamp })).toContain('not for this ticket')
  expect(await post('stamps', { stamp: 'd' })).toContain('Too many stamps were wrong')
  expect(await post('answer', { id: 'x', answer: 'x', picture: '' })).toContain('can no longer be answered')
  expect(await (await fetch(url.slice(0, -3))).text()).toContain('This link does not work')
  expect((await fetch(`${urlOf(a)}/ticket?subject=${'x'.repeat(201)}`)).status).toBe(400)

  const client = await TicketClient.open(urlOf(a))
  for (let taken = 0; taken < 10; taken++) must((await client.kits({ challenge: 'captcha' }))[0])
  expect(await post('captcha')).toContain('too many requests')
})
