import { generateKeyPairSync } from 'node:crypto'
import { sealMessage } from 'mailauth/lib/arc/index.js'
import { expect, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { poebond } from '../../support/cli.ts'
import { txt } from '../../support/dns.ts'
import { needPostfix, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { FORGER, GENUINE, GUEST, gistOf, note, signed, startIsps, textOf } from './support.ts'

const [LIST_HOST, FORWARDER_HOST] = ['192.0.2.20', '192.0.2.30']
const LIST = 'dev.lists.test'

const post = ({ id = `Developers <${LIST}>`, more = [], ...rest } = {}) => ({
  ...note({ named: ['dev@lists.test'], more: [['Subject', 'Patch'], ['List-Id', id], ...more], ...rest }),
  from: 'dev-bounces@lists.test',
})
const forwarded = (rest) => ({
  ...note({ named: ['me@old.test'], more: [['Subject', 'Hi']], ...rest }),
  from: 'srs0=x@old.test',
})

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 })

async function sealed(dns, message, signingDomain, cv = 'none') {
  const [name, key] = [`arc._domainkey.${signingDomain}`, publicKey.export({ format: 'der', type: 'spki' })]
  if (!dns.records.some((record) => record.name === name))
    dns.records.push(txt(name, `v=DKIM1; k=rsa; p=${key.toString('base64')}`))
  const header = await sealMessage(textOf(message), {
    signingDomain,
    selector: 'arc',
    cv,
    signTime: new Date(),
    privateKey: privateKey.export({ format: 'pem', type: 'pkcs1' }),
    authResults: `mx.${signingDomain}; dkim=pass header.d=lists.test; spf=pass smtp.mailfrom=old.test`,
  })
  const fields = header
    .toString()
    .replaceAll('\r', '')
    .trimEnd()
    .split(/\n(?=\S)/)
  return {
    ...message,
    fields: [...fields.map((field) => /^(.*?): (.*)$/s.exec(field).slice(1)), ...message.fields],
  }
}

async function startReader(settings = {}) {
  const { b, dns, time } = await startIsps({ b: settings })
  for (const [domain, host] of [
    ['lists.test', LIST_HOST],
    ['old.test', FORWARDER_HOST],
    ['evil.test', FORGER],
  ])
    dns.records.push(txt(domain, `v=spf1 ip4:${host} -all`))
  return {
    b,
    dns,
    time,
    want: (named, standing = 'listed') =>
      b.call('/v1/trust', { json: { recipient: b.user, standing, ...named } }),
    from: async (client, message) => gistOf(await b.pass(await message, client)),
    entries: async () =>
      (await b.call(`/v1/trust?recipient=${b.user}`)).entries.map(
        ({ sender, standing }) => `${sender} ${standing}`,
      ),
  }
}

test('under Postfix and "reject", a wanted list and forwarder get through, and claims and other readers do not', async (context) => {
  needPostfix(context)
  const { b, dns } = await startReader({ policy: { none: 'reject' }, milter: { trusted_networks: [] } })
  const sink = await startSink()
  const main = [`smtpd_milters = inet:${b.listeners.milter} inet:${b.listeners.milterLast}`]
  const { port } = await startPostfix({ name: 'mx.b.test', nextHop: sink.port, main })
  const reply = async (client, sending) => {
    const message = await sending
    return (await submit(port, { ...message, message: textOf(message), as: `ADDR=${client}` })).slice(0, 3)
  }
  const trust = async (...args) => (await poebond(['trust', ...args, '--for', b.user, '--dir', b.dir])).stdout
  expect(await reply(LIST_HOST, post())).toBe('550')
  expect(await trust('add', '--list', 'List-Id: Devs <Dev.Lists.Test>')).toBe(
    `The list ${LIST} is trusted by ${b.user}.\n`,
  )
  await trust('add', '--forwarder', 'old.test')

  for (const [host, make, domain] of [
    [LIST_HOST, post, 'lists.test'],
    [FORWARDER_HOST, forwarded, 'old.test'],
  ]) {
    expect(await reply(host, make())).toBe('250')
    expect(await reply(GENUINE, signed(dns, make(), domain))).toBe('250')
    expect(await reply(GENUINE, sealed(dns, make(), domain))).toBe('250')
    expect(await reply(FORGER, make())).toBe('550')
    expect(await reply(FORGER, signed(dns, { ...make(), from: 'x@evil.test' }, 'evil.test'))).toBe('550')
    expect(await reply(FORGER, sealed(dns, make(), 'evil.test'))).toBe('550')
    expect(await reply(host, signed(dns, make({ to: ['other@b.test'] }), domain))).toBe('550')
  }
  await expect.poll(() => sink.received.map(gistOf)).toEqual(Array(6).fill('pass trusted'))
  await trust('remove', '--forwarder', 'old.test')
  expect(await reply(FORWARDER_HOST, forwarded())).toBe('550')
})

test("a copy of a list's signed mail cannot be changed, kept for long, or sent again and again", async () => {
  const { dns, time, want, from } = await startReader()
  await want({ list: LIST })
  const withField = (message, field) => ({ ...message, fields: [field, ...message.fields] })
  for (const prove of [signed, sealed]) {
    const copy = await prove(dns, post(), 'lists.test')
    expect(await from(FORGER, { ...copy, body: 'Buy.\r\n' })).toBe('none')
    expect(await from(FORGER, withField(copy, ['Subject', 'Buy']))).toBe('none')
    // Other mail of the list's domain, and another list there, cannot be given the wanted name.
    for (const other of [note(), post({ id: '<spam.lists.test>' })])
      expect(
        await from(FORGER, withField(await prove(dns, other, 'lists.test'), ['List-Id', `<${LIST}>`])),
      ).toBe('none')
    for (const detail of 'abc')
      expect(await from(FORGER, { ...copy, to: [`user+${detail}@b.test`] })).toBe('pass trusted')
    expect(await from(FORGER, withField(copy, ['X-New', '1']))).toBe('none')
  }
  expect(await from(LIST_HOST, post({ id: `"<${LIST}>" <spam.lists.test>` }))).toBe('none')
  time.now += 8 * DAY
  expect(await from(FORGER, signed(dns, post(), 'lists.test'))).toBe('none')
})

test("a forwarder's name covers the domains under it, and a seal that does not verify is nothing", async () => {
  const { dns, want, from } = await startReader()
  await want({ forwarder: 'old.test' })
  expect(await from(FORGER, signed(dns, forwarded(), 'mx.old.test'))).toBe('pass trusted')
  expect(await from(FORGER, signed(dns, forwarded(), 'bold.test'))).toBe('none')
  const copy = await sealed(dns, forwarded(), 'old.test')
  const fields = copy.fields.map(([name, value]) => [name, value.replace('dkim=pass', 'dkim=fail')])
  expect(await from(FORGER, { ...copy, fields })).toBe('none')
  expect((await want({ forwarder: 'old.test' }, 'blocked')).error.detail).toMatch(/cannot be blocked/)
  expect((await want({ list: 'developers' })).error.detail).toMatch(/is not a List-Id/)
})

test('a failure of DNS is temporary for a wanted list, and nothing to any other', async () => {
  const { dns, want, from } = await startReader()
  const copy = await sealed(dns, { ...post(), from: GUEST }, 'lists.test')
  dns.failing = true
  expect(await from(LIST_HOST, post())).toBe('none')
  await want({ list: LIST })
  expect(await from(LIST_HOST, post())).toBe('temperror dns')
  expect(await from(FORGER, copy)).toBe('temperror dns')
})

test('"not spam" wants a proven list, even after a filter has rewritten the message, and "spam" spares its author', async () => {
  const { b, dns, from, entries } = await startReader({ trust: { learn: true } })
  const say = (verdict, message) => b.say(verdict, { ...message, body: 'Scanned.\r\n' }, `mailbox=${b.user}`)
  await say('ok', await b.pass(post({ from: 'x@evil.test' }), FORGER))
  await b.trust('x@evil.test', null)
  expect(await entries()).toEqual([])

  await say('ok', await b.pass(await signed(dns, post(), 'lists.test'), GENUINE))
  expect(await entries()).toEqual([`list:${LIST} wanted`])
  for (const standing of ['wanted', 'wanted', 'blocked']) {
    expect(await from(LIST_HOST, post())).toBe('pass trusted')
    await say('spam', await b.pass(await signed(dns, post({ named: [b.user] }), 'out.test'), LIST_HOST))
    expect(await entries()).toEqual([`list:${LIST} ${standing}`])
  }
  expect((await b.pass(post(), LIST_HOST)).isJunk).toBe(true)
  expect((await b.pass(note(), FORGER)).isJunk).toBe(false)
})

test('a List-Id that is only claimed does not save a spammer from being blocked', async () => {
  const { b, entries } = await startReader()
  await b.say('spam', await b.pass({ ...post(), from: GUEST }))
  expect(await entries()).toEqual([`${GUEST} blocked`])
})

test("a blocked author's post is junk but not refused, and wanting a list frees what is held from it", async () => {
  const { b, want } = await startReader({ policy: { none: 'hold' } })
  await b.pass(post(), LIST_HOST)
  await b.pass(post(), FORGER)
  await want({ list: LIST })
  expect((await b.handedBack()).map(gistOf)).toEqual(['pass trusted'])
  await b.trust(GUEST, 'blocked')
  expect(await b.pass(post(), LIST_HOST)).toMatchObject({ to: [b.user], isJunk: true })
})

/** A reader who has pressed Trust on this message, which was held. */
async function startTrusting(message, client) {
  const reader = await startReader({ policy: { none: 'hold' } })
  const { b } = reader
  await b.pass(message, client)
  const [{ id }] = await b.copies()
  const press = async (action) =>
    (
      await fetch(b.node.mail.userLinks.for(b.user), {
        method: 'POST',
        body: new URLSearchParams({ do: action, id }),
      })
    ).text()
  const passes = async (client, next) => (await b.pass(await next, client)).to.length > 0
  return { ...reader, press, passes, page: await press('allow') }
}

test('Trust on a post whose List-Id is written as an address trusts the list', async () => {
  const id = 'Developers <Dev@Lists.test>'
  const { entries, passes } = await startTrusting(post({ id }), LIST_HOST)
  expect(await entries()).toEqual([`list:${LIST} listed`])
  expect(await passes(LIST_HOST, post({ id, from: 'another@else.test' }))).toBe(true)
  expect(await passes(FORGER, post({ id }))).toBe(false)
})

test('a list that does not own its List-Id is trusted together with its return path', async () => {
  const id = '<dev.localhost>'
  const { dns, entries, passes, want, page } = await startTrusting(post({ id }), LIST_HOST)
  expect(page).toContain('dev.localhost (sent by dev-bounces@lists.test)')
  const next = (rest) => ({ ...post({ id, from: 'another@else.test' }), ...rest })
  expect(await passes(LIST_HOST, next({ from: 'dev-bounces+user=b.test@lists.test' }))).toBe(true)
  expect(await passes(LIST_HOST, next({ from: 'spam-bounces@lists.test' }))).toBe(false)
  expect(await passes(FORGER, next())).toBe(false)
  expect(await passes(FORGER, next({ from: 'dev-bounces@evil.test' }))).toBe(false)
  expect(await passes(FORGER, signed(dns, next(), 'lists.test'))).toBe(false)
  await want({ list: 'dev.localhost from dev-bounces=lists.test' }, null)
  expect(await entries()).toEqual([])
})

test('a newsletter that changes its From or its List-Id stays trusted, and no forger gets in by it', async () => {
  const issue = (from, id = '<7.mailer.example>', path = 'bounces@out.test') => ({
    ...post({ from, id }),
    from: path,
  })
  const { passes } = await startTrusting(issue('news-1@out.test'), GENUINE)
  expect(await passes(GENUINE, issue('news-2@out.test'))).toBe(true)
  expect(await passes(GENUINE, issue('news-1@out.test', '<8.mailer.example>'))).toBe(true)
  expect(await passes(GENUINE, issue('news-2@out.test', '<8.mailer.example>'))).toBe(false)
  expect(await passes(FORGER, issue('news-2@out.test'))).toBe(false)
  expect(await passes(FORGER, issue('x@evil.test', undefined, 'bounces@evil.test'))).toBe(false)
  // Another customer of the same mail provider.
  expect(await passes(GENUINE, issue('eve@out.test', undefined, 'eve@out.test'))).toBe(false)
})

test('the whole domain of a newsletter with no List-Id is trusted only if its reader says so', async () => {
  const issue = (from) => note({ from, more: [['List-Unsubscribe', '<mailto:stop@out.test>']] })
  const { page, press, passes } = await startTrusting(issue('news-1@out.test'), GENUINE)
  expect(page).toContain('Trust the whole domain')
  expect(await passes(GENUINE, issue('news-2@out.test'))).toBe(false)
  expect(await press('allow-domain')).toContain('You now trust every address at')
  expect(await passes(GENUINE, issue('news-3@out.test'))).toBe(true)
  expect(await passes(FORGER, issue('news-3@out.test'))).toBe(false)
})

test.for([true, false])(
  "with pass_expected %s, a reader's list reaches their alias or not",
  async (pass_expected) => {
    const aliases = { 'team@b.test': ['user@b.test'] }
    const { want, from } = await startReader({ aliases, policy: { pass_expected } })
    await want({ list: LIST })
    expect(await from(LIST_HOST, post({ to: ['team@b.test'] }))).toBe(pass_expected ? 'pass trusted' : 'none')
    expect(await from(FORGER, post({ to: ['team@b.test'] }))).toBe('none')
  },
)
