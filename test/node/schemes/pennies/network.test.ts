import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { silent } from '../../../../base/log.ts'
import { DAY, systemClock } from '../../../../base/time.ts'
import { parseConfig } from '../../../../node/settings.ts'
import { startNode } from '../../../../node/start.ts'
import { poebond, scratchFolder } from '../../../support/cli.ts'
import { freePorts } from '../../../support/ports.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { inflate, strand } from './fixtures.ts'

const DOMAINS = ['a.test', 'b.test', 'c.test']

let written = 0
const draft = (from, to) =>
  `From: ${from}\nTo: ${to}\nMessage-ID: <${++written}@test>\nSubject: Lunch\n\nAt noon?\n`

const mail = async (node, action, to, body) => await node.call(`/v1/mail/${action}?to=${to}`, { body })
const balance = async (node, user = node.user) =>
  (await node.call(`/v1/pennies/balance?address=${user}`)).balance

async function bonded(from, to) {
  const text = draft(from.user, to)
  const { fields } = await mail(from, 'bond', to, text)
  return fields.map(({ name, value }) => `${name}: ${value}\n`).join('') + text
}

/** Nodes on which every message is paid for. */
async function startPaying(domains, options) {
  const nodes = await writeNodes(domains, { pennies: true, ...options })
  for (const node of nodes) await node.configure({ pennies: { free_daily: 0 } }).start()
  return nodes
}

const run = (node, ...args) => poebond(['pennies', ...args, '--dir', node.dir])

test('on a new testnet the third message is paid for, with the bank never started', async () => {
  const folder = scratchFolder()
  const port = `${await freePorts(30)}`
  await poebond(['testnet', folder, '--isps', DOMAINS.join(), '--base-port', port, '--pennies'])
  const [b, c] = ['b.test', 'c.test'].map((domain) => ({ dir: join(folder, domain) }))
  for (const { dir } of [b, c]) onTestFinished((await startNode(dir, { log: silent })).stop)
  const to = ['--to', 'carol@c.test', '--dir']
  let sent
  for (const _ of [1, 2, 3])
    sent = await poebond(['mail', 'bond', ...to, b.dir], draft('bob@b.test', 'carol@c.test'))
  const checked = await poebond(['mail', 'check', ...to, c.dir, '--json'], sent.stdout)
  expect(JSON.parse(checked.stdout).results).toMatchObject([{ result: 'pass', postage: 'penny' }])
  expect(JSON.parse((await run(b, 'balance', 'Bob@B.test', '--json')).stdout)).toEqual({
    balance: 9,
    freeLeft: 0,
  })
  expect(JSON.parse((await run(c, 'balance', 'carol@c.test', '--json')).stdout)).toEqual({
    balance: 11,
    freeLeft: 2,
  })
})

test('"not spam" returns an e-penny, to another ISP or our own, and lost mail is refunded', async () => {
  let leap = 0
  const [a, b] = await startPaying(['a.test', 'b.test'], { clock: () => systemClock() + leap })
  for (const [node, to] of [
    [b, b.user],
    [a, 'colleague@a.test'],
  ]) {
    const message = await bonded(a, to)
    await mail(node, 'check', to, message)
    expect((await mail(node, 'spam', to, message)).results).toMatchObject([{ postage: 'penny' }])
    expect([await balance(a), await balance(node, to)]).toEqual([9, 11])
    await mail(node, 'ok', to, message)
    await expect.poll(async () => [await balance(a), await balance(node, to)]).toEqual([10, 10])
  }

  await bonded(a, b.user)
  await a.stop()
  leap = 6 * DAY
  await a.start()
  await expect.poll(() => balance(a)).toBe(10)
  expect(await a.call('/v1/pennies')).toMatchObject({ inTransit: 0, held: 10 })
})

test('one copy pays each recipient once, and nobody whom the receiver does not serve', async () => {
  const [a, b] = await startPaying(['a.test', 'b.test'])
  const to = 'to=x@b.test&to=y@b.test&to=z@a.test'
  const text = draft(a.user, 'x@b.test, y@b.test, z@a.test')
  const { fields } = await a.call(`/v1/mail/bond?${to}`, { body: text })
  const body = fields.map(({ name, value }) => `${name}: ${value}\n`).join('') + text
  expect((await a.call(`/v1/mail/bond?${to}`, { body })).fields).toEqual([])
  const { results } = await b.call(`/v1/mail/check?${to}`, { body })
  expect(results.map(({ reason }) => reason)).toEqual([null, null, 'not-for-us'])
  expect([await balance(a), await balance(b, 'x@b.test'), await balance(b, 'y@b.test')]).toEqual([7, 11, 11])
})

test('asking for the balance of a subaddress brings its own account to the mailbox', async () => {
  const [a] = await startPaying(['a.test'])
  await strand(a.node.context, 'bob+old@a.test', { balance: 4 })
  expect([await balance(a, 'bob%2Bold@a.test'), await balance(a, 'bob@a.test')]).toEqual([14, 14])
})

test('an audit finds the cheat, whose sale is refused and whose certificate is withdrawn', async () => {
  const [a, b, c] = await startPaying(DOMAINS)
  await mail(c, 'check', c.user, await bonded(b, c.user))
  await bonded(b, c.user)
  expect(await a.call('/v1/pennies/bank/audit', { json: { wait: 25 } })).toMatchObject({ clean: true })

  await inflate({ ...c.node.context, posted() {} }, b.key, 500)
  const order = (await run(c, 'deposit', 'sell', '10500')).stdout.trim()
  await expect.poll(async () => (await a.call('/v1/pennies')).asBank.orders).toHaveLength(1)
  expect(await run(a, 'audit', '--wait', '25')).toMatchObject({
    code: 1,
    stdout:
      'b.test and c.test disagree: b.test says that it paid 1, with 1 more in transit, and c.test that it received 501.\n',
  })
  expect((await run(a, 'status')).stdout).toMatch(new RegExp(`${order} +c.test +sell +10500`))
  expect(await run(a, 'bank', 'confirm', order)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('overdrawn'),
  })
  await run(a, 'bank', 'decline', order, '--memo', '=1+1, "so" they say')
  await run(a, 'bank', 'withdraw', 'c.test')
  await expect
    .poll(async () => (await b.call('/v1/pennies')).peers[2])
    .toMatchObject({ domain: 'c.test', certified: false })

  const journal = (await run(a, 'bank', 'journal')).stdout.trim().split('\n')
  expect(journal[0]).toBe('serial,at,event,domain,key,order,amount,memo')
  expect(journal.at(-2)).toContain(`,sell-declined,c.test,${c.key},${order},10500,"'=1+1, ""so"" they say"`)
  expect(journal.at(-1)).toContain(',withdrawn,c.test,')
})

test('the bank audits by itself once a day, and shows what it found', async () => {
  let leap = 0
  const [a, b] = await startPaying(['a.test', 'b.test'], { clock: () => systemClock() + leap })
  const lastAudit = async () => (await a.call('/v1/pennies')).asBank.lastAudit
  await inflate({ ...b.node.context, posted() {} }, a.key, 5)
  expect(await lastAudit()).toBeNull()
  await a.stop()
  leap = DAY
  await a.start()
  await expect.poll(lastAudit).toMatchObject({ clean: false, silent: [] })
  expect((await run(a, 'status')).stdout).toMatch(/The last audit, at .*:\na.test and b.test disagree/)
})

test('the commands name what is wrong', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'], { pennies: true })
  const [off] = await startNodes(['c.test'])
  const cases = [
    [a, ['buy', a.user, '-5'], 1, 'bad-amount'],
    [a, ['sell', a.user, '1.000'], 1, 'bad-amount'],
    [a, ['sell', a.user, '11'], 1, 'overdrawn'],
    [a, ['balance', b.user], 2, 'this node serves a.test'],
    [b, ['audit'], 2, 'not the bank'],
    [off, ['status'], 2, 'e-pennies are off'],
  ]
  for (const [node, args, code, words] of cases)
    expect(await run(node, ...args)).toMatchObject({ code, stderr: expect.stringContaining(words) })
  expect(await balance(a)).toBe(10)
})

test('a bank without its key is an error in the config', () => {
  expect(parseConfig(Buffer.from('domain = "a.test"\n[pennies]\nbank = "b.test"'))).toEqual([
    { setting: 'pennies.bank_key', problem: 'is missing; e-pennies need both bank and bank_key' },
  ])
})
