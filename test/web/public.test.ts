import { execFileSync } from 'node:child_process'
import { dirname } from 'node:path'
import { expect, test } from 'vitest'
import { AuthorityFolder } from '../../authority/folder.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { DAY } from '../../base/time.ts'
import { listBatches } from '../../node/captchas/stock.ts'
import { authorityFolder } from '../../node/testnet/write.ts'
import { startSite } from '../node/mail/levels/support.ts'
import { FORGER, GUEST, gistOf, note, startIsps } from '../node/mail/support.ts'
import { needPrograms } from '../support/needs.ts'
import { freePorts } from '../support/ports.ts'
import { writeNodes } from '../support/testnet.ts'
import { inspect, MARKUP, openTab, press, sees, showsFigures } from './browser.ts'

const HOLDING = { b: { policy: { none: 'hold' } } }

async function startAsking(bits, options) {
  const [a] = await writeNodes(['a.test'], options)
  return a.configure({ network: { user_bits: bits } }).start()
}

const textOn = (page) => page.locator('main').innerText()

async function openLink(context, isp, address = GUEST, options = {}) {
  const page = await openTab(context, options)
  await page.goto(isp.node.links.for(address))
  return page
}

const deliveredTo = async (isp) => (await isp.handedBack()).filter(({ to }) => to.includes(isp.user))

/** The browser shows only the second answer, as after a double tap. */
async function sendTwice(page, button) {
  const twice = async (route) => {
    await route.fetch({ maxRedirects: 0 })
    await route.continue()
  }
  await page.route(/\/(?:answer|stamps)$/, twice, { times: 1 })
  await press(page, button)
}

async function firstAnswer(isp) {
  const office = await AuthorityFolder.open(authorityFolder(dirname(isp.dir)), decodeSavedText)
  const [{ first }] = await listBatches(isp.node.context.store)
  return office.authority.answer(first.serial)
}

test('a user mints bonds with the kernel, from the front page and through a link', async (context) => {
  const a = await startAsking(18, { captchas: 1 })
  const address = `"${MARKUP}"@a.test`
  const page = await openTab(context)
  await page.goto(`http://${a.listeners.public}/`)
  await page.getByLabel('Your address').fill(`"${MARKUP}"@elsewhere.test`)
  await press(page, 'Get bonds')
  await sees(page, 'users of a.test, and not elsewhere.test')
  expect(await page.getByLabel('Your address').inputValue()).toBe(`"${MARKUP}"@elsewhere.test`)
  await inspect(page, 'front')

  await page.getByLabel('Your address').fill(address)
  await press(page, 'Get bonds')
  const [deposit] = await Promise.all([page.waitForRequest(/v1\/stamps/), press(page, 'Start')])
  // Only the kernel pads a stamp to the end of a block.
  expect(deposit.postDataJSON().stamps[0].length % 64).toBe(55)
  await sees(page, 'The work is done, and has been counted')
  expect(await a.balance(`${MARKUP}@a.test`)).toMatchObject({ free: 1 })

  await page.goto(a.node.links.for(`${MARKUP}@a.test`))
  await sees(page, `${MARKUP}@a.test`)
  await page.getByLabel('How many bonds').selectOption('3')
  await press(page, 'Start')
  await showsFigures(page, { Free: '4', Lost: '0' })
  await page.getByText('Or run a command').click()
  await inspect(page, 'wallet')
})

test('a long search shows its speed and expected time, points to other ways, and stops', async (context) => {
  const a = await startAsking(60)
  const page = await openTab(context, { viewport: { width: 360, height: 560 } })
  await page.addInitScript(() => Object.defineProperty(navigator, 'hardwareConcurrency', { value: 1 }))
  await page.goto(a.node.links.for(a.user))
  await sees(page, /Estimated time for each stamp: [\d,]+ days on a phone/)
  await page.locator('#start').evaluate((button) => button.scrollIntoView({ block: 'end' }))
  // A double tap may come as a double click, or as two single ones.
  await page.locator('#start').evaluate((button) => [button.click(), button.click()].length)
  await page.locator('#start').dispatchEvent('click', { detail: 2 })
  await sees(page, /Keep this page open.*one of the other ways below. It should take about [\d,]+ years/)
  const { y, height } = await page.getByRole('status').boundingBox()
  expect([y >= 0, y + height <= 560]).toEqual([true, true])
  await showsFigures(page, {
    Speed: expect.stringMatching(/^[\d.]+[KM]$/),
    'Expected time': expect.stringContaining('years'),
  })
  await inspect(page, 'minting')
  expect(page.workers()).toHaveLength(1)
  await press(page, 'Stop')
  await sees(page, 'Stopped')
  await expect.poll(() => page.workers()).toEqual([])
})

test('a search that hangs says so, and a stamp that could not be handed in is kept', async (context) => {
  const a = await startAsking(12)
  const page = await openTab(context)
  await page.clock.install()
  await page.route('**/worker.js', (route) => route.fulfill({ contentType: 'text/javascript', body: '' }))
  await page.goto(a.node.links.for(a.user))
  await press(page, 'Start')
  await page.clock.runFor(31_000)
  await sees(page, 'The search failed in this browser')

  await page.unrouteAll()
  await page.route('**/worker.js', (route) => route.abort())
  await page.clock.runFor(1000)
  await press(page, 'Start')
  await sees(page, 'The server cannot be reached')

  await page.unrouteAll()
  await page.clock.runFor(1000)
  await page.route('**/v1/stamps', (route) => route.abort())
  await press(page, 'Start')
  await sees(page, 'The work is done, but the server could not take it')
  await press(page, 'Send stamps')
  await showsFigures(page, { Free: '1' })
})

test('an outside sender frees a held message by following the notice', async (context) => {
  const { b } = await startIsps(HOLDING, { captchas: 1 })
  await b.pass(note())
  const [notice] = await b.handedBack()
  const page = await openTab(context)
  await page.goto(/^http:\S+/m.exec(notice.text.replaceAll('=\r\n', ''))[0])
  await sees(page, 'Your message is waiting')
  await inspect(page, 'guest')
  await press(page, 'Show me a picture')
  await sees(page, 'Its eight characters')
  await inspect(page, 'captcha')
  await page.getByRole('link', { name: 'Choose another way' }).click()

  await press(page, 'Start')
  await sees(page, 'Nothing is waiting')
  expect((await deliveredTo(b)).map(gistOf)).toEqual(['pass bond'])
  await inspect(page, 'guest-paid')
})

test('without JavaScript a CAPTCHA frees held mail, and survives a wrong guess', async (context) => {
  const { b } = await startIsps(HOLDING, { captchas: 1 })
  await b.pass(note())
  const answer = await firstAnswer(b)
  const page = await openTab(context, { javaScriptEnabled: false })
  await page.goto(b.node.links.for(GUEST))
  await sees(page, 'This way needs JavaScript')
  expect(await page.getByRole('button').allInnerTexts()).toEqual(['Show me a picture'])
  await press(page, 'Show me a picture')
  const picture = () => page.getByAltText('A CAPTCHA').getAttribute('src')
  const shown = await picture()
  await page.getByLabel('Its eight characters').fill('aaaaaaaa')
  await sendTwice(page, 'Answer')
  await sees(page, 'That is the wrong answer. You can try 2 more times.')
  expect(await picture()).toBe(shown)
  await page.getByLabel('Its eight characters').fill(` ${answer.toUpperCase()} `)
  await sendTwice(page, 'Answer')
  await sees(page, 'That is the right answer')
  await sees(page, 'Nothing is waiting')
  expect(await deliveredTo(b)).toHaveLength(1)
})

test('the command on the page makes a stamp that the form takes, whatever is in the address', async (context) => {
  needPrograms(context, 'hashcash')
  const a = await startAsking(10)
  const page = await openTab(context, { permissions: ['clipboard-read', 'clipboard-write'] })
  await page.goto(a.node.links.for("o'neil $(echo x)@a.test"))
  await page.getByText('Or run a command').click()
  await page.getByRole('button', { name: 'Copy' }).last().click()
  await sees(page, 'Copied')
  const command = await page.evaluate(() => navigator.clipboard.readText())
  await page.getByLabel('Stamps').fill(execFileSync('sh', ['-c', command]).toString())
  await sendTwice(page, 'Send stamps')
  await sees(page, 'The work is done')
  await showsFigures(page, { Free: '1' })
})

test.for([
  ['junk', 'One message was put in Junk'],
  ['discard', 'One message was discarded'],
  ['deliver', 'One message was delivered'],
])('on the fourth day the link says what became of proven mail: %s', async ([unpaid, fate], context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold', unpaid } } })
  await b.pass(note())
  await b.pass(note(), FORGER)
  const arrived = time.now
  const page = await openLink(context, b, GUEST, { timezoneId: 'Asia/Kolkata' })
  await b.after(3 * DAY + 1)
  await b.handedBack()
  await page.reload()
  await sees(page, fate)
  await sees(
    page,
    new Date(arrived * 1000).toLocaleTimeString('en-GB', { timeZone: 'Asia/Kolkata', timeStyle: 'short' }),
  )
  expect(await textOn(page)).not.toMatch(/user@|UTC|Start/)
  await b.pay()
  await page.reload()
  expect(await textOn(page)).toContain(fate)

  time.now += 7 * DAY
  await page.goto(b.node.links.for(GUEST))
  expect(await textOn(page)).not.toContain(fate)
})

test('mail that nobody lifted in time is said to stay in Junk', async (context) => {
  const { b, arrive } = await startSite('ask')
  await arrive(note(), 6)
  await b.after(3 * DAY + 1)
  await b.handedBack()
  const page = await openLink(context, b)
  await sees(page, 'One message stays in Junk')
  await sees(page, 'Paying now changes nothing')
})

test('a blocked sender sees what any other does, and is promised nothing', async (context) => {
  const { b } = await startIsps(HOLDING)
  const other = 'other@out.test'
  for (const from of [GUEST, other]) await b.pass(note({ from }))
  await b.trust(GUEST, 'blocked')
  await b.after(0)
  await b.handedBack()
  const page = await openLink(context, b, other)
  const usual = await textOn(page)
  await page.goto(b.node.links.for(GUEST))
  expect(await textOn(page)).toBe(usual.replace(other, GUEST))
  await press(page, 'Start')
  await sees(page, 'paying again would not help')
  expect(await textOn(page)).not.toMatch(/covered|minute|block|delivered|Start/)
  expect(await deliveredTo(b)).toEqual([])
})

test.for([
  [0, 20, 2],
  [0.5, 2, 13],
])(
  'with 25 copies waiting under a toll of %d, the limit is stated and kept',
  async ([share, each, bonds], context) => {
    const { b } = await startIsps({ b: { ...HOLDING.b, toll: { share } } })
    await b.pass(note({ to: Array.from({ length: 25 }, (_, index) => `reader${index}@b.test`) }))
    const page = await openLink(context, b)
    // The page waits only a few seconds for the mail server.
    async function work() {
      await Promise.all([page.waitForEvent('load'), press(page, 'Start')])
      await b.handedBack()
      await page.reload()
    }
    await sees(page, `one bond pays for ${each} messages`)
    await sees(page, `needs ${bonds} bonds`)
    await sees(page, `Estimated time for ${bonds} bonds`)
    expect(await page.getByLabel('How many bonds').inputValue()).toBe(String(bonds))
    await page.getByLabel('How many bonds').selectOption('1')
    await work()
    await sees(page, `${25 - each} of your messages are waiting`)
    await sees(page, `${each} messages were delivered`)
    await work()
    await sees(page, '25 messages were delivered')
  },
)

test('after Trust or Release nothing is needed, and mail is called delivered only once it is', async (context) => {
  const { b } = await startIsps(HOLDING)
  await b.pass(note())
  await b.trust(GUEST)
  await b.handedBack()
  const page = await openLink(context, b)
  await sees(page, 'You need to do nothing')
  await sees(page, 'One message was delivered')
  expect(await page.getByRole('button').count()).toBe(0)

  await b.stop()
  await b.configure({ spool: { deliver_to: `127.0.0.1:${await freePorts(1)}` } }).start()
  await b.pass(note({ from: 'other@out.test' }))
  const { id } = (await b.copies()).find(({ state }) => state === 'held')
  await b.call(`/v1/spool/${id}/release`, { method: 'POST' })
  await page.goto(b.node.links.for('other@out.test'))
  await sees(page, 'You need to do nothing')
  await sees(page, 'is not delivered yet')
  await b.call(`/v1/spool/${id}/drop`, { method: 'POST' })
  await page.reload()
  await sees(page, 'One message was discarded')

  await b.pass(note({ from: 'other@out.test' }))
  await b.call(`/v1/spool/${(await b.copies()).find(({ state }) => state === 'held').id}/drop`, {
    method: 'POST',
  })
  await page.reload()
  await sees(page, '2 messages were discarded')
})

test('a wrong address leads to a page, an untidy link works, and no work gets no thanks', async (context) => {
  const { b } = await startIsps(HOLDING)
  const [link, origin] = [b.node.links.for(GUEST), `http://${b.listeners.public}`]
  const page = await openTab(context)
  for (const path of ['/pay', '/no/such/page', '/assets/none', '/%zz']) {
    await page.goto(origin + path)
    await sees(page, 'There is no page at this address')
    expect(await (await fetch(origin + path)).json()).toHaveProperty('error')
  }
  expect(await (await page.goto(`${origin}/v1/none`)).json()).toHaveProperty('error')
  const own = (await b.call('/v1/trust/link', { json: { address: b.user } })).link
  for (const [tidy, stray] of [
    [own, '/'],
    [link, '.'],
    [link, '/).'],
  ]) {
    expect((await page.goto(tidy + stray)).status()).toBe(200)
    expect(page.url()).toBe(tidy)
  }
  for (const url of [`${link}?done=work`, `${link}?done=ticket`, `${origin}/mint?for=${b.user}&done=work`]) {
    await page.goto(url)
    expect(await page.getByRole('alert').count()).toBe(0)
  }
})

test.for(['en', 'de', 'fr', 'es'])('every page for senders fits a phone in %s', async (locale, context) => {
  const { b } = await startIsps(
    { b: { ...HOLDING.b, toll: { share: 0.5 }, streams: { mode: 'enforce' } } },
    { captchas: 1 },
  )
  const [blocked, trusted] = ['blocked@out.test', 'trusted@out.test']
  await b.trust(blocked, 'blocked')
  await b.pass(note({ to: [1, 2, 3, 4, 5].map((index) => `reader${index}@b.test`) }))
  for (const from of [blocked, trusted]) await b.pass(note({ from }))
  await b.trust(trusted)
  for (const address of [GUEST, blocked]) await b.pay(address)
  await b.handedBack()
  const [origin, link] = [`http://${b.listeners.public}`, (address) => b.node.links.for(address)]
  const urls = {
    front: `${origin}/mint?for=grandma`,
    mint: `${origin}/mint?for=${b.user}`,
    lost: `${origin}/pay`,
    wallet: link(b.user),
    tokens: `${link(b.user)}/tokens`,
    refused: link('new@out.test'),
    enough: link(blocked),
    nothing: link(trusted),
    waiting: link(GUEST),
  }
  const page = await openTab(context, { locale })
  for (const [name, url] of Object.entries(urls)) {
    await page.goto(url)
    expect(await page.locator('html').getAttribute('lang')).toBe(locale)
    if (locale !== 'en') expect(await textOn(page)).not.toMatch(/\b(?:the|your|and|of)\b/i)
    await page.$$eval('details', (all) => all.map((one) => one.setAttribute('open', '')))
    await inspect(page, `pay-${name}-${locale}`)
  }
  await page.locator('form[action$=captcha] button').click()
  await page.locator('#answer').waitFor()
  await inspect(page, `pay-picture-${locale}`)
})
