import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'
import PostalMime from 'postal-mime'
import { expect, onTestFinished, test } from 'vitest'
import { startPrivateSpamAssassin } from '../../../bench/private-spamassassin.ts'
import { ROOT } from '../../support/cli.ts'
import { txt } from '../../support/dns.ts'
import { passChain } from '../../support/milter.ts'
import { needPrograms } from '../../support/needs.ts'
import { needPostfix, openFolder } from '../../support/postfix.ts'
import { startRspamd } from '../../support/rspamd.ts'
import { run } from '../operations/support.ts'
import { startSite } from './levels/support.ts'
import { GUEST, note, signed } from './support.ts'

const HOSTED = 'xn--bcher-kva.test'
const LANGUAGES = ['en', 'de', 'fr', 'es']

async function startNotifying(level = 'strict', settings = {}) {
  const site = await startSite(level, { hosted_domains: [HOSTED], ...settings })
  const noticesTo = async (address) =>
    Promise.all(
      (await site.sentTo(address)).map(async (one) => ({ ...(await PostalMime.parse(one.bytes)), raw: one })),
    )
  let senders = 0
  /** The answer to a first message from somebody new. */
  async function answerTo({ from = `guest${++senders}@out.test`, score, ...options } = {}) {
    await site.arrive(note({ from, ...options }), score)
    return (await noticesTo(from))[0]
  }
  return { ...site, noticesTo, answerTo }
}

test('a notice names the message, the work and its time, with one deadline and one link', async () => {
  const { answerTo, time } = await startNotifying('strict', { policy: { hold_hours: 72 } })
  const { text, subject, from } = await answerTo({ more: [['Date', 'Fri, 1 Jan 2027 10:00:00 +0530']] })
  const inIndia = (at) =>
    new Date(at * 1000).toLocaleString('en-GB', {
      dateStyle: 'full',
      timeStyle: 'short',
      timeZone: 'Asia/Kolkata',
    })

  expect([from, subject]).toEqual([
    { name: 'b.test', address: 'postmaster@b.test' },
    'Your message to b.test is waiting',
  ])
  expect(text).toContain(`that you sent to user@b.test on ${inIndia(time.now)} (UTC+5:30).`)
  expect(text).toContain(`Open it before ${inIndia(time.now + 72 * 3600)} (UTC+5:30):`)
  expect(text).toMatch(/That takes about \d+ seconds?,/)
  expect(text.match(/\d\d:\d\d \(/g)).toHaveLength(2)
  expect(text.match(/http/g)).toHaveLength(1)
  expect(text).not.toMatch(/poebond|npx/)
  expect((await fetch(/^http\S+$/m.exec(text)[0])).status).toBe(200)
})

test('it comes from the domain that was written to, in the language of the message or else of that domain', async () => {
  const { answerTo } = await startNotifying('strict', {
    site: { name: 'Bee Mail', languages: { [HOSTED]: 'de' } },
  })
  const hosted = await answerTo({ to: [`ann@${HOSTED}`] })
  expect(hosted.from).toEqual({ name: 'bücher.test', address: `postmaster@${HOSTED}` })
  expect(hosted.text).toMatch(/Nachricht.* ann@bücher\.test/)
  expect(hosted.text).not.toMatch(/Bee Mail|b\.test/)

  const french = await answerTo({ more: [['Content-Language', 'fr-CA']] })
  expect(french.subject).toMatch(/^Votre message.* Bee Mail/)
  expect(french.raw.text).toContain('Content-Language: fr\r\n')
  expect((await answerTo({ more: [['Content-Language', 'tlh, <b>']] })).subject).toMatch(/^Your message/)
})

test('it shows no recipient whom the sender did not name, and no words of theirs', async () => {
  const { answerTo } = await startNotifying()
  const ofAlias = await answerTo({ to: ['secret@b.test'], named: ['friends@elsewhere.test'] })
  expect(ofAlias.raw.text + ofAlias.text).not.toMatch(/secret|friends/)

  for (const name of [
    'user+pills',
    'pills.com',
    'www.pills',
    'buy-cheap-pills-now',
    `pills${'s'.repeat(40)}`,
  ]) {
    const more = ['Subject', 'Date', 'Content-Language'].map((field) => [field, 'pills at http://pills.test'])
    const { raw, text } = await answerTo({ to: [`${name}@b.test`], more })
    expect(raw.text + text, name).not.toContain('pills')
  }
})

test('no notice goes to an address that nobody reads', async () => {
  const { answerTo } = await startNotifying()
  for (const name of ['do_not_reply', 'DoNotReply', 'noreply-billing', 'billing.no-reply', 'ne-pas-repondre'])
    expect(await answerTo({ from: `${name}@out.test` }), name).toBeUndefined()
  expect(await answerTo({ from: 'bruno.reply@out.test' })).toBeDefined()
})

test('a sender is told once a day, and again if their mail waits though they have paid', async () => {
  const { b, arrive, noticesTo } = await startNotifying()
  await arrive(note())
  await arrive(note())
  expect(await noticesTo(GUEST)).toHaveLength(1)
  await b.pay()
  await b.handedBack()
  while ((await arrive(note())).to.length > 0);
  expect(await noticesTo(GUEST)).toHaveLength(2)
})

test('SpamAssassin and Rspamd, with their own rules, take no notice for spam in any language', async (context) => {
  needPostfix(context)
  needPrograms(context, 'spamd', 'spamc', 'spamass-milter', 'rspamd')
  const site = { public: { url: 'https://mail.b.test' } }
  const [strict, ask] = [await startNotifying('strict', site), await startNotifying('ask', site)]
  const folder = openFolder()
  const ourRules = join(ROOT, 'contrib/spamassassin/poebond.cf')
  const [port] = await Promise.all([
    startRspamd(strict.dns, { isStock: true }),
    startPrivateSpamAssassin((step) => onTestFinished(step), { folder, name: 'mx.out.test', ourRules }),
  ])
  async function scoresOf(text) {
    const date = new Date().toUTCString().replace('GMT', '+0000')
    const body = `Return-Path: <>\r\nReceived: from mx.b.test (mx.b.test [198.51.100.9]) by mx.out.test (Postfix) with ESMTPS id 4A1; ${date}\r\n${text}`
    const headers = { From: '<>', IP: '198.51.100.9', Helo: 'mx.b.test', Hostname: 'mx.b.test' }
    const rspamd = await (
      await fetch(`http://127.0.0.1:${port}/checkv2`, { method: 'POST', headers, body })
    ).json()
    const asked = promisify(execFile)('spamc', ['--no-safe-fallback', '-R', '-U', join(folder, 'spamd')])
    asked.child.stdin.end(body)
    const { stdout } = await asked
    return {
      scores: [Number.parseFloat(stdout), rspamd.score],
      why: `${stdout} ${Object.keys(rspamd.symbols)}`,
    }
  }

  for (const language of LANGUAGES) {
    const more = [['Content-Language', language]]
    for (const notice of [await strict.answerTo({ more }), await ask.answerTo({ more, score: 6 })]) {
      const { scores, why } = await scoresOf(notice.raw.text)
      // Half of what either needs to call it spam, so that a stranger's own rules have room.
      expect(Math.max(...scores), why).toBeLessThan(2.5)
    }
  }
  const spam =
    'From: x\r\nSubject: YOU HAVE WON $$$ MILLIONS!!!\r\n\r\nDear friend, send your bank account to claim 10 million US dollars.\r\n'
  expect(Math.min(...(await scoresOf(spam)).scores)).toBeGreaterThan(5)
})

test('doctor says whether large providers would take a notice', async () => {
  const { b, dns, answerTo } = await startNotifying('strict', { milter: { authserv_id: 'mx.b.test' } })
  const finding = async (...flags) => {
    const { checks } = await run('doctor', '--dir', b.dir, ...flags)
    const { result, detail, fix } = checks.find(({ check }) => check === 'notices')
    return `${result} ${detail} | ${fix}`
  }
  expect(await finding()).toMatch(
    /^warn .*SPF does not pass for the greeting mx.b.test.* TXT "v=spf1 a -all"/,
  )
  dns.records.push({ type: 'A', name: 'mx.b.test', data: '192.0.2.25' }, txt('mx.b.test', 'v=spf1 a -all'))
  expect(await finding()).toMatch(/^ok SPF passes/)
  const etc = openFolder()
  writeFileSync(join(etc, 'main.cf'), 'smtp_helo_name = out.b.test\n')
  expect(await finding('--postfix', etc)).toMatch(/^warn .*greeting out.b.test/)

  /** Takes a notice through both listeners while the spool is handing it over, as Postfix does. */
  async function sendOut(sign) {
    const passed = Promise.withResolvers()
    b.sink.beforeAnswering = async ({ bytes, to }) => {
      const { headers } = await PostalMime.parse(bytes)
      const plain = {
        from: '',
        to,
        queueId: `N${to}`,
        fields: headers.map(({ originalKey, value }) => [originalKey, value]),
        body: bytes.toString().split(/\r\n\r\n(.*)/s)[1],
      }
      const [signature] = sign ? (await signed(dns, plain, HOSTED)).fields : []
      const filter = (one) => ({ ...one, fields: [...(sign ? [signature] : []), ...one.fields] })
      passed.resolve(
        await passChain([b.listeners.milter, b.listeners.milterLast], plain, { client: '127.0.0.1', filter }),
      )
    }
    await answerTo({ to: [`ann@${HOSTED}`] })
    await passed.promise
  }
  await sendOut(false)
  expect(await finding()).toMatch(new RegExp(`^warn notices from ${HOSTED} fail DMARC`))
  await sendOut(true)
  expect(await finding()).toMatch(/^ok the latest notice .* was signed by DKIM/)
})
