import { execFileSync } from 'node:child_process'
import { dirname } from 'node:path'
import { expect, test } from 'vitest'
import { AuthorityFolder } from '../../authority/folder.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { listBatches } from '../../node/captchas/stock.ts'
import { authorityFolder } from '../../node/testnet/write.ts'
import { GUEST, gistOf, note, startIsps } from '../node/mail/support.ts'
import { needPrograms } from '../support/needs.ts'
import { writeNodes } from '../support/testnet.ts'
import { inspect, MARKUP, openTab, press, sees, showsFigures } from './browser.ts'

const HOLDING = { b: { policy: { none: 'hold' } } }

async function startAsking(bits, options) {
  const [a] = await writeNodes(['a.test'], options)
  return a.configure({ network: { user_bits: bits } }).start()
}

const deliveredTo = async (isp) => (await isp.handedBack()).filter(({ to }) => to.includes(isp.user))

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
  await sees(page, 'This node serves a.test, and not elsewhere.test')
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
  await showsFigures(page, { Free: '4', Revoked: '0' })
  await page.getByText('Or run a command').click()
  await inspect(page, 'wallet')
})

test('a long search shows its speed and expected time, points to other ways, and stops', async (context) => {
  const a = await startAsking(60)
  const page = await openTab(context)
  await page.addInitScript(() => Object.defineProperty(navigator, 'hardwareConcurrency', { value: 1 }))
  await page.goto(a.node.links.for(a.user))
  await press(page, 'Start')
  await sees(page, /one of the other ways below. It should take about [\d,]+ years/)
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
  await press(page, 'Answer')
  await sees(page, 'That is the wrong answer')
  expect(await picture()).toBe(shown)
  await page.getByLabel('Its eight characters').fill(` ${answer.toUpperCase()} `)
  await press(page, 'Answer')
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
  await press(page, 'Send stamps')
  await showsFigures(page, { Free: '1' })
})
