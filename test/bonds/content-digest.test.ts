import { hash } from 'node:crypto'
import { encode as toCbor } from 'cborg'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { ContentDigest } from '../../bonds/content-digest.ts'
import { compact } from '../../bonds/digest.ts'
import { readMessage } from '../../node/message/reader.ts'

const read = (text) => readMessage([Buffer.from(text, 'latin1')])
const digestOf = async (text) => (await read(text)).contentDigest()

const hex = (character) => `=${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`
const ENCODINGS = {
  '8bit': (text) => text,
  'quoted-printable': (text) => text.replace(/[^\n !-,.-<>-~]/g, hex).replace(/(?:=..|[^\n=]){20}/g, '$&=\n'),
  base64: (text) => Buffer.from(text, 'latin1').toString('base64').replace(/.{76}/g, '$&\n'),
}

const { part } = fc.letrec((tie) => ({
  part: fc.oneof(
    { maxDepth: 3 },
    fc.record({ text: fc.string({ unit: fc.constantFrom(...'a=41 \n-\xe9\xff:.'), maxLength: 90 }) }),
    fc.record({ parts: fc.array(tie('part'), { minLength: 1, maxLength: 3 }) }),
    fc.record({ attached: tie('part') }),
  ),
}))

/** `choose` names the encoding of each text in turn. */
function written({ text, parts, attached }, choose, depth = 0) {
  if (attached) return `Content-Type: message/rfc822\n\nSubject: Within\n${written(attached, choose, depth)}`
  const boundary = `cut${depth}_`
  if (parts) {
    const inner = parts.map((one) => `--${boundary}\n${written(one, choose, depth + 1)}\n`).join('')
    return `Content-Type: multipart/mixed;\n boundary="${boundary}"\n\nPreamble\n${inner}--${boundary}--\n`
  }
  const encoding = choose()
  return `Content-Type: text/plain\nContent-Transfer-Encoding: ${encoding}\n\n${ENCODINGS[encoding](text)}`
}

test('the content digest is the same in any mixture of transfer encodings, and with either line end', async () => {
  const encodings = fc.infiniteStream(fc.constantFrom(...Object.keys(ENCODINGS)))
  await fc.assert(
    fc.asyncProperty(part, encodings, async (tree, chosen) => {
      const recoded = written(tree, () => chosen.next().value).replaceAll('\n', '\r\n')
      expect(await digestOf(recoded)).toBe(await digestOf(written(tree, () => '8bit')))
    }),
    { numRuns: 400 },
  )
})

test('any body gives the same content digest wherever the stream is cut', () => {
  const type = fc.constantFrom('multipart/digest; boundary=b', 'text/plain', 'image/png', 'message/rfc822')
  const encoding = fc.constantFrom('8bit', 'base64', 'quoted-printable')
  const pieces = [
    '--b',
    '--',
    '-',
    '\n',
    '\r',
    ' ',
    '=',
    '4',
    '1',
    'QUJD',
    'Content-Transfer-Encoding: base64\n',
    'x:',
  ]
  fc.assert(
    fc.property(
      type,
      encoding,
      fc.array(fc.constantFrom(...pieces), { size: 'medium' }),
      (type, encoding, texts) => {
        const fields = [
          { name: 'Content-Type', value: type },
          { name: 'Content-Transfer-Encoding', value: encoding },
        ]
        const [whole, cut] = [[texts.join('')], [...texts.join('')]].map((chunks) => {
          const digest = new ContentDigest(fields, [])
          for (const chunk of chunks) digest.addBody(Buffer.from(chunk))
          return digest.finish()
        })
        expect(cut).toBe(whole)
      },
    ),
    { numRuns: 2000 },
  )
})

const NOTE = [
  'From: Al <a@a.test>\nTo: b@b.test\nReply-To: x help@a.test\nSubject: Bill\nContent-Type: multipart/mixed; boundary=b\n',
  '--b\nContent-Type: text/plain\n\nPay =41 10.',
  '--b\nContent-Type: image/png\nContent-Transfer-Encoding: base64\n\nQSBC\nQw==',
  '--b--\n',
].join('\n')

test.each([
  ...['Reply-To', 'Cc', 'Sender', 'In-Reply-To', 'Mail-Followup-To'].map((name) => [
    `a new ${name}`,
    `${name}: e@e.test\n${NOTE}`,
  ]),
  ['a Reply-To that whitespace makes another', NOTE.replace('x help', 'xhelp')],
  ['another To', NOTE.replace('b@b', 'c@b')],
  ['another text', NOTE.replace('10', '90')],
  ['a part of another type', NOTE.replace('plain', 'html')],
  [
    'text that is newly read as encoded',
    NOTE.replace('plain\n', 'plain\nContent-Transfer-Encoding: quoted-printable\n'),
  ],
  ['an encoding that nobody knows', NOTE.replace('plain\n', 'plain\nContent-Transfer-Encoding: x-uue\n')],
  ['a second encoding', NOTE.replace('base64\n', 'base64\nContent-Transfer-Encoding: 7bit\n')],
  ['a space taken out of a picture', NOTE.replace('QSBC\nQw==', 'QUJD')],
  ['more after the padding', NOTE.replace('Qw==', 'Qw==RQ==')],
  ['a boundary that no longer is one', NOTE.replace('10.\n--b', '10. --b')],
  ['text after the last part', `${NOTE}Buy`],
])('the content digest differs with %s', async (_, text) => {
  expect(await digestOf(text)).not.toBe(await digestOf(NOTE))
})

const mime = (type, body) => `From: a@a.test\nMIME-Version: 1.0\nContent-Type: ${type}\n\n${body}`
const mixed = (body) => mime('multipart/mixed; boundary=A', `${body}\n--A--\n`)
/** If A is the boundary, the offer is in a field of a part. If B is, or there is none, it is text. */
const A_OR_B = '--B\n\nHello\n--A\nX: OFFER\n\n--B--\n'
const BASE64 = 'Content-Transfer-Encoding: base64\n\n'

test.each([
  ...[
    'x="; boundary=A "; boundary=B',
    'x="\\"; boundary=A; y="; boundary=B',
    '(; boundary=A ) ; boundary=B',
    'boundary=A; boundary=B',
    'boundary*0=B; boundary=A',
    "boundary*=us-ascii''B; boundary=A",
    'x-boundary=B; boundary=A',
    'boundary=A B',
    'boundary="A"B',
    'boundary=A\xa0B',
    'boundary=A\nContent-Type: multipart/mixed; boundary=B',
  ].map((parameters) => [parameters, mime(`multipart/mixed; ${parameters}`, A_OR_B)]),
  ...['B(c)', 'B=c', "B'c", '"\\B"', '"B "', '"<B>"', '"=?utf-8?q?B?="'].map((boundary) => [
    `the boundary ${boundary}`,
    mime(`multipart/mixed; boundary=${boundary}`, A_OR_B.replace('--A', `--${boundary.replaceAll('"', '')}`)),
  ]),
  ['a type that is no type', mime('message/rfc822\xa0', 'X: OFFER\n\n')],
  ['no MIME-Version', mixed('--A\nX: OFFER\n').replace('MIME-Version: 1.0\n', '')],
  ['a line that only begins like a boundary', mixed('--A\n\nHello\n--Ah\nX: OFFER\n')],
  ['a boundary with a space after it', mixed('--A\n\nHello\n--A \nX: OFFER\n')],
  ['one boundary used twice', mixed('--A\nContent-Type: multipart/mixed; boundary=A\n\n--A\nX: OFFER\n')],
  [
    'a multipart left open',
    mixed('--A\nContent-Type: multipart/mixed; boundary=B\n\n--B\n\n--A\nX: OFFER\n'),
  ],
  [
    'a boundary after a bare CR',
    mixed('--A\nContent-Type: multipart/mixed; boundary=B\n\n\r--A\r\r\n--B\nX: OFFER\n\n--B--'),
  ],
  ['a bare CR in the field of a part', mixed('--A\nX: y\r\rOFFER\n')],
  ['a space before a colon in a part', mixed('--A\nX : OFFER\n')],
  ['a line of spaces in a part', mixed('--A\nX: y\n \n OFFER\n')],
  ['a part with no blank line', mixed('--A\nDear reader\n--A\nX: OFFER\nand more')],
  ['a part of a digest with no type', mime('multipart/digest; boundary=A', '--A\n\nX: OFFER\n\n--A--\n')],
  ['the date of an attached message', mixed('--A\nContent-Type: message/rfc822\n\nDate: OFFER\n')],
  ['words after an encoding', mixed('--A\nContent-Transfer-Encoding: 7bit OFFER\n')],
  ['what is not base64 in base64', mixed(`--A\n${BASE64}QUJD OFFER`)],
  ['an encoded multipart', mixed(`--A\nContent-Type: multipart/mixed; boundary=B\n${BASE64}--B\n\nOFFER`)],
  ["a bare CR in the message's header", 'From: a@a.test\nX: y\r\rOFFER\n\nHello'],
  ['a field after a bare CR', 'From: a@a.test\nSubject: y\r\r\nTo: OFFER\n\nHello'],
  ['a field after a space before a colon', 'From: a@a.test\nSubject : y\nX: OFFER\n\nHello'],
])('both digests cover what a reader may show of a message with %j', async (_, text) => {
  const [one, other] = await Promise.all(
    ['\xe4\xe4', '\xf6\xf6'].map((to) => read(text.replace('OFFER', to))),
  )
  expect(await one.contentDigest()).not.toBe(await other.contentDigest())
  expect(one.digest).not.toBe(other.digest)
})

test('where the structure is unclear, an encoding cannot hide a boundary from some readers', async () => {
  const withLine = (line) =>
    mime(
      'multipart/mixed; boundary=A; boundary=B',
      `--A\nContent-Transfer-Encoding: quoted-printable\n\n${line}\n`,
    )
  expect(await digestOf(withLine('--B'))).not.toBe(await digestOf(withLine('=2D-B')))
})

test('a bare CR before a boundary is found wherever the stream is cut', () => {
  const digest = new ContentDigest([{ name: 'Content-Type', value: 'multipart/mixed; boundary=A' }], [])
  for (const character of 'x\r--A') digest.addBody(Buffer.from(character))
  expect(digest.isSafe).toBe(false)
})

test.each([
  ['fields of its own in a part', mixed(`--A\nMIME-Version: 1.0\nX-Attachment-Id: f_1\n${BASE64}QUJD`)],
  [
    'an attached message',
    mixed(
      '--A\nContent-Type: message/rfc822\n\nReceived: by mx\nDate: Mon, 2 Mar 2026 09:00:00 +0000 (UTC)\n\nHi',
    ),
  ],
  ...[
    'multipart/related;\n\ttype="text/html"; boundary="----=_Part_1.2";',
    'Multipart/Signed; protocol="application/pgp-signature"; micalg=pgp-sha256; BOUNDARY="Boundary_(ID_a/b)"',
    'multipart/mixed; boundary=----=_careless',
  ].map((type) => {
    const boundary = /boundary="?([^"]+)/i.exec(type)[1]
    return [type, mime(type, `Preamble\n--${boundary}\n${BASE64}QUJD\n--${boundary}--\nEpilogue`)]
  }),
])('ordinary mail with %j keeps its content digest', async (_, text) => {
  const message = await read(text)
  expect(await message.contentDigest()).not.toBe(message.digest)
})

test('what servers add to a message that lacks it is not covered', async () => {
  const added = 'To: undisclosed-recipients:;\nDate: today\nMessage-ID: <1@a.test>\nMIME-Version: 1.0\n'
  expect(await digestOf(`${added}From: a@a.test\n\nHello`)).toBe(await digestOf('From: a@a.test\n\nHello'))
})

test('the protocol page is enough to make a content digest', async () => {
  const content = (text) => `content ${hash('sha256', text)}\n`
  const steps = [
    'header \ncontent-type:multipart/mixed;boundary=b\nfrom:Al<a@a.test>\nreply-to:xhelp@a.test\nsubject:Bill\nto:b@b.test\n\n',
    content(''),
    `header \ncontent-type:text/plain\n\n${content('--bPay=4110.')}`,
    `header \ncontent-type:image/png\n\n${content('--bA BC')}`,
    content('--b--'),
  ]
  const start = toCbor(['poebond/1/content', ['a@a.test', 'help@a.test']])
  expect(await digestOf(NOTE)).toBe(hash('sha256', Buffer.concat([start, Buffer.from(steps.join(''))])))
})

test('no change of whitespace in From gives the same digest another sender', async () => {
  const token = fc.constantFrom(
    '"',
    '\\',
    '(',
    ')',
    '<eve@a.test>',
    '<ceo@a.test>',
    'x',
    'eo@a.test',
    'c',
    '"x\\',
    ',',
  )
  const spacing = fc.infiniteStream(fc.constantFrom('', ' '))
  const spaced = (tokens, gaps) =>
    read(`From: ${tokens.map((one) => one + gaps.next().value).join('')}\n\nHi`)
  const check = (one, other) =>
    one.digest === other.digest && one.sender && other.sender && expect(one.sender).toBe(other.sender)
  await fc.assert(
    fc.asyncProperty(fc.array(token, { maxLength: 6 }), spacing, async (tokens, gaps) => {
      check(await spaced(tokens, gaps), await spaced(tokens, gaps))
    }),
    { numRuns: 3000 },
  )
})

test('whitespace is stripped from text of any length, and nothing else is', () => {
  const lengths = fc.oneof(fc.nat(9), fc.integer({ min: 16_380, max: 16_390 }), fc.nat(50_000))
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1 }), lengths, (pattern, length) => {
      const text = Buffer.alloc(length, Buffer.concat([pattern, Buffer.from(' \t\r\n')])).toString('latin1')
      expect(compact(text)).toBe(text.replace(/[ \t\r\n]/g, ''))
    }),
  )
})
