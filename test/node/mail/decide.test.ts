import { expect, test } from 'vitest'
import { Refusal } from '../../../base/refusal.ts'
import { decide, refusesUnpaid } from '../../../node/mail/decide.ts'
import { decideLeaving } from '../../../node/mail/decide-leaving.ts'
import { MAX_PER_COPY } from '../../../node/postage/postage.ts'

const PAID = { postage: { result: 'pass', postage: 'bond', origin: 'k' } }
const failed = (reason) => ({ postage: { result: 'fail', reason, detail: 'it is bad' } })
const FAULT = { fault: new Refusal('storage', 'the disk is full') }
const [TRUSTED, BLOCKED, PROVEN] = [{ standing: 'trusted' }, { standing: 'blocked' }, { isProven: true }]
const [GUEST, LIST] = [{ guestCost: 5 }, { via: 'list:l.test' }]

const [RECOVERING, REJECTING] = [{ isRecovering: true }, { none: 'reject' }]

const POLICY = { none: 'hold', fail: 'reject', temperror: 'defer', bounces: 'mark', exempt: ['postmaster'] }
const settings = (changes) => ({
  policy: { ...POLICY, ...changes },
  complaints: { honeypots: ['trap@b.test'] },
})

test.each(
  [
    ['no postage', [], 'hold, policy, none'],
    ['postage', [PAID], 'deliver, paid, pass bond'],
    ['bad postage', [failed('revoked')], 'reject, policy, fail'],
    ['postage that a list broke', [failed('altered')], 'hold, policy, fail'],
    ['a fault of ours', [FAULT], 'defer, policy, temperror'],
    ['postage, and then a fault of ours', [PAID, FAULT], 'deliver, paid, pass bond'],
    ['a bounce', [{ isBounce: true }, failed('revoked')], 'deliver, policy, fail'],
    ['a trusted sender', [TRUSTED, PROVEN], 'deliver, trusted, pass trusted'],
    ['a trusted sender who has paid', [TRUSTED, PROVEN, PAID], 'deliver, trusted, pass trusted'],
    [
      'a trusted sender with bad postage',
      [TRUSTED, PROVEN, failed('revoked')],
      'deliver, trusted, pass trusted',
    ],
    [
      'a trusted sender on a blocked list',
      [TRUSTED, PROVEN, { isListBlocked: true }],
      'deliver, trusted, pass trusted',
    ],
    ["a trusted sender's name alone", [TRUSTED], 'hold, policy, none'],
    ['a name that was forged before', [TRUSTED, { wasForged: true }], 'hold, policy, none, junk'],
    ['the owner of that name', [PROVEN, PAID, { wasForged: true }], 'deliver, paid, pass bond'],
    ['a blocked sender who has paid', [BLOCKED, PAID], 'deliver, paid, pass bond, junk'],
    ['a blocked list', [{ isListBlocked: true }], 'hold, policy, none, junk'],
    ['a wanted list', [LIST, failed('altered')], 'deliver, relayed, pass trusted'],
    ['a blocked sender on a wanted list', [LIST, BLOCKED], 'deliver, relayed, pass trusted, junk'],
    ['a guest', [GUEST, PROVEN], 'deliver, guest, pass bond'],
    ["a guest's name alone", [GUEST], 'hold, policy, none'],
    ['a blocked guest', [GUEST, PROVEN, BLOCKED], 'hold, policy, none, junk'],
    ['mail to the postmaster', [{ recipient: 'PostMaster@b.test' }], 'deliver, exempt, none'],
    ['mail to a honeypot', [{ recipient: 'trap@b.test' }, failed('revoked')], 'deliver, exempt, fail'],
    ['a policy that only marks', [], 'deliver, policy, none', settings({ none: 'mark' })],
    ['a dry run', [], 'deliver, dry-run, none, would hold', settings({ dry_run: true })],
    ['a recovering origin', [RECOVERING], 'defer, recovering, none', settings(REJECTING)],
    ['a recovering origin, where mail is held', [RECOVERING], 'hold, policy, none'],
    ['its bad postage', [RECOVERING, failed('revoked')], 'reject, policy, fail', settings(REJECTING)],
    ['no policy', [failed('revoked')], 'deliver, no-policy, fail', null],
  ].map((row) => [...row, settings()]),
)('arriving: %s', (_, parts, expected, chosen) => {
  const facts = Object.assign(
    { recipient: 'bob@b.test', isBounce: false, postage: { result: 'none' } },
    ...parts,
  )
  const { action, rule, verdict, junk, wouldHave } = decide(Object.freeze(facts), chosen ?? undefined)
  const result = [verdict.result, verdict.postage].filter(Boolean).join(' ')
  expect(
    [action, rule, result, junk && 'junk', wouldHave && `would ${wouldHave}`].filter(Boolean).join(', '),
  ).toBe(expected)
})

test.each([
  // Why it cannot be paid for, whether it is open, and the action under send, wait and refuse.
  [undefined, true, 'send send send'],
  [undefined, false, 'copy copy copy'],
  ['no-free-bond', true, 'send wait reject'],
  ['no-free-bond', false, 'send wait reject'],
  ['toll-too-high', true, 'send wait reject'],
  ['storage', true, 'send wait defer'],
  ['storage', false, 'copy wait defer'],
  ['not-needed', false, 'send send send'],
])('leaving: %s, open %s', (reason, isOpen, expected) => {
  const facts = [{ address: 'al@a.test', isOpen, refusal: reason && new Refusal(reason, 'why') }]
  const under = (no_bond, dry_run) => decideLeaving(facts, { no_bond, dry_run })[0].action
  expect(['send', 'wait', 'refuse'].map((wanted) => under(wanted, false)).join(' ')).toBe(expected)
  expect(under('refuse', true)).toBe(under('send', false))
})

test('leaving: those who do not fit in one copy get their own, and one who is not paid for takes no room', () => {
  const facts = Array.from({ length: MAX_PER_COPY + 2 }, (_, n) => ({ address: `${n}@a.test`, isOpen: true }))
  facts[0].refusal = new Refusal('not-needed', 'why')
  expect(decideLeaving(facts, { no_bond: 'send' }).filter(({ action }) => action !== 'send')).toEqual([
    { address: facts.at(-1).address, action: 'copy', obstacle: 'needs-own-copy' },
  ])
})

test('leaving: mail waits for a recovery under any policy, but not in a dry run', () => {
  const facts = [{ address: 'al@a.test', refusal: new Refusal('suspended', 'why'), awaitsRecovery: true }]
  for (const no_bond of ['send', 'wait', 'refuse']) {
    expect(decideLeaving(facts, { no_bond })).toMatchObject([{ action: 'wait' }])
    expect(decideLeaving(facts, { no_bond, dry_run: true })).toMatchObject([{ action: 'send' }])
  }
})

test.each([
  [{ none: 'reject' }, true],
  [{ none: 'defer' }, true],
  [{ none: 'hold', unpaid: 'discard' }, true],
  [{ none: 'hold', unpaid: 'junk' }, false],
  [{ none: 'mark', unpaid: 'discard' }, false],
  [{ none: 'reject', dry_run: true }, false],
])('whether %j refuses unpaid mail', (policy, expected) => {
  expect(refusesUnpaid(policy)).toBe(expected)
})
