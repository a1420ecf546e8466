import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { sendDailySummaries } from '../../../node/mail/users/link-mail.ts'
import { table } from '../../../node/store/store.ts'
import { upgrade } from '../../support/upgrade.ts'
import { FORGER, note, startIsps } from './support.ts'

const post = (url, form) =>
  fetch(url, { method: 'POST', body: new URLSearchParams(form), redirect: 'manual' })

async function startHolding(users = {}) {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' }, users } })
  return {
    b,
    time,
    hold: (subject, to = b.user, from = 'x@spam.test') =>
      b.pass(note({ from, to: [to], more: [['Subject', subject]] }), FORGER),
    ask: (address) => post(`http://${b.listeners.public}/mail`, { address }),
    linkOf: (address = b.user) => b.node.mail.userLinks.for(address),
  }
}

test("only a fresh link of the user's kind opens their page, and it pays for nobody", async () => {
  const { b, time, hold, linkOf } = await startHolding()
  await hold('Private')
  const [{ id }] = await b.copies()
  const link = linkOf()
  const status = async (url) => (await fetch(url)).status
  const encoded = (address) => Buffer.from(address).toString('base64url')
  expect(await (await fetch(link)).text()).toContain('Private')
  expect(await status(link.replace('/mail/', '/pay/'))).toBeGreaterThan(400)
  for (const wrong of [
    b.node.links.for(b.user).replace('/pay/', '/mail/'),
    linkOf('eve@b.test').replace(encoded('eve@b.test'), encoded(b.user)),
  ]) {
    expect(await status(wrong)).toBe(403)
    expect((await post(wrong, { do: 'release', id })).status).toBe(403)
  }
  for (const deed of ['release', 'allow', 'refuse'])
    expect((await post(linkOf('eve@b.test'), { do: deed, id })).status).toBe(422)
  await post(linkOf('eve@b.test'), { do: 'block', name: 'a.test', recipient: b.user, mailbox: b.user })
  expect((await b.call(`/v1/trust?recipient=${b.user}`)).entries).toEqual([])
  time.now += 3 * DAY
  expect(await status(link)).toBe(403)
  expect(await b.copies()).toMatchObject([{ state: 'held' }])
})

test('asking for links tells nothing of who exists, floods nobody, and reaches no outsider', async () => {
  const { b, hold, ask } = await startHolding({ links_per_hour: 2 })
  await hold('Hello')
  for (const outsider of [
    'x@out.test',
    'x%out.test@b.test',
    'out.test!x@b.test',
    '"x@out.test"@b.test',
    'user@b.test\r\nBcc: x@out.test',
  ])
    expect((await ask(outsider)).status).toBe(422)
  for (const address of [...'abcd', ...'12345'].map((one) =>
    one > '9' ? `${one}@b.test` : `user+${one}@b.test`,
  ))
    expect((await ask(address)).headers.get('location')).toBe('mail?did=ask')
  // Each request before this one has used its quota by the time that this one's mail has gone.
  await b.trust('x@out.test', 'listed', 'last@b.test')
  await ask('last')
  await expect.poll(() => b.sink.received.flatMap(({ to }) => to)).toContain('last@b.test')
  expect((await b.handedBack()).flatMap(({ to }) => to).sort()).toEqual([
    'a@b.test',
    'b@b.test',
    'last@b.test',
    ...Array(3).fill(b.user),
  ])
  const statuses = await Promise.all(Array.from({ length: 20 }, async () => (await ask('e@b.test')).status))
  expect(statuses).toContain(422)
})

test('a link for a mailbox that does not exist is given up', async () => {
  const { b, ask } = await startHolding()
  b.sink.refusal = { responseCode: 550 }
  await ask('nobody@b.test')
  await b.hasLogged({ message: 'copy not handed back, and will be tried again' })
  await b.after(HOUR)
  await expect.poll(b.copies).toEqual([])
})

test("a digest goes to those who want it, once a day and only with news, and strangers' words stay text", async () => {
  const { b, time, hold, linkOf } = await startHolding()
  const digests = async () => {
    await sendDailySummaries(b.node.mail)
    return Promise.all((await b.handedBack()).splice(0).map(({ bytes }) => PostalMime.parse(bytes)))
  }
  await hold('=?utf-8?q?<b>Hi</b>=0D=0AYour_link:_https://evil.test/mail=E2=80=AE?=')
  await hold('Unwanted', b.user, 'pest@spam.test')
  await hold('For another', 'other@b.test')
  await b.trust('pest@spam.test', 'blocked')
  expect(await digests()).toEqual([])
  await post(linkOf(), { do: 'digest-on' })
  time.now += 1

  const [{ to, subject, text, html }, another] = await digests()
  expect([to[0].address, subject, html, another]).toEqual([
    b.user,
    '1 message is waiting for you',
    undefined,
    undefined,
  ])
  expect(text).toContain(
    '  From:    x@spam.test (not proven)\n  Subject: <b>Hi</b> Your link: https[:]//evil[.]test/mail\n',
  )
  expect(text).toContain(linkOf())
  time.now += DAY
  expect(await digests()).toEqual([])
  await hold('Second')
  expect(await digests()).toMatchObject([{ subject: '2 messages are waiting for you' }])
  await hold('Third')
  expect(await digests()).toEqual([])
})

test('mail that was held before there was an index by mailbox is shown too', async () => {
  const { b, hold, linkOf } = await startHolding()
  await hold('From before')
  const index = table('spool-mailbox')
  await b.node.context.store.transact('spool', async (transaction) => {
    for (const [key] of await transaction.range(index, { limit: 9 })) transaction.delete(index, key)
  })
  const page = async () => (await fetch(linkOf())).text()
  expect(await page()).not.toContain('From before')
  await upgrade(b.node.context)
  expect(await page()).toContain('From before')
})
