import { statSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { startDns, useDns } from '../../support/dns.ts'
import { MailServer, packet, word } from '../../support/milter.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

const utf8 = (text) => Buffer.from(text).toString('latin1')

function note({ from = 'user@a.test', to = ['user@b.test'], named = to, id = '1', more = [], ...rest } = {}) {
  const fields = [
    ['From', utf8(from)],
    ['To', utf8(named.join(', '))],
    ['Message-ID', `<${id}@a.test>`],
    ...more,
  ]
  return { login: 'user', from, to, fields, ...rest }
}

/** `send` passes a message through a.test's milter, and `receive` through b.test's. */
async function pair({ bonds = 3, milter = {} } = {}) {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await Promise.all([a.configure({ milter }).start(), b.start()])
  await a.addBonds(bonds)
  const [outbound, inbound] = await Promise.all([a, b].map((isp) => MailServer.visit(isp.listeners.milter)))
  return {
    a,
    b,
    send: (options) => outbound.pass(note(options)),
    receive: (message) => inbound.pass(message),
  }
}

const passFor = (recipient) => `x-poebond=pass policy.postage=bond smtp.rcptto=${recipient}`

describe('outbound', () => {
  test('each recipient whose domain takes part gets one pledge', async () => {
    const { a, send, receive } = await pair()
    const sent = await send({ to: ['one@b.test', 'ONE@b.test', 'two@b.test', 'three@elsewhere.test'] })
    expect(await a.balance()).toMatchObject({ free: 1, inUse: 2 })
    const { results } = await receive({ ...sent, to: ['one@b.test', 'two@b.test'] })
    expect(results).toEqual([`mx.example; ${passFor('one@b.test')};\n\t${passFor('two@b.test')}`])
  })

  test("a login spends only its own addresses' bonds", async () => {
    const { a, send } = await pair({ milter: { logins: { assistant: ['user@a.test'] } } })
    expect((await send({ login: 'mallory' })).pledges).toEqual([])
    await a.hasLogged({ reason: 'not-our-sender', queueId: '4QUEUE' })
    expect((await send({ login: 'Assistant', id: '2' })).pledges).toHaveLength(1)
    expect((await send({ login: 'USER@a.test', id: '3' })).pledges).toHaveLength(1)
  })

  test('a trusted network needs no login, and a stranger who claims our address spends nothing', async () => {
    const { a } = await pair({ milter: { trusted_networks: ['[2001:db8::]/32'] } })
    const from = async (client) =>
      (await MailServer.visit(a.listeners.milter, client)).pass(note({ login: undefined }))
    expect((await from('127.0.0.1')).pledges).toEqual([])
    expect((await from('2001:db8::7')).pledges).toHaveLength(1)
  })

  test('a message refused later and submitted again uses no second bond', async () => {
    const { a, send } = await pair()
    const first = await send()
    expect((await send()).pledges).toEqual(first.pledges)
    expect((await send({ fields: first.fields })).pledges).toEqual(first.pledges)
    expect(await a.balance()).toMatchObject({ free: 2, inUse: 1 })
  })

  test('Bcc recipients get no pledge, and nothing added on either side shows that they exist', async () => {
    const { send, receive } = await pair()
    const sent = await send({ to: ['user@b.test', 'secret@b.test', 'hidden@a.test'], named: ['user@b.test'] })
    expect([sent.pledges.length, sent.results]).toEqual([1, []])
    const { results } = await receive({ ...sent, to: ['user@b.test', 'secret@b.test'] })
    expect(results).toEqual([`mx.example; ${passFor('user@b.test')}`])
  })

  test('an only recipient gets a pledge without being named', async () => {
    const { send, receive } = await pair()
    const { results } = await receive(await send({ named: ['undisclosed-recipients:;'] }))
    expect(results).toEqual(['mx.example; x-poebond=pass policy.postage=bond'])
  })

  test('the null sender, logged in, gets one answer to each command and costs no bond', async () => {
    const { send } = await pair()
    expect(await send({ fields: note().fields, from: '' })).toMatchObject({ answers: 'cc', pledges: [] })
    expect(await send()).toMatchObject({ answers: 'cc', pledges: [expect.any(String)] })
  })

  test('nothing of one message, least of all its login, is left for the next on the connection', async () => {
    const { send } = await pair()
    await send({ more: [['Authentication-Results', 'mx.example; x-poebond=pass']] })
    const { pledges, results } = await send({
      login: undefined,
      id: '2',
      more: [['Authentication-Results', 'other; dkim=pass']],
    })
    expect({ pledges, results }).toEqual({
      pledges: [],
      results: ['mx.example; x-poebond=none smtp.rcptto=user@b.test', 'other; dkim=pass'],
    })
  })

  test('with policy.bond_local, mail between two of our own users is bonded and checked in one pass', async () => {
    const [a] = await writeNodes(['a.test'])
    await (await a.configure({ policy: { bond_local: true } }).start()).addBonds(1)
    const send = async (options) => (await MailServer.visit(a.listeners.milter)).pass(note(options))
    expect((await send({ to: ['other@a.test'] })).results).toEqual([`mx.example; ${passFor('other@a.test')}`])
  })

  test('past fifty pledges, the other recipients go unbonded', async () => {
    const { a, send } = await pair({ bonds: 52 })
    const to = Array.from({ length: 51 }, (_, n) => `user${n}@b.test`)
    expect((await send({ to })).pledges).toHaveLength(50)
    expect(await a.balance()).toMatchObject({ free: 2 })
  })
})

describe('inbound', () => {
  test('raw 8-bit bytes in a header, and international addresses, pass', async () => {
    const { a, send, receive } = await pair()
    await a.addBonds(1, 'jörg@a.test')
    const sent = await send({
      login: 'jörg',
      from: 'Jörg@a.test',
      to: ['用户@b.test'],
      more: [['Subject', 'caf\xe9 \xff\xfe']],
    })
    expect((await receive(sent)).results).toEqual(['mx.example; x-poebond=pass policy.postage=bond'])
  })

  test('a message that a list has edited fails, and nothing is held against its sender', async () => {
    const { a, b, send, receive } = await pair()
    const sent = await send()
    const edited = await receive({ ...sent, body: `${sent.body}-- \r\nUnsubscribe\r\n` })
    expect(edited).toMatchObject({
      answers: 'cc',
      results: [expect.stringContaining('x-poebond=fail reason=altered')],
    })
    expect((await receive(sent)).results[0]).toContain('x-poebond=pass')
    expect([await b.convicted(), (await a.balance()).revoked]).toEqual([[], 0])
  })

  test('a malformed header is named, and does not spoil a good one beside it', async () => {
    const { send, receive } = await pair()
    const junk = ['POE-Bond', 'v=1; b=\xff']
    expect((await receive(note({ login: undefined, more: [junk] }))).results[0]).toContain(
      'fail reason=malformed',
    )
    const sent = await send()
    expect((await receive({ ...sent, fields: [junk, ...sent.fields] })).results[0]).toContain(
      'x-poebond=pass',
    )
  })

  test("forged results are removed however our name is dressed, and others' are kept", async () => {
    const { receive } = await pair()
    const forged = [
      'MX.Example; x-poebond=pass',
      '(a (b) \\) c)\n\t"mx.example" 1; dkim=pass; x-poebond=pass',
      'mx.example./4Q;X-Poebond=pass',
      'b.test; x-poebond=pass',
      `(${'x'.repeat(1018)}) mx.example; x-poebond=pass`,
      `${'('.repeat(2000)}${')'.repeat(2000)}mx.example; x-poebond=pass`,
    ]
    const kept = 'mx.example.org; x-poebond=pass'
    // A policy service's PREPEND looks as though it came with the message.
    const sites = 'mx.example; spf=pass'
    const more = [forged[0], kept, ...forged.slice(1), sites].map((value, n) => [
      n === 2 ? 'authentication-results' : 'Authentication-Results',
      value,
    ])
    const { fields } = await receive(note({ login: undefined, more }))
    expect(fields.filter(([name]) => /results/i.test(name)).map(([, value]) => value)).toEqual([
      'mx.example; x-poebond=none smtp.rcptto=user@b.test',
      kept,
      sites,
    ])
  })

  test('an address cannot write a result of its own', async () => {
    const { receive } = await pair()
    const { results } = await receive(note({ login: undefined, to: ['"x; x-poebond=pass"@b.test'] }))
    expect(results).toEqual(['mx.example; x-poebond=none'])
  })

  test('a DNS failure leaves mail unbonded on the way out, and is a temperror on the way in', async () => {
    const dns = await startDns()
    const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
    useDns(dns, [b, c])
    dns.failing = true
    await Promise.all([a.start(), b.start()])
    await Promise.all([a.addBonds(1), b.addBonds(1)])
    const [atA, atB] = await Promise.all([a, b].map((isp) => MailServer.visit(isp.listeners.milter)))
    expect((await atB.pass(await atA.pass(note()))).results[0]).toContain('x-poebond=temperror reason=dns')
    expect(await atB.pass(note({ from: 'user@b.test', to: ['user@c.test'] }))).toMatchObject({
      answers: 'cc',
      pledges: [],
    })
    await b.hasLogged({ message: 'no postage attached', reason: 'dns' })
  })
})

describe('the connection', () => {
  const options = packet('O', 6, 0x1ff, 0x1fffff)

  test('a malformed packet ends its own connection with a named reason, and no other', async () => {
    const [a] = await startNodes(['a.test'])
    const bystander = await MailServer.visit(a.listeners.milter)
    const cases = [
      ['over-limit', Buffer.from('EHLO mx.example\r\n')],
      ['malformed', word(0)],
      ['malformed', packet('O', 6)],
      ['unknown-version', packet('O', 1, 0x1ff, 0)],
      ['malformed', packet('M', '<a@b.test>')],
      ['malformed', options, packet('?')],
      ['malformed', options, packet('L', 'Subject', 'too soon')],
      ['malformed', options, packet('E')],
      ['malformed', options, packet('M', Buffer.from('<unended'))],
    ]
    for (const [reason, ...packets] of cases) {
      a.logged.length = 0
      const server = new MailServer(a.listeners.milter)
      server.socket.write(Buffer.concat(packets))
      while (await server.read());
      await a.hasLogged({ message: 'milter connection dropped', reason })
    }
    expect((await bystander.pass(note())).answers).toBe('cc')
  })

  test('it asks for DATA and answers it, without which Postfix waits for TCP on every message', async () => {
    const [a] = await startNodes(['a.test'])
    const { data } = await new MailServer(a.listeners.milter).ask(options)
    const [noData, dataUnanswered] = [0x200, 0x10000]
    expect(data.readUInt32BE(8) & (noData | dataUnanswered)).toBe(0)
  })

  test('it asks for no more than is offered, and answers every step that it may not skip', async () => {
    const [a] = await startNodes(['a.test'])
    const server = new MailServer(a.listeners.milter)
    const { data } = await server.ask(packet('O', 2, 0x3f, 0x7f))
    expect([0, 4, 8].map((at) => data.readUInt32BE(at))).toEqual([2, 0x19, 0x40])
    const steps = [
      packet('M', '<a@b.test>'),
      packet('R', '<c@a.test>'),
      packet('L', 'A', 'b'),
      packet('N'),
      packet('B', 'c'),
    ]
    // A byte at a time, as TCP is free to deliver them.
    for (const byte of Buffer.concat(steps))
      await new Promise((sent) => server.socket.write(Buffer.of(byte), sent))
    for (const _ of steps) expect((await server.read()).letter).toBe('c')
  })

  test('messages that are sent without waiting are answered in order, even after the sender has hung up', async () => {
    const [a] = await startNodes(['a.test'])
    const server = await MailServer.visit(a.listeners.milter)
    const users = Array.from({ length: 300 }, (_, n) => `user${n}@a.test`)
    const messages = users.flatMap((user) => [
      packet('M', '<x@else.test>'),
      packet('R', `<${user}>`),
      packet('L', 'From', ' x@else.test'),
      packet('B', Buffer.alloc(4000, 'x')),
      packet('E'),
    ])
    server.socket.end(Buffer.concat(messages))
    let answers = ''
    for (let one = await server.read(); one; one = await server.read()) answers += one.data
    expect(answers.match(/(?<=for=)\w+@a\.test/g)).toEqual(users)
  })

  test('it listens on a Unix socket with the mode that is set', async () => {
    const [a] = await writeNodes(['a.test'])
    const path = join(a.dir, 'milter.sock')
    await a.configure({ milter: { listen: `unix:${path}`, socket_mode: '0666' } }).start()
    expect(statSync(path).mode & 0o777).toBe(0o666)
    expect((await (await MailServer.visit(`unix:${path}`)).pass(note())).answers).toBe('cc')
  })
})
