import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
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
  await follow(page, 'your held mail and senders')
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
  await page.getByLabel('Its name').fill('Old.test')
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
  await press(page, 'Remove the forwarder old.test')
  await sees(page, 'Trusted (1)')
  expect((await b.handedBack()).flatMap(({ to }) => to)).not.toContain('other@b.test')
  expect((await b.call('/v1/trust?recipient=other@b.test')).entries).toEqual([])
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
  await page.getByLabel('Its name').fill('dev.out.test')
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
