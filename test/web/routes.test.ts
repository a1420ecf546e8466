import { expect, test } from 'vitest'
import { DAY, MINUTE } from '../../base/time.ts'
import { mint } from '../../minting/mint.ts'
import { Activity } from '../../node/operations/activity.ts'
import { GUEST, note, startIsps } from '../node/mail/support.ts'
import { MONDAY } from '../support/isps.ts'
import { startNodes } from '../support/testnet.ts'

const post = (url, fields, headers) =>
  fetch(url, { method: 'POST', body: new URLSearchParams(fields), headers })
const said = async (answer) => `${answer.status} ${await answer.text()}`

test('each listener serves its own files alone, under a strict policy, and the console’s data needs the token', async () => {
  const [a] = await startNodes(['a.test'])
  const [admin, open] = [`http://${a.listeners.admin}`, `http://${a.listeners.public}`]
  for (const url of [`${admin}/console`, `${open}/`, a.node.links.for(a.user), `${open}/assets/worker.js`]) {
    const { status, headers } = await fetch(url)
    expect(status, url).toBe(200)
    expect(headers.get('content-security-policy')).toMatch(/^default-src 'none'.*frame-ancestors 'none'$/)
    expect(headers.get('content-security-policy')).not.toMatch(/'unsafe-|\*|http/)
    expect(headers.has('set-cookie')).toBe(false)
  }
  for (const path of ['/console/', '/assets/console.js', '/assets/..%2Fconsole%2Fconsole.js', '/v1/activity'])
    expect((await fetch(open + path)).status, path).toBe(404)
  for (const path of ['/v1/activity', '/v1/revocations', '/v1/convictions'])
    expect((await fetch(admin + path)).status, path).toBe(401)
  expect((await a.call('/v1/demo')).status).toBe(404)

  const { headers } = await fetch(`${open}/assets/pages.js`)
  const again = await fetch(`${open}/assets/pages.js`, { headers: { 'if-none-match': headers.get('etag') } })
  expect(again.status).toBe(304)
})

test('a link that is altered or a week old gets a page that says so, and shows nothing', async () => {
  const { b, time } = await startIsps({ b: {} })
  const link = b.node.links.for(b.user)
  expect(await said(await fetch(link.slice(0, -3)))).toMatch(/^403 .*This link is incomplete/)
  expect((await post(`${link.slice(0, -3)}/captcha`, {})).status).toBe(403)
  expect((await fetch(link)).headers.get('cache-control')).toBe('no-store')
  time.now += 7 * DAY
  const expired = await said(await fetch(link))
  expect(expired).toMatch(/^410 .*This link has expired/)
  expect(expired).not.toContain(b.user)
})

test('another site cannot post, and a client that asks too fast is slowed without slowing others', async () => {
  const [a] = await startNodes(['a.test'], { captchas: 1 })
  const link = a.node.links.for(a.user)
  const strangers = [
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site' },
    { origin: 'null' },
    { origin: 'http://other.test' },
  ]
  for (const headers of strangers)
    for (const path of ['captcha', 'v1/captchas/next'])
      expect((await post(`${link}/${path}`, {}, headers)).status).toBe(403)
  expect(await said(await post(`${link}/captcha`, {}, { origin: new URL(link).origin }))).toMatch(
    /^200 .*data:image\/png/,
  )
  expect(await said(await post(`${link}/captcha`, {}))).toMatch(/^422 .*no pictures just now/)

  const front = `http://${a.listeners.public}/`
  const answers = await Promise.all(Array.from({ length: 150 }, () => fetch(front, { method: 'HEAD' })))
  expect(answers.find(({ status }) => status === 429)?.headers.get('retry-after')).toBe('10')
  expect((await fetch(front, { headers: { 'x-forwarded-for': '192.0.2.9' } })).status).toBe(200)
})

test('pasted stamps are read however they were broken up, count once, and a bad one loses no other', async () => {
  const [a] = await startNodes(['a.test'])
  const form = `http://${a.listeners.public}/mint?for=${a.user}`
  const [one, two, three] = await Promise.all([1, 2, 3].map(() => mint(a.node.deposits.orderFor(a.user))))
  const stamp = `\ufeff X-Hashcash: ${one.slice(0, 40)}\r\n\t${one.slice(40)}\r\n\r\n${two} \r\n`
  expect(await said(await post(form, { stamp }))).toMatch(/^200 .*has been counted/)
  expect(await said(await post(form, { stamp: one }))).toMatch(/^200 .*has been counted/)
  const mixed = await said(await post(form, { stamp: `</textarea>\n${three}` }))
  expect(mixed).toMatch(/^422 .*Only 1 of 2 stamps could be counted/)
  expect(mixed).toContain('&lt;/textarea>')
  expect(await a.balance()).toMatchObject({ free: 3 })
  expect(await said(await post(form, {}))).toMatch(/^400 .*That was not understood/)
})

test('behind a web server that adds a prefix, every address on a page stays under it', async () => {
  const [a] = await startNodes(['a.test'])
  const link = a.node.links.for(a.user)
  const { origin, pathname } = new URL(link)
  const { headers } = await fetch(`${link}/`, { redirect: 'manual' })
  expect(new URL(headers.get('location'), `${origin}/prefix${pathname}/`).pathname).toBe(`/prefix${pathname}`)
  const answers = {
    '/': await fetch(origin),
    [pathname]: await fetch(link),
    '/no/such/page': await fetch(`${origin}/no/such/page`, { headers: { accept: 'text/html' } }),
    [`${pathname}/stamps`]: await post(`${link}/stamps`, { stamp: 'bad' }),
  }
  for (const [path, answer] of Object.entries(answers)) {
    const targets = [...(await answer.text()).matchAll(/(?:href|src|action)="(?!mailto)([^"]*)"/g)].map(
      ([, target]) => new URL(target, `${origin}/prefix${path}`).pathname,
    )
    expect(targets).toContain('/prefix/assets/pages.css')
    expect(targets.filter((target) => !target.startsWith('/prefix/'))).toEqual([])
  }
})

test('a sender whom paying cannot help is not asked to pay again, and the final verdicts are counted', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.trust(GUEST, 'blocked')
  await b.pass(note({ more: [['Subject', 'Private']] }))
  await b.pay()
  const page = await (await fetch(`${b.node.links.for(GUEST)}?done=work`)).text()
  expect(page).toContain('paying again would not help')
  expect(page).not.toMatch(/<form|Private|blocked/)
  const metrics = await (await fetch(`http://${b.listeners.admin}/metrics`)).text()
  expect(metrics).toContain('poebond_verdicts_total{result="none",postage="none",action="hold"} 1\n')
})

test('activity forgets each span on time, and keeps only the latest lines', () => {
  let now = MONDAY
  const activity = new Activity(() => now)
  const arrive = (name) =>
    activity.hear({ kind: 'received', at: now, name, outcomes: [{ action: 'deliver', result: 'pass' }] })
  const passes = () =>
    ['minutes', 'hour', 'day'].map((span) =>
      activity.report(span).tallies.reduce((sum, { pass }) => sum + pass, 0),
    )
  for (let count = 0; count < 70; count++) arrive(`early ${count}`)
  now += 5 * MINUTE
  arrive('late')
  expect(passes()).toEqual([1, 71, 71])
  const { latest } = activity.report('hour')
  expect(latest).toHaveLength(50)
  expect(latest.slice(0, 2).map(({ name }) => name)).toEqual(['late', 'early 69'])
  now += DAY
  expect(passes()).toEqual([0, 0, 0])
})
