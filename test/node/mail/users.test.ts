import fc from 'fast-check'
import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { sendDailySummaries } from '../../../node/mail/users/link-mail.ts'
import { breakLinks } from '../../../node/mail/users/stranger-text.ts'
import { table } from '../../../node/store/store.ts'
import { upgrade } from '../../support/upgrade.ts'
import { FORGER, GUEST, gistOf, note, startIsps } from './support.ts'

const post = (url, form, headers) =>
  fetch(url, { method: 'POST', headers, body: new URLSearchParams(form), redirect: 'manual' })

async function startHolding(users = {}, site = {}) {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' }, users, site } })
  return {
    b,
    time,
    hold: (subject, to = b.user, from = 'x@spam.test') =>
      b.pass(note({ from, to: [to], more: [['Subject', subject]] }), FORGER),
    ask: (address, headers) => post(`http://${b.listeners.public}/mail`, { address }, headers),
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
    '  From: x@spam[.]test (not proven)\n  Subject: <b>Hi</b> Your link: https[:]//evil[.]test/mail\n',
  )
  expect(text).toContain(linkOf())
  expect(text).toContain('open the link and press “Stop the digest”')
  await b.after(DAY)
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

test('no web address in a subject is left whole, and no word is lost', () => {
  const label = fc.stringMatching(/^[a-zа-я0-9][a-zé0-9-]{0,6}$/u)
  const dot = fc.constantFrom('.', '。', '．', '｡', '.\u200b', '\u00ad.')
  const host = fc.oneof(
    fc.ipV4(),
    fc
      .tuple(
        fc.array(label, { minLength: 1, maxLength: 3 }),
        fc.constantFrom('com', 'ZIP', 'рф', 'xn--p1ai'),
        dot,
      )
      .map(([labels, top, dot]) => [...labels, top].join(dot)),
  )
  const start = fc.constantFrom('', 'http://', 'HTTPS:', 'mailto:x@', 'x@', 'www.', '//', '\\\\', '$', '(')
  const end = fc.constantFrom('', '/', '?x=1', '#a', ':8080', '.', ')', '/a.b')
  const property = fc.property(fc.string(), start, host, end, fc.string(), (...parts) => {
    const text = parts.join('').replace(/[[\]]/g, '')
    const broken = breakLinks(text)
    expect(broken.normalize('NFKC').replace(/\p{Cf}/gu, '')).not.toMatch(
      /[\p{L}\d][.。]\p{L}|\d+(?:\.\d+){3}|[a-z]:[^\s\]]|\\\\\w/iu,
    )
    expect(broken.replace(/[[\]]/g, '')).toBe(text)
  })
  fc.assert(property, { seed: 32, numRuns: 2000 })
  expect(breakLinks('evil.com?x=1 tel:555')).toBe('evil[.]com?x=1 tel[:]555')
  const plain = 'Re: Lunch at 12:30 on 5.1.2027, for $9.50. Well...'
  expect(breakLinks(plain)).toBe(plain)
})

test("mail to a user is in the language of their last visit, or of the request, or else the domain's", async () => {
  const { b, hold, ask, linkOf } = await startHolding({ digest: true }, { language: 'es' })
  const subjects = async () =>
    Promise.all(
      (await b.handedBack()).splice(0).map(async ({ bytes }) => (await PostalMime.parse(bytes)).subject),
    )
  async function digest() {
    await b.after(DAY)
    await hold('Hello')
    await sendDailySummaries(b.node.mail)
    return subjects()
  }
  expect(await digest()).toEqual(['Tiene 1 mensaje en espera'])
  await ask(b.user, { 'accept-language': 'fr-CA' })
  await expect.poll(subjects).toEqual(['Vos messages retenus et vos expéditeurs'])
  expect(await digest()).toEqual(['2 messages vous attendent'])
  for (const language of ['ja, de;q=0.5', 'ja'])
    await fetch(linkOf(), { headers: { 'accept-language': language } })
  expect(await digest()).toEqual([expect.stringContaining('Nachrichten warten auf Sie')])
})

test('taps that come together all succeed, and the page believes nothing in its own address', async () => {
  const { b, hold, linkOf } = await startHolding()
  await hold('Once')
  const [{ id }] = await b.copies()
  const answers = await Promise.all([...'1234'].map(() => post(linkOf(), { do: 'release', id })))
  expect(answers.map(({ status }) => status)).toEqual([303, 303, 303, 303])
  expect(await b.handedBack()).toHaveLength(1)
  const { search } = new URL(answers[0].headers.get('location'), linkOf())
  const page = async (url) => (await fetch(url)).text()
  expect(await page(linkOf() + search)).toContain('Once')
  for (const url of [
    linkOf('eve@b.test') + search,
    linkOf() + search.replace('release', 'allow'),
    `${linkOf()}?did=open`,
  ])
    expect(await page(url)).not.toContain('role="alert"')
})

test("Block on a forged message spares the address's owner, and can be undone", async () => {
  const { b, hold, linkOf } = await startHolding()
  const page = async () => (await fetch(linkOf())).text()
  await hold('Forged', b.user, GUEST)
  await post(linkOf(), { do: 'refuse', id: (await b.copies())[0].id })
  await b.pass(note({ more: [['Subject', 'Genuine']] }))
  expect(await page()).toMatch(/Waiting for you \(1\).*Genuine.*Blocked \(1\)/)
  await b.pay()
  expect((await b.handedBack()).filter(({ to }) => to[0] === b.user).map(gistOf)).toEqual(['pass bond'])
  await post(linkOf(), { do: 'unblock-unproven', party: GUEST })
  expect(await page()).toMatch(/Forged.*Blocked \(0\)/)
})

test.for(['the page', '"not spam"'])(
  'lifting a block by %s frees the mail that was paid for',
  async (way) => {
    const { b, linkOf } = await startHolding()
    const theirs = async () => (await b.handedBack()).filter(({ to }) => to[0] === b.user)
    await b.pass(note())
    await b.trust(GUEST, 'blocked')
    await b.pay()
    expect(await theirs()).toEqual([])
    await (way === 'the page' ? post(linkOf(), { do: 'unblock', party: GUEST }) : b.say('ok', note()))
    expect(await theirs()).toHaveLength(1)
  },
)
