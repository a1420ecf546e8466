import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { createInterface } from 'node:readline'
import { expect, onTestFinished, test } from 'vitest'
import { Senders } from '../../../node/config/senders.ts'
import { readMessage } from '../../../node/message/reader.ts'
import { startGateway } from '../../../node/mta/gateway/server.ts'
import { sendTo } from '../../../node/mta/smtp-client.ts'
import { systemDns } from '../../../node/network/dns.ts'
import { startDns } from '../../support/dns.ts'
import { freePorts } from '../../support/ports.ts'
import { needPostfix, startPostfix, startSink } from '../../support/postfix.ts'
import { converse } from '../../support/smtp.ts'
import { writeNodes } from '../../support/testnet.ts'

const TEXT = 'From: user@a.test\r\nTo: user@b.test\r\nSubject: hello\r\n\r\nHello.\r\n'

/** Says these lines, and resolves to the reply to each. */
async function say(port, ...commands) {
  const { socket, replies } = await converse(port, ...commands)
  socket.destroy()
  return replies
}
const send = async (port, ...envelope) =>
  (await say(port, 'EHLO client.test', ...envelope, 'DATA', `${TEXT}.`)).at(-1)

/** Real Postfix, behind a tap that notes each command that it is sent. */
async function tappedPostfix(context, main = []) {
  needPostfix(context)
  const sink = await startSink()
  const postfix = await startPostfix({ name: 'mx.b.test', nextHop: sink.port, main })
  const heard = []
  const tap = createServer((near) => {
    const far = connect(postfix.port, '127.0.0.1').on('error', () => {})
    near
      .on('error', () => {})
      .pipe(far)
      .pipe(near)
    createInterface({ input: near })
      .on('line', (line) => heard.push(line))
      .on('error', () => {})
  })
  const port = await freePorts(1)
  await once(tap.listen(port, '127.0.0.1'), 'listening')
  onTestFinished(() => void tap.close())
  /** The MAIL and RCPT commands of the last message. */
  const envelope = () =>
    heard.slice(
      heard.findLastIndex((line) => line.startsWith('MAIL')),
      heard.lastIndexOf('DATA'),
    )
  return { port, direct: postfix.port, sink, heard, envelope }
}

async function gateway(node, nextHop, settings = {}) {
  const port = await freePorts(1)
  node.configure({ gateway: { listen: `127.0.0.1:${port}`, next_hop: `127.0.0.1:${nextHop}` } })
  await node.configure(settings).start()
  return port
}
const OURS = { gateway: { trusted_networks: ['127.0.0.1'] } }

test('every address that Postfix takes goes on byte for byte, less what surrounds the mailbox', async (context) => {
  const postfix = await tappedPostfix(context)
  const port = await gateway((await writeNodes(['b.test']))[0], postfix.port, OURS)
  const kept = [
    ...[
      'x@xn--mnchen-3ya.test',
      'x@münchen.test',
      'foo.@c.test',
      '.a..b@c.test',
      '"a b"@c.test',
      'Postmaster',
    ],
    ...[
      '"a>b@c (d"@c.test',
      '"a\\"b"@c.test',
      'a\\ b@c.test',

      'X@C.Test.',
      'x@under_score.test',
    ],
    ...['x@[192.0.2.1]', 'x@[IPv6:2001:DB8:0::1]', `${'x'.repeat(300)}@c.test`],
  ]
  const wrapped = [
    'x@c.test',
    ' < x@c.test >',
    '<X <x@c.test>>',
    '<x(y)@c.test>',
    '<@d.test,@e.test:x@c.test>',
  ]
  const cases = [...kept.map((one) => [`<${one}>`, one]), ...wrapped.map((one) => [one, 'x@c.test'])]
  for (const [given, passed] of cases) {
    const envelope = [`MAIL FROM:${given} SMTPUTF8`, `RCPT TO:${given}`]
    expect(await send(postfix.direct, ...envelope), given).toMatch(/^250 /)
    expect(await send(port, ...envelope), given).toMatch(/^250 /)
    expect(postfix.envelope()).toEqual([
      `MAIL FROM:<${passed}> BODY=8BITMIME SMTPUTF8`,
      `RCPT TO:<${passed}>`,
    ])
  }
})

test('a stranger reaches our own odd addresses, and by no spelling anybody else', async (context) => {
  const postfix = await tappedPostfix(context)
  const port = await gateway((await writeNodes(['b.test']))[0], postfix.port)
  const ours = ['<postMaster>', '<"a b"@b.test>', '<foo.@b.test>', '<@c.test:x@b.test>']
  const others = [
    ...[
      '<@b.test:x@c.test>',
      '<x@c.test(@b.test)>',
      '<x@c.test (@b.test>',
      '<x@b.test <x@c.test>>',
      '<x>',
      '<>',
    ],
    ...[
      '<x@c.test> <x@b.test>',
      '<x@c.test>@b.test',
      '<x@c.test,y@b.test>',
      '<"x@c.test"@b.test>',
      '<"x@b.test>',
    ],
    ...['<x\\@c.test@b.test>', '<"x%c.test"@b.test>', '<x%c.test\u2028@b.test>', '<c.test!postmaster>'],
    ...['<postmaster@c.test>', '<@b.test:x%c.test@b.test>', '<x@[127.0.0.1]>', '<x\r@b.test>'],
  ]
  const recipients = [...ours, ...others].map((one) => `RCPT TO:${one}`)
  const replies = await say(port, 'EHLO client.test', 'MAIL FROM:<>', ...recipients)
  expect(replies.slice(2).map(([kind]) => kind)).toEqual([...ours.map(() => '2'), ...others.map(() => '5')])
  expect(postfix.heard.filter((line) => line.startsWith('RCPT'))).toHaveLength(ours.length)
})

test('a hidden recipient gets one copy, however often and by whatever route it is named', async (context) => {
  const postfix = await tappedPostfix(context)
  const [a] = await writeNodes(['a.test', 'b.test'])
  const port = await gateway(a, postfix.port, { ...OURS, spool: { deliver_to: `127.0.0.1:${postfix.port}` } })
  await a.addBonds(2)
  const named = ['user@b.test', '@c.test:bcc@b.test', 'bcc@b.test', '"BCC"@b.test.', 'user@b.test']
  expect(await send(port, 'MAIL FROM:<user@a.test>', ...named.map((one) => `RCPT TO:<${one}>`))).toMatch(
    /^250 /,
  )
  await expect.poll(() => postfix.sink.received.length).toBeGreaterThan(1)
  await expect.poll(async () => (await a.call('/v1/spool')).copies).toEqual([])
  expect(postfix.sink.received.flatMap(({ to }) => to).sort()).toEqual(['bcc@b.test', 'user@b.test'])
})

const DSN = ['RET=HDRS', 'ENVID=a+2Bb']
const NOTIFY = ['NOTIFY=FAILURE,DELAY', 'ORCPT=rfc822;old+2Bx@b.test']

test.for([true, false])(
  'DSN is offered and sent on as the next hop offers it: %s',
  async (offers, context) => {
    const postfix = await tappedPostfix(context, offers ? [] : ['smtpd_discard_ehlo_keywords = dsn'])
    const port = await gateway((await writeNodes(['b.test']))[0], postfix.port)
    const expected = [
      ['MAIL FROM:<x@a.test> BODY=8BITMIME', ...(offers ? DSN : [])].join(' '),
      ['RCPT TO:<user@b.test>', ...(offers ? NOTIFY : [])].join(' '),
      'RCPT TO:<other@b.test>',
    ]
    expect((await say(port, 'EHLO client.test'))[0].includes('DSN')).toBe(offers)
    const given = [
      `MAIL FROM:<x@a.test> SIZE=99 ${DSN.join(' ')}`,
      `RCPT TO:<user@b.test> ${NOTIFY.join(' ')}`,
    ]
    expect(await send(port, ...given, expected[2])).toMatch(/^250 /)
    expect(postfix.envelope()).toEqual(expected)

    postfix.heard.length = 0
    const copy = await readMessage([Buffer.from(TEXT)], {
      ...{ returnPath: 'x@a.test', recipients: ['user@b.test', 'other@b.test'] },
      ...{ client: '192.0.2.7', clientName: offers ? 'out.a.test' : '[192.0.2.7]' },
      ...{ parameters: ['AUTH=<>', ...DSN], recipientParameters: new Map([['user@b.test', NOTIFY]]) },
    })
    await sendTo({ host: '127.0.0.1', port: postfix.port }, copy, 'b.test', new AbortController().signal)
    expect(postfix.envelope()).toEqual(expected)
    expect(postfix.heard).toContain(`XCLIENT ADDR=192.0.2.7 NAME=${offers ? 'out.a.test' : '[UNAVAILABLE]'}`)
  },
)

test("a copy from the spool keeps the client's name and its recipient's DSN parameters", async (context) => {
  const postfix = await tappedPostfix(context)
  const [a] = await writeNodes(['a.test', 'b.test'])
  const spool = { deliver_to: `127.0.0.1:${postfix.port}` }
  const port = await gateway(a, postfix.direct, { spool, gateway: { behind: ['127.0.0.1'] } })
  await a.addBonds(2)
  const hidden = `RCPT TO:<bcc@b.test> ${NOTIFY.join(' ')}`
  const client = ['XCLIENT ADDR=192.0.2.7 NAME=pc.a.test LOGIN=user', 'EHLO client.test']
  const envelope = [`MAIL FROM:<user@a.test> ${DSN.join(' ')}`, 'RCPT TO:<user@b.test> NOTIFY=NEVER', hidden]
  await say(port, ...client, ...envelope, 'DATA', `${TEXT}.`)
  await expect
    .poll(postfix.envelope)
    .toEqual([`MAIL FROM:<user@a.test> BODY=8BITMIME ${DSN.join(' ')}`, hidden])
  expect(postfix.heard.join()).toContain('NAME=pc.a.test')
})

test("the next hop learns the client's name from XCLIENT, or from DNS if that confirms it", async (context) => {
  const postfix = await tappedPostfix(context, ['smtpd_client_restrictions = reject_unknown_client_hostname'])
  const dns = await startDns([
    ...[7, 8].map((n) => ({ type: 'PTR', name: `${n}.2.0.192.in-addr.arpa`, data: 'out.a.test' })),
    { type: 'A', name: 'out.a.test', data: '192.0.2.7' },
  ])
  const port = await freePorts(1)
  const stop = await startGateway({
    ...{
      name: 'b.test',
      listen: { host: '127.0.0.1', port },
      nextHop: { host: '127.0.0.1', port: postfix.port },
    },
    ...{ behind: ['127.0.0.1'], trustedNetworks: [], senders: new Senders(['b.test'], new Map()) },
    ...{
      dns: systemDns([dns.address]),
      clock: () => 0,
      log: console,
      filter: { relay: (one, on) => on(one) },
    },
  })
  onTestFinished(stop)
  const nameOf = async (client) => {
    const envelope = ['MAIL FROM:<x@a.test>', 'RCPT TO:<user@b.test>']
    const replies = await say(port, `XCLIENT ${client}`, 'EHLO client.test', ...envelope)
    return [/NAME=(\S+)/.exec(postfix.heard.findLast((line) => line.startsWith('XCLIENT')))[1], replies[3][0]]
  }
  expect(await nameOf('ADDR=192.0.2.8 NAME=told.a.test')).toEqual(['told.a.test', '2'])
  expect(await nameOf('ADDR=192.0.2.7 NAME=[UNAVAILABLE]')).toEqual(['[UNAVAILABLE]', '4'])
  expect(dns.asked).toEqual([])
  expect(await nameOf('ADDR=192.0.2.7')).toEqual(['out.a.test', '2'])
  expect(await nameOf('ADDR=192.0.2.8')).toEqual(['[UNAVAILABLE]', '4'])
  dns.failing = true
  expect(await nameOf('ADDR=192.0.2.7')).toEqual(['[TEMPUNAVAIL]', '4'])
})

test('a refused submission with no Message-ID uses one bond however often it is tried, and is new once it has gone', async () => {
  const [a] = await writeNodes(['a.test', 'b.test'])
  const sink = await startSink()
  const port = await gateway(a, sink.port, OURS)
  await a.addBonds(2)
  const submit = () => send(port, 'MAIL FROM:<user@a.test>', 'RCPT TO:<user@b.test>')
  sink.refusal = { responseCode: 451, message: 'Not now' }
  for (let n = 0; n < 4; n++) expect(await submit()).toMatch(/^451 /)
  sink.refusal = undefined
  for (let n = 0; n < 2; n++) expect(await submit()).toMatch(/^250 /)
  for (const field of [/^Message-ID: .*/m, /^POE-Bond:.*(?:\r\n\s.*)*/m])
    expect(new Set(sink.received.map(({ text }) => field.exec(text)[0])).size).toBe(2)
})
