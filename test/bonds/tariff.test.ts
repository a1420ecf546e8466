import fc from 'fast-check'
import { expect, test } from 'vitest'
import { stampCents } from '../../bonds/hardware.ts'
import { networkOf } from '../../bonds/network.ts'
import { announcedTariff, centsOf, meets, takesPostage, tariffOf, tariffWords } from '../../bonds/tariff.ts'

const HASHCASH = networkOf('hashcash')
const NONE = Number.POSITIVE_INFINITY

test.each([
  ['hashcash', {}, [31, 9, true]],
  ['argon2', {}, [36, 13, true]],
  ['test', {}, [10, 1, true]],
  ['hashcash', { sha1: 38 }, [38, 16, true]],
  ['hashcash', { argon2id: 16 }, [39, 16, true]],
  ['hashcash', { argon2id: 9 }, [31, 9, true]],
  ['hashcash', { sha1: 40 }, [40, 18, false]],
])('on %s, %j asks %j', (profile, given, [sha1, argon2id, captcha]) => {
  expect(tariffOf(networkOf(profile), given)).toEqual({ sha1, argon2id, captcha })
})

test('raising one kind leaves no cheaper way in the other, and what is announced is what is read', () => {
  const property = fc.property(
    fc.constantFrom('sha1', 'argon2id'),
    fc.integer({ min: 1, max: 12 }),
    (work, more) => {
      const bits = tariffOf(HASHCASH)[work] + more
      const tariff = tariffOf(HASHCASH, { [work]: bits })
      expect(centsOf(tariff)).toBe(stampCents(work, bits))
      expect(announcedTariff(HASHCASH, ['hints', ...tariffWords(tariff)])).toEqual(tariff)
    },
  )
  fc.assert(property, { seed: 31 })
})

test.each([
  [[], [31, NONE, true]],
  [['price=argon2id:12,scrypt:9'], [NONE, 12, false]],
  [
    ['price=sha1:33', 'price=sha1:35,captcha'],
    [35, NONE, true],
  ],
  ...['', 'sha1:', 'sha1:0', 'sha1:-3', 'sha1:65', 'sha1:3e1', 'sha1:31.5', 'SHA1:31', 'sha1:33,sha1:x'].map(
    (bad) => [[`price=${bad},captcha`], [NONE, NONE, false]],
  ),
])('the features %j ask %j', (features, [sha1, argon2id, captcha]) => {
  const tariff = announcedTariff(HASHCASH, features)
  expect(tariff).toEqual({ sha1, argon2id, captcha })
  expect(meets('sha1:64', tariff)).toBe(sha1 !== NONE)
})

test('a receiver that names no kinds of postage takes all', () => {
  expect(
    [[], ['postage=penny,bond'], ['postage=penny'], ['postage=']].map((words) => takesPostage(words, 'bond')),
  ).toEqual([true, true, false, false])
})
