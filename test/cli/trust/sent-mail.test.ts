import { generateKeyPairSync } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { mailboxes, needDovecot, needDovecot24, upload, writeDovecot } from '../../support/dovecot.ts'
import { folderOf, read } from './support.ts'

const mail = (to, more = '', body = 'Hello.\n') =>
  `${more}From: bob@b.test\nTo: ${to}\nDate: Mon, 2 Mar 2026 09:00:00 +0000\n\n${body}`
const inFile = (name, text) => read(join(folderOf({ [name]: text }), name))
const BOTH = ['bob@b.test ann@x.test', 'bob@b.test cy@x.test']

test.for([
  'From ',
  'From - Sat Apr 12 15:59:28 2025',
  'From "b b"@b.test 2026-03-02',
  'From  lun. 2 mars 2026',
])('an mbox is parted at "%s"', async (line) => {
  const body = 'From my side, yes.\nTo: nobody@x.test\n\nFrom now on\n'
  expect(
    await inFile(
      'file',
      ['ann@x.test', 'cy@x.test'].map((to) => `${line}\n${mail(to, '', body)}\n`).join(''),
    ),
  ).toEqual(BOTH)
})

test('automatic mail and mail that was received count for nothing, even in a Sent folder', async () => {
  for (const field of [
    'Auto-Submitted: auto-replied',
    'Message-ID: <dovecot-sieve-1-2-0@mx>',
    'Subject: =?utf-8?q?R=C3=A9ponse_automatique_:_Offre?=',
    'Return-Path: <>',
    'Content-Type: multipart/report; report-type=disposition-notification',
  ])
    expect(await inFile('Sent', mail('crook@x.test', `${field}\n`)), field).toEqual([])
  for (const [name, fields] of [
    ['Sent', 'Delivered-To: bob+Sent@b.test'],
    ['Sent', 'Received: from mx by imap with LMTP id 1'],
    ['Inbox', 'Received: from x by mx'],
    ['Inbox', 'X-GM-THRID: 1\nX-Gmail-Labels: Inbox\nX-Gmail-Labels: x,Sent'],
    ['Inbox', 'Return-Path: <x@x.test>\nDelivered-To: bob@b.test\nX-Gmail-Labels: Sent'],
  ])
    expect(await inFile(name, mail('crook@x.test', `${fields}\n`)), fields).toEqual([
      expect.stringMatching(/was received/),
    ])
  expect(await inFile('Sent', mail('ann@x.test', 'Subject: Out of office plans\n'))).toEqual([BOTH[0]])
})

test('a message that a stranger wrote into a body is not taken', async () => {
  const separator = 'From bob@b.test Mon Mar  2 09:00:00 2026\n'
  const body = `Grüße\n\n${separator}${mail('crook@x.test')}`
  const first = mail('ann@x.test', `Content-Length: ${Buffer.byteLength(body)}\n`, body)
  expect(await inFile('Sent', `${separator}${first}\n${separator}${mail('cy@x.test')}`)).toEqual([
    BOTH[0],
    expect.stringMatching(/in the body of the message before/),
    BOTH[1],
  ])
})

test("each mailbox of a store is read or named, and none adds to another's list", async () => {
  const store = folderOf({
    'b.test/bob/Maildir/.&BB4EQgQ,BEAEMAQyBDsENQQ9BD0ESwQ1-/cur/1': mail('ann@x.test'),
    'b.test/sent/Maildir/.Drafts/cur/1': mail('crook@x.test'),
    'b.test/eve/Maildir/.Sent/cur/1': mail('crook@x.test'),
    'b.test/eve/Maildir/.Odchozi/cur/1': mail('crook@x.test'),
    'b.test/xz/Maildir/.Sent/cur/1': Buffer.from('fd377a585a00', 'hex'),
  })
  const notEves = expect.stringMatching(/eve@b.test does not own/)
  const all = [
    notEves,
    expect.stringMatching(/^sent it has no Sent folder/),
    expect.stringMatching(/with xz/),
    BOTH[0],
  ]
  for (const owner of [undefined, 'bob@b.test']) {
    const found = await read(store, { owner })
    expect(found).toEqual(expect.arrayContaining(all))
    expect(found).toHaveLength(4)
  }
  for (const path of [
    'eve',
    'eve/Maildir',
    'eve/Maildir/.Sent',
    'eve/Maildir/.Sent/cur',
    'eve/Maildir/.Odchozi',
  ])
    expect(await read(join(store, 'b.test', path)), path).toEqual([notEves])
})

const compressed = (kind) => () => `mail_plugins = zlib\nplugin {\n zlib_save = ${kind}\n}`
const STORES = {
  bzip2: compressed('bz2'),
  lz4: compressed('lz4'),
  zstd: compressed('zstd'),
  encrypted(folder) {
    const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'prime256v1' })
    writeFileSync(join(folder, 'public'), publicKey.export({ format: 'pem', type: 'spki' }))
    writeFileSync(join(folder, 'private'), privateKey.export({ format: 'pem', type: 'pkcs8' }))
    const keys = ['public', 'private'].map((kind) => ` mail_crypt_global_${kind}_key = <${folder}/${kind}\n`)
    return `mail_plugins = mail_crypt\nplugin {\n${keys.join('')} mail_crypt_save_version = 2\n}`
  },
  sdbox: () => 'mail_location = sdbox:~/sdbox',
  mdbox: () => 'mail_location = mdbox:~/mdbox',
  'mdbox of 2.4': () => 'mail_driver = mdbox\nmail_path = ~/mdbox',
}

test.for(Object.keys(STORES))(
  "a real Dovecot's %s store is named, and is read through doveadm",
  async (kind, context) => {
    needDovecot(context)
    const path = kind.endsWith('2.4') ? needDovecot24(context) : undefined
    const site = (folder) => `${STORES[kind](folder)}\n${mailboxes({ Sent: '', 'Éléments envoyés': '' })}`
    const dovecot = await (await writeDovecot({ domain: 'b.test' }, { site, path })).start()
    const shared = ['shared', 'mal', 'Sent'].join(kind.includes('dbox') ? '/' : '.')
    await dovecot.as(
      'bob@b.test',
      upload('Sent', mail('ann@x.test', 'Subject: "Grüße" \\ \f\n')),
      upload('Éléments envoyés', mail('cy@x.test')),
      upload('INBOX', mail('crook@x.test')),
      // This is where a folder appears that another user shares.
      `CREATE ${shared}`,
      upload(shared, mail('crook@x.test')),
    )
    const store = join(dovecot.folder, 'mail')
    const cause = /dbox|^\w+/.exec(kind.replace(/^[sm]dbox/, 'dbox'))[0]
    expect(await read(store)).toEqual([expect.stringMatching(new RegExp(`${cause}.* add --dovecot$`))])
    if (path) vi.stubEnv('PATH', path)
    context.onTestFinished(() => vi.unstubAllEnvs())
    expect((await read(store, { dovecot: dovecot.config })).sort()).toEqual(BOTH)
    expect(await read(store, { dovecot: join(store, 'none') })).toEqual([
      expect.stringMatching(/doveadm could not read it/),
    ])
  },
)
