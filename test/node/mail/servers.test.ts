import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
import { cheat } from '../../../cli/commands/demo/isps.ts'
import { poebond, ROOT } from '../../support/cli.ts'
import { startDns, txt } from '../../support/dns.ts'
import { DOVEADM_KEY, needDovecot, startDovecot } from '../../support/dovecot.ts'
import { freePorts } from '../../support/ports.ts'
import { needPostfix, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { runNode } from '../../support/processes.ts'
import { writeNodes } from '../../support/testnet.ts'

const [spoolListener] = /^127\.0\.0\.1:10026 inet.*(?:\n +-o .*)+/m.exec(
  readFileSync(join(ROOT, 'docs/operators/mail.md'), 'utf8'),
)

const OUTSIDE = 'ADDR=192.0.2.7'

function letter({ from = 'user@a.test', to = 'user@b.test', id = 1, more = [] } = {}) {
  const fields = [`From: ${from}`, `To: ${to}`, `Subject: Number ${id}`, `Message-ID: <${id}@a.test>`]
  return [...more, ...fields, 'Date: Mon, 2 Mar 2026 09:00:00 +0000', '', '.Hello.', ''].join('\r\n')
}

/** A node's Postfix, with the listener for the spool that the manual gives. The node is not started. */
async function postfixFor(node, nextHop, main = []) {
  const port = await freePorts(2)
  node.configure({ milter: { trusted_networks: [] }, spool: { deliver_to: `127.0.0.1:${port + 1}` } })
  return startPostfix({
    name: `mx.${node.domain}`,
    port,
    nextHop,
    main: [`smtpd_milters = inet:${node.listeners.milter}`, ...main],
    master: [spoolListener.replace('10026', port + 1)],
  })
}

/** Mail from a.test goes through two Postfixes into b.test's Dovecot. */
async function toDovecot(context, options) {
  needPostfix(context)
  needDovecot(context)
  const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
  const dovecot = await startDovecot(b, options)
  const inbound = await postfixFor(b, dovecot.lmtp, [
    `default_transport = lmtp:inet:127.0.0.1:${dovecot.lmtp}`,
  ])
  const outbound = await postfixFor(a, inbound.port)
  writeFileSync(join(b.dir, 'doveadm.key'), `${DOVEADM_KEY}\n`)
  b.configure({ recall: { dovecot_url: dovecot.url }, trust: { learn: true } })
  await Promise.all([a.start(), b.start()])
  async function send({ envelope = ['user@b.test'], ...options } = {}) {
    const sending = { from: a.user, to: envelope, as: `${OUTSIDE} LOGIN=user`, message: letter(options) }
    expect(await submit(outbound.port, sending)).toMatch(/^250 /)
  }
  const holds = (mailbox, count, user = b.user) =>
    expect.poll(() => dovecot.messages(user, mailbox)).toHaveLength(count)
  return { a, b, c, dovecot, send, holds }
}

test("a move to Junk revokes the bond at the sender's node, and a move back lifts the block", async (context) => {
  const { a, b, dovecot, send, holds } = await toDovecot(context)
  await a.addBonds(2)
  await send()
  await holds('INBOX', 1)
  expect(dovecot.messages(b.user)[0]).toContain('x-poebond=pass policy.postage=bond')

  await dovecot.as(b.user, 'SELECT INBOX', 'MOVE 1 Junk')
  await expect.poll(() => a.balance()).toMatchObject({ free: 1, inUse: 0, revoked: 1 })

  // The sender's next message pays, and is junk all the same.
  await send({ id: 2 })
  await holds('Junk', 2)
  await dovecot.as(b.user, 'SELECT Junk', 'MOVE 1 Trash')
  expect(await b.call(`/v1/trust?recipient=${b.user}`)).toMatchObject({ entries: [{ standing: 'blocked' }] })

  await dovecot.as(b.user, 'SELECT Junk', 'MOVE 1 INBOX')
  await expect.poll(() => a.balance()).toMatchObject({ free: 1, inUse: 0, revoked: 1 })
  await send({ id: 3 })
  await holds('INBOX', 2)
  expect(dovecot.messages(b.user).join()).toContain('policy.postage=trusted')
})

test("a filter's confident verdict revokes the bond, and blocks nobody", async (context) => {
  const edit = (text) => text.replaceAll('#sieve_before', 'sieve_before')
  const { a, b, send, holds } = await toDovecot(context, { edit })
  await a.addBonds(2)
  await send({ id: 1, more: [`X-Spam-Level: ${'*'.repeat(14)}`] })
  await holds('INBOX', 1)
  await send({ id: 2, more: [`X-Spam-Level: ${'*'.repeat(15)}`, 'X-Spam-Flag: YES'] })
  await holds('Junk', 1)
  await expect.poll(() => a.balance()).toMatchObject({ inUse: 1, revoked: 1 })
  expect(await b.call(`/v1/trust?recipient=${b.user}`)).toMatchObject({ entries: [] })
})

test('a conviction moves unread mail to Junk, and leaves what was read or came from others', async (context) => {
  const { a, b, c, dovecot, send, holds } = await toDovecot(context)
  const [stamp] = await a.addBonds(1)
  await send({ id: 1 })
  await holds('INBOX', 1)
  await dovecot.as(b.user, 'SELECT INBOX', 'STORE 1 +FLAGS (\\Seen)')
  await a.addBonds(1)
  await send({ id: 2 })
  await send({ id: 3, from: 'friend@elsewhere.test' })
  await holds('INBOX', 3)

  await c.start()
  await c.node.postage.check(await cheat(a, c, 'Act now', stamp))

  await b.hasLogged({ message: 'mail recalled', messages: 2 })
  const subjects = (mailbox) => dovecot.messages(b.user, mailbox).map((text) => /Number \d/.exec(text)[0])
  expect([subjects('INBOX').sort(), subjects('Junk')]).toEqual([['Number 1', 'Number 3'], ['Number 2']])
  const listed = await poebond(['recall', 'A.test', '--dir', b.dir])
  expect(listed.stdout).toMatch(/user@a\.test +user@b\.test +<1@a\.test>\n.*<2@a\.test>/)
})

test('each Bcc recipient gets a passing bond, and no other copy shows that there was one', async (context) => {
  const { a, b, dovecot, send, holds } = await toDovecot(context)
  await a.addBonds(3)
  const envelope = [b.user, 'hidden@b.test', 'secret@b.test']
  await send({ envelope })

  for (const user of envelope) {
    await holds('INBOX', 1, user)
    const [text] = dovecot.messages(user)
    expect(text.match(/x-poebond=\w+/g)).toEqual(['x-poebond=pass'])
    expect(text.match(/^POE-Bond:/gm)).toHaveLength(1)
    expect(text.endsWith(letter().replaceAll('\r', ''))).toBe(true)
    for (const hidden of envelope.slice(1)) expect(text.includes(hidden)).toBe(hidden === user)
  }
  expect(await a.balance()).toMatchObject({ free: 0, inUse: 3 })
  await expect.poll(() => a.call('/v1/spool')).toMatchObject({ copies: [] })
})

test('held mail survives kill -9, and arrives once its sender pays by the link in the notice', async (context) => {
  needPostfix(context)
  const dns = await startDns([txt('out.test', 'v=spf1 ip4:192.0.2.7 -all')])
  const [b] = await writeNodes(['b.test'])
  b.configure({ policy: { none: 'hold' }, directory: { dns: true, dns_servers: [dns.address] } })
  const { received, port: nextHop } = await startSink()
  const { port, readLog } = await postfixFor(b, nextHop)
  const message = letter({ from: 'guest@out.test' })
  const send = (text) => submit(port, { from: 'guest@out.test', to: [b.user], as: OUTSIDE, message: text })

  const first = await runNode(b.dir)
  expect(await send(message)).toMatch(/^250 /)
  await expect.poll(() => received.map(({ to }) => to)).toEqual([['guest@out.test']])
  await expect.poll(() => b.call('/v1/spool')).toMatchObject({ copies: [{ state: 'held' }] })
  await first.kill('SIGKILL')
  await runNode(b.dir)

  const [link] = /^http\S+/m.exec((await PostalMime.parse(received[0].bytes)).text)
  expect(await poebond(['mint', 'guest@out.test', '--isp', link])).toMatchObject({ code: 0 })

  await expect.poll(() => received).toHaveLength(2)
  expect(received[1].to).toEqual([b.user])
  expect(received[1].text.match(/x-poebond=.*/g)).toEqual([
    expect.stringContaining('pass policy.postage=bond'),
  ])
  expect(received[1].text.endsWith(message)).toBe(true)

  // What the guide tells a helpdesk: the queue id of the discard leads to that of the delivery.
  await expect.poll(readLog).toContain('milter triggers DISCARD action')
  const [, queueId] = /(\w+): milter-discard: END-OF-MESSAGE/.exec(readLog())
  const story = async () => (await poebond(['explain', queueId, '--dir', b.dir])).stdout
  await expect.poll(story).toMatch(/: hold [\s\S]+queued as \w+/)
  const [, again] = /queued as (\w+)/.exec(await story())
  await expect.poll(readLog).toMatch(new RegExp(`${again}: to=<${b.user}>.*status=sent`))

  // The bond has stayed here, so their next message is not held.
  await send(letter({ from: 'guest@out.test', id: 2 }))
  await expect.poll(() => received[2]?.text).toContain('x-poebond=pass')
})
