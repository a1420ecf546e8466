import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { MAX_DELIVERIES } from '../../../../node/postage/postage.ts'
import { pennyBalanceOf, totalsOf, tradeWithUser } from '../../../../node/schemes/pennies/books.ts'
import {
  formatPennyHeader,
  PAYMENT_KEPT,
  PAYMENT_LIFE,
  parsePennyHeader,
  signPayment,
} from '../../../../node/schemes/pennies/formats.ts'
import { handleNote, handOver } from '../../../../node/schemes/pennies/inbox.ts'
import { quote, recallOverdue } from '../../../../node/schemes/pennies/paying.ts'
import { giveBack, keep, receive } from '../../../../node/schemes/pennies/receiving.ts'
import { sha256 } from '../../../support/isps.ts'
import { balance, noteFrom, strand, world, write } from './fixtures.ts'

test('free messages pay nobody and do not carry over; each one after them moves an e-penny', async () => {
  const { a, b, time } = await world({ freeDaily: 2 })
  for (const expected of [10, 10, 11]) {
    must(await receive(b, await write(a, b)))
    expect(await balance(b)).toBe(expected)
  }
  expect(await pennyBalanceOf(a, a.store, a.user)).toEqual({ balance: 9, freeLeft: 0 })
  time.now += 3 * DAY
  expect(await pennyBalanceOf(a, a.store, a.user)).toEqual({ balance: 9, freeLeft: 2 })
})

test('an e-penny that was received can be spent, and then the account is overdrawn', async () => {
  const { a, b, c } = await world({ startingBalance: 0 })
  must(await tradeWithUser(a, a.user, { side: 'buy', amount: 1 }))
  must(await receive(b, await write(a, b)))
  const answers = await Promise.all([write(b, c), write(b, c)])
  expect(answers.map(({ reason }) => reason)).toEqual([undefined, 'overdrawn'])
})

test('the starting balance comes out of the deposit, and only when the user spends', async () => {
  const { a, b } = await world({ deposit: 12 })
  must(await receive(b, await write(a, b)))
  expect(await totalsOf(a.store)).toMatchObject({ deposit: 2, held: 9 })
  expect(await totalsOf(b.store)).toMatchObject({ deposit: 12, held: 1 })
  expect(await balance(a, 'late@a.test')).toBe(2)
})

test('a resubmission and a redelivery pay once, and endless copies are refused', async () => {
  const { a, b } = await world()
  const letter = await write(a, b, 'same')
  expect(formatPennyHeader((await write(a, b, 'same')).header)).toBe(formatPennyHeader(letter.header))
  for (let n = 0; n < MAX_DELIVERIES; n++) must(await receive(b, letter))
  expect(await receive(b, letter)).toMatchObject({ reason: 'replayed' })
  expect([await balance(a), await balance(b)]).toEqual([9, 11])
})

test('the same words with no id are paid for afresh', async () => {
  const { a, b } = await world()
  for (const _ of [1, 2]) must(await receive(b, await write(a, b, '')))
  expect(await balance(b)).toBe(12)
})

test('a quote counts free messages, the balance and resubmissions, and spends nothing', async () => {
  const { a, b, stranger } = await world({ startingBalance: 2, freeDaily: 1 })
  await write(a, b, 'old')
  const to = ({ user }, messageId) => ({
    user: a.user,
    recipient: user,
    messageId,
    digest: sha256(messageId),
  })
  const answers = await quote(a, [
    to(b, '1st'),
    to(stranger, '2nd'),
    to(b, '3rd'),
    to(b, '4th'),
    to(b, 'old'),
  ])
  expect(answers.map((one) => one?.reason)).toEqual([
    undefined,
    'uncertified',
    undefined,
    'overdrawn',
    undefined,
  ])
  expect(await balance(a)).toBe(2)
})

test('a payment is good for one message, recipient, ISP and bank, as it was signed', async () => {
  const { a, b, c, stranger, time } = await world({ freeDaily: 1 })
  const letter = await write(a, b)
  const { header } = letter
  const carrying = (payment) => ({
    ...letter,
    header: parsePennyHeader(formatPennyHeader({ ...header, payment })),
  })
  const why = async (arrival, at = b) => (await receive(at, arrival))?.reason

  expect(await why(carrying({ ...header.payment, paid: true }))).toBe('bad-signature')
  expect(await why({ ...letter, digest: sha256('spam') })).toBe('altered')
  expect(await why({ ...letter, recipient: 'other@b.test' })).toBe('not-for-us')
  expect(await why(letter, c)).toBe('not-for-us')
  expect(await why({ ...letter, sender: c.user })).toBe('unknown-key')
  const paid = { ...header.payment, paid: true }
  expect(await why({ ...carrying(signPayment(stranger, paid)), sender: stranger.user })).toBe('uncertified')
  expect(await why(carrying(signPayment(a, { ...paid, bank: c.signer.key })))).toBe('uncertified')
  expect(await why(carrying(signPayment(a, { ...paid, until: paid.until + DAY })))).toBe('premature')
  time.now += PAYMENT_LIFE + 1
  expect(await why(letter)).toBe('expired')
  expect(await balance(b)).toBe(10)
})

test.each([
  ['', 'malformed'],
  ['v=1; p=AAAA', 'malformed'],
  [`v=1; p=${'A'.repeat(5000)}`, 'malformed'],
  ['v=2; q=1', 'unknown-version'],
])('a bad header is refused by name (%#)', (value, reason) => {
  expect(parsePennyHeader(value)).toMatchObject({ reason })
})

test('an e-penny on lost mail goes back, and a receiver with a slow clock cannot take it too', async () => {
  const { a, b, time, carry } = await world()
  const letter = await write(a, b)
  const slow = { ...b, clock: () => letter.header.payment.until - DAY }
  await recallOverdue(a).then(carry)
  expect(await balance(a)).toBe(9)
  time.now += PAYMENT_LIFE + 1
  await recallOverdue(a).then(carry)
  expect(await receive(slow, letter)).toMatchObject({ reason: 'expired' })
  await b.store.sweep(time.now + PAYMENT_KEPT)
  expect(await receive(slow, letter)).toMatchObject({ reason: 'expired' })
  expect([await balance(a), await balance(b)]).toEqual([10, 10])
})

test('an e-penny whose receipt was lost does not go back', async () => {
  const { a, b, time, carry } = await world()
  must(await receive(b, await write(a, b)))
  await b.outbox.acknowledge(await b.outbox.waitingFor(a.signer.key, 10))
  time.now += PAYMENT_LIFE + 1
  await recallOverdue(a).then(carry)
  expect([await balance(a), await balance(b)]).toEqual([9, 11])
})

test('nobody but its two ISPs has a say in a payment', async () => {
  const { a, b, c } = await world()
  const letter = await write(a, b)
  const { payment } = letter.header
  const receipt = noteFrom(c, a, { kind: 'receipt', payment: payment.id, taken: false })
  expect(await handleNote(a, receipt)).toMatchObject({ reason: 'not-for-us' })
  expect(await handleNote(a, { ...receipt, from: b.signer.key })).toMatchObject({ reason: 'bad-signature' })
  expect(await handleNote(b, noteFrom(c, b, { kind: 'recall', payment }))).toMatchObject({
    reason: 'wrong-key',
  })
  must(await receive(b, letter))
  expect([await balance(a), await balance(b)]).toEqual([9, 11])
})

test('a recipient returns an e-penny once, with the bank away', async () => {
  const { b, c } = await world()
  const letter = await write(b, c)
  expect(await giveBack(c, letter)).toMatchObject({ reason: 'not-for-us' })
  must(await receive(c, letter))
  must(await keep(c, letter))
  for (const _ of [1, 2]) must(await giveBack(c, letter))
  await handOver([b, c])
  expect([await balance(b), await balance(c)]).toEqual([10, 10])
  expect(await keep(c, letter)).toMatchObject({ reason: 'returned' })
})

test('an e-penny that was cashed in cannot be returned', async () => {
  const { a, b } = await world()
  const letter = await write(a, b)
  must(await receive(b, letter))
  must(await tradeWithUser(b, b.user, { side: 'sell', amount: 11 }))
  expect(await giveBack(b, letter)).toMatchObject({ reason: 'overdrawn' })
})

test('subaddresses share the balance, the starting balance and the free messages of their mailbox', async () => {
  const { a, b } = await world({ freeDaily: 1 })
  for (const n of [1, 2, 3])
    must(await receive(b, await write({ ...a, user: `user+${n}@a.test` }, { user: `user+${n}+x@b.test` })))
  expect([await balance(a), await balance(b), await balance(b, 'user+new@b.test')]).toEqual([8, 12, 12])
  expect(await totalsOf(a.store)).toMatchObject({ deposit: 90 })
})

test('mail to made-up addresses draws nothing from the deposit, even if each e-penny is returned', async () => {
  const { a, b, carry } = await world()
  for (const user of ['user+1@b.test', 'user+2@b.test', 'nobody@b.test']) {
    const letter = await write(a, { user })
    must(await receive(b, letter))
    must(await giveBack(b, letter))
  }
  await carry()
  expect(await totalsOf(b.store)).toMatchObject({ deposit: 100, held: 0 })
  expect(await balance(a)).toBe(10)
})

test("a subaddress's own account joins the mailbox at its next use, less a second starting balance", async () => {
  const { a, b } = await world()
  must(await write(b, a))
  await strand(b, 'user+shop@b.test', { balance: 13, granted: 10 })
  await strand(b, 'user+spent@b.test', { balance: 2, granted: 10 })
  expect(await balance(b, 'user+shop@b.test')).toBe(12)
  for (const _ of [1, 2]) must(await receive(b, await write(a, { user: 'user+shop@b.test' })))
  must(await write({ ...b, user: 'user+spent@b.test' }, a))
  expect(await balance(b)).toBe(13)
  expect(await totalsOf(b.store)).toMatchObject({ deposit: 82, held: 13 })
})
