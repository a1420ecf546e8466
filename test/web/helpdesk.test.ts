import { expect, test } from 'vitest'
import { HOUR } from '../../base/time.ts'
import { FORGER, note, startIsps } from '../node/mail/support.ts'
import { follow, inspect, openConsole, press, sees } from './browser.ts'

const rowsOf = (page) => page.locator('tbody tr').allInnerTexts()

async function ask(page, label, text, button = 'Find') {
  await page.getByLabel(label).fill(text)
  await press(page, button)
}

test('"my mail did not arrive": from an address and a rough time to the reason, and then to the inbox', async (context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.trust('anna@out.test')
  await b.pass(note({ from: 'anna@out.test' }))
  time.now += 5 * HOUR
  await b.pass(
    { ...note({ from: 'anna@out.test', more: [['Subject', 'Our plans']] }), queueId: '4F2A' },
    FORGER,
  )
  await b.pass(note())

  const page = await openConsole(context, b)
  await follow(page, 'Find a message')
  await ask(page, 'Address, domain or id', 'Anna@out.test')
  await expect
    .poll(() => rowsOf(page))
    .toEqual([
      expect.stringMatching(/held[\s\S]+trusted, but neither SPF nor DKIM/),
      expect.stringMatching(/delivered[\s\S]+trusts the sender/),
    ])
  await inspect(page, 'find')
  await ask(page, 'Address, domain or id', 'anna@out.test since:soon')
  await sees(page, 'a span such as 2h')
  await ask(page, 'Address, domain or id', 'from:nobody@out.test')
  await sees(page, 'no record of such mail')
  await ask(page, 'Address, domain or id', 'from:anna@out.test to:user since:2h')
  await expect.poll(() => rowsOf(page)).toHaveLength(1)

  await follow(page, 'Whole story')
  await sees(page, 'Our plans')
  await inspect(page, 'story')
  await press(page, 'Release')
  await sees(page, 'handed to the mail server')
  expect((await b.handedBack()).filter(({ to }) => to.includes(b.user))).toHaveLength(1)
})

test('held mail begins with the newest, and a copy that the mail server does not take stays in sight', async (context) => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.pass(note({ from: 'bulk@far.test', to: Array.from({ length: 30 }, (_, n) => `u${n}@b.test`) }))
  time.now++
  await b.pass(note({ from: 'late@near.test' }))

  const page = await openConsole(context, b)
  await follow(page, 'Held mail')
  await sees(page, 'The newest 25 of 31 copies')
  expect((await rowsOf(page))[0]).toContain('late@near.test')
  await press(page, 'Show more')
  await expect.poll(() => rowsOf(page)).toHaveLength(31)
  await ask(page, 'Part of an address', 'near.test')
  await expect.poll(() => rowsOf(page)).toHaveLength(1)
  await ask(page, 'Part of an address', 'nobody')
  await sees(page, 'No copy in the spool matches')

  b.sink.refusal = { responseCode: 421, message: 'down for repairs' }
  await follow(page, 'Senders')
  await ask(page, 'Address, or @domain', b.user, 'Show')
  await press(page, 'Release')
  await sees(page, 'as soon as the mail server takes it')
  await page.getByRole('row', { name: 'down for repairs' }).waitFor()
  await inspect(page, 'senders-stuck')
})
