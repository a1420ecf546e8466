import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { cheat } from '../../cli/commands/demo/isps.ts'
import { startDns } from '../support/dns.ts'
import { DOVEADM_KEY, mailboxes, needDovecot, upload, writeDovecot } from '../support/dovecot.ts'
import { needPrograms } from '../support/needs.ts'
import { fittedTo, needPostfix, startOpenDkim, startPostfix, submit } from '../support/postfix.ts'
import { startRspamd } from '../support/rspamd.ts'
import { writeNodes } from '../support/testnet.ts'
import { learnt, ownRules } from './training.ts'

const [BOB, CAROL, DAVE, ERIN, FRANK] = ['bob', 'carol', 'dave', 'erin', 'frank'].map(
  (name) => `${name}@b.test`,
)
const TRASH = 'Éléments supprimés'

/** Rspamd tags offers. It wipes results and spam flags as its stock routines do, unless the subject says "kept". */
const RSPAMD = {
  name: 'mx.b.test',
  worker: 'rspamd_proxy',
  rules: `
rspamd_config.OFFER = { score = 20, callback = function(task) return task:get_subject():find('offer') ~= nil end }
rspamd_config:register_symbol({ name = 'KEEP', type = 'prefilter', callback = function(task)
  if task:get_subject():find('kept') then task:disable_symbol('MILTER_HEADERS') end
end })`,
  settings: `modules { path = "/usr/share/rspamd/plugins/milter_headers.lua"; }
milter_headers { skip_local = false; use = ["authentication-results", "remove-spam-flag", "x-spamd-result"]; }`,
}

/** Two ISPs, each with its own filters, to which nothing is added but what `setup` gives. */
async function startSites() {
  const dns = await startDns()
  const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
  const site = (folder) => mailboxes({ Spam: 'Junk', [TRASH]: '' }) + ownRules(folder)
  const dovecot = await writeDovecot(b, { site })
  for (const node of [a, b]) node.configure({ milter: { trusted_networks: [] } })
  writeFileSync(join(b.dir, 'doveadm.key'), `${DOVEADM_KEY}\n`)
  b.configure({ recall: { dovecot_url: dovecot.url, junk_folder: 'Spam' }, trust: { learn: true } })
  await dovecot.setUp()
  const [rspamd, signer, verifier] = await Promise.all([
    startRspamd(dns, RSPAMD),
    startOpenDkim(dns, 'a.test'),
    startOpenDkim(dns),
    dovecot.start(),
  ])
  const inbound = await startPostfix({
    name: 'mx.b.test',
    nextHop: dovecot.lmtp,
    main: [
      `default_transport = lmtp:inet:127.0.0.1:${dovecot.lmtp}`,
      'lmtp_discard_lhlo_keywords = 8bitmime',
      `virtual_alias_maps = inline:{sales@b.test=${CAROL}, help@b.test=${FRANK}}`,
      'smtpd_data_restrictions = check_client_access static:{PREPEND Authentication-Results: mx.b.test; spf=pass}',
      `smtpd_milters = inet:127.0.0.1:${rspamd},\n  ${verifier}`,
    ],
    fit: fittedTo(b),
  })
  const outbound = await startPostfix({
    name: 'mx.a.test',
    nextHop: inbound.port,
    main: [
      `smtpd_milters = ${signer}`,
      `transport_maps = inline:{${ERIN}=narrow:[127.0.0.1]:${inbound.port}}`,
    ],
    master: ['narrow unix - - n - - smtp -o smtp_discard_ehlo_keywords=8bitmime'],
    fit: fittedTo(a),
  })
  await Promise.all([a.start(), b.start()])

  /** Resolves to the text that `user` finds in `mailbox`. */
  async function arrives(subject, user, mailbox = 'INBOX') {
    const find = () => dovecot.messages(user, mailbox).find((text) => text.includes(`<${subject}@a.test>`))
    await expect.poll(find, { message: `${subject} in ${user}'s ${mailbox}` }).toBeDefined()
    return find()
  }
  async function send(subject, to, { more = [], body = 'Hello.' } = {}) {
    const fields = [
      `From: ${a.user}`,
      `To: ${to.join(', ')}`,
      `Subject: ${subject}`,
      `Message-ID: <${subject}@a.test>`,
    ]
    const message = Buffer.from(
      [...more, ...fields, 'Date: Mon, 2 Mar 2026 09:00:00 +0000', '', body, ''].join('\r\n'),
      'latin1',
    )
    expect(
      await submit(outbound.port, { from: a.user, to, as: 'ADDR=192.0.2.7 LOGIN=user', message }),
    ).toMatch(/^250 /)
  }
  return { a, b, c, dovecot, inbound, send, arrives }
}

test('the whole loop works among Rspamd, OpenDKIM, aliases and Dovecot with its own rules', async (context) => {
  needPostfix(context)
  needDovecot(context)
  needPrograms(context, 'rspamd', 'opendkim')
  const { a, b, c, dovecot, inbound, send, arrives } = await startSites()
  const revoked = (count) => expect.poll(() => a.balance()).toMatchObject({ revoked: count })
  const standing = async (user) =>
    (await b.call(`/v1/trust?recipient=${user}`)).entries.map((entry) => entry.standing).join()
  const move = (user, from, to) => dovecot.as(user, `SELECT "${from}"`, `MOVE * "${to}"`)
  await a.addBonds(12)

  const doctor = await dovecot.command(
    'doctor',
    '--json',
    '--postfix',
    inbound.etc,
    '--dovecot',
    dovecot.config,
  )
  const ofSite = JSON.parse(doctor.stdout).checks.filter(({ check }) => /postfix|dovecot|ports/.test(check))
  expect(ofSite.filter(({ result }) => result !== 'ok')).toEqual([])

  // Rspamd scores the pass and tags the subject, the last hop recodes the body, and Spam still costs the bond.
  const eightBit = {
    more: [
      'MIME-Version: 1.0',
      'Content-Type: text/plain; charset=iso-8859-1',
      'Content-Transfer-Encoding: 8bit',
    ],
    body: 'Caf\xe9',
  }
  await send('offer', [BOB], eightBit)
  const offer = await arrives('offer', BOB)
  for (const part of [
    'x-poebond=pass policy.postage=bond',
    'POEBOND_PASS',
    'Subject: [SPAM] offer',
    'Caf=E9',
  ])
    expect(offer).toContain(part)
  await move(BOB, 'INBOX', 'Spam')
  await revoked(1)
  expect(learnt(dovecot)).toEqual(['spam'])

  // The blocked sender's mail is junk though Rspamd wipes the marks, and to delete it lifts nothing.
  await send('blocked', [BOB])
  await arrives('blocked', BOB, 'Spam')
  await move(BOB, 'Spam', TRASH)

  // An alias beside another recipient, in a folder that the site's own rule chose. Reports come in order.
  await send('alias', ['sales@b.test', DAVE], { more: ['List-Id: <l.a.test>'] })
  for (const user of [CAROL, DAVE])
    expect(await arrives('alias', user, 'Lists')).toMatch(/x-poebond=pass.*dkim=pass/s)
  await move(CAROL, 'Lists', 'Spam')
  await revoked(2)
  expect([await standing(BOB), await standing(DAVE)]).toEqual(['blocked', ''])

  // Uploaded out of Spam, the sender is trusted. Their own flag files nothing, and the site's own result is kept.
  await dovecot.as(BOB, upload('INBOX', offer))
  await expect.poll(() => standing(BOB)).not.toMatch(/^(?:blocked)?$/)
  await send('kept', [BOB], { more: ['X-Spam-Flag: YES', 'POE-Junk: yes'] })
  const kept = await arrives('kept', BOB)
  for (const part of ['policy.postage=trusted', 'mx.b.test; spf=pass']) expect(kept).toContain(part)

  // Recoded between the two sites, it passes. A move while the node is down counts when it is back.
  await send('recoded', [ERIN], eightBit)
  expect(await arrives('recoded', ERIN)).toContain('x-poebond=pass policy.postage=bond')
  await b.stop()
  await move(ERIN, 'INBOX', 'Spam')
  await send('unmarked', [DAVE])
  expect(await arrives('unmarked', DAVE)).not.toContain('x-poebond=')
  await b.start()
  await revoked(3)

  // A conviction recalls what came by an alias.
  await send('recalled', ['help@b.test'])
  await arrives('recalled', FRANK)
  const [stamp] = await a.addBonds(1)
  await c.start()
  await Promise.all([b, c].map(async (to) => to.node.postage.check(await cheat(a, to, 'Act now', stamp))))
  await arrives('recalled', FRANK, 'Spam')
  expect(dovecot.readLog()).not.toContain('Error')
})
