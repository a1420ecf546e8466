import { expect, test } from 'vitest'
import { Message } from '../../../node/message/message.ts'
import { readMessage } from '../../../node/message/reader.ts'

const [RELEASED, NEW] = [['content-digest'], ['content-digest', 'plain-addresses']]

const read = (field) => readMessage([Buffer.from(`From: a@a.test\n${field}\n\nHello`, 'latin1')])

async function passes(sent, arrived, features) {
  const signed = await (await read(sent)).digestFor(features)
  return (await (await read(arrived)).digestLike(signed)) === signed
}

test.each([
  ['Smith\\, Bo <b@b.test>', '"Smith," Bo <b@b.test>'],
  ['B\x1bo <b@b.test>', '"B\x1bo" <b@b.test>'],
  ['Bo B. Smith <b@b.test>', '"Bo B. Smith" <b@b.test>'],
])('%j passes as %j, even from an origin that knows of no plain spelling', async (sent, arrived) => {
  expect(await passes(`To: ${sent}`, `To: ${arrived}`, RELEASED)).toBe(true)
})

/** The second of each pair is what Postfix 3.7 makes of the first. */
const RESPELLED = [
  ['Bo\\ Smith <b@b.test>', '"Bo Smith" <b@b.test>'],
  ['"B \\o \\"x\\"" <"b"@b.test>', '"B o \\"x\\"" <b@b.test>'],
  ['"Bo" <b@b.test.>', '"Bo" <b@b.test>'],
  ['Bo <b..o@b.test>', 'Bo <"b..o"@b.test>'],
  ['(Bo) b@b.test, c@b.test', 'b@b.test (Bo), c@b.test'],
  ['b@b.test; c@b.test', 'b@b.test;, c@b.test'],
]

test.each(RESPELLED)(
  '%j passes as it is and as %j, where the plain spelling is taken',
  async (sent, arrived) => {
    for (const value of [sent, arrived]) expect(await passes(`Cc: ${sent}`, `Cc: ${value}`, NEW)).toBe(true)
  },
)

test('a receiver that names no such feature gets the digest of the fields as they are', async () => {
  const message = await read(`To: ${RESPELLED[0][0]}`)
  expect(await message.digestFor(RELEASED)).toBe(await message.contentDigest())
  expect(await message.digestFor([])).toBe(message.digest)
})

test('ordinary fields are signed as they are, for any receiver', async () => {
  const message = await read('To: "Smith, Bo" <b@b.test>,\n c@b.test, =?utf-8?q?J=C3=B6?= B. <d@b.test>')
  expect(await message.digestFor(NEW)).toBe(await message.contentDigest())
})

test.each([
  ['another name', 'To: Bo\\ S <b@b.test>', 'To: "Buy S" <b@b.test>'],
  ['another comment', 'To: (Bo) b@b.test', 'To: b@b.test (Buy)'],
  ['a name made into an address', 'Cc: "e@e.test, B\\o" <b@b.test>', 'Cc: e@e.test, Bo <b@b.test>'],
  ['an address made into a name', 'Cc: e@e.test, B\\o <b@b.test>', 'Cc: "e@e.test, Bo" <b@b.test>'],
  ['an address made into a comment', 'Cc: "(" <b@b.test>, ")"', 'Cc: (<b@b.test>,)'],
  ['another address for replies', 'Reply-To: x help@a.test', 'Reply-To: "x help"@a.test'],
  ['quotes in the subject', 'Subject: a@a.test', 'Subject: "a@a.test"'],
])('%s is no other spelling', async (_, sent, arrived) => {
  expect(await passes(sent, arrived, NEW)).toBe(false)
})

test('a message that is kept without its body still has the digest that its pledge signed', async () => {
  const signed = await (await read('To: Bo <b@b.test>')).contentDigest()
  const arrived = await read('To: "Bo" <b@b.test>')
  await arrived.digestLike(signed)
  const { envelope, fields, digest } = arrived
  const kept = new Message(envelope, { fields, digest, contentDigest: await arrived.knownContentDigest })
  expect(await kept.digestLike(signed)).toBe(signed)
})

test('address fields of over 64 KiB have no other spelling', async () => {
  const others = ', c@b.test'.repeat(7000)
  expect(await passes(`To: Bo <b@b.test>${others}`, `To: "Bo" <b@b.test>${others}`, NEW)).toBe(false)
})
