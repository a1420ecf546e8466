import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
import { DAY } from '../../base/time.ts'
import { FORGER, GUEST, note, startIsps } from '../node/mail/support.ts'
import { follow, inspect, MARKUP, openConsole, openTab, press, sees, showsFigures } from './browser.ts'

const about = (subject, rest) => note({ more: [['Subject', subject]], ...rest })

async function startHolding() {
  const { b } = await startIsps({ b: { policy: { none: 'hold' }, spool: {}, streams: { mode: 'log' } } })
  await b.pass(about('Lunch on Tuesday?', { to: ['user+shop@b.test'] }))
  await b.pass(about(MARKUP, { from: `"${MARKUP}"@spam.test` }), FORGER)
  await b.pass(
    note({
      from: 'ann@out.test',
      more: [
        ['Subject', '=?utf-8?q?Gr=C3=BC=C3=9Fe?='],
        ['List-Id', '<dev.out.test>'],
      ],
    }),
  )
  await b.pass(about('For another', { to: ['other@b.test'] }))
  return b
}

test('a user gets a link by mail, frees a message and blocks a sender, and reaches nothing of another user', async (context) => {
  const b = await startHolding()
  const page = await openTab(context)
  const theirs = () => b.sink.received.filter(({ to }) => /^(?:user|other)/.test(to[0]))
  const row = (text) => page.getByRole('listitem').filter({ hasText: text })
  await page.goto(`http://${b.listeners.public}/`)
  await follow(page, 'See your held mail and senders')
  await page.getByLabel('Your address').fill('User@B.test')
  await press(page, 'Send me a link')
  await sees(page, 'its link is on the way')
  await inspect(page, 'user-ask')
  await expect.poll(theirs).toHaveLength(1)
  await page.goto(/http\S+/.exec((await PostalMime.parse(theirs()[0].bytes)).text)[0])
  await sees(page, 'Waiting for you (3)')
  await sees(page, 'Grüße')
  expect(await page.content()).not.toContain('For another')
  await inspect(page, 'user-held')

  await press(row('Lunch'), 'Release')
  await expect.poll(() => theirs().at(-1).text).toContain('Lunch on Tuesday?')
  await press(row(MARKUP), 'Block')
  await sees(page, 'Blocked (1)')
  await sees(page, 'Waiting for you (1)')
  await page.getByLabel('What to add').selectOption('forwarder')
  await page.getByLabel('Address or name').fill('Old.test')
  await press(page, 'Add as trusted')
  await sees(page, 'Trusted (1)')

  // The form is made to name the other user's copy.
  const { id } = (await b.copies()).find(({ recipient }) => recipient === 'other@b.test')
  await row('Grüße')
    .locator('[name=id]')
    .evaluate((field, value) => Object.assign(field, { value }), id)
  await press(row('Grüße'), 'Release')
  await sees(page, 'That message is no longer waiting.')
  await press(row('Grüße'), 'Trust the list')
  await sees(page, 'Trusted (2)')
  await inspect(page, 'user-lists')
  await press(page, 'Remove old.test')
  await sees(page, 'Trusted (1)')
  expect((await b.handedBack()).flatMap(({ to }) => to)).not.toContain('other@b.test')
  expect((await b.call('/v1/trust?recipient=other@b.test')).entries).toEqual([])
})

const PHONE = { viewport: { width: 360, height: 740 } }
const rowOf = (page, text) => page.getByRole('listitem').filter({ hasText: text })
const linkOf = (b) => b.node.mail.userLinks.for(b.user)
/** The confirmation or the error, which must be in view. */
async function newsOf(page, tone = 'good') {
  const news = page.locator(`#news.${tone}`)
  await page.waitForLoadState()
  await expect.poll(async () => Math.abs((await news.boundingBox()).y - 350)).toBeLessThan(350)
  return news.innerText()
}

test('a second tap succeeds as the first did, and the reader keeps their place and their search', async (context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  for (let n = 0; n < 12; n++, time.now++) await b.pass(about(`Offer ${n}.`, { from: `shop${n}@out.test` }))
  await b.pass(about('Other'))
  const page = await openTab(context, { ...PHONE, javaScriptEnabled: false })
  await page.goto(`${linkOf(b)}?q=shop`)
  for (const [n, button, said] of [
    [1, 'Release', 'The message “Offer 1.” is on its way to you.'],
    [3, 'Trust', 'The message “Offer 3.” is on its way to you. You now trust shop3@out.test.'],
    [5, 'Block', 'The message “Offer 5.” is no longer shown here. You have blocked shop5@out.test.'],
  ]) {
    // The first tap's answer is lost, and the message has left by the second.
    await page.route(
      /mail/,
      (route) =>
        route
          .fetch()
          .then(b.handedBack)
          .then(() => route.continue()),
      { times: 1 },
    )
    await press(rowOf(page, `Offer ${n}.`), button)
    await sees(page, said)
    expect(await newsOf(page)).toBe(said)
    expect(await page.locator('li:has(#news) + li').innerText()).toContain(`Offer ${n - 1}.`)
    expect(await page.locator('#search').inputValue()).toBe('shop')
  }
  expect((await b.handedBack()).filter(({ to }) => to[0] === b.user)).toHaveLength(2)

  await page.locator('#search').fill('nobody')
  await press(page, 'Find')
  await sees(page, 'Your search finds 0 of these.')
  expect(await page.locator('.card').first().innerText()).toMatch(
    /^Waiting for you \(10\)\s+These messages are held/,
  )
  await follow(page, 'Show all')
  for (const name of ['grandma', 'ann@gmail']) {
    await page.getByLabel('Address or name').fill(name)
    await press(page, 'Add as trusted')
    expect(await newsOf(page, 'bad')).toContain('Type one full address')
    expect(await page.getByLabel('Address or name').inputValue()).toBe(name)
  }
  await sees(page, 'Trusted (1)')
})

test('the second half of a double tap cannot hit the row that has moved under it', async (context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  for (let n = 0; n < 4; n++, time.now++) await b.pass(about(`Offer ${n}.`, { from: `shop${n}@out.test` }))
  const page = await openTab(context, PHONE)
  const devTools = await page.context().newCDPSession(page)
  await page.goto(linkOf(b))
  await devTools.send('Animation.setPlaybackRate', { playbackRate: 0 })
  await press(rowOf(page, 'Offer 2.'), 'Block')
  await newsOf(page)
  const isReachable = () =>
    rowOf(page, 'Offer 1.')
      .getByRole('button', { name: 'Block' })
      .evaluate((button) => {
        button.scrollIntoView({ block: 'center' })
        const { x, y } = button.getBoundingClientRect()
        return document.elementFromPoint(x + 10, y + 10) === button
      })
  expect(await isReachable()).toBe(false)
  await devTools.send('Animation.setPlaybackRate', { playbackRate: 1 })
  await expect.poll(isReachable).toBe(true)
})

test('over 5,000 held messages are all counted', async (context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.pass(about('Flood'), FORGER)
  const { spool } = b.node
  const { value: copy } = await spool.unpaidFor(b.user).next()
  const requests = Array.from({ length: 5000 }, (_, n) => ({
    recipient: `user+${n}@b.test`,
    stage: copy.stage,
    due: time.now + DAY,
  }))
  await spool.add(await spool.open(copy), requests)
  const page = await openTab(context)
  await page.goto(linkOf(b))
  await sees(page, 'Waiting for you (5,001)')
  await sees(page, 'There are 4,951 more.')
})

test.for([
  ['en', 'Waiting for you'],
  ['de', 'Wartet auf Sie'],
  ['fr', 'En attente'],
  ['es', 'En espera'],
])('the pages fit a phone in %s', async ([locale, heading], context) => {
  const b = await startHolding()
  await b.pass(note({ from: 'post@xn--bcher-kva.test' }), FORGER)
  await b.pass(
    note({
      from: 'news@out.test',
      more: [
        ['Subject', 'W'.repeat(200)],
        ['List-Unsubscribe', '<mailto:x@out.test>'],
      ],
    }),
  )
  await b.trust('@spam.example', 'blocked')
  await b.trust('@partner.test', 'listed', '@b.test')
  const page = await openTab(context, { ...PHONE, locale })
  await page.goto(linkOf(b))
  await sees(page, heading)
  await sees(page, 'post@bücher.test')
  await rowOf(page, 'WWW').locator('[value=allow]').click()
  await page.locator('[value=allow-domain]').waitFor()
  await inspect(page, `user-${locale}`)
  await page.goto(`${linkOf(b)}x`)
  await inspect(page, `user-ask-${locale}`)
})

test("the console has the report, and each user's lists", async (context) => {
  const b = await startHolding()
  await b.send({ to: [GUEST] })
  await b.trust(`"${MARKUP}"@x.test`, 'blocked')
  const page = await openConsole(context, b)
  await follow(page, 'Report')
  await showsFigures(page, { 'From outside': '4', 'Would be held': '4' })
  await inspect(page, 'report')
  await follow(page, b.user)
  await sees(page, 'Lunch on Tuesday?')
  await page.getByLabel('What to add').selectOption('list')
  await page.getByLabel('Address or name').fill('dev.out.test')
  await press(page, 'Trust')
  await expect.poll(() => b.sink.received.map(({ text }) => text).join()).toContain('List-Id')
  await press(page, "Make this user's link")
  await sees(page, '/mail/')
  await inspect(page, 'senders')
  await press(page.getByRole('row').filter({ hasText: 'blocked' }), 'Remove')
  await sees(page, `Removed ${MARKUP}@x.test.`)
  expect((await b.call(`/v1/trust?recipient=${b.user}`)).entries).toMatchObject([
    { sender: 'list:dev.out.test' },
  ])
})
