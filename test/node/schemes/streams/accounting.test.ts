import fc from 'fast-check'
import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../../base/time.ts'
import { adjust, grant } from '../../../../node/schemes/streams/account.ts'
import { FREE_RETRIES, refundCharge } from '../../../../node/schemes/streams/charging.ts'
import { streamFigures } from '../../../../node/schemes/streams/figures.ts'
import {
  handleComplaint,
  handleRevocation,
  savePledges,
  weightOf,
} from '../../../../node/schemes/streams/penalties.ts'
import { at, MONDAY } from '../../../support/isps.ts'
import { ALICE, people, scheme } from './fixtures.ts'

const ids = ({ eachStream }) => eachStream.map(({ id }) => id)

test('a stream costs a token for every n recipients, k times, and is then free', async () => {
  const { time, send, show } = scheme({ tokens: 100 })
  const spent = []
  for (let day = 0; day < 8; day++, time.now += DAY) {
    await send(3)
    spent.push((await show()).tokensSpent)
  }
  expect(spent).toEqual([1, 2, 2, 3, 3, 3, 3, 3])
  expect(await show()).toMatchObject({ tokens: 97, streams: 1, freeStreams: 1, recipients: 24 })
})

test('going past the daily limit opens a new stream for a token, up to the cap', async () => {
  const { time, send, give, show } = scheme({ tokens: 2 })
  expect((await send(10)).goes).toBe(true)
  expect(await send(1)).toMatchObject({ goes: false, shortfall: { kind: 'tokens', tokens: 1 } })
  await give(10)
  time.now += 5 * HOUR
  expect((await send(20)).goes).toBe(true)
  expect(await show()).toMatchObject({ streams: 3, tokens: 6, sentToday: 30 })
  expect((await send(10)).shortfall).toEqual({ kind: 'full', until: MONDAY + DAY })
  expect((await send(11)).shortfall).toEqual({ kind: 'full', until: MONDAY + DAY + 5 * HOUR })
  expect((await send(16, { risk: 200 })).shortfall).toEqual({ kind: 'too-large', recipients: 15 })
  time.now = MONDAY + DAY - 1
  expect((await send(1)).goes).toBe(false)
  time.now++
  expect((await send(10)).goes).toBe(true)
})

test('what is paid for is used before another token is', async () => {
  const { send, give, show } = scheme({ tokens: 5 })
  await send(1)
  await give(0, 1)
  await send(14)
  expect(await show()).toMatchObject({ tokensSpent: 1, streams: 2, paidRoom: 0 })
})

test('risk counts against both the day and the next payment', async () => {
  const { send, show } = scheme({ tokens: 9 })
  await send(50, { risk: 10 })
  expect(await show()).toMatchObject({ tokensSpent: 1, sentToday: 5, paidRoom: 0 })
  await send(2, { risk: 400 })
  expect(await show()).toMatchObject({ tokensSpent: 3, sentToday: 13, streams: 2 })
})

test('a refused message uses nothing, and is told exactly what it lacks', async () => {
  const { send, give, show } = scheme({ tokens: 1 })
  const { shortfall, submission } = await send(16)
  expect(shortfall).toMatchObject({ tokens: 3 })
  expect(await show()).toMatchObject({ tokens: 1, streams: 0, recipients: 0, refusals: 1 })
  await give(3)
  expect((await send(16, submission)).goes).toBe(true)
  expect(await show()).toMatchObject({ tokens: 0, sentToday: 16 })
})

test('a retry is free a few times, but not for new recipients, new words or another account', async () => {
  const { send, show } = scheme({ tokens: 9 })
  const { submission } = await send(2)
  for (let n = 0; n < FREE_RETRIES; n++) await send(0, { ...submission, recipients: people(1) })
  expect((await show()).recipients).toBe(2)
  await send(0, { ...submission, recipients: people(3) })
  expect((await show()).recipients).toBe(4)
  await send(0, { ...submission, digest: 'other' })
  expect((await show()).recipients).toBe(6)
  await send(0, { ...submission, account: 'bob@a.test' })
  expect((await show('bob@a.test')).recipients).toBe(2)
})

test('parallel submissions cannot overspend', async () => {
  const { send, show } = scheme({ tokens: 3 })
  const rulings = await Promise.all(Array.from({ length: 60 }, () => send(1)))
  expect(rulings.filter(({ goes }) => goes)).toHaveLength(15)
  expect(await show()).toMatchObject({ tokens: 0, owed: 0, sentToday: 15 })
})

test('a refund returns the tokens that no other mail has used since', async () => {
  const { meter, send, show } = scheme({ tokens: 9 })
  const before = await show()
  const whole = await send(17)
  await refundCharge(meter, whole.charge)
  expect(await show()).toEqual(before)
  const { charge } = await send(0, { ...whole.submission, recipients: people(1) })
  await send(1)
  await refundCharge(meter, charge)
  expect(await show()).toMatchObject({ tokens: 8, sentToday: 1, paidRoom: 4 })
})

test('a payment that a retry has relied on is not refunded', async () => {
  const { meter, send, show } = scheme({ tokens: 1 })
  const { charge, submission } = await send(5)
  await send(5, submission)
  await refundCharge(meter, charge)
  expect(await show()).toMatchObject({ tokens: 0, sentToday: 5 })
})

test('a complaint ends the stream that sent the message, once, and the account starts over', async () => {
  const { meter, time, send, show } = scheme({ tokens: 20 })
  await send(10)
  const [first, second] = [await send(5), await send(5)]
  await savePledges(meter, first.submission, ['pledge'])
  await handleComplaint(meter, first.submission)
  expect(ids(await show())).toEqual([1])
  await send(1)
  time.now += DAY
  await handleComplaint(meter, first.submission)
  await handleComplaint(meter, second.submission)
  await handleRevocation(meter, 'pledge')
  await handleComplaint(meter, { sender: ALICE, name: '<unknown@a.test>' })
  const after = await show()
  expect(after).toMatchObject({ streamsEnded: 1, tokensSpent: 5 })
  expect(after.eachStream).toMatchObject([{ id: 1 }, { id: 3, payments: 1 }])
})

test('a message that several streams carried ends one of them', async () => {
  const { meter, send, show } = scheme({ tokens: 20 })
  await handleComplaint(meter, (await send(30)).submission)
  expect(await show()).toMatchObject({ streams: 2, streamsEnded: 1 })
})

test('reusing a Message-ID, or having none, escapes nothing', async () => {
  const { meter, send, give, show } = scheme()
  await give(0, 3)
  const name = '<same@a.test>'
  for (const digest of ['one', 'two']) await send(10, { name, digest })
  await handleComplaint(meter, { sender: ALICE, name })
  expect(ids(await show())).toEqual([3])
  for (const changes of [{ name, digest: 'three' }, { isTraceable: false }])
    expect((await send(1, changes)).shortfall).toEqual({ kind: 'tokens', tokens: 1, mayGoFree: false })
  expect((await send(1)).goes).toBe(true)
})

test('a honeypot weighs by its kind', () => {
  const retired = (days) => ({ kind: 'retired', days })
  const kinds = [null, retired(10), retired(100), { kind: 'unstated' }, retired(900), { kind: 'unused' }]
  expect(kinds.map((kind) => weightOf(scheme().meter.rules, kind))).toEqual([1, 1, 2, 3, 5, 5])
})

test("a honeypot's complaint ends further streams, then fines, and is not heard twice", async () => {
  const { meter, send, give, show } = scheme()
  await give(0, 3)
  const [first, second] = [await send(1), await send(1)]
  await handleComplaint(meter, first.submission)
  expect(await show()).toMatchObject({ streams: 2 })
  for (const { submission } of [second, second, first])
    await handleComplaint(meter, submission, { kind: 'unused' })
  expect(await show()).toMatchObject({ streams: 0, streamsEnded: 3, tokens: 0, owed: 2 })
  expect((await send(1)).shortfall.tokens).toBe(3)
})

test('a plan awards streams at the start and each month, within its cap', async () => {
  const plans = { gold: { start: 2, monthly: 3, terms: { daily: 400, maxStreams: 10 } } }
  const { meter, time, send, show } = scheme({ plans })
  time.now = at('2026-01-31T12:00:00Z')
  await adjust(meter, ALICE, { plan: 'gold' })
  await adjust(meter, ALICE, { plan: 'gold' })
  expect((await send(800)).goes).toBe(true)
  const streamsOn = async (day) => {
    time.now = at(`${day}T12:00:00Z`)
    await send(1)
    return (await show()).freeStreams
  }
  const counts = []
  for (const day of ['2026-02-28', '2026-03-01', '2026-02-28', '2026-03-30', '2026-03-31', '2026-09-01'])
    counts.push(await streamsOn(day))
  expect(counts).toEqual([2, 5, 5, 5, 8, 10])
  await adjust(meter, ALICE, { plan: null })
  time.now += DAY
  expect(await show()).toMatchObject({ plan: null, streams: 10, paidRoom: 30 })
  expect(await adjust(meter, ALICE, { plan: 'tin' })).toMatchObject({
    detail: expect.stringContaining('gold'),
  })
})

test('a grant is made once for a reference, and at the cap finishes streams that are paying', async () => {
  const { meter, send, show } = scheme({ tokens: 4 })
  await send(20)
  const gift = { tokens: 2, streams: 5, reference: 'invoice' }
  expect(await grant(meter, ALICE, gift)).toEqual({ tokens: 2, streams: 3 })
  expect(await grant(meter, ALICE, gift)).toMatchObject({ reason: 'duplicate' })
  expect(await show()).toMatchObject({ tokens: 2, streams: 3, freeStreams: 3, sentToday: 20 })
})

test('log mode refuses nothing and lets streams mature, and overrides hold for one account', async () => {
  const { meter, time, send, show } = scheme({ mode: 'log' })
  expect(await send(10)).toMatchObject({ goes: true, shortfall: { kind: 'tokens', tokens: 2 } })
  expect(await send(99)).toMatchObject({ goes: true, shortfall: { kind: 'too-large' } })
  time.now += DAY
  await send(5)
  await adjust(meter, ALICE, { mode: 'enforce', daily: 7 })
  expect((await send(2)).goes).toBe(true)
  expect((await send(1)).goes).toBe(false)
  expect((await send(1, { account: 'bob@a.test' })).goes).toBe(true)
  await adjust(meter, ALICE, { mode: 'off', daily: null })
  expect((await send(99)).goes).toBe(true)
  expect(await show()).toMatchObject({ owed: 0, freeStreams: 1, sentToday: 7, terms: { daily: 10 } })
})

test('a clock that was years ahead blocks an account for a day at most', async () => {
  const { time, send, give } = scheme({ maxStreams: 1 })
  await give(0, 1)
  time.now += 1000 * DAY
  await send(10)
  time.now = MONDAY
  expect((await send(1)).shortfall).toEqual({ kind: 'full', until: MONDAY + DAY })
  time.now += DAY
  expect((await send(10)).goes).toBe(true)
})

test('the figures add up every account, and list the ten that stand out', async () => {
  const { meter, send } = scheme({ tokens: 3 })
  for (let n = 1; n <= 16; n++) await send(n, { account: `user${n}@a.test` })
  const { totals, busiest, refused, complainedOf } = await streamFigures(meter)
  expect(totals).toMatchObject({ accounts: 16, sentToday: 120, tokensSpent: 30, refusals: 1 })
  expect(busiest.map(({ sentToday }) => sentToday)).toEqual([15, 14, 13, 12, 11, 10, 9, 8, 7, 6])
  expect([refused.map(({ account }) => account), complainedOf]).toEqual([['user16@a.test'], []])
})

test('whatever happens, tokens are conserved and no stream carries more than it has paid for', async () => {
  const step = fc.record({
    act: fc.constantFrom('send', 'send', 'send', 'give', 'refund', 'complain'),
    size: fc.integer({ min: 1, max: 14 }),
    risk: fc.constantFrom(30, 100, 250),
    hours: fc.constantFrom(0, 0, 0.4, 7, 24),
  })
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 50 }), async (steps) => {
    const { meter, time, send, give, show } = scheme({ tokens: 2 })
    const charges = []
    let given = 2
    for (const { act, size, risk, hours } of steps) {
      time.now += hours * HOUR
      const index = size % (charges.length || 1)
      if (act === 'give') given += (await give(size)).tokens
      if (act === 'send') charges.push(...[(await send(size, { risk })).charge].filter(Boolean))
      if (act === 'refund' && charges[index]) await refundCharge(meter, charges.splice(index, 1)[0])
      if (act === 'complain' && charges[index]) await handleComplaint(meter, charges[index].submission)

      const { tokens, owed, tokensSpent, eachStream } = await show()
      expect([tokens + tokensSpent, owed]).toEqual([given, 0])
      expect(eachStream.length).toBeLessThanOrEqual(3)
      for (const { id, payments } of eachStream) {
        const carriedSince = (since) =>
          charges
            .flatMap(({ at, portions }) => portions.filter(({ stream }) => stream === id && at > since))
            .reduce((total, { weight }) => total + weight, 0)
        expect(carriedSince(time.now - DAY)).toBeLessThanOrEqual(1000)
        expect(payments).toBeGreaterThanOrEqual(Math.min(3, carriedSince(0) / 500))
      }
    }
  })
  await fc.assert(property, { numRuns: 30, seed: 9 })
})
