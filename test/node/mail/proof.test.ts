import { generateKeyPairSync, hash, sign } from 'node:crypto'
import { expect, test } from 'vitest'
import { DAY, HOUR, MINUTE } from '../../../base/time.ts'
import { txt } from '../../support/dns.ts'
import { FORGER, GENUINE, gistOf, note, startIsps } from './support.ts'

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 })
const KEY = `p=${publicKey.export({ format: 'der', type: 'spki' }).toString('base64')}`
const CEO = 'ceo@bank.test'

/** Signs every field, however the tags ask. mailauth's own signer refuses most of these. */
function signed(
  message,
  { by = 'bank.test', selector = 's', algorithm = 'sha256', tags = '', more = '' } = {},
) {
  const names = message.fields.map(([name]) => name).join(':') + more
  const value = `v=1; a=rsa-${algorithm}; c=relaxed/simple; d=${by}; s=${selector}; ${tags}h=${names}; bh=${hash(algorithm, message.body ?? 'Hello.\r\n', 'base64')}; b=`
  const relaxed = ([name, text]) =>
    `${name.toLowerCase()}:${text.replace(/[ \t\n]+/g, ' ').replace(/^ | $/g, '')}`
  const lines = [...message.fields, ['DKIM-Signature', value]].map(relaxed).join('\r\n')
  const signature = sign(algorithm, Buffer.from(lines, 'latin1'), privateKey).toString('base64')
  return { ...message, fields: [['DKIM-Signature', value + signature], ...message.fields] }
}

async function startReader(records = {}) {
  const { b, dns, time } = await startIsps({ b: {} })
  const keys = { 's._domainkey.bank.test': KEY, 's._domainkey.news.bank.test': KEY }
  for (const [name, text] of Object.entries({ ...keys, ...records })) dns.records.push(txt(name, text))
  await b.trust('@bank.test')
  const letter = (more, rest) => note({ from: CEO, more, ...rest })
  return {
    b,
    dns,
    time,
    letter,
    result: async (message, client = FORGER) => gistOf(await b.pass(message, client)),
  }
}

test('a signature holds over raw bytes that Unicode calls spaces', async () => {
  const { letter, result } = await startReader()
  for (const text of ['Voilà ça', 'voilà', 'Åland …', '\u00a0', '\u2028'])
    expect(await result(signed(letter([['Subject', Buffer.from(text).toString('latin1')]]))), text).toBe(
      'pass trusted',
    )
})

test('SHA-1, a key in testing mode and a date ahead prove nobody', async () => {
  const { letter, result, time } = await startReader({
    'y._domainkey.bank.test': `t=y; ${KEY}`,
    'sy._domainkey.bank.test': `t = s : y; ${KEY}`,
  })
  const at = (seconds) => ({ tags: `t=${time.now + seconds}; ` })
  const dated = (seconds) => letter([['Date', new Date((time.now + seconds) * 1000).toUTCString()]])
  for (const message of [signed(letter()), signed(letter(), at(5 * MINUTE)), signed(dated(12 * HOUR))])
    expect(await result(message)).toBe('pass trusted')
  const bad = [
    { algorithm: 'sha1' },
    { selector: 'y' },
    { selector: 'sy' },
    at(HOUR),
    at(365 * DAY),
    { tags: `t=${'9'.repeat(30)}; ` },
  ]
  for (const options of bad)
    expect(await result(signed(letter(), options)), JSON.stringify(options)).toBe('none')
  expect(await result(signed(dated(2 * DAY)))).toBe('none')
})

test.each([
  ['', 'pass trusted', 'pass trusted'],
  ['adkim=s', 'none', 'pass trusted'],
  ['aspf=s', 'pass trusted', 'none'],
])(
  'under DMARC with "%s", a subdomain speaks for From by DKIM: %s, and by SPF: %s',
  async (tags, byDkim, bySpf) => {
    const spf = `v=spf1 ip4:${GENUINE} -all`
    const { letter, result, dns } = await startReader({
      '_dmarc.bank.test': `v=DMARC1; p=reject; ${tags}`,
      'bank.test': spf,
      'news.bank.test': spf,
    })
    const results = async () => [
      await result(signed(letter(), { by: 'news.bank.test' })),
      await result({ ...letter(), from: 'bounces@news.bank.test' }, GENUINE),
      await result(signed(letter())),
      await result(letter(), GENUINE),
    ]
    expect(await results()).toEqual([byDkim, bySpf, 'pass trusted', 'pass trusted'])
    dns.failing = /^_dmarc/
    expect(await results()).toEqual(['temperror dns', 'temperror dns', 'pass trusted', 'pass trusted'])
  },
)

test("the organisation's strict alignment holds for a From at its subdomain", async () => {
  const { b, result } = await startReader({ '_dmarc.bank.test': 'v=DMARC1; p=none; adkim=s' })
  await b.trust('@news.bank.test')
  const from = (by) => result(signed(note({ from: 'x@news.bank.test' }), { by }))
  expect([await from('bank.test'), await from('news.bank.test')]).toEqual(['none', 'pass trusted'])
})

test.each([
  'include:broken.test -all',
  'redirect=broken.test',
  'a:broken.test -all',
  'mx:broken.test -all',
  'exists:broken.test -all',
])('a failure of DNS under "%s" is temporary', async (terms) => {
  const { letter, result, dns } = await startReader({ 'bank.test': `v=spf1 ${terms}` })
  dns.failing = /^broken/
  expect(await result(letter())).toBe('temperror dns')
})

test('a key whose name cannot be in DNS is no key, and no failure of DNS', async () => {
  const { letter, result } = await startReader()
  expect(await result(signed(letter(), { selector: 'x'.repeat(70) }))).toBe('none')
})

test('a signature over too much proves nothing, and fields that it does not cover are no burden', async () => {
  const { b, letter, result } = await startReader()
  const good = signed(letter())
  expect(await result({ ...good, fields: [...good.fields, ...Array(20_000).fill(['b', 'c'])] })).toBe(
    'pass trusted',
  )
  const many = Array.from({ length: 1000 }, (_, n) => `reader${n}@elsewhere.test`)
  expect(await result(signed(letter([['Cc', many.join(',\n ')]])))).toBe('pass trusted')
  expect(await result(signed(letter(), { more: ':a'.repeat(300) }))).toBe('none')
  expect(await result(signed(letter([['Subject', 'a\n '.repeat(3000)]])))).toBe('none')
  expect(b.logged.filter(({ message }) => message.includes('parser was stopped'))).toEqual([])
})

test('a long body is verified whole', async () => {
  const { letter, result } = await startReader()
  const message = signed(letter([], { body: `${'x'.repeat(76)}\r\n`.repeat(100_000) }))
  expect(await result(message)).toBe('pass trusted')
  expect(await result({ ...message, body: `${message.body}Buy.\r\n` })).toBe('none')
})

test("a stranger's slow DNS does not use up the deadline, and so get their mail past the policy", async () => {
  const { b, dns } = await startIsps({ b: { policy: { none: 'hold' } } })
  for (let n = 0; n < 10; n++)
    dns.records.push(txt(`${n}.slow.test`, `v=spf1 include:${n + 1}.slow.test -all`))
  dns.delayMs = 3000
  expect((await b.pass(note({ from: 'x@0.slow.test', more: [['List-Id', '<l.slow.test>']] }))).to).toEqual([])
})
