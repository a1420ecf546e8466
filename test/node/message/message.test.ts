import fc from 'fast-check'
import { addressParser } from 'postal-mime'
import { expect, test } from 'vitest'
import { canonicalAddress } from '../../../bonds/address.ts'
import { Digest } from '../../../bonds/digest.ts'
import { addressesIn } from '../../../node/message/addresses.ts'
import { readMessage } from '../../../node/message/reader.ts'

const MB = 1024 * 1024
const read = (text) => readMessage([Buffer.from(text, 'latin1')])

const NOTE = 'From: a@a.test\nSubject: One two\nContent-Type: text/plain\nTo: b@b.test\n\nPay 10 pounds.\n'
const { digest } = await read(NOTE)

test.each([
  ['CRLF', NOTE.replaceAll('\n', '\r\n')],
  ['a refolded field', NOTE.replace('One two', 'One\n\ttwo')],
  ['a broken line', NOTE.replace('pounds', 'pou\n nds')],
  ['fields added on the way', `Received: by mx\nContent-Length: 15\n${NOTE}`],
  ['a name in other letter case, with a space after it', NOTE.replace('Subject:', 'SUBJECT :')],
  ['fields in another order', NOTE.replace(/(From.*\n)(Subject.*\n)/, '$2$1')],
])('the digest is the same with %s', async (_, text) => {
  expect((await read(text)).digest).toBe(digest)
})

test.each([
  ['another body', NOTE.replace('10', '90')],
  ['another sender', NOTE.replace('a@a', 'c@a')],
  ['a second subject', `Subject: Buy\n${NOTE}`],
  ['another content type', NOTE.replace('plain', 'html')],
  [
    'a field moved into the body',
    NOTE.replace('Subject: One two\n', '').replace('Pay', 'subject: One two\nPay'),
  ],
])('the digest differs with %s', async (_, text) => {
  expect((await read(text)).digest).not.toBe(digest)
})

test.each([0.5, 3])(
  'a body of %s MB has the digest of its bytes, hashed late or as they come',
  async (size) => {
    const chunks = Array.from({ length: size * 16 }, (_, n) => Buffer.alloc(MB / 16, `line ${n}\r\n`))
    const message = await readMessage([Buffer.from('From: a@a.test\n\n'), ...chunks])
    const whole = new Digest(message.fields)
    whole.addBody(Buffer.concat(chunks))
    const expected = whole.finish()
    expect([message.to([]).digest, message.digest]).toEqual([expected, expected])
  },
)

test('an ordinary From names the address that the full parser finds', () => {
  const name = fc.array(fc.constantFrom('Jo', 'b.test', ' ', ' ', '.', '-', ',', '"', '7'), { maxLength: 5 })
  const part = fc.array(fc.constantFrom('a', 'B', 'test', '.', '+', '-', '_'), { minLength: 1, maxLength: 3 })
  const address = fc.tuple(part, part).map((parts) => parts.map((one) => one.join('')).join('@'))
  const value = fc.oneof(
    address,
    fc.tuple(name, address).map(([words, one]) => `${words.join('')}<${one}>`),
    fc.tuple(name, address).map(([words, one]) => ` "${words.join('')}" <${one}>`),
  )
  fc.assert(
    fc.property(value, (from) => {
      const parsed = addressParser(from, { flatten: true })
      expect(addressesIn([from])).toEqual(parsed.map((one) => canonicalAddress(one.address ?? '') ?? ''))
    }),
    { numRuns: 5000 },
  )
})

test('any bytes read the same wherever the stream is cut', async () => {
  const pieces = fc.array(
    fc.constantFrom('From:', 'a@a.test', ' ', '\t', '\r', '\n', '\n\n', '\xff', '\0', '"', '<', '(', ','),
  )
  await fc.assert(
    fc.asyncProperty(pieces, async (texts) => {
      const [cut, whole] = [
        await readMessage(texts.map((text) => Buffer.from(text, 'latin1'))),
        await read(texts.join('')),
      ]
      expect([cut.fields, cut.digest, cut.sender]).toEqual([whole.fields, whole.digest, whole.sender])
    }),
    { numRuns: 500 },
  )
})

test.each([
  ['From: "Smith, A. <x@evil.test>" (work) <Alice@A.test>', 'alice@a.test'],
  ['From: =?utf-8?q?x=40evil.test?=\n <alice@a.test>', 'alice@a.test'],
  ['From: alice@a.test, bob@a.test', undefined],
  ['From: alice@a.test\nFrom: bob@a.test', undefined],
  ['From: nobody', undefined],
  ['Subject: no sender', undefined],
])('the sender in %j is %s', async (header, sender) => {
  expect((await read(`${header}\n\n`)).sender).toBe(sender)
})

test('a header section may be 1 MB, and no more', async () => {
  const withFieldOf = (bytes) => read(`X:${'x'.repeat(bytes - 4)}\r\n\r\n`)
  expect((await withFieldOf(MB)).fields).toHaveLength(1)
  expect((await withFieldOf(MB + 1)).overLimit.reason).toBe('over-limit')
})

test('a message may be 150 MB, and no more', async () => {
  const megabytes = [Buffer.from('\n'), ...Array(150).fill(Buffer.alloc(MB, '\n'))]
  expect((await readMessage(megabytes)).digest).toHaveLength(64)
  expect((await readMessage([...megabytes, Buffer.from('x')])).overLimit.reason).toBe('over-limit')
})

test.each(
  [
    ['Bob <BOB@B.test>', 'bob@b.test', true],
    ['x@b.test,bob@b.test.', 'bob@b.test', true],
    ['list: "bob"@b.test;', 'bob@b.test', true],
    ['"a b"@b.test', 'a b@b.test', true],
    ['jose\u0301@münchen.test', 'josé@xn--mnchen-3ya.test', true],
    ['xbob@b.test, bob@b.test.example, bob@b.testy', 'bob@b.test', false],
    [`${'x@b.test, '.repeat(7000)}bob@b.test`, 'bob@b.test', false],
  ].map(([to, ...rest]) => [to.slice(-50), ...rest, to]),
)('To: %s shows %s: %s', async (_, address, isShown, to) => {
  expect((await readMessage([Buffer.from(`To: ${to}\n\n`)])).names(address)).toBe(isShown)
})

test('a From of over 2 KiB is not parsed, and names no sender', async () => {
  const senders = await Promise.all(
    [2000, 2050].map(async (length) => (await read(`From: (${'x'.repeat(length)}) a@a.test\n\n`)).sender),
  )
  expect(senders).toEqual(['a@a.test', undefined])
})

test('a body of very many parts gets the older digest, and one of a thousand its own', async () => {
  const withParts = (count) =>
    readMessage([Buffer.from(`Content-Type: multipart/mixed; boundary=b\n\n${'--b\n\nx\n'.repeat(count)}`)])
  const [ordinary, hostile] = [await withParts(1000), await withParts(100_000)]
  expect(await ordinary.contentDigest()).not.toBe(ordinary.digest)
  expect(await hostile.contentDigest()).toBe(hostile.digest)
})
