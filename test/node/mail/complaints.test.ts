import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { expect, onTestFinished, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { cheat } from '../../../cli/commands/demo/isps.ts'
import { readReport } from '../../../node/mail/complaints/report.ts'
import { poebond } from '../../support/cli.ts'
import { needSamples } from '../../support/needs.ts'
import { freePorts } from '../../support/ports.ts'
import { listens } from '../../support/postfix.ts'
import { FORGER, note, startIsps } from './support.ts'

test('each public report reads as its type, and no bounce is a report', async (context) => {
  const folder = join(needSamples(context), 'sisimai')
  const typeOf = async (name) => (await readReport(readFileSync(join(folder, name))))?.type
  const rows = readFileSync(join(folder, 'arf-expected.tsv'), 'utf8').trim().split('\n').slice(1)
  expect(rows.length).toBeGreaterThan(15)
  for (const [name, type] of rows.map((row) => row.split('\t'))) expect(await typeOf(name), name).toBe(type)

  const others = readdirSync(join(folder, 'awkward'), { recursive: true }).filter((name) =>
    name.endsWith('.eml'),
  )
  expect(others.length).toBeGreaterThan(0)
  for (const name of others) expect(await typeOf(join('awkward', name)), name).toBe(undefined)
})

test('a report names no recipient, and counts once against mail that its receiver sent', async () => {
  const { a, b, c } = await startIsps({ a: {}, b: { complaints: { send: true } }, c: {} })
  await a.addBonds(1)
  const spam = await b.pass(await a.send({ id: 'spam', more: [['Subject', 'For you, user@b.test']] }))
  for (const _ of [1, 2]) await b.say('spam', spam)
  const [{ to, text, bytes }, second] = await b.handedBack()
  expect([to, second]).toEqual([['abuse@a.test'], undefined])
  expect(text).not.toContain(b.user)
  const read = await poebond(['complaint', 'read', '--json'], bytes)
  const report = { type: 'abuse', messageId: '<spam@x.test>', sender: a.user, blocking: true, honeypot: null }
  expect(JSON.parse(read.stdout)).toEqual(report)

  const [, head, body] = /^(.*?)\r\n\r\n(.*)$/s.exec(text)
  const fields = head.split(/\r\n(?!\s)/).map((field) => /^(.*?): (.*)$/s.exec(field).slice(1))
  expect(await a.pass({ from: '', to, fields, body })).toMatchObject({ to })
  expect((await a.call('/v1/complaints')).complaints).toMatchObject([{ sender: a.user, type: 'abuse' }])

  const refusal = async (isp, body) => (await isp.call('/v1/complaints', { body })).error?.reason
  expect(await refusal(a, text)).toBe('duplicate')
  expect(await refusal(c, text)).toBe('not-our-sender')
  expect(await refusal(a, text.replace('<spam@', '<other@'))).toBe('not-our-sender')
  expect(await refusal(a, text.replace('Feedback-Type: abuse', 'Feedback-Type: opt-out'))).toBe(
    'no-complaint',
  )
  expect(await refusal(a, text.replaceAll('feedback-report', 'delivery-status'))).toBe('no-complaint')
})

test("a honeypot's report says which kind it is, and none goes to a name that was forged", async () => {
  const closed = new Date(Date.now() - 40 * DAY * 1000).toISOString().slice(0, 10)
  const complaints = { send: true, honeypots: ['trap@b.test'], retired: { 'old@b.test': closed } }
  const { b } = await startIsps({ b: { complaints } })
  await b.pass(note({ to: ['trap@b.test'] }), FORGER)
  const kinds = []
  for (const trap of ['trap@b.test', 'old@b.test']) {
    await b.pass(note({ to: [trap] }))
    kinds.push((await readReport((await b.handedBack()).at(-1).bytes)).honeypot)
  }
  expect(kinds).toEqual([{ kind: 'unused' }, { kind: 'retired', days: expect.closeTo(40, -0.5) }])
  expect(b.sink.received).toHaveLength(2)
})

test("a webhook is told of a convict's mail, again if it fails", async () => {
  const port = await freePorts(1)
  const calls = []
  const server = createServer(async (request, response) => {
    calls.push({ token: request.headers.authorization, ...(await json(request)) })
    response.writeHead(calls.length === 1 ? 500 : 204).end()
  }).listen(port, '127.0.0.1')
  onTestFinished(() => void server.close())
  await listens(port)
  const { a, b, c } = await startIsps({
    a: {},
    b: { recall: { webhook: `http://127.0.0.1:${port}/` } },
    c: {},
  })
  const [stamp] = await a.addBonds(1)
  await b.pass(await a.send({ id: 'taken-back' }))
  await b.pass(note())
  await c.node.postage.check(await cheat(a, c, 'Act now', stamp))
  await b.hasLogged({ message: 'recall failed, and will be tried again' })

  writeFileSync(join(b.dir, 'hook.token'), '\ufeffsesame\r\n')
  await b.stop().then(() => b.configure({ recall: { webhook_token_file: 'hook.token' } }).start())
  await b.hasLogged({ message: 'mail recalled' })
  expect(calls.at(-1)).toMatchObject({
    token: 'Bearer sesame',
    domain: 'a.test',
    messages: [{ recipient: b.user, messageId: '<taken-back@x.test>' }],
  })
})
