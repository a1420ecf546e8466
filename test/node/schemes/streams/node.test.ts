import { dirname } from 'node:path'
import { Readable } from 'node:stream'
import { expect, test, vi } from 'vitest'
import { AuthorityFolder } from '../../../../authority/folder.ts'
import { Fault } from '../../../../base/fault.ts'
import { decodeSavedText } from '../../../../base/saved-text.ts'
import { parseBondHeader } from '../../../../bonds/bond.ts'
import { POOL } from '../../../../bonds/bound-stamp.ts'
import { mint } from '../../../../minting/mint.ts'
import { draftReport } from '../../../../node/mail/complaints/report.ts'
import { compose } from '../../../../node/message/compose.ts'
import { readMessage } from '../../../../node/message/reader.ts'
import { parseConfig } from '../../../../node/settings.ts'
import { authorityFolder } from '../../../../node/testnet/write.ts'
import { poebond } from '../../../support/cli.ts'
import { MailServer } from '../../../support/milter.ts'
import { startNodes } from '../../../support/testnet.ts'
import { ALICE, letter, linkIn, people, withStreams } from './fixtures.ts'

async function started(...settings) {
  const nodes = await withStreams(...settings)
  for (const node of nodes) await node.start()
  return nodes
}

const pass = async (node, mail) => (await MailServer.visit(node.listeners.milter)).pass(mail)
const textOf = ({ fields, body }) =>
  `${fields.map(([name, value]) => `${name}: ${value}\n`).join('')}\n${body}`

async function visit(link, route, json) {
  const init = json && {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(json),
  }
  const response = await fetch(`${link}/v1/${route}`, init)
  return { status: response.status, ...(await response.json()) }
}

/** Sends a feedback report to the node's abuse desk. */
async function report(a, sent, honeypot) {
  const message = await readMessage([Buffer.from(sent.message)])
  const grievance = { sender: ALICE, recipient: 'bob@far.test', message, honeypot }
  const mail = await compose(draftReport('far.test', grievance, a.node.context.clock()))
  const body = Buffer.concat(await Readable.from(mail.bytes()).toArray())
  await a.call('/v1/mail/check?to=abuse@a.test', { body })
}

test('streams are off by default', async () => {
  const [a] = await startNodes(['a.test'])
  expect((await pass(a, letter(people(300)))).to).toHaveLength(300)
  expect(await a.call('/v1/streams')).toMatchObject({ status: 422, error: { reason: 'not-taking-part' } })
})

test('a login is one account however it is typed, and whatever it puts in From or the envelope', async () => {
  const [a] = await started({ starting_tokens: 1 })
  await pass(a, { ...letter(['bob@far.test', 'BOB@far.test', 'carol@a.test']), login: 'ALICE' })
  await pass(a, { ...letter(people(1)), login: 'alice@A.test', from: '' })
  await pass(a, { ...letter(people(1)), fields: [['From', 'boss@far.test']] })
  await pass(a, { ...letter(['carol@a.test']), login: undefined })
  expect(await a.account()).toMatchObject({ account: ALICE, sentToday: 4, tokens: 0 })
  expect((await a.call('/v1/streams')).totals.accounts).toBe(1)
})

test('risk, parallel connections and a restart all count', async () => {
  const [a] = await started({ starting_tokens: 2 })
  await pass(a, letter(people(2), { body: 'Hello\r\n' }))
  await pass(a, letter(people(1), { more: [['X-Spam-Flag', 'YES']] }))
  await a.stop()
  await a.start()
  const passed = await Promise.all(Array.from({ length: 12 }, () => pass(a, letter(people(1)))))
  expect(passed.filter(({ refusal }) => !refusal)).toHaveLength(5)
  expect(await a.account()).toMatchObject({ sentToday: 10, recipients: 8, refusals: 7 })
})

test('each refusal says what to do, and a refused message takes no bond', async () => {
  const [a] = await started({ max_streams: 1, refusal: 'defer' })
  await a.addBonds(1, ALICE)
  const refusalOf = async (to) => (await pass(a, letter(to))).refusal
  expect(await refusalOf(['bob@a.test'])).toMatch(
    /^451 4.7.1 This message needs 1 more token\. .*: http:\S+\/tokens$/,
  )
  expect(await a.balance(ALICE)).toMatchObject({ free: 1, inUse: 0 })
  const [{ outcomes }] = await a.node.history.explain('4QUEUE')
  expect(outcomes).toMatchObject([{ action: 'defer', why: expect.stringMatching(/needs 1 more token$/) }])
  await a.grant({ streams: 1 })
  expect(await refusalOf(people(11))).toMatch(/^550 .* at most 10 recipients/)
  expect(await refusalOf(people(10))).toBeUndefined()
  expect(await refusalOf(people(1))).toMatch(/^451 .* daily sending limit.* after 20\d\d-/)
  await a.call('/v1/streams/account', { json: { account: 'alice', daily: 5000 } })
  expect(await refusalOf(people(1200))).toMatch(/^550 .* at most 1000 recipients/)
})

test.for([
  ['enforce', expect.stringMatching(/^451 /)],
  ['log', undefined],
])('in %s mode, a failing store loses no mail', async ([mode, refusal]) => {
  const [a] = await started({ mode, starting_tokens: 9 })
  const failing = vi
    .spyOn(a.node.context.store, 'transact')
    .mockRejectedValue(new Fault('storage', 'disk full'))
  expect((await pass(a, letter(people(1)))).refusal).toEqual(refusal)
  failing.mockRestore()
  expect(await a.account()).toMatchObject({ tokens: 9 })
})

test('log mode names what it would have refused', async () => {
  const [a] = await started({ mode: 'log' })
  expect((await pass(a, letter(people(7)))).to).toHaveLength(7)
  await a.hasLogged({ message: 'streams would have refused a message', account: ALICE })
})

test('work earns a token once, and is never both a token and a bond', async () => {
  const [a] = await started({ token_bits: 11 })
  const link = linkIn((await pass(a, letter(people(1)))).refusal)
  const { status, ...order } = await visit(link, `order?for=${ALICE}`)
  const stamp = await mint(order)
  const [bond] = await a.addBonds(1, ALICE)
  const wrong = [{ bits: 10 }, { resource: 'bob@a.test' }, { date: '200101' }]
  const stamps = [
    stamp,
    stamp,
    bond,
    ...(await Promise.all(wrong.map((one) => mint({ ...order, ...one })))),
    'x',
  ]
  const { results } = await visit(link, 'stamps', { stamps })
  expect(results.map(({ added, reason }) => added ?? reason)).toEqual([
    true,
    false,
    'wrong-work',
    'weak',
    'wrong-resource',
    'expired',
    'malformed',
  ])
  expect(await a.node.deposits.take(stamp)).toMatchObject({ reason: 'wrong-key' })
  expect(await visit(link, 'account')).toMatchObject({ address: ALICE, tokens: 1, offersCaptchas: false })
  expect((await visit(link, 'order?for=bob@a.test')).error.reason).toBe('wrong-resource')
  expect((await visit(link.replace(/.\/tokens$/, '/tokens'), 'account')).error.reason).toBe('bad-signature')
  const guests = a.node.links.for('guest@far.test')
  expect((await visit(`${guests}/tokens`, 'account')).error.reason).toBe('not-our-sender')
})

test('a CAPTCHA earns one token, and then no bond', async () => {
  const [a] = await started({}, { captchas: 1 })
  const link = linkIn((await pass(a, letter(people(1)))).refusal)
  const handOut = vi.spyOn(a.node.captchas.stock, 'handOut')
  const { id } = await visit(link, 'captchas/next', {})
  const { authority } = await AuthorityFolder.open(authorityFolder(dirname(a.dir)), decodeSavedText)
  const answer = authority.answer((await handOut.mock.results[0].value).serial)
  expect((await visit(link, 'captchas/solve', { id, answer: 'no' })).error.reason).toBe('wrong-answer')
  expect(await visit(link, 'captchas/solve', { id, answer })).toMatchObject({ tokens: 1 })
  expect((await visit(link, 'captchas/solve', { id, answer })).error.reason).toBe('replayed')
  expect(await a.node.captchas.solve(id, answer, ALICE)).toMatchObject({ reason: 'replayed' })
  expect((await pass(a, letter(people(1)))).refusal).toBeUndefined()
})

test("a report to the abuse desk ends the stream, and a honeypot's ends more", async () => {
  const [a] = await started()
  await a.grant({ streams: 8 })
  for (const [honeypot, streams] of [
    [undefined, 7],
    [{ kind: 'unused' }, 2],
  ]) {
    const sent = letter(['bob@far.test'])
    await pass(a, sent)
    await report(a, sent, honeypot)
    expect((await a.account()).streams).toBe(streams)
  }
})

test('refused attempts under its Message-ID do not hide a message from a report', async () => {
  const [a] = await started({ starting_tokens: 1 })
  const sent = letter(['bob@far.test'])
  const attempt = {
    kind: 'sent',
    name: sent.id,
    sender: ALICE,
    arrival: {},
    outcomes: [{ recipient: 'bob@far.test', action: 'reject' }],
  }
  await Promise.all(Array.from({ length: 500 }, () => a.node.history.add(attempt)))
  await pass(a, sent)
  await report(a, sent)
  expect((await a.account()).streamsEnded).toBe(1)
})

test('"spam" from one of our own users ends the stream, with no bond and no peer', async () => {
  const [a] = await started({ starting_tokens: 1 })
  const passed = await pass(a, letter(['bob@a.test']))
  await a.call('/v1/mail/spam?to=bob@a.test', { body: textOf(passed) })
  expect(await a.account()).toMatchObject({ streams: 0, streamsEnded: 1 })
})

test('a bond revoked at another ISP ends the stream, even if this node was down', async () => {
  const [a, b] = await started({}, { domains: ['a.test', 'b.test'] })
  await a.addBonds(2, ALICE)
  await a.grant({ streams: 2 })
  const first = await pass(a, letter([b.user]))
  await pass(a, letter(people(9)))
  const second = await pass(a, letter([b.user]))
  const revoke = (passed) => b.call(`/v1/mail/spam?to=${b.user}`, { body: textOf(passed) })
  await revoke(second)
  await expect.poll(async () => (await a.account()).eachStream).toMatchObject([{ id: 1 }])
  await a.stop()
  await revoke(first)
  await a.start()
  await expect.poll(() => a.account()).toMatchObject({ streams: 0, streamsEnded: 2 })
})

test('a pool bond that is surrendered ends the stream, unless it went as a toll', async () => {
  const [a, b] = await started({}, { domains: ['a.test', 'b.test'] })
  await a.addBonds(2, POOL)
  await a.grant({ streams: 2 })
  const first = await pass(a, letter([b.user]))
  await pass(a, letter(people(9)))
  const second = await pass(a, letter([b.user]))
  const header = parseBondHeader(first.fields.find(([name]) => name === 'POE-Bond')[1])
  await b.node.ledger.revoke({ header, sender: ALICE, recipient: b.user, digest: header.digest }, 'toll')
  await a.hasLogged({ message: 'direct revocation', cause: 'toll' })
  await b.call(`/v1/mail/spam?to=${b.user}`, { body: textOf(second) })
  await expect.poll(() => a.account()).toMatchObject({ eachStream: [{ id: 1 }], streamsEnded: 1 })
  expect(a.logged.filter(({ message }) => message === 'revocation')).toEqual([])
})

test('the operator sets plans and overrides, and grants, by command', async () => {
  const [a] = await started({ plans: { gold: { start: 2, monthly: 1, daily: 400 } } })
  const streams = (line) => poebond(['streams', ...line.split(' '), '--dir', a.dir])
  await a.call('/v1/streams/account', { json: { account: ALICE, times: 9 } })
  expect(
    JSON.parse((await streams('set Alice --plan Gold --every 7 --times default --json')).stdout),
  ).toMatchObject({
    paidRoom: 800,
    terms: { every: 7, times: 3 },
  })
  expect((await streams('grant alice --tokens 3 --reference r')).stdout).toContain('3 left')
  const [again, status] = await Promise.all(['grant alice --tokens 3 --reference r', 'status'].map(streams))
  expect(again.code).toBe(1)
  expect(status.stdout).toMatch(/tokens +3 held/)
  for (const json of [{ tokens: -1 }, { tokens: 1.5 }, { token: 1 }])
    expect((await a.grant(json)).status).toBe(400)
  expect((await a.grant({})).error.reason).toBe('malformed')
})

test('a wrong setting is named', () => {
  const toml =
    'domain = "a.test"\n[streams]\ndaily = 0\nsuspect_headers = ["spam"]\nplans.gold = { begin = 1 }'
  expect(parseConfig(Buffer.from(toml))).toMatchObject([
    { setting: 'streams.daily' },
    { setting: 'streams.suspect_headers' },
    { setting: 'streams.plans.gold.begin', problem: expect.stringContaining('A plan has start') },
  ])
})
