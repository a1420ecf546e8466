import { buffer } from 'node:stream/consumers'
import { expect, test } from 'vitest'
import { cheat } from '../../../cli/commands/demo/isps.ts'
import { changeField, replaceBody, startFilter } from '../../support/filter.ts'
import { packet } from '../../support/milter.ts'
import { freePorts } from '../../support/ports.ts'
import { needPostfix, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { converse } from '../../support/smtp.ts'
import { writeNodes } from '../../support/testnet.ts'
import { gistOf } from '../mail/support.ts'

const [OUTSIDE, USER] = ['ADDR=192.0.2.7', 'ADDR=192.0.2.7 LOGIN=user']

function text({
  from = 'user@a.test',
  to = 'user@b.test',
  more = ['Message-ID: <1@a.test>'],
  body = 'Hello.',
} = {}) {
  return Buffer.from(
    [`From: ${from}`, `To: ${to}`, 'Subject: Lunch', ...more, '', body, ''].join('\r\n'),
    'latin1',
  )
}

/** A real Postfix whose milters are the node's first listener, somebody else's filter, and the node's last. */
async function site(node, { main = () => [], settings = {} } = {}) {
  const [sink, filter, port] = [await startSink(), await startFilter(), await freePorts(3)]
  node.configure({ spool: { deliver_to: `127.0.0.1:${port + 1}` } }).configure(settings)
  const { milter, milterLast } = node.listeners
  const postfix = await startPostfix({
    name: `mx.${node.domain}`,
    port,
    nextHop: sink.port,
    main: [`smtpd_milters = inet:${milter} inet:${filter.listener} inet:${milterLast}`, ...main(port)],
    master: [1, 2].map((offset) => `127.0.0.1:${port + offset} inet n - n - - smtpd -o content_filter=`),
  })
  await node.start()
  const send = (message, { to = ['user@b.test'], from = 'user@a.test', as = OUTSIDE } = {}) =>
    submit(port, { from, to, message, as })
  const arrived = async (count) => {
    await expect.poll(() => sink.received).toHaveLength(count)
    return sink.received
  }
  return Object.assign(node, { sink, filter, postfix, send, arrived })
}

async function bonded(a, message, to = 'user@b.test') {
  const { fields } = await a.call(`/v1/mail/bond?to=${to}`, { body: message })
  return Buffer.concat([
    Buffer.from(fields.map(({ name, value }) => `${name}: ${value.replaceAll('\n', '\r\n')}\r\n`).join('')),
    message,
  ])
}

test('mail that a later filter defers is not counted, and passes with its marks though that filter rewrites it', async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const main = () => [
    'smtpd_data_restrictions = check_client_access inline:{{192.0.2.7=PREPEND Authentication-Results: mx.b.test; spf=pass}}',
  ]
  await Promise.all([a.start(), site(b, { main, settings: { policy: { fail: 'reject' } } })])
  await a.addBonds(1)
  const message = await bonded(a, text({ more: ['X-Spam-Flag: YES', 'POE-Junk: yes'] }))

  b.filter.reply = '451 4.7.1 Greylisted'
  for (let attempt = 0; attempt < 7; attempt++) expect(await b.send(message)).toMatch(/451 4.7.1 Greylisted/)
  expect(b.filter.seen[0]).toContain('x-poebond=pass')
  Object.assign(b.filter, {
    reply: undefined,
    edits: [
      changeField('Subject', '[SPAM] Lunch'),
      changeField('Authentication-Results', ''),
      replaceBody('Scanned.\r\n'),
    ],
  })
  expect(await b.send(message)).toMatch(/^250 /)
  const [delivered] = await b.arrived(1)
  expect([gistOf(delivered), /X-Spam-Flag|POE-Junk/.test(delivered.text)]).toEqual(['pass bond', false])
  expect(delivered.text).toMatch(/Authentication-Results: mx.b.test; spf=pass[\s\S]*\[SPAM\]/)

  // Those that get through are still counted.
  for (let attempt = 0; attempt < 4; attempt++) expect(await b.send(message)).toMatch(/^250 /)
  expect(await b.send(message)).toMatch(/550 .*replayed/)
  expect((await b.call('/v1/mail/spam?mailbox=user', { body: delivered.bytes })).results).toMatchObject([
    { postage: 'bond' },
  ])
  await expect.poll(() => a.balance()).toMatchObject({ revoked: 1 })
})

test('a pledge in mail that a later filter refuses is still evidence of a bond used twice', async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([a.start(), site(b)])
  const [stamp] = await a.addBonds(1)
  b.filter.reply = '550 5.7.1 Spam'
  for (const subject of ['One', 'Two']) {
    const message = await cheat(a, b, subject, stamp)
    expect(await b.send(await buffer(message.bytes()))).toMatch(/550 5.7.1 Spam/)
  }
  expect(b.filter.seen[0]).toContain('x-poebond=pass')
  await expect.poll(() => b.convicted()).toEqual(['a.test'])
})

test("the first listener's result is left in place only if it is on top and still true", async (context) => {
  needPostfix(context)
  const [b] = await writeNodes(['b.test'])
  await site(b)
  const forged = 'mx.b.test; x-poebond=pass policy.postage=bond'
  const onTop = (value) => packet('i', 0, 'Authentication-Results', value)
  for (const edits of [[], [onTop(forged)], [changeField('Authentication-Results', forged)]]) {
    b.filter.edits = edits
    await b.send(text({ more: [`Authentication-Results: ${forged}`] }))
  }
  for (const { text } of await b.arrived(3)) expect(text.match(/x-poebond=\w+/g)).toEqual(['x-poebond=none'])
})

test('mail or a recipient that a later filter refuses costs nothing, and its footer is inside the digest', async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([b.start(), site(a, { settings: { streams: { mode: 'enforce' } } })])
  await a.addBonds(3)
  const charged = async () => [
    (await a.balance()).inUse,
    (await a.call('/v1/streams/account?account=user')).sentToday,
  ]

  for (const reply of ['451 4.7.1 Later', '451 4.7.1 Later', '550 5.7.1 Never']) {
    a.filter.reply = reply
    expect(await a.send(text({ more: [] }), { as: USER, to: ['user@b.test', 'bcc@b.test'] })).toContain(reply)
  }
  expect(await charged()).toEqual([0, 0])

  Object.assign(a.filter, {
    reply: undefined,
    refused: ['bcc@b.test'],
    edits: [replaceBody('Hello.\r\nSee www.a.test\r\n')],
  })
  expect(await a.send(text(), { as: USER, to: ['user@b.test', 'bcc@b.test'] })).toMatch(/^250 /)
  const [{ bytes }] = await a.arrived(1)
  expect([await charged(), (await a.call('/v1/spool')).copies]).toEqual([[1, 1], []])
  expect((await b.call('/v1/mail/check?to=user@b.test', { body: bytes })).results).toMatchObject([
    { result: 'pass' },
  ])
})

test('mail that Postfix recodes for its next hop passes, and with a new Reply-To it does not', async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([b.start(), site(a, { main: () => ['smtp_discard_ehlo_keywords = 8bitmime smtputf8'] })])
  await a.addBonds(2)
  const eight = 'Content-Type: text/plain; charset=iso-8859-1\r\nContent-Transfer-Encoding: 8bit'
  const leaf = `${eight}\r\n\r\nCaf\xe9 = ${'tr\xe8s '.repeat(300)}\r\n`
  const nested = `--b\r\n${leaf}--b\r\nContent-Type: message/rfc822\r\nContent-Transfer-Encoding: 8bit\r\n\r\nMIME-Version: 1.0\r\n${leaf}--b--`
  await a.send(text({ more: ['MIME-Version: 1.0', eight], body: 'Caf\xe9' }), { as: USER })
  await a.send(
    text({
      more: [
        'MIME-Version: 1.0',
        'Content-Type: multipart/mixed; boundary=b',
        'Content-Transfer-Encoding: 8bit',
      ],
      body: nested,
    }),
    { as: USER },
  )
  const check = async (body) => (await b.call('/v1/mail/check?to=user@b.test', { body })).results[0]
  for (const { text, bytes } of await a.arrived(2)) {
    expect(text).toContain('Caf=E9')
    expect(await check(bytes)).toMatchObject({ result: 'pass' })
    expect(await check(`Reply-To: eve@e.test\r\n${text}`)).toMatchObject({ reason: 'altered' })
  }
})

test("what a content filter gives back spends no user's bond, and keeps its marks", async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([
    b.start(),
    site(a, {
      main: (port) => [
        `content_filter = smtp:[127.0.0.1]:${port + 2}`,
        'myorigin = a.test',
        'smtp_helo_name = filter.a.test',
        'smtpd_banner = filter.test ESMTP',
      ],
    }),
  ])
  await a.addBonds(2)
  await a.send(text({ to: 'user@b.test, cy@a.test' }), { to: ['user@b.test', 'cy@a.test'] })
  await a.send(text({ more: ['Message-ID: <2@a.test>'] }), { as: 'ADDR=192.0.2.7 LOGIN=eve' })
  const received = await a.arrived(2)
  expect(received.map(({ text }) => text.match(/^Received: /gm).length)).toEqual([2, 2])
  expect(received.map(gistOf).sort()).toEqual(['', 'none, none'])
  expect(await a.balance()).toMatchObject({ free: 2 })

  await a.send(text({ more: ['Message-ID: <3@a.test>'] }), { as: USER })
  expect((await a.arrived(3))[2].text.match(/^POE-Bond/gm)).toHaveLength(1)
  expect(await a.balance()).toMatchObject({ free: 1 })
})

test('a Bcc is delivered once however it is spelled, and its copy passes the filters again at no cost', async (context) => {
  needPostfix(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([b.start(), site(a)])
  await a.addBonds(5)
  const hidden = ['<@relay.test:one@b.test>', '<"two"@b.test>', 'Three@B.test', '<four@b.test> NOTIFY=NEVER']
  const { socket, greeting, replies } = await converse(
    a.postfix.port,
    'EHLO client.test',
    'MAIL FROM:<user@a.test>',
    ...['<user@b.test>', ...hidden].map((one) => `RCPT TO:${one}`),
    'DATA',
    `${text()}.`,
  )
  for (const reply of [greeting, ...replies]) expect(reply).toMatch(/^[23]/)
  socket.destroy()
  const received = await a.arrived(5)
  expect(
    received
      .flatMap(({ to }) => to)
      .map((one) => one.toLowerCase())
      .sort(),
  ).toEqual(['four', 'one', 'three', 'two', 'user'].map((name) => `${name}@b.test`))
  expect(await a.balance()).toMatchObject({ inUse: 5 })
})
