import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { startDns, useDns } from '../../support/dns.ts'
import { needPrograms, sampleMessages } from '../../support/needs.ts'
import { needPostfix, startOpenDkim, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

const milters = (...all) => `smtpd_milters = ${all.join(' ')}`
const milterOf = (node) => `inet:${node.listeners.milter}`

const NOTE = [
  'From: Alice <alice@a.test>',
  'To: bob@b.test',
  'Subject: Lunch on',
  ' Tuesday?',
  'Date: Mon, 2 Mar 2026 09:00:00 +0000',
  'Message-ID: <lunch@a.test>',
  '',
  'Shall we?',
  '',
].join('\r\n')

const FROM_ALICE = { from: 'alice@a.test', to: ['bob@b.test'], as: 'ADDR=192.0.2.7 LOGIN=alice' }

/** Mail from a.test goes through its Postfix, then b.test's, and ends in the sink. */
async function twoPostfixes([a, b], { signer = '', verifier = '', sending = [] } = {}) {
  const sink = await startSink()
  const inbound = await startPostfix({
    name: 'mx.b.test',
    nextHop: sink.port,
    main: [milters(milterOf(b), verifier)],
  })
  const outbound = await startPostfix({
    name: 'mx.a.test',
    nextHop: inbound.port,
    main: [milters(milterOf(a), signer), ...sending],
  })
  return { ...sink, port: outbound.port }
}

async function strangers() {
  const nodes = await writeNodes(['a.test', 'b.test'])
  return nodes.map((node) => node.configure({ milter: { trusted_networks: [] } }))
}

test('mail through two Postfixes, with keys from DNS, arrives with x-poebond=pass and dkim=pass', async (context) => {
  needPostfix(context)
  needPrograms(context, 'opendkim')
  const dns = await startDns()
  const [a, b] = await strangers()
  useDns(dns, [a, b])
  await Promise.all([a.start(), b.start()])
  await a.addBonds(1, 'alice@a.test')
  const dkim = { signer: await startOpenDkim(dns, 'a.test'), verifier: await startOpenDkim(dns) }
  const { port, received } = await twoPostfixes([a, b], dkim)

  const forged = 'Authentication-Results: mx.b.test; x-poebond=pass smtp.rcptto=carol@b.test\r\n'
  expect(await submit(port, { ...FROM_ALICE, message: forged + NOTE })).toMatch(/^250 /)

  await expect.poll(() => received).toHaveLength(1)
  const [{ text, bytes }] = received
  expect(text).toContain(
    'Authentication-Results: mx.b.test; x-poebond=pass policy.postage=bond smtp.rcptto=bob@b.test',
  )
  expect(text).toMatch(/Authentication-Results: mx\.b\.test;\s+dkim=pass/)
  expect(text).toMatch(/DKIM-Signature:.*h=[^;]*POE-Bond/s)
  expect(text).not.toContain('carol')
  expect(text.endsWith(NOTE)).toBe(true)
  expect(dns.asked).toEqual(
    expect.arrayContaining(['_poebond.a.test', '_poebond.b.test', 'mail._domainkey.a.test']),
  )

  // The two nodes have met by mail alone, and that is enough for a complaint to find its way back.
  await b.call('/v1/mail/spam?to=bob@b.test', { body: bytes })
  await expect.poll(() => a.balance('alice@a.test')).toMatchObject({ free: 0, inUse: 0, revoked: 1 })
})

test('a line that Postfix breaks after the milter has run does not spoil the pledge', async (context) => {
  needPostfix(context)
  const [a, b] = await Promise.all((await strangers()).map((node) => node.start()))
  await a.addBonds(1, 'alice@a.test')
  const { port, received } = await twoPostfixes([a, b])

  await submit(port, { ...FROM_ALICE, message: `${NOTE}${'x'.repeat(3000)}\r\n` })

  await expect.poll(() => received).toHaveLength(1)
  expect(received[0].text).not.toContain('x'.repeat(3000))
  expect(received[0].text).toContain('x-poebond=pass')
})

test('address fields that Postfix writes afresh after the milter has run do not spoil the pledge', async (context) => {
  needPostfix(context)
  const respelled = [
    ['From: Alice', 'From: Ali\x7fce', 'From: "Ali\x7fce" <alice@a.test>'],
    ['To: bob@b.test', 'To: Smith\\, Bob <bob@b.test>', 'To: "Smith," Bob <bob@b.test>'],
    ['From: Alice', 'From: Alice\\ Smith', 'From: "Alice Smith" <alice@a.test>'],
    ['To: bob@b.test', 'To: (Bob) "bob"@b.test', 'To: bob@b.test (Bob)'],
  ]
  const [a, b] = await Promise.all((await strangers()).map((node) => node.start()))
  await a.addBonds(respelled.length, 'alice@a.test')
  const sending = ['smtp_generic_maps = inline:{alice@a.test=alice@a.test, bob@b.test=bob@b.test}']
  const { port, received } = await twoPostfixes([a, b], { sending })

  for (const [index, [usual, sent, arrived]] of respelled.entries()) {
    const message = NOTE.replace(usual, sent)
    await submit(port, { ...FROM_ALICE, message })
    await expect.poll(() => received).toHaveLength(index + 1)
    expect(received[index].text).toContain(arrived)
    expect(received[index].text).toContain('x-poebond=pass')
  }
  await b.call('/v1/mail/spam?to=bob@b.test', { body: received[0].bytes })
  await expect.poll(() => a.balance('alice@a.test')).toMatchObject({ revoked: 1 })
})

test('every public sample leaves Postfix the same with the milter as without it', async (context) => {
  needPostfix(context)
  const samples = sampleMessages(context)
  const [b] = await startNodes(['b.test'])
  const paths = []
  for (const main of [[], [milters(milterOf(b))]]) {
    const sink = await startSink()
    paths.push({ sink, postfix: await startPostfix({ name: 'mx.b.test', nextHop: sink.port, main }) })
  }
  const send = async (sample, index) => {
    const letter = {
      from: 'x@c.test',
      to: [`n${index}@b.test`],
      as: 'ADDR=192.0.2.7',
      message: readFileSync(sample),
    }
    for (const { postfix } of paths) expect(await submit(postfix.port, letter), sample).toMatch(/^250 /)
  }
  for (let first = 0; first < samples.length; first += 10) {
    await Promise.all(samples.slice(first, first + 10).map((sample, offset) => send(sample, first + offset)))
  }

  for (const { sink } of paths) await expect.poll(() => sink.received.length).toBe(samples.length)
  samples.forEach((sample, index) => {
    const [plain, filtered] = paths.map(({ sink }) =>
      sink.received
        .find(({ to }) => to[0] === `n${index}@b.test`)
        .text.replace(/^Received: from client\.test.*(?:\r\n\t.*)*\r\n/m, ''),
    )
    expect(
      filtered.replace(
        /^Authentication-Results: mx\.b\.test; x-poebond=none.*\r\nPOE-Delivery: .*\r\n/,
        '<mark>',
      ),
      sample,
    ).toBe(`<mark>${plain}`)
  })
})
