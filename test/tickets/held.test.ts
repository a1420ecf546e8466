import { once } from 'node:events'
import { text } from 'node:stream/consumers'
import { SMTPServer } from 'smtp-server'
import { expect, onTestFinished, test } from 'vitest'
import { readMessage } from '../../node/message/raw.ts'
import { bind } from '../../tickets/index.ts'
import { mailSubject, ticketField } from '../../tickets/mail-field.ts'
import { poebond } from '../support/cli.ts'
import { startDns, txt } from '../support/dns.ts'
import { must } from '../support/isps.ts'
import { MailServer } from '../support/milter.ts'
import { writeNodes } from '../support/testnet.ts'
import { customerOf, reasonOf, relayTo, startAlone, urlOf } from './support.ts'

const SENDER = 'sam@far.test'
const CLIENT = '192.0.2.7'
let sent = 0

/** Stands for the mail server that the spool hands copies back to. */
async function startSink() {
  const mail = []
  const server = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    disabledCommands: ['STARTTLS'],
    closeTimeout: 1,
    async onData(stream, { envelope }, done) {
      mail.push({ to: envelope.rcptTo[0].address, raw: await text(stream) })
      done()
    },
  }).on('error', () => {})
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void server.close())
  const to = (address) => mail.filter((one) => one.to === address).map(({ raw }) => raw)
  return { address: `127.0.0.1:${server.server.address().port}`, to }
}

/** b.test holds mail that has not paid, and takes the tickets of a.test, which it reaches through a relay. */
async function holding(settings = {}) {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const [sink, relay] = [await startSink(), await relayTo(a)]
  const dns = await startDns([txt('far.test', `v=spf1 ip4:${CLIENT} -all`)])
  b.configure({
    policy: { none: 'hold', fail: 'hold' },
    spool: { deliver_to: sink.address },
    public: { url: urlOf(b) },
    directory: { dns: true, dns_servers: [dns.address] },
    tickets: { issuers: { 'a.test': { url: relay.url, key: a.key } } },
    ...settings,
  })
  await Promise.all([startAlone(a), b.start()])
  const { link } = await b.call('/v1/links', { json: { address: SENDER } })
  return {
    ...(await customerOf(a, 3)),
    b,
    sink,
    relay,
    link,
    async send({ to = b.user, more = [], client = CLIENT } = {}) {
      const fields = [...more, ['From', SENDER], ['To', to], ['Message-ID', `<${++sent}@far.test>`]]
      return (await MailServer.visit(b.listeners.milter, client)).pass({ from: SENDER, to: [to], fields })
    },
    async pay(...tickets) {
      const init = { method: 'POST', headers: { 'content-type': 'application/json' } }
      const answer = await fetch(`${link}/v1/tickets`, { ...init, body: JSON.stringify({ tickets }) })
      return (await answer.json()).results.map(({ error, recipient }) => recipient ?? error.reason)
    },
    account: async () => (await fetch(`${link}/v1/account`)).json(),
  }
}

test('a ticket frees one held message by the link in its notice, and "not spam" refunds it', async () => {
  const { b, sink, send, pay, account, client, tickets } = await holding()
  expect([(await send()).to, (await send()).to]).toEqual([[], []])
  await expect.poll(() => sink.to(SENDER)).toHaveLength(1)
  const [, link] = /poebond ticket pay (\S+) TICKET/.exec(sink.to(SENDER)[0].replace(/=\r\n/g, ''))
  expect(await poebond(['ticket', 'pay', link], `nonsense\r\n${tickets[0].toUpperCase()}\r\n`)).toMatchObject(
    {
      code: 1,
      stdout: expect.stringMatching(/^malformed: .*\npaid for your message to user@b\.test\n$/),
    },
  )
  await expect.poll(() => sink.to(b.user)).toEqual([expect.stringMatching(/x-poebond=pass[^;]*ticket/)])
  // The message that is left has the same words.
  expect(await pay(tickets[0])).toEqual(['spent'])
  expect(await account()).toMatchObject({ waiting: 1, takesTickets: true })

  const message = must(await readMessage([Buffer.from(sink.to(b.user)[0])]))
  expect(await b.node.desk.settle({ message, recipients: [b.user] }, 'refund')).toEqual(['ticket'])
  expect(await client.balance()).toBe(1)

  expect(await pay(tickets[1], tickets[2])).toEqual([b.user, 'unknown-copy'])
  await expect.poll(() => sink.to(b.user)).toHaveLength(2)
  expect(reasonOf(await client.cancel(tickets[2]))).toBe('ok')
})

test("a ticket whose issuer's answer was lost still pays, even for another message", async () => {
  const { b, sink, relay, send, pay, tickets } = await holding()
  await send()
  relay.handle = (pass) => pass().then(() => undefined)
  expect(await pay(tickets[0])).toEqual(['unreachable'])
  relay.handle = (pass) => pass()
  expect(await pay(tickets[1])).toEqual([b.user])
  await send({ to: 'other@b.test' })
  expect(await pay(tickets[0])).toEqual(['other@b.test'])
  await expect.poll(() => sink.to('other@b.test')).toHaveLength(1)
})

test('of tickets that are handed in for one message at once, one is kept and the other refunded', async () => {
  const { b, sink, relay, send, pay, client, tickets } = await holding()
  await send()
  const allAsked = expect
    .poll(() => relay.requests)
    .toBeGreaterThanOrEqual(2)
    .then(() => {})
  relay.handle = (pass) => allAsked.then(pass)
  const outcomes = await Promise.all([pay(tickets[0]), pay(tickets[1])])
  expect(outcomes.flat().sort()).toEqual(['returned', b.user])
  expect(await client.balance()).toBe(1)
  await expect.poll(() => sink.to(b.user)).toHaveLength(1)
})

test('no ticket is spent on mail that only claims its sender, or where tickets are not accepted', async () => {
  const forged = await holding()
  expect((await forged.send({ client: '192.0.2.99' })).to).toEqual([])
  expect(await forged.pay(forged.tickets[0])).toEqual(['unknown-copy'])

  const { send, pay, account, sink, relay, tickets } = await holding({ postage: { accept: ['bond'] } })
  await send()
  expect([await pay(tickets[0]), (await account()).takesTickets]).toEqual([['not-taking-part'], false])
  await expect.poll(() => sink.to(SENDER)).toEqual([expect.not.stringContaining('ticket')])
  expect(relay.requests + forged.relay.requests).toBe(0)
})

test("the paper's four variations: a stranger pays or is held, and a trusted sender loses nothing", async () => {
  const { b, sink, send, pay, client, held, tickets } = await holding()
  const { digest } = must(await readMessage([Buffer.from(`From: ${SENDER}\n\nHello.\n`)]))
  const carrying = (one) => {
    const { name, value } = ticketField(bind(one, mailSubject(b.user, digest)), b.user)
    return { more: [[name, value]] }
  }
  const paidBy = (postage) => ({ to: [b.user], results: [expect.stringMatching(`=pass[^;]*${postage}`)] })

  expect(await send(carrying(held[0]))).toMatchObject(paidBy('ticket'))
  expect(await client.balance()).toBe(0)
  must(await client.cancel(tickets[1]))
  expect((await send(carrying(held[1]))).to).toEqual([])
  expect(await pay(tickets[2])).toEqual([b.user])
  await expect.poll(() => sink.to(b.user)).toHaveLength(1)

  await b.node.trust.set({ sender: SENDER, recipient: b.user }, 'trusted')
  expect(await send()).toMatchObject(paidBy('trusted'))
  expect(await send(carrying(must(await client.get())))).toMatchObject(paidBy('trusted'))
  expect(await client.balance()).toBe(1)
})
