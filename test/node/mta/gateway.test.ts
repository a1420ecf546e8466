import { once } from 'node:events'
import { expect, test } from 'vitest'
import { MAX_DELIVERIES } from '../../../node/postage/postage.ts'
import { startDns, txt, useDns } from '../../support/dns.ts'
import { freePorts } from '../../support/ports.ts'
import { startSink, submit } from '../../support/postfix.ts'
import { converse } from '../../support/smtp.ts'
import { writeNodes } from '../../support/testnet.ts'

const HEAD = 'From: user@a.test\r\nTo: user@b.test\r\nMessage-ID: <1@a.test>\r\n'
const MESSAGE = `${HEAD}Subject: caf\xe9\r\n\r\n.\r\n..dots\r\n`
const LETTER = { from: 'user@a.test', to: ['user@b.test'], message: Buffer.from(MESSAGE, 'latin1') }

async function gateway(node, nextHop, settings = {}) {
  const port = await freePorts(1)
  node.configure({ gateway: { listen: `127.0.0.1:${port}`, next_hop: `127.0.0.1:${nextHop}` } })
  await node.configure(settings).start()
  return port
}

test('mail through two gateways is bonded, checked and otherwise unchanged', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const sink = await startSink()
  const port = await gateway(a, await gateway(b, sink.port), { gateway: { behind: ['127.0.0.1'] } })
  await a.addBonds(1)
  const forged = Buffer.from('Authentication-Results: b.test; x-poebond=pass smtp.rcptto=eve@b.test\r\n')
  const message = Buffer.concat([forged, LETTER.message])
  expect(await submit(port, { ...LETTER, message, as: 'ADDR=192.0.2.7 LOGIN=user' })).toMatch(/^250 /)

  const [{ text }] = sink.received
  expect(text.match(/x-poebond=.*?@b\.test/g)).toEqual([
    'x-poebond=pass policy.postage=bond smtp.rcptto=user@b.test',
  ])
  expect(text.match(/^Received:/gm)).toHaveLength(2)
  expect(text.endsWith(MESSAGE)).toBe(true)
})

test('a stranger cannot relay, by any spelling or by claiming a login', async () => {
  const [b] = await writeNodes(['b.test'])
  const sink = await startSink()
  const port = await gateway(b, sink.port)
  for (const to of ['x@c.test', 'x%c.test@b.test', 'c.test!x@b.test', '"x@c.test"@b.test', 'x@b.test.c.test'])
    expect(await submit(port, { ...LETTER, to: [to] }), to).toMatch(/^5\d\d /)
  await expect(submit(port, { ...LETTER, to: ['x@c.test'], as: 'LOGIN=user' })).rejects.toThrow('Not allowed')
  await submit(port, { ...LETTER, to: ['x@c.test', 'user@b.test'] })
  expect(sink.received).toMatchObject([{ to: ['user@b.test'] }])
})

test("the answer is the next hop's own, and temporary if there is none", async () => {
  const [b, c] = await writeNodes(['b.test', 'c.test'])
  const sink = await startSink()
  const port = await gateway(b, sink.port)
  sink.refusal = { responseCode: 552, message: 'Mailbox full' }
  expect(await submit(port, LETTER)).toMatch(/^552 .*Mailbox full/)
  const looped = `${'Received: by x\r\n'.repeat(101)}${MESSAGE}`
  expect(await submit(port, { ...LETTER, message: looped })).toMatch(/^554 5\.4\.6/)
  expect(await submit(await gateway(c, await freePorts(1)), { ...LETTER, to: [c.user] })).toMatch(/^451 /)
})

test('a message that its client breaks off goes no further and uses no bond', async () => {
  const [a] = await writeNodes(['a.test', 'b.test'])
  const sink = await startSink()
  const port = await gateway(a, sink.port, { gateway: { behind: ['127.0.0.1'] } })
  await a.addBonds(2)
  const envelope = ['EHLO x', 'MAIL FROM:<user@a.test>', 'RCPT TO:<user@b.test>', 'DATA']
  for (const [server, ...login] of [[port, 'EHLO x', 'XCLIENT LOGIN=user'], [sink.port]]) {
    const { socket, greeting, replies } = await converse(server, ...login, ...envelope)
    expect(replies.pop()).toMatch(/^354/)
    for (const reply of [greeting, ...replies]) expect(reply).toMatch(/^2/)
    await once(socket.end(`${HEAD.replace('<1@', '<2@')}\r\nThe first half\r\n`), 'close')
  }

  expect(await submit(port, { ...LETTER, as: 'LOGIN=user' })).toMatch(/^250 /)
  expect(sink.received.map(({ text }) => /^Message-ID: (.*)/m.exec(text)[1])).toEqual(['<1@a.test>'])
  expect(await a.balance()).toMatchObject({ free: 1, inUse: 1 })
})

test('a retry is counted if the attempt that the next hop refused had not passed', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const [dns, sink] = [await startDns(), await startSink()]
  await a.start()
  useDns(dns, [b])
  dns.failing = true
  const port = await gateway(b, sink.port)
  await a.addBonds(1)
  const [{ name, value }] = (await a.call('/v1/mail/bond?to=user@b.test', { body: LETTER.message })).fields
  const message = Buffer.concat([
    Buffer.from(`${name}: ${value.replaceAll('\n', '\r\n')}\r\n`),
    LETTER.message,
  ])
  sink.refusal = { responseCode: 451, message: 'Not now' }
  expect(await submit(port, { ...LETTER, message })).toMatch(/^451 /)
  await b.hasLogged({ message: 'postage checked', result: 'temperror' })

  dns.records.push(txt('_poebond.a.test', `v=poebond1; k=${a.key}`))
  dns.failing = false
  sink.refusal = undefined
  const results = async () => {
    await submit(port, { ...LETTER, message })
    return sink.received
      .map(({ text }) => /x-poebond=(\w+)/.exec(text)[1])
      .filter((one) => one !== 'temperror')
  }
  await expect.poll(results).toContain('fail')
  expect((await results()).filter((one) => one === 'pass')).toHaveLength(MAX_DELIVERIES)
})

test('policy applies, and held mail is in the spool before the 250', async () => {
  const [b] = await writeNodes(['b.test'])
  const sink = await startSink()
  const spool = { deliver_to: `127.0.0.1:${sink.port}` }
  const port = await gateway(b, sink.port, { spool, policy: { none: 'hold', fail: 'reject' } })
  expect(await submit(port, { ...LETTER, message: `POE-Bond: junk\r\n${MESSAGE}` })).toMatch(/^550 5\.7\.1/)
  expect(await submit(port, { ...LETTER, to: [b.user, 'postmaster@b.test'] })).toMatch(/^250 /)
  expect(await b.call('/v1/spool')).toMatchObject({ copies: [{ recipient: b.user, state: 'held' }] })
  expect(sink.received).toMatchObject([{ to: ['postmaster@b.test'] }])
})
