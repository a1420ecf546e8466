import fc from 'fast-check'
import { expect, test } from 'vitest'
import { HOUR } from '../../../base/time.ts'
import { isWithinFairLimit } from '../../../node/store/quota.ts'
import { poebond } from '../../support/cli.ts'
import { txt } from '../../support/dns.ts'
import { freePorts } from '../../support/ports.ts'
import { FORGER, GENUINE, note, signed, startIsps } from './support.ts'

const HOLD = { policy: { none: 'hold' } }
const range = (length) => Array.from({ length }, (_, n) => n)
const bodyOf = (bytes) => `${'x'.repeat(98)}\r\n`.repeat(bytes / 100)
const BCC = { to: ['user@a.test', 'hidden@a.test'], named: ['user@a.test'] }
const sentTo = (isp, address) => isp.sink.received.filter(({ to }) => to[0] === address)
const publish = (dns, ...domains) =>
  dns.records.push(...domains.map((one) => txt(one, `v=spf1 ip4:${GENUINE} -all`)))
const spoolOf = async (isp) => (await isp.call('/v1/status')).spool
const whyOf = async (isp, id) =>
  (await isp.node.history.explain(`${id}@x.test`)).flatMap(({ outcomes }) => outcomes)

test('however parties take their shares, none has half, and those who come back leave a quarter', () => {
  const takers = fc.array(fc.nat(3), { minLength: 300, maxLength: 600 })
  fc.assert(
    fc.property(fc.integer({ min: 20, max: 300 }), takers, (limit, parties) => {
      const [own, used] = [[0, 0, 0, 0], { all: 0 }]
      for (const party of parties) {
        if (!isWithinFairLimit(1, { ...used, own: own[party] }, limit)) continue
        own[party]++
        used.all++
      }
      expect(Math.max(...own)).toBeLessThan(limit / 2)
      expect(limit - used.all).toBeGreaterThanOrEqual(Math.floor(limit / 4) - 3)
    }),
  )
})

test('copies that wait for silent DNS hold up neither a Bcc, nor a notice, nor mail that is paid for', async () => {
  const { b, dns } = await startIsps({ a: {}, b: HOLD })
  await b.addBonds(2)
  await Promise.all(range(80).map((n) => b.pass(note({ from: `x@dead${n}.test` }), `10.0.${n}.1`)))
  dns.losing = /^dead/
  dns.asked.length = 0
  await b.after(1)
  await expect.poll(() => dns.asked.length).toBeGreaterThan(8)

  await b.send(BCC)
  await b.pass(note())
  await expect.poll(() => sentTo(b, 'guest@out.test')).toHaveLength(1)
  await b.pay()
  await expect.poll(() => [sentTo(b, 'hidden@a.test').length, sentTo(b, b.user).length]).toEqual([1, 1])
  // Most of them have not even had their turn.
  expect(new Set(dns.asked.filter((name) => name.startsWith('dead'))).size).toBeLessThan(80)
  dns.losing = false
})

test("a receiver whose DNS is silent holds up none of the same user's other copies", async () => {
  const { b, dns } = await startIsps({ a: {}, b: { policy: { no_bond: 'wait' } } })
  await b.addBonds(2)
  dns.failing = /dead/
  await b.send({ to: range(40).map((n) => `x${n}@dead.test`) })
  await b.handedBack()
  Object.assign(dns, { failing: false, losing: /dead/ })
  await b.after(60)
  await b.send(BCC)
  await expect.poll(() => sentTo(b, 'hidden@a.test')).toHaveLength(1)
  const isDue = []
  for await (const { due, work } of b.node.spool.list()) isDue.push(due <= b.clock() || work !== 'none')
  expect(isDue.filter(Boolean).length).toBeGreaterThanOrEqual(40)
  dns.losing = false
})

test("one organisation's spam leaves notices for others, and what cannot go now goes later", async () => {
  const { b, dns } = await startIsps({ b: { ...HOLD, spool: { notices_per_hour: 16 } } })
  publish(dns, ...range(20).map((n) => `s${n}.spam.test`))
  for (const n of range(20)) await b.pass(note({ from: `x@s${n}.spam.test` }))
  expect(await b.handedBack()).toHaveLength(7)
  await b.pass(note())
  expect((await b.handedBack()).at(-1).to).toEqual(['guest@out.test'])
  await b.hasLogged({
    level: 'warn',
    message: 'notice not sent',
    why: expect.stringContaining('notices_per_hour'),
  })
  await expect.poll(() => spoolOf(b)).toMatchObject({ unsentNotices: 13 })

  await b.stop().then(() => b.start())
  for (const _ of range(3)) await b.after(HOUR).then(() => b.handedBack())
  const told = b.sink.received.map(({ to }) => to[0])
  expect([told.length, new Set(told).size]).toEqual([21, 21])
  await expect.poll(() => spoolOf(b)).toMatchObject({ unsentNotices: 0 })
})

test('a large provider is not cut off at a fixed number of notices a day', async () => {
  const { b } = await startIsps({ b: { ...HOLD, spool: { notices_per_hour: 1000 } } })
  for (const n of range(210)) await b.pass(note({ from: `sender${n}@out.test` }))
  await expect.poll(() => b.sink.received, { timeout: 100_000 }).toHaveLength(210)
})

test("a refused sender's notice takes a later hour, and strangers use up none of our users' notices", async () => {
  const { b, dns } = await startIsps({
    a: {},
    b: { policy: { none: 'reject' }, spool: { notices_per_hour: 1 } },
  })
  for (const from of ['one@out.test', 'two@out.test'])
    expect((await b.pass(await signed(dns, note({ from }), 'out.test'), FORGER)).refusal).toContain('is sent')
  await b.send({ to: ['user@a.test'] })
  const told = async () => (await b.handedBack()).map(({ to }) => to[0]).sort()
  expect(await told()).toEqual(['one@out.test', b.user])
  await b.after(HOUR)
  expect(await told()).toEqual(['one@out.test', 'two@out.test', b.user])
})

test("one network cannot fill the spool, and all strangers together leave room for our users' mail", async () => {
  const { b } = await startIsps({ a: {}, b: { ...HOLD, spool: { max_megabytes: 1 } } })
  await b.addBonds(2)
  const isHeld = async (client, bytes, more) =>
    (await b.pass(note({ body: bodyOf(bytes), ...more }), client)).to.length === 0
  for (let n = 0; await isHeld(`2001:db8:1:${n}::1`, 50_000); n++) expect(n).toBeLessThan(8)
  expect(await isHeld(GENUINE, 50_000)).toBe(true)

  let network = 0
  for (const bytes of [100_000, 10_000, 100]) while (await isHeld(`10.0.${network++}.1`, bytes));
  await isHeld(FORGER, 50_000, { id: 'late' })
  expect(await whyOf(b, 'late')).toMatchObject([{ why: expect.stringContaining('the spool is full') }])
  await b.send({ ...BCC, body: bodyOf(100_000) })
  await expect
    .poll(() => sentTo(b, 'hidden@a.test'))
    .toMatchObject([{ text: expect.stringContaining('POE-Bond') }])
})

test('a Bcc or a waiting message for which there is no room is given that cause', async () => {
  const { b } = await startIsps({ a: {}, b: { policy: { no_bond: 'wait' }, spool: { max_megabytes: 1 } } })
  expect((await b.send({ ...BCC, id: 'large', body: bodyOf(2_000_000) })).to).toEqual(BCC.to)
  expect(await whyOf(b, 'large')).toMatchObject([
    { reason: 'no-free-bond', why: expect.stringContaining('could not wait, since the spool is full') },
    { reason: 'spool-full', why: expect.stringContaining('needs a copy of its own') },
    { action: 'notice' },
  ])
})

test.each([
  ['recipients', { to: range(1000).map((n) => `user+${n}@b.test`), named: ['user@b.test'] }],
  ['fields', { more: Array(10_000).fill(['b', 'c']) }],
])('the cap bounds the rows of the spool, however many %s a message has', async (_, shape) => {
  const { b } = await startIsps({ b: { ...HOLD, spool: { max_megabytes: 1 } } })
  for (const n of range(8)) await b.pass(note(shape), `10.0.${n}.1`)
  let bytes = 0
  for await (const page of b.node.context.store.snapshot())
    for (const [key, value] of page) if (key.startsWith('spool')) bytes += key.length + value.length
  expect(bytes).toBeGreaterThan(2 ** 19)
  expect(bytes).toBeLessThanOrEqual((await spoolOf(b)).bytes)
  expect((await spoolOf(b)).bytes).toBeLessThanOrEqual(2 ** 20)
})

test('a Bcc is handed back before a retry of the whole spool has been worked through', async () => {
  const { b } = await startIsps({ a: {}, b: HOLD })
  await b.addBonds(2)
  for (const _ of range(3)) await b.pass(note({ to: range(1000).map((n) => `user+${n}@b.test`) }), FORGER)
  await b.after(1)
  await b.send(BCC)
  await expect.poll(() => sentTo(b, 'hidden@a.test')).toHaveLength(1)
  expect((await b.node.spool.due().next()).done).toBe(false)
})

test('status, doctor and the metrics show the spool and what is wrong with it', async () => {
  const { b, time } = await startIsps({ a: {}, b: HOLD })
  const run = async (...args) => (await poebond([...args, '--dir', b.dir])).stdout
  const findings = async () =>
    JSON.parse(await run('doctor', '--json')).checks.filter(({ check }) => check === 'spool')
  expect(await findings()).toMatchObject([{ result: 'ok', detail: expect.stringContaining('empty') }])

  await b.addBonds(2)
  b.sink.refusal = { responseCode: 450, message: 'Not today' }
  await b.pass(note(), FORGER)
  await b.send(BCC)
  await expect
    .poll(() => spoolOf(b))
    .toMatchObject({ copies: { held: 1, waiting: 0, ready: 1 }, failedReinjections: 1 })
  time.now += 10
  expect(await run('status')).toMatch(
    /^spool .*1 held.*1 ready; the oldest .*\nspool +reinjection failed for 1 copy: 450 Not today/m,
  )
  expect(await findings()).toMatchObject([{ result: 'fail', fix: expect.stringContaining('spool retry') }])
  const metrics = await (await fetch(`http://${b.listeners.admin}/metrics`)).text()
  for (const line of [
    'held_copies 1',
    'failed_reinjections 1',
    'oldest_copy_age_seconds 10',
    'unsent_notices 0',
  ])
    expect(metrics).toContain(`\npoebond_spool_${line}\n`)
})

test('a mail server that cannot be reached shows in doctor, though only a notice waits for it', async () => {
  const port = await freePorts(2)
  const [dead, listen] = [port, port + 1].map((one) => `127.0.0.1:${one}`)
  const { b } = await startIsps({
    b: { ...HOLD, spool: { deliver_to: dead }, gateway: { listen, next_hop: dead } },
  })
  await b.pass(note())
  await expect.poll(() => spoolOf(b)).toMatchObject({ copies: { held: 1, ready: 1 }, failedReinjections: 1 })
  expect((await b.node.status()).listeners.gateway).toBe(listen)
  const { stdout } = await poebond(['doctor', '--dir', b.dir])
  expect(stdout).toMatch(/FAIL +spool +reinjection failed/)
  expect(stdout).toMatch(/FAIL +ports +gateway.next_hop: nothing answers/)
})
