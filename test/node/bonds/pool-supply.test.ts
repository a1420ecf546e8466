import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { isPoolBacking, parseBondHeader } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { write } from '../../../cli/commands/demo/isps.ts'
import { poebond } from '../../support/cli.ts'
import { MONDAY } from '../../support/isps.ts'
import { launch, lines } from '../../support/minting.ts'
import { needPostfix, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { writeNodes } from '../../support/testnet.ts'

const supplyOf = async (isp) => (await isp.node.status()).supply
const hasPool = (isp, pool) => expect.poll(() => supplyOf(isp), { timeout: 30_000 }).toMatchObject({ pool })

let serial = 0
const note = (from, to) =>
  `From: ${from}\r\nTo: ${to.join(', ')}\r\nMessage-ID: <${serial++}@a.test>\r\n\r\nHello.\r\n`

/** Which kind of bond each recipient who got one has. */
async function bond(isp, from, ...to) {
  const { fields } = await isp.call(`/v1/mail/bond?${to.map((one) => `to=${one}`).join('&')}`, {
    body: note(from, to),
    headers: { 'content-type': 'message/rfc822' },
  })
  return fields.map(({ value }) => (isPoolBacking(parseBondHeader(value).backing) ? 'pool' : 'own'))
}

test("through Postfix, with nothing minted by hand, a new user's first message and all 40 of another's pass", async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  for (const isp of [a, b])
    await isp.configure({ milter: { trusted_networks: [] }, minting: { top_up: isp === a } }).start()
  const relay = (isp, nextHop) =>
    startPostfix({
      name: `mx.${isp.domain}`,
      nextHop,
      main: [`smtpd_milters = inet:${isp.listeners.milter}`],
    })
  const sink = await startSink()
  const { port } = await relay(a, (await relay(b, sink.port)).port)
  await hasPool(a, { wanted: 0 })

  for (const [n, login] of ['new', ...Array(40).fill('busy')].entries()) {
    const [from, to] = [`${login}@a.test`, [`reader${n}@b.test`]]
    await submit(port, { from, to, message: note(from, to), as: `ADDR=192.0.2.7 LOGIN=${login}` })
  }
  await expect.poll(() => sink.received.length, { timeout: 30_000 }).toBe(41)
  expect(
    sink.received.filter(({ text }) => text.includes('mx.b.test; x-poebond=pass policy.postage=bond')),
  ).toHaveLength(41)
  expect(await a.balance('busy@a.test')).toEqual({ free: 0, inUse: 0, revoked: 0, expired: 0 })
})

test('the pool grows with demand, and is replaced before it expires', async () => {
  let now = MONDAY
  const [a] = await writeNodes(['a.test'], { clock: () => now })
  await a.configure({ minting: { top_up: true, pool_reserve: 4 } }).start()
  await hasPool(a, { free: 4, wanted: 0 })
  expect(await bond(a, a.user, 'b@a.test', 'c@a.test')).toEqual(['pool', 'pool'])
  now += HOUR
  await a.stop()
  await a.start()
  await hasPool(a, { free: 5, inUse: 2, target: 7, wanted: 0 })
  await a.stop()
  now += 340 * DAY
  await a.start()
  await hasPool(a, { free: 11, wanted: 0 })
})

test('in one copy, only the recipient whose ISP says that it takes pool bonds gets one', async () => {
  const [a, b, silent] = await writeNodes(['a.test', 'b.test', 'silent.test'])
  await Promise.all([a.start(), b.start()])
  await a.addBonds(5, POOL)
  expect(await bond(a, a.user, silent.user)).toEqual([])
  await a.addBonds(1)
  expect(await bond(a, a.user, silent.user, b.user)).toEqual(['own', 'pool'])
})

test('a subaddress brings no more of the pool, and the operator sees who has run out and why', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([a.configure({ minting: { pool_at_risk: 2, pool_reserve: 10 } }).start(), b.start()])
  expect((await supplyOf(a)).pool).toBeNull()
  await Promise.all([a.addBonds(5, POOL), a.addBonds(1, 'ann@a.test')])
  for (const [from, paid] of [
    ['joe', ['pool']],
    ['joe+shop', ['pool']],
    ['joe+x', []],
  ])
    expect(await bond(a, `${from}@a.test`, b.user)).toEqual(paid)
  await bond(a, 'joe@a.test', 'someone@elsewhere.test')

  await expect
    .poll(() => supplyOf(a))
    .toMatchObject({ pool: { free: 3, inUse: 2, target: 13, wanted: 8 }, backlogHours: null, ranOut: 1 })
  const run = async (...args) => (await poebond([...args, '--dir', a.dir])).stdout
  expect(await run('status')).toMatch(/pool +3 free .*2 in use.*8 more wanted\nran out +1 /)
  expect(JSON.parse(await run('wallet', 'list', '--json')).wallets).toMatchObject([
    { address: 'ann@a.test', free: 1, poolAtRisk: 0, ranOut: null },
    { address: 'joe+x@a.test', ranOut: { why: expect.stringContaining('joe@a.test has the limit of 2') } },
    { address: 'joe@a.test', free: 0, inUse: 0, poolAtRisk: 2 },
  ])
  expect(lines(await run('wallet', 'list', '--ran-out'))).toHaveLength(2)
  const paged = []
  for (let after = ''; after !== null; ) {
    const { wallets, next } = await a.call(`/v1/wallets?limit=1${after && `&after=${after}`}`)
    paged.push(...wallets.map(({ address }) => address))
    after = next
  }
  expect(paged.sort()).toEqual(['ann@a.test', 'joe+x@a.test', 'joe@a.test'])
  const metrics = await (await fetch(`http://${a.listeners.admin}/metrics`)).text()
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining(['poebond_pool_free_bonds 3', 'poebond_senders_ran_out 1']),
  )
  const { tallies } = await a.call('/v1/activity?span=day')
  const total = (name) => tallies.reduce((sum, tally) => sum + tally[name], 0)
  expect(['paid', 'unpaid', 'noBond', 'notTakingPart'].map(total)).toEqual([2, 2, 1, 1])
})

test('the trend is the change since the level on record from a day ago', async () => {
  let now = MONDAY
  const [a] = await writeNodes(['a.test'], { clock: () => now })
  await (await a.start()).addBonds(5, POOL)
  await a.stop()
  await a.start()
  await expect.poll(async () => (await a.call('/v1/supply')).levels).toMatchObject([{ free: 5 }])
  now += 5 * HOUR
  await bond(a, a.user, 'b@a.test', 'c@a.test')
  await hasPool(a, { free: 3, trend: -2 })
})

test('a host that is behind says how many hours of minting it has to do', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ network: { user_bits: 50 }, minting: { top_up: true } }).start()
  // 200 bonds of 50 bits, at anything under ten billion hashes a second.
  await expect
    .poll(async () => (await supplyOf(a)).backlogHours ?? 0, { timeout: 30_000 })
    .toBeGreaterThan(6000)
})

test('another machine mints until the pool is full, or as many as it is told to', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ minting: { pool_reserve: 30 } }).start()
  const fill = (...args) => poebond(['mint', '+pool', '--isp', a.listeners.public, ...args])
  expect(lines((await fill('--count', '4')).stdout)).toHaveLength(4)
  const rest = await fill()
  expect([rest.code, lines(rest.stdout).length, lines(rest.stderr).at(-1)]).toEqual([
    0,
    26,
    expect.stringContaining('added: bond for the pool'),
  ])
  await hasPool(a, { free: 30, wanted: 0 })
  expect(await poebond(['wallet', 'mint', '+pool', '--dir', a.dir])).toMatchObject({
    code: 0,
    stdout: '',
    stderr: 'The pool is full.\n',
  })
})

test('a minter stops when others have filled the pool', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ minting: { pool_reserve: 1 } }).start()
  const run = launch(['mint', '+pool', '--isp', a.listeners.public, '--bits', '60', '--threads', '1'])
  await expect.poll(() => run.stderr).toContain('0 of 1')
  await a.addBonds(1, POOL)
  await expect.poll(() => run.stderr, { timeout: 30_000 }).toContain('The pool is full.')
})

test('a node that keeps no pool says so before any work is done for it', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ minting: { pool_at_risk: 0 } }).start()
  expect(await poebond(['mint', '+pool', '--isp', a.listeners.public])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('keeps no pool'),
  })
})

test("a policy that asks ahead is told of the pool's bonds, within the user's share, and then of their own", async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([a.configure({ minting: { pool_at_risk: 2 } }).start(), b.start()])
  await Promise.all([a.addBonds(5, POOL), a.addBonds(1)])
  const to = ['w', 'x', 'y', 'z'].map((name) => `${name}@b.test`)
  const message = await write(a, { ...b, user: 'someone@elsewhere.test' }, 'Hello')
  const quotes = await a.node.postage.quote(a.node.postage.plan(message, 'trusted'), to)
  expect(quotes.map((refusal) => refusal?.reason)).toEqual([undefined, undefined, undefined, 'no-free-bond'])
  expect((await bond(a, a.user, ...to)).sort()).toEqual(['own', 'pool', 'pool'])
})
