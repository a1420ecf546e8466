import { expect, test } from 'vitest'
import { readMessage } from '../../../../node/message/reader.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { reasonOf } from './support.ts'

const PASS = { result: 'pass', postage: 'ticket' }
let sent = 0

async function compose(to, { id = `<${++sent}@a.test>`, body = 'Hello' } = {}) {
  const text = `From: user@a.test\nTo: ${to.join(', ')}\nMessage-ID: ${id}\n\n${body}\n`
  return readMessage([Buffer.from(text)], { recipients: to })
}

async function frank(from, letter) {
  const { fields, outcomes } = await from.node.postage.attach(letter, 'trusted')
  return Object.assign(letter.with(fields), { added: fields, outcomes })
}

/** a.test attaches tickets, and its user has some. */
async function sending(count, { domains = ['a.test', 'b.test'], atB = {} } = {}) {
  const [a, b, ...others] = await writeNodes(domains)
  a.configure({ tickets: { attach: true } })
  await Promise.all([a, b.configure(atB), ...others].map((node) => node.start()))
  await a.call('/v1/tickets/grant', { json: { owner: 'User@A.test', count } })
  const balance = async () => (await a.call(`/v1/tickets/balance?owner=${a.user}`)).balance
  return { a, b, others, balance, write: async (to = [b.user]) => frank(a, await compose(to)) }
}

const check = async ({ node }, letter) => (await node.postage.check(letter))[0]
const settle = async ({ node }, letter, action) => (await node.postage.settle(letter, action))[0]

test('a ticket pays for a message: "not spam" gives it back once, and spam or silence keeps it', async () => {
  const { b, balance, write } = await sending(3)
  const [wanted, spam, unread] = [await write(), await write(), await write()]
  expect(reasonOf(await settle(b, wanted, 'refund'))).toBe('not-canceller')
  for (const letter of [wanted, spam, unread]) expect(await check(b, letter)).toEqual(PASS)
  for (const _ of [1, 2]) expect(await settle(b, wanted, 'refund')).toBe('ticket')
  expect(await settle(b, spam, 'forfeit')).toBe('ticket')
  expect(await balance()).toBe(1)
  for (const letter of [wanted, spam])
    expect(await check(b, letter)).toMatchObject({ result: 'fail', reason: 'spent' })
  const retries = []
  for (const _ of [2, 3, 4, 5, 6]) retries.push((await check(b, unread)).result)
  expect(retries).toEqual(['pass', 'pass', 'pass', 'pass', 'fail'])
})

test('each recipient has their own ticket, which is no good to another or on other words', async () => {
  const {
    b,
    others: [c],
    write,
  } = await sending(2, { domains: ['a.test', 'b.test', 'c.test'] })
  const letter = await write([b.user, c.user])
  const to = (recipient, from = letter) => from.to([recipient])
  const other = await compose([b.user, c.user], { body: 'Buy now' })
  expect((await check(b, to(b.user, other.with(letter.added)))).reason).toBe('altered')
  expect((await check(b, to('eve@b.test'))).reason).toBe('not-for-us')
  expect([await check(b, to(b.user)), await check(c, to(c.user))]).toEqual([PASS, PASS])
  expect((await check(c, to(b.user))).reason).toBe('spent')
  expect(reasonOf(await settle(c, to(b.user), 'refund'))).toBe('not-canceller')
})

test('a bond goes first, a resubmission costs nothing, and no ticket leaves the federation', async () => {
  const { a, b, balance, write } = await sending(1)
  await a.addBonds(1)
  expect((await write()).outcomes).toEqual(['bond'])
  expect((await write(['x@elsewhere.test'])).outcomes.map(reasonOf)).toEqual(['not-taking-part'])
  const letter = await compose([b.user, 'second@b.test'])
  const quote = async () =>
    (await a.node.postage.quote(a.node.postage.plan(letter, 'trusted'), letter.recipients)).map(reasonOf)
  expect([await quote(), await balance()]).toEqual([['ok', 'no-free-bond'], 1])
  const first = await frank(a, letter)
  expect(first.outcomes[0]).toBe('ticket')
  expect((await frank(a, letter)).added).toEqual(first.added)
  expect([await quote(), await balance()]).toEqual([['ok', 'no-free-bond'], 0])
})

test('while the issuer is down mail gets temperror, and a refund waits for it through a restart', async () => {
  const { a, b, balance, write } = await sending(2)
  const [early, late] = [await write(), await write()]
  expect(await check(b, early)).toEqual(PASS)
  await a.stop()
  expect(await check(b, late)).toMatchObject({ result: 'temperror', reason: 'unreachable' })
  expect(await settle(b, early, 'refund')).toBe('ticket')
  expect((await b.call('/v1/tickets')).refundsOwed).toBe(1)
  await b.stop()
  await a.start()
  await b.start()
  await expect.poll(balance).toBe(1)
  await expect.poll(async () => (await b.call('/v1/tickets')).refundsOwed).toBe(0)
  expect(await check(b, late)).toEqual(PASS)
})

test('a receiver that does not accept tickets leaves them unspent', async () => {
  const { a, b, write } = await sending(1, { atB: { postage: { accept: ['bond'] } } })
  expect(await check(b, await write())).toEqual({ result: 'none' })
  expect((await a.call('/v1/tickets')).cancelled).toBe(0)
})

test('a test network attaches no ticket', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await a.start()
  await a.call('/v1/tickets/grant', { json: { owner: a.user, count: 1 } })
  expect((await frank(a, await compose([b.user]))).added).toEqual([])
})
