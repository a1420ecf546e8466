import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress, envelopeAddress } from '../../bonds/address.ts'
import { formatBondHeader, parseBondHeader } from '../../bonds/bond.ts'
import { checkStatement, signRevocation, statementShape } from '../../bonds/statement.ts'
import { decode, encode, list, uint } from '../../bonds/wire.ts'
import { Isp, MONDAY, network } from '../support/isps.ts'

const [a, b] = await Promise.all(['a.test', 'b.test'].map((domain) => Isp.create(domain)))
await a.addBond()
const arrival = await a.write(b)
const value = formatBondHeader(arrival.header)

const withOneBitFlipped = (bytes) =>
  fc
    .nat(bytes.length * 8 - 1)
    .map((bit) => bytes.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit % 8)) : byte)))

test('a header reads the same however it is folded', () => {
  fc.assert(
    fc.property(fc.nat(value.length), fc.constantFrom(' ', '\r\n\t', '\n  '), (place, fold) => {
      const header = parseBondHeader(value.slice(0, place) + fold + value.slice(place))
      expect(header.pledge.id).toBe(arrival.header.pledge.id)
      expect(formatBondHeader(header)).toBe(value)
    }),
  )
})

test.each([
  ['', 'malformed'],
  ['v=1; b=', 'malformed'],
  ['v=1; b=AAAA', 'malformed'],
  ['v=1; b=\xff\xfe', 'malformed'],
  [value.slice(0, 200), 'malformed'],
  [value.replace('v=1', 'v=2'), 'unknown-version'],
  [`v=1; b=${'A'.repeat(9000)}`, 'over-limit'],
])('bad header %# is refused by name', (text, reason) => {
  expect(parseBondHeader(text).reason).toBe(reason)
})

test('no header with one bit changed passes', async () => {
  const bytes = Buffer.from(value.slice(value.indexOf('b=') + 2), 'base64')
  await fc.assert(
    fc.asyncProperty(withOneBitFlipped(bytes), async (changed) => {
      const header = parseBondHeader(`v=1; b=${changed.toString('base64')}`)
      // A stamp this weak can be changed into another, and any domain stamp of the key will do.
      fc.pre(header instanceof Refusal || header.domainStamp === arrival.header.domainStamp)
      expect(
        header instanceof Refusal ? header : await b.ledger.receive({ ...arrival, header }),
      ).toBeInstanceOf(Refusal)
    }),
    { numRuns: 500 },
  )
  expect(await b.ledger.receive(arrival)).toBeUndefined()
})

test('no revocation with one bit changed is believed', async () => {
  const revocation = signRevocation(network, b.signer, arrival.header, MONDAY)
  await fc.assert(
    fc.asyncProperty(withOneBitFlipped(encode(statementShape, revocation)), async (changed) => {
      const statement = decode(statementShape, changed)
      fc.pre(statement instanceof Refusal || statement.domainStamp === revocation.domainStamp)
      expect(
        statement instanceof Refusal ? statement : await checkStatement(network, statement),
      ).toBeInstanceOf(Refusal)
    }),
    { numRuns: 500 },
  )
})

test('arbitrary bytes are refused, and never throw', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 400 }), (bytes) => {
      expect(decode(statementShape, bytes).reason).toBe('malformed')
    }),
    { numRuns: 1000 },
  )
})

test.each([
  ['a number with a needless byte', '811801'],
  ['a whole number written as a float', '81f93c00'],
  ['a list of open length', '9f01ff'],
  ['bytes after the end', '810100'],
  ['lists nested without end', '81'.repeat(60_000)],
  ['a length of four billion', '9affffffff'],
])('%s is not canonical CBOR', (_, hex) => {
  expect(decode(list(uint(), 4), Buffer.from('8101', 'hex'))).toEqual([1])
  expect(decode(list(uint(), 4), Buffer.from(hex, 'hex')).reason).toBe('malformed')
})

test.each([
  ['Alice@A.Test.', 'alice@a.test'],
  ['"Alice B"@a.test', 'alice b@a.test'],
  ['JO\u0308RG@bücher.test', 'jörg@xn--bcher-kva.test'],
  ['alice', undefined],
  ['@a.test', undefined],
  ['alice@a.test/b.test', undefined],
  ['alice@[192.0.2.1]', undefined],
  ['al\nice@a.test', undefined],
])('the address %j is spelled %j', (text, canonical) => {
  expect(canonicalAddress(text)).toBe(canonical)
})

test('an address is spelled the same in capitals, which no short cut takes', () => {
  const label = fc.oneof(
    fc.constantFrom('a', 'test', 'xn--', 'xn--bcher-kva', '0x1f', '7', '-a', 'a-', 'a_b', 'ab--c', ''),
    fc.integer({ min: 61, max: 64 }).map((length) => 'a'.repeat(length)),
  )
  const local = fc.constantFrom('a', '.a..b+c=', '', 'a'.repeat(65), 'a@b')
  fc.assert(
    fc.property(local, fc.array(label, { maxLength: 5 }), (name, labels) => {
      const text = `${name}@${labels.join('.')}`
      expect(canonicalAddress(text)).toBe(canonicalAddress(text.toUpperCase()))
    }),
    { numRuns: 5000 },
  )
})

test('any address can go back into an envelope, and is quoted only if it must be', () => {
  expect(['jörg+x@a.test', 'a b>@a.test', 'a..b@a.test', 'a"b@a.test'].map(envelopeAddress)).toEqual([
    'jörg+x@a.test',
    '"a b>"@a.test',
    '"a..b"@a.test',
    '"a\\"b"@a.test',
  ])
  const address = fc.string({ minLength: 1 }).map((local) => canonicalAddress(`${local}@a.test`))
  fc.assert(fc.property(address, (one) => canonicalAddress(envelopeAddress(one)) === one))
})
