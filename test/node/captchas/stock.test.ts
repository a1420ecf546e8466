import { expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { authority, blankBatch, issue, network, scheme } from './fixtures.ts'

const ALICE = 'alice@a.test'
const batch = await issue(3)

async function handedOut(options) {
  const made = scheme(options)
  must(await made.captchas.import([batch]))
  const challenge = must(await made.stock.handOut())
  return { ...made, ...challenge, stock: made.stock, answer: authority.answer(challenge.serial) }
}

const reasons = (results) => results.map((result) => result.reason ?? 'taken').sort()

test('each CAPTCHA is handed out once, and its picture leaves the store', async () => {
  const { captchas, stock, rows, warnings } = scheme()
  expect(await stock.level()).toEqual({ left: 0, low: false })
  must(await captchas.import([batch]))
  const pictures = async () => (await rows()).filter(([, row]) => Buffer.from(row).includes('PNG')).length
  expect(await pictures()).toBe(3)
  const taken = await Promise.all([1, 2, 3, 4].map(() => stock.handOut()))
  expect(taken.map((one) => one.serial ?? one.reason)).toEqual([100, 101, 102, 'out-of-stock'])
  expect(await pictures()).toBe(0)
  expect(warnings).toEqual([{ left: 1 }, { left: 0 }])
})

test('a guess ignores letter case, spaces and full-width forms', async () => {
  const { captchas, wallet, id, answer } = await handedOut()
  const wide = String.fromCharCode(answer.charCodeAt(0) + 0xfee0)
  must(await captchas.solve(id.toUpperCase(), ` ${wide}\u00a0${answer.slice(1).toUpperCase()}\r\n`, ALICE))
  expect(await wallet.balance(ALICE)).toMatchObject({ free: 1 })
})

test('guesses are limited, also when they come at once or across a restart', async () => {
  const { captchas, engine, id, answer } = await handedOut()
  const guesses = ['aaaaaaaa', 'cccccccc', 'dddddddd', 'bbbbbbbb'].map((guess) =>
    captchas.solve(id, guess, ALICE),
  )
  expect(reasons(await Promise.all(guesses))).toEqual(['no-guesses-left', ...Array(3).fill('wrong-answer')])
  expect(await scheme({ engine }).captchas.solve(id, answer, ALICE)).toMatchObject({
    reason: 'no-guesses-left',
  })
})

test('what cannot be an answer is refused with the cause, and uses no guess', async () => {
  const { captchas, id, answer } = await handedOut()
  const slips = {
    '': 'this has 0',
    [answer.slice(1)]: 'this has 7',
    [`${answer}a`]: 'this has 9',
    l0l0l0l0: 'never 0',
  }
  for (const [slip, cause] of Object.entries(slips))
    expect((await captchas.solve(id, slip, ALICE)).detail).toContain(cause)
  must(await captchas.solve(id, answer, ALICE))
})

test('one CAPTCHA makes one bond, however many users answer it', async () => {
  const { captchas, id, answer } = await handedOut()
  const results = await Promise.all([ALICE, 'bob@a.test'].map((owner) => captchas.solve(id, answer, owner)))
  expect(reasons(results)).toEqual(['replayed', 'taken'])
})

test('a wallet takes one CAPTCHA for one owner only, even when offered for two at once', async () => {
  const { stock, wallet, id, answer } = await handedOut()
  const captcha = must(await stock.redeem(id, answer, async (solved) => solved))
  const adds = [ALICE, 'bob@a.test'].map((owner) => wallet.add({ kind: 'captcha', captcha, owner }))
  expect((await Promise.all(adds)).map(({ added }) => added).sort()).toEqual([false, true])
})

test('a reward that fails or refuses leaves the CAPTCHA open', async () => {
  const { stock, id, answer } = await handedOut({ guesses: 1 })
  await expect(stock.redeem(id, answer, () => Promise.reject(new Error('disk full')))).rejects.toThrow(
    'disk full',
  )
  const later = new Refusal('rate-limited', 'later')
  expect(await stock.redeem(id, answer, async () => later)).toBe(later)
  expect(await stock.redeem(id, answer, async () => 'ticket')).toBe('ticket')
  expect(await stock.redeem(id, answer, async () => 'ticket')).toMatchObject({ reason: 'replayed' })
})

test('an id that was never handed out, or was a day ago, is unknown', async () => {
  const { captchas, time, id, answer } = await handedOut()
  time.now += DAY
  for (const unknown of [id, '0'.repeat(32), '../é', '']) {
    expect(await captchas.solve(unknown, answer, ALICE)).toMatchObject({ reason: 'unknown-captcha' })
  }
})

test('the oldest batch goes first, until it is too old to be worth solving', async () => {
  const { captchas, stock, time, warnings } = scheme()
  must(await captchas.import([await blankBatch(1)]))
  must(await captchas.import([await blankBatch(5, { serial: 900, created: time.now - 334 * DAY })]))
  expect(await stock.handOut()).toMatchObject({ serial: 900 })
  time.now += 2 * DAY
  await captchas.maintain()
  expect(warnings).toEqual([{ left: 1 }])
  expect(await stock.handOut()).toMatchObject({ serial: 100 })
})

test("once trust is withdrawn, an authority's CAPTCHAs are neither handed out nor credited", async () => {
  const { engine, id, answer } = await handedOut()
  const { captchas, stock } = scheme({ engine, on: { ...network, authorities: new Set() } })
  expect(await stock.handOut()).toMatchObject({ reason: 'out-of-stock' })
  expect(await captchas.solve(id, answer, ALICE)).toMatchObject({ reason: 'untrusted-authority' })
  expect(await captchas.authorities()).toMatchObject([{ key: authority.key, trusted: false, stock: 0 }])
})
