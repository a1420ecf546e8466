import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { decide } from '../../../../node/mail/decide.ts'
import { RULES } from '../../../../node/mail/levels/levels.ts'
import { bandOf, readScore, SPAMASSASSIN_REWARDS } from '../../../../node/mail/levels/score.ts'

const fieldsOf = (...lines) =>
  lines.map((line) => ({ name: line.split(':')[0], value: line.replace(/^[^:]*:/, '') }))
const FILTER = { doubt_until: 15 }

test.each([
  [[], undefined, 'below'],
  [['X-Spam-Status: No, score=-0.4 required=5.0 tests=A,\n\tB autolearn=no'], -0.4, 'below'],
  [['X-Spam-Status: Yes, hits=7.5 required=5.0'], 7.5, 'doubt'],
  [['x-spam-status: YES, score=15.0 required=5.0'], 15, 'above'],
  [['X-Spam-Status: No, score=2.0 required=5.0 tests=POEBOND_DEAR,\n\tPOEBOND_PASS'], 5, 'doubt'],
  [['X-Spam-Status: No, score=2.2 tagged_above=2 required=6.2 tests=[A=6.2, POEBOND_PASS=-4]'], 6.2, 'doubt'],
  [['X-Spam-Status: No, score=7.0 required=8.0'], 7, 'below'],
  [['X-Spam: Yes'], undefined, 'doubt'],
  [['X-Spam-Status: Yes'], undefined, 'doubt'],
  [['X-Spam: Yes', 'X-Spamd-Result: default: False [13.00 / 15.00];\n\tPOEBOND_PASS(-3.00)[]'], 16, 'above'],
  [['X-Spamd-Result: default: False [4.00 / 15.00]; A(4.00)[POEBOND_PASS(99)]'], 4, 'below'],
  [['X-Poebond-Score: score=3.50 required=6.00 POEBOND_PASS=-3.00'], 6.5, 'doubt'],
  [['X-Spam-Flag: YES', 'X-Spam-Score: 7.1 (+++++++)', 'X-Rspamd-Score: 22'], 22, 'above'],
  [['X-Spam-Status: Yes, score=7', 'X-Spam-Status: Yes, score=7.0'], 7, 'doubt'],
  [['X-Spam-Status: Yes, score=7', 'X-Spam-Status: No, score=1'], undefined, 'above'],
  [['X-Spam-Status: Yes, score=1e9'], undefined, 'above'],
  [['X-Spam-Status: Yes, score=7,5 required=5'], 7, 'doubt'],
  [['X-Spam-Status: No, score=? required=?'], undefined, 'below'],
])('%j has %s points, which is %s', (lines, points, band) => {
  const score = readScore(fieldsOf(...lines))
  expect([score?.points, bandOf(score, FILTER)]).toEqual([points, band])
})

test("the rewards that are assumed are those of SpamAssassin's rules", () => {
  const rules = readFileSync(new URL('../../../../contrib/spamassassin/poebond.cf', import.meta.url), 'utf8')
  const found = [...rules.matchAll(/^score +POEBOND_(\w+) +(-\S+)/gm)].map(([, name, score]) => [
    name,
    Number(score),
  ])
  expect(Object.fromEntries(found)).toEqual(SPAMASSASSIN_REWARDS)
})

test('at ask, whatever the filter wrote: unpaid mail goes where the filter puts it, and every lift is paid for or welcome', () => {
  const maybe = (...values) => fc.constantFrom(undefined, ...values)
  const number = fc.oneof(fc.integer({ min: -9, max: 30 }), fc.string({ maxLength: 4 }))
  const line = fc.oneof(
    fc
      .tuple(fc.constantFrom('Yes', 'No'), number)
      .map(([word, n]) => `X-Spam-Status: ${word}, score=${n} required=5`),
    number.map((n) => `X-Spam-Score: ${n}`),
    fc.constant('X-Spam-Flag: YES'),
  )
  const facts = fc.record({
    score: fc.array(line, { maxLength: 3 }).map((lines) => readScore(fieldsOf(...lines))),
    postage: fc.constantFrom(
      { result: 'none' },
      { result: 'pass', postage: 'bond' },
      { result: 'fail', reason: 'revoked', detail: '' },
      { result: 'temperror', reason: 'storage', detail: '' },
    ),
    standing: maybe('trusted'),
    expected: maybe('bounce', 'list', 'reply'),
    guestCost: maybe(350),
    isProven: maybe(true, false),
    isBounce: fc.boolean(),
    isFromPerson: fc.boolean(),
    isOverLiftLimit: fc.boolean(),
  })
  const settings = { policy: { ...RULES.ask, exempt: [] }, filter: FILTER, complaints: { honeypots: [] } }
  const property = fc.property(facts, (one) => {
    const { action, junk, isLifted, isPassNeeded, rule } = decide(
      { recipient: 'bob@b.test', ...one },
      settings,
    )
    expect([action, junk]).toEqual(['deliver', undefined])
    expect(Boolean(isPassNeeded)).toBe(Boolean(isLifted) && rule !== 'trusted')
    if (!isLifted) return
    expect(['trusted', 'paid', 'guest']).toContain(rule)
    expect(bandOf(one.score, FILTER)).toBe('doubt')
  })
  fc.assert(property, { seed: 30, numRuns: 3000 })
})
