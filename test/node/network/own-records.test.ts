import { expect, test } from 'vitest'
import { MINUTE } from '../../../base/time.ts'
import { isWaived } from '../../../node/mail/trust/vouchers.ts'
import { OwnRecords } from '../../../node/network/own-records.ts'
import { txt, useDns } from '../../support/dns.ts'
import { GUEST, gistOf, startIsps } from '../mail/support.ts'

const HOSTED = 'user@hosted.test'
const RECORD = '_poebond.hosted.test'
const HOSTING = { hosted_domains: ['hosted.test'], policy: { bond_local: true } }

const sendHosted = (a, to) => a.send({ login: HOSTED, from: HOSTED, to })
const postageOf = ({ fields }) =>
  fields.map(([name]) => name).filter((name) => /^POE-(?!Delivery)/.test(name))

/** a.test and b.test find each other by DNS alone, which does not know hosted.test. */
async function startByDns(settings, options) {
  const isps = await startIsps({ a: { ...HOSTING, ...settings }, b: {} }, options)
  const { a, b, dns } = isps
  useDns(dns, [a, b])
  await Promise.all([a.node.reload(), b.node.reload()])
  await a.addBonds(3, HOSTED)
  return isps
}

test('a domain spends no bond or e-penny until it publishes our key, and the history says why', async () => {
  const { a, b, dns, time } = await startByDns({ policy: { no_bond: 'refuse' } }, { pennies: true })
  const sent = await sendHosted(a, [b.user, GUEST])
  expect([sent.to, postageOf(sent)]).toEqual([[b.user, GUEST], []])
  await a.hasLogged({ level: 'warn', reason: 'unpublished', detail: expect.stringContaining(RECORD) })
  const outcomes = async () => (await a.call('/v1/explain?id=4QUEUE')).happenings?.[0]?.outcomes
  await expect.poll(outcomes).toMatchObject([{ reason: 'unpublished' }, { reason: 'not-taking-part' }])

  dns.records.push(txt(RECORD, `v=poebond1; k=${b.key}`))
  time.now += MINUTE
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual([])
  expect(await a.balance(HOSTED)).toMatchObject({ free: 3 })
  dns.records.push(txt(RECORD, `v=poebond1; k=${a.key}`))
  time.now += 5 * MINUTE
  expect(gistOf(await b.pass(await sendHosted(a, [b.user])))).toBe('pass bond')
})

test('without the record a voucher is left off, and a ticket still pays', async () => {
  const { a, b, dns, time } = await startByDns({ tickets: { attach: true } })
  dns.records.push(txt(RECORD, `v=poebond1; k=${a.key}`))
  await b.trust(HOSTED)
  await b.pass(await sendHosted(a, [b.user]))
  await expect.poll(() => isWaived(a.node.mail, { sender: HOSTED, recipient: b.user })).toBe(true)
  dns.records.pop()
  time.now += 5 * MINUTE
  await a.call('/v1/tickets/grant', { json: { owner: HOSTED, count: 1 } })
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual(['POE-Ticket'])
})

test('our own users, static tables and a failure of DNS need no record', async () => {
  const { a, b, dns, time } = await startByDns()
  const withStatic = (table) => a.configure({ directory: { static: table } }).node.reload()
  expect(gistOf(await sendHosted(a, [a.user]))).toBe('pass bond')
  await withStatic({ 'b.test': { keys: [b.key] } })
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual(['POE-Bond'])
  await withStatic({ 'hosted.test': { keys: [a.key] } })
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual(['POE-Bond'])
  expect(dns.asked).not.toContain(RECORD)

  await withStatic({})
  await a.addBonds(1, HOSTED)
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual([])
  dns.failing = /hosted/
  time.now += MINUTE
  expect(postageOf(await sendHosted(a, [b.user]))).toEqual(['POE-Bond'])
})

test('mail waits for silent DNS only once, and its answer counts when it comes', async () => {
  let answer
  const asking = new Promise((resolve) => (answer = resolve))
  const records = new OwnRecords({ keysOf: () => asking })
  const lacks = (domain) => records.lacks(domain, 'key')
  expect(await lacks('a.test')).toBe(false)
  const [fresh, troubled] = ['b.test', 'a.test'].map((domain) => lacks(domain).then(() => domain))
  expect(await Promise.race([fresh, troubled])).toBe('a.test')
  answer([])
  expect(await lacks('a.test')).toBe(true)
})
