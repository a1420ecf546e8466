import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { connect as connectTls } from 'node:tls'
import { expect, test } from 'vitest'
import { MAX_DELIVERIES } from '../../../node/postage/postage.ts'
import { selfSigned } from '../../support/certificate.ts'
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

test.for([
  ['with QUIT', 'QUIT\r\n', /^250 .*\r\n221 /],
  ['without QUIT', '', /^250 [^\n]*\n$/],
  ['over TLS', 'QUIT\r\n', /^250 .*\r\n221 /],
])(
  'a client that shuts its side after the final dot, %s, still gets its 250',
  async ([how, last, replies], context) => {
    const [b] = await writeNodes(['b.test'])
    const sink = await startSink()
    const isSecure = how === 'over TLS'
    if (isSecure)
      writeFileSync(join(b.dir, 'gateway.pem'), Object.values(selfSigned(context, 'b.test')).join(''))
    const port = await gateway(b, sink.port, isSecure ? { gateway: { tls_file: 'gateway.pem' } } : {})
    let { socket } = await converse(port, 'EHLO x', ...(isSecure ? ['STARTTLS'] : []))
    if (isSecure) socket = connectTls({ socket, rejectUnauthorized: false })
    let said = ''
    socket.on('data', (text) => (said += text))
    socket.write('EHLO x\r\nMAIL FROM:<x@out.test>\r\nRCPT TO:<user@b.test>\r\nDATA\r\n')
    await expect.poll(() => said).toMatch(/^354 .*\r\n/m)
    said = ''
    await once(socket.end(`${HEAD}\r\nHello.\r\n.\r\n${last}`), 'close')
    expect(said).toMatch(replies)
    expect(sink.received).toHaveLength(1)
  },
)

test('it offers what its next hop offers, and defers a message that relies on an offer which has ended', async () => {
  const time = { now: Math.floor(Date.now() / 1000) }
  const [b, c] = await writeNodes(['b.test', 'c.test'], { clock: () => time.now })
  const sink = await startSink({ size: 5000 })
  const port = await gateway(b, sink.port)
  async function offers(at) {
    const { socket, replies } = await converse(at, 'EHLO x')
    socket.destroy()
    return replies[0].match(/8BITMIME|SMTPUTF8|SIZE \d+/g)
  }
  expect(await offers(port)).toEqual(['8BITMIME', 'SMTPUTF8', 'SIZE 5000'])
  sink.options.hideSMTPUTF8 = true
  const { socket, replies } = await converse(port, 'EHLO x', 'MAIL FROM:<x@out.test> SMTPUTF8')
  socket.destroy()
  expect(replies[1]).toMatch(/^451 /)
  expect(await offers(port)).toEqual(['8BITMIME', 'SIZE 5000'])
  sink.options.hide8BITMIME = true
  time.now += 60
  expect(await offers(port)).toEqual(['SIZE 5000'])
  // A sender would bounce what it could have sent a minute later.
  expect(await offers(await gateway(c, await freePorts(1)))).toEqual(
    expect.arrayContaining(['8BITMIME', 'SMTPUTF8']),
  )
})

test('Received tags an IPv6 address', async () => {
  const [b] = await writeNodes(['b.test'])
  const sink = await startSink()
  const port = await gateway(b, sink.port, { gateway: { behind: ['127.0.0.1'] } })
  for (const address of ['IPV6:2001:db8::1', '192.0.2.7'])
    await submit(port, { ...LETTER, as: `ADDR=${address}` })
  expect(sink.received.map(({ text }) => /^Received: .*\[(.*)\]\)/m.exec(text)[1])).toEqual([
    'IPv6:2001:db8::1',
    '192.0.2.7',
  ])
})
