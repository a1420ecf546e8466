import { symlinkSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { expect, test } from 'vitest'
import { GUEST, gistOf, note, startIsps } from '../node/mail/support.ts'
import { poebond } from '../support/cli.ts'
import { folderOf, read } from './trust/support.ts'

const inFile = (content, owner) => read(join(folderOf({ file: content }), 'file'), { owner })
const mail = (from, to, more = '') =>
  `From: ${from}\nTo: ${to}\n${more}\nFrom here on, hello.\nTo: body@x.test\n`

const LOG = [
  'smtpd[1]: A1: client=home[192.0.2.1], sasl_method=PLAIN, sasl_username=bob',
  'smtpd[1]: B2: client=spam[192.0.2.2]',
  'qmgr[2]: A1: from=<Bob@b.test>, size=1, nrcpt=2 (queue active)',
  'qmgr[2]: B2: from=<bob@b.test>, size=1, nrcpt=1 (queue active)',
  'smtp[3]: B2: to=<spammer@x.test>, relay=x, dsn=2.0.0, status=sent (250 Ok)',
  'smtp[3]: A1: to=<ann@x.test>, relay=x, dsn=2.0.0, status=sent (250 Ok)',
  'smtp[3]: A1: to=<typo@x.test>, relay=x, dsn=5.1.1, status=bounced (no such user)',
  'smtp[3]: A1: to=<private@x.test>, orig_to=<cy@y.test>, relay=x, dsn=2.0.0, status=sent (250 Ok)',
]
  .map((line) => `Mar  2 09:00:00 mx postfix/${line}\n`)
  .join('')

const SAMPLES = {
  mbox: ['"Lee, Ann"\n <ann@x.test>', 'cy@y.test']
    .map((to) => `From bob@b.test Mon Mar  2 09:00:00 2026\n${mail('Bob <bob@b.test>', to)}\n`)
    .join(''),
  log: LOG,
  vcard:
    'BEGIN:VCARD\nitem1.EMAIL;TYPE="a:b":ann@\n x.test\nNOTE:no@x.test\nEND:VCARD\nBEGIN:VCARD\nEMAIL;ENCODING=QUOTED-PRINTABLE:cy=40=\ny.test\nEND:VCARD',
  book: 'My contacts\n\nName;Notes;E-mail 1 - Type;E-mail 1 - Value\nAnn;"met\n""no@x.test""; once";Home;ann@x.test ::: cy@y.test\n',
  pairs: 'ann@x.test,bob@b.test\n,\ncy@y.test,bob@b.test\n',
}

test.for(Object.keys(SAMPLES))('a %s reads the same however it was saved', async (kind) => {
  const text = SAMPLES[kind]
  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`
  for (const saved of [
    text,
    windows,
    Buffer.from(windows, 'utf16le'),
    gzipSync(text),
    `\n${text.replaceAll('\n', '\r')}`,
  ])
    expect(await inFile(saved, /vcard|book/.test(kind) ? 'bob@b.test' : undefined)).toEqual([
      'bob@b.test ann@x.test',
      'bob@b.test cy@y.test',
    ])
})

test('a stray quote spoils no other row, and a file that does not say whose it is is refused', async () => {
  const rows =
    'user,name,email\nbob,"Ann,ann@x.test\nbob,Cy,cy@y.test\nbob,"Di",di@y.test\neve@x.test,Eve,e@y.test\nbob,"Fay,fay@y.test'
  expect(await inFile(rows)).toEqual([
    'bob@b.test ann@x.test',
    'bob@b.test cy@y.test',
    'bob@b.test di@y.test',
    'file:5 this node serves b.test, and not x.test',
    'bob@b.test fay@y.test',
  ])
  for (const kind of ['vcard', 'book']) await expect(inFile(SAMPLES[kind])).rejects.toThrow('--for')
  await expect(inFile('PK\x03\x04')).rejects.toThrow('as CSV')
})

test("of a mail store only Sent folders are read, and no user adds to another's list", async () => {
  const store = folderOf({
    'b.test/bob/cur/1': mail('bob@b.test', 'inbox@x.test'),
    'b.test/bob/.Sent/cur/2:2,S': mail('bob+shop@b.test', 'ann@x.test', 'Bcc: cy@y.test\n'),
    'b.test/bob/.Sent/cur/3': mail('bob@b.test', 'spammer@x.test', 'Auto-Submitted: auto-replied\n'),
    'b.test/bob/.Sent/tmp/4': mail('bob@b.test', 'half@x.test'),
    'b.test/bob/.Sent/dovecot-uidlist': '3 V1\n',
    'b.test/eve/.Gesendete Objekte/new/5': mail('bob@b.test', 'friend-of-eve@x.test'),
  })
  symlinkSync(join(store, 'b.test/bob/cur'), join(store, 'b.test/bob/.Sent.2025'))
  expect((await read(store)).sort()).toEqual([
    '.Sent.2025 it is a link, and links are not followed',
    expect.stringMatching(/^5:1 the login eve@b.test does not own bob@b.test/),
    'bob+shop@b.test ann@x.test',
    'bob+shop@b.test cy@y.test',
  ])
  expect(await inFile(LOG.replace('username=bob', 'username=eve'))).toEqual(
    Array(2).fill(expect.stringMatching(/does not own/)),
  )
  expect(await inFile(mail('bob@b.test', 'spammer@x.test', 'Delivered-To: bob@b.test\n'))).toEqual([
    expect.stringMatching(/was received/),
  ])
})

test('an import names what it skips, lifts no block, and changes nothing in a dry run or a second time', async () => {
  const { b, time } = await startIsps({ b: {} })
  await b.trust('@pest.test', 'blocked')
  const many = Array.from({ length: 600 }, (_, index) => `${index}@x.test`)
  const rows = [
    GUEST,
    'Guest <GUEST@out.test>',
    'not an address',
    'a@pest.test',
    ...many,
    '"""odd (one)""@x.test"',
  ].map((one) => `${b.user},${one}`)
  const file = join(folderOf({ 'pairs.csv': ['user,email', ...rows].join('\n') }), 'pairs.csv')
  const run = async (...flags) => {
    const { code, stdout, stderr } = await poebond([
      'trust',
      'import',
      file,
      '--json',
      '--dir',
      b.dir,
      ...flags,
    ])
    expect([code, stderr]).toEqual([0, expect.stringContaining(`${file}:4: skipped: "not an address"`)])
    return JSON.parse(stdout)
  }
  const entries = async () => (await b.call(`/v1/trust?recipient=${b.user}`)).entries
  const counts = { added: 602, known: 0, blocked: 1, repeated: 1, skipped: 1 }

  expect(await run('--dry-run')).toMatchObject(counts)
  expect(gistOf(await b.pass(note()))).toBe('none')
  expect(await run()).toMatchObject(counts)
  expect(gistOf(await b.pass(note()))).toBe('pass trusted')
  const before = await entries()
  time.now += 40 * 86400
  expect(await run()).toMatchObject({ ...counts, added: 0, known: 602 })
  expect(await entries()).toEqual(before)
})
