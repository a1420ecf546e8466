import { expect, test } from 'vitest'
import { startNodes } from '../support/testnet.ts'
import { follow, openConsole, press, sees, showsFigures } from './browser.ts'

/** A user's list of five, in a tab whose stopwatch the test sets. `posts` has each change that the tab asks for. */
async function openList(context) {
  const [b] = await startNodes(['b.test'])
  for (const name of 'vwxyz')
    await b.call('/v1/trust', { json: { recipient: b.user, sender: `${name}@out.test`, standing: 'listed' } })
  const page = await openConsole(context, b)
  const setTime = (ms) => page.evaluate((ms) => void Object.assign(performance, { now: () => ms }), ms)
  await setTime(0)
  const posts = []
  page.on('request', (request) => request.method() === 'POST' && posts.push(request.postDataJSON()))
  await page.evaluate(() => location.assign('#/senders?q=user'))
  const buttons = page.getByRole('button', { name: 'Remove' })
  // The page must not scroll as its rows go.
  await page.setViewportSize({ width: 1360, height: 1400 })
  const hasRows = (count) => expect.poll(() => buttons.count()).toBe(count)
  await hasRows(5)
  await sees(page, 'Open the inbox')
  await sees(page, 'Nothing is waiting')
  return { b, page, posts, buttons, hasRows, setTime }
}

test('a second click does not hit the row that has moved under the pointer, and a click that is meant does', async (context) => {
  const { page, posts, buttons, hasRows, setTime } = await openList(context)
  await buttons.first().hover()
  const { x, y } = await buttons.first().boundingBox()
  const click = (clickCount = 1) => page.mouse.click(x + 30, y + 15, { clickCount })
  await click()
  await hasRows(4)
  expect(await buttons.first().boundingBox()).toMatchObject({ x, y: expect.closeTo(y, -1) })
  await page.evaluate(() => {
    const { fetch } = window
    window.methods = []
    window.fetch = (url, options) => window.methods.push(options.method) && fetch(url, options)
  })
  await click(2)
  await setTime(1500)
  await click()
  expect(await page.evaluate(() => window.methods)).not.toContain('POST')

  await setTime(5000)
  await click()
  await hasRows(3)
  await page.mouse.move(x - 200, y)
  await click()
  await hasRows(2)
  await sees(page, 'Removed')
  expect(posts).toHaveLength(3)
})

test('a button waits until the page shows what it did, however long that takes', async (context) => {
  const { page, posts, buttons, hasRows, setTime } = await openList(context)
  let answer
  const isAnswered = new Promise((resolve) => (answer = resolve))
  await page.route(/v1\/trust\?/, (route) => isAnswered.then(() => route.continue()))
  await buttons.first().focus()
  await page.keyboard.press('Enter')
  await sees(page, 'Removed')
  await setTime(60_000)
  await page.keyboard.press('Enter')
  answer()
  await hasRows(4)
  await page.keyboard.press('Enter')

  await page.getByLabel('Address or name').fill('new@out.test')
  await page.evaluate(() => addEventListener('invalid', () => (window.wasInvalid = true), true))
  await page.keyboard.press('Enter')
  await sees(page, 'Trusted new@out.test.')
  await page.keyboard.press('Enter')
  expect(await page.evaluate(() => window.wasInvalid)).toBeUndefined()
  expect(posts.filter(({ dryRun }) => !dryRun).map(({ standing }) => standing)).toEqual([null, 'listed'])
})

test('a large grant is made only after a yes', async (context) => {
  const [a] = await startNodes(['a.test'])
  const page = await openConsole(context, a)
  const asked = []
  page.removeAllListeners('dialog')
  page.on('dialog', (dialog) => (asked.push(dialog.message()) === 1 ? dialog.dismiss() : dialog.accept()))
  await follow(page, 'Wallets')
  await page.getByLabel('Address').fill('user')
  await press(page, 'Show')
  for (const [count, news] of [
    ['1000000000'],
    ['5', 'Granted 5 tickets.'],
    ['2000', 'Granted 2,000 tickets.'],
    ['2000000000', 'Count takes at most 1,000,000,000.'],
  ]) {
    await page.getByLabel('How many tickets').fill(count)
    await press(page, 'Grant tickets')
    if (news) await sees(page, news)
  }
  await showsFigures(page, { 'Prepaid tickets': '2,005' })
  expect(asked.map((question) => /[\d,]+/.exec(question)[0])).toEqual([
    '1,000,000,000',
    '2,000',
    '2,000,000,000',
  ])
})

test('the bank is told which ruling it made', async (context) => {
  const [bank, b] = await startNodes(['a.test', 'b.test'], { pennies: true })
  for (const amount of [11, 22]) await b.call('/v1/pennies/order', { json: { side: 'buy', amount } })
  const page = await openConsole(context, bank)
  await follow(page, 'E-pennies')
  await press(page.getByRole('row', { name: 'buy 11' }), 'Confirm')
  await sees(page, 'Confirmed the order of b.test to buy 11.')
  await press(page.getByRole('row', { name: 'buy 22' }), 'Decline')
  await sees(page, 'Declined the order of b.test to buy 22.')
  await sees(page, '20,011 e-pennies issued')
})
