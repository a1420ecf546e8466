import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import { fingerprint } from '../../bonds/keys.ts'
import { dovecotAt } from '../../node/mail/recall/dovecot.ts'
import { execute } from '../support/cli.ts'
import {
  DOVEADM_KEY,
  mailboxes,
  needDovecot,
  needDovecot24,
  upload,
  writeDovecot,
} from '../support/dovecot.ts'
import { writeNodes } from '../support/testnet.ts'

const [BOB, CAROL] = ['bob@b.test', 'carol@b.test']
const CONVICT = { key: 'ab'.repeat(32), domain: 'a.test' }
const letter = (...fields) => [...fields, 'From: x@a.test', 'Subject: hello', '', 'The body.', ''].join('\n')
const SPAM = letter(
  `Authentication-Results: b.test; x-poebond=pass policy.origin=${fingerprint(CONVICT.key)}`,
)

describe.for(['2.3', '2.4'])('Dovecot %s', (version) => {
  async function siteWith(context, options) {
    const path = version === '2.4' ? needDovecot24(context) : needDovecot(context)
    const [node] = await writeNodes(['b.test'])
    const dovecot = await writeDovecot(node, { path, ...options })
    const log = { warn: vi.fn() }
    const key = () => readFileSync(join(node.dir, 'doveadm.key'), 'utf8').trim()
    async function recall(recipients, junk_folder = 'Junk') {
      const mover = dovecotAt(dovecot.url, key(), { junk_folder, dovecot_logins: 'address' }, log)
      const mail = recipients.map((recipient) => ({ recipient }))
      return (await mover.recall(CONVICT, mail, new AbortController().signal)).map((one) => one.recipient)
    }
    async function finding() {
      const { stdout } = await dovecot.command('doctor', '--json', '--dovecot', dovecot.config)
      return JSON.parse(stdout).checks.find(({ check }) => check === 'dovecot')
    }
    return { node, dovecot, log, key, recall, finding }
  }

  /** Only Bob and Carol exist, and Dovecot can list them. */
  function withUsersFile(text) {
    const folder = /base_dir = (.*)\/run/.exec(text)[1]
    const entries = [BOB, CAROL].map((user) => `${user}::65534:65534::${folder}/mail/${user}\n`)
    writeFileSync(join(folder, 'users'), entries.join(''))
    const userdb =
      version === '2.4'
        ? `userdb passwd-file {\n  passwd_file_path = ${folder}/users\n}`
        : `userdb {\n  driver = passwd-file\n  args = ${folder}/users\n}`
    return text.replace(/^userdb .*?^\}/ms, userdb)
  }

  test('setup opens mail recall, which makes Junk for whoever lacks it, also behind an alias', async (context) => {
    const { dovecot, recall, finding } = await siteWith(context, { hasApi: false, edit: withUsersFile })
    expect(await dovecot.setUp('--recall-port', String(dovecot.doveadm))).toContain(`"${dovecot.url}"`)
    expect(await dovecot.setUp()).toContain(`"${dovecot.url}"`)
    expect(await finding()).toMatchObject({ result: 'ok' })
    await dovecot.start()
    for (const user of [BOB, CAROL]) for (const text of [SPAM, letter()]) await dovecot.deliver(user, text)

    await expect(recall([BOB], 'no/such..name')).rejects.toThrow(`doveadm failed for ${BOB}`)
    await expect(recall(['sales@b.test'], 'no/such..name')).rejects.toThrow('doveadm failed for')
    expect(await recall([BOB, 'sales@b.test'])).toEqual([BOB, 'sales@b.test'])
    for (const user of [BOB, CAROL]) {
      expect(dovecot.messages(user, 'Junk')).toEqual([expect.stringContaining('policy.origin')])
      expect(dovecot.messages(user)).toHaveLength(1)
    }

    const nobody = { uid: 65534, gid: 65534 }
    expect((await execute('cat', [join(dovecot.out, 'poebond-recall.conf')], nobody)).code).toBe(1)
    if (version === '2.3')
      expect((await execute('doveadm', ['-c', dovecot.config, 'pw', '-p', 'x'], nobody)).code).toBe(0)
  })

  test("the site's own listener and key are used, and mail that cannot be found is not counted", async (context) => {
    const { node, dovecot, log, key, recall } = await siteWith(context)
    expect(await dovecot.setUp('--recall-port', '1')).toContain(`"${dovecot.url}"`)
    expect(key()).toBe(DOVEADM_KEY)
    await dovecot.start()
    await dovecot.deliver(BOB, SPAM)
    // A static user database cannot list its users.
    expect(await recall([BOB, '*@b.test'])).toEqual([BOB])
    expect(log.warn).toHaveBeenCalledOnce()
    expect(dovecot.messages(BOB, 'Junk')).toHaveLength(1)

    writeFileSync(join(node.dir, 'doveadm.key'), 'another')
    expect(await dovecot.setUp()).toContain("Put Dovecot's doveadm_api_key in")
  })

  test.for([
    ['a user and a group', 65534, []],
    ['nobody in passwd or group', 54321, []],
    ['a user, with --group as a number', 65534, ['--group', '65534']],
  ])('mail_uid and mail_gid may be numbers that name %s', async ([, id, flags], context) => {
    const { dovecot, finding } = await siteWith(context, {
      site: () => `mail_uid = ${id}\nmail_gid = ${id}\n${mailboxes({ Junk: '' })}`,
      edit: (text) => text.replace(/uid ?= ?nobody\s+gid ?= ?nogroup/, ''),
    })
    await execute('chown', [String(id), join(dovecot.folder, 'mail')])
    await dovecot.setUp(...flags)
    await dovecot.start()
    await dovecot.as(BOB, upload('Junk', letter('POE-Delivery: 1')))
    const queued = async () => (await execute('ls', [join(dovecot.folder, 'state/poebond/queue')])).stdout
    await expect.poll(queued).toMatch(/^\d/m)
    expect(await finding()).toMatchObject({ result: 'ok' })
  })

  test("setup and doctor compare Dovecot's recipient_delimiter with the node's", async (context) => {
    const { node, dovecot, finding } = await siteWith(context, { site: () => 'recipient_delimiter = -+' })
    expect(await dovecot.setUp()).toContain('recipient_delimiter is "-+" in Dovecot')
    expect(await finding()).toMatchObject({ result: 'warn' })
    node.configure({ recipient_delimiter: '+-' })
    expect(await finding()).toMatchObject({ result: 'ok' })
  })

  test('lists that are read from files are kept', async (context) => {
    const site = (folder) => {
      const lists = { all: 'quota', imap: 'quota imap_quota', sieve: 'sieve_extprograms' }
      for (const [name, words] of Object.entries(lists)) writeFileSync(join(folder, name), words)
      const sieve = 'sieve_plugins = <sieve'
      return `mail_plugins = <${folder}/all\nprotocol imap {\n  mail_plugins = <imap\n}\n${version === '2.3' ? `plugin {\n${sieve}\n}` : 'mail_plugins {\n  notify = yes\n}'}`
    }
    const { dovecot, finding } = await siteWith(context, { site })
    await dovecot.setUp()
    await dovecot.start()
    await dovecot.deliver(BOB, letter('POE-Junk: yes'))
    expect(dovecot.messages(BOB, 'Junk')).toHaveLength(1)
    await dovecot.as(BOB, 'GETQUOTAROOT INBOX')
    expect(await finding()).toMatchObject({ result: 'ok' })
  })
})
