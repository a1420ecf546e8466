import fc from 'fast-check'
import { expect, test } from 'vitest'
import { inUnitOf, readNumber } from '../../base/typed-number.ts'
import { rateInWords, spanInWords } from '../../base/words.ts'
import { byteSize, dollars, number, percent, seconds } from '../../simulations/units.ts'

const COUNT = { min: 0, max: 1e15, isWhole: true }
const AMOUNT = { min: 0, max: 1e15 }
const SHARE = { min: 0, max: 1 }
const read = (name, text, range = AMOUNT) => readNumber(inUnitOf(name, text), range)

test.each([
  ...[
    '2500',
    ' 2500\n',
    '2,500',
    '2 500',
    '2\u00a0500',
    '2\u202f500',
    "2'500",
    '2_500',
    '２，５００',
    '2.5k',
    '2.5E+03',
    '2500.0',
    '2,500.00',
    '\u200b2500',
  ].map((text) => ['count', text, 2500, COUNT]),
  ['count', '29.6M', 29_600_000, COUNT],
  ['count', '1.5 million', 1_500_000, COUNT],
  ...['1/1000', '1 / 1,000', '1 in 1000', '0.1%', '0,1 %', '0,001', '.001', '1e-3'].map((text) => [
    'loss',
    text,
    0.001,
    SHARE,
  ]),
  ['sighting_share', '1 in 64', 1 / 64, SHARE],
  ['hold_hours', '3d', 72, COUNT],
  ['hold_hours', '2 Days', 48, COUNT],
  ['readMedianHours', '90min', 1.5, AMOUNT],
  ['history_days', '2w', 14, COUNT],
  ['timeout-seconds', '2m', 120, COUNT],
  ['max_megabytes', '2GB', 2000, COUNT],
  ['max_megabytes', '2 GiB', 2048, COUNT],
  ['max_megabytes', '500M', 500, COUNT],
  ['plain_percent', '50%', 50, COUNT],
  ['bits', '20 bits', 20, COUNT],
])('%s reads %j', (name, text, value, range) => {
  expect(read(name, text, range)).toBe(value)
})

test.each([
  ['count', '2.500', COUNT, 'a point may part thousands'],
  ['count', '1.000.000', COUNT, 'a point may part thousands'],
  ['loss', '1/1.000', SHARE, 'a point may part thousands'],
  ['count', '50%', COUNT, 'that is a share'],
  ['count', '3d', COUNT, '"d" is no unit of this'],
  ['count', '2m', COUNT, '"m" is no unit of this'],
  ['hold_hours', '2GB', COUNT, '"GB" is no unit of this'],
  ['count', '\u22125', COUNT, 'a dash'],
  ...['', '2,5', '1,2,3', '1,000,00', '0x10', 'Infinity'].map((text) => [
    'count',
    text,
    COUNT,
    'a whole number from',
  ]),
  ...['1/0', '50', '1 in'].map((text) => ['loss', text, SHARE, 'from 0 to 1']),
])('%s refuses %j with the cause', (name, text, range, cause) => {
  expect(read(name, text, range).detail).toContain(cause)
})

test.each([
  ['count', number],
  ['wait_seconds', seconds],
  ['wait_seconds', spanInWords],
  ['store_bytes', byteSize],
  ['dollarsPerHour', dollars],
  ['hashRate', rateInWords],
])('%s reads back what is printed', (name, print) => {
  const isNear = (value) => Math.abs(read(name, print(value)) / value - 1) < 0.06
  fc.assert(fc.property(fc.integer({ min: 1, max: 2e9 }), isNear), { seed: 1 })
  expect(read('loss', percent(0.0123), SHARE)).toBe(0.0123)
})
