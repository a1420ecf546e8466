import PostalMime from 'postal-mime'
import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { readMessage } from '../../../../node/message/reader.ts'
import { bind } from '../../../../tickets/index.ts'
import { mailSubject, ticketField } from '../../../../tickets/mail-field.ts'
import { poebond } from '../../../support/cli.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { FORGER, GUEST, gistOf, note, startIsps, textOf } from '../../mail/support.ts'
import { customerOf, reasonOf, relayTo, startAlone, urlOf } from './support.ts'

/** b.test holds mail that has not paid, and takes the tickets of a.test, which it reaches through a relay. */
async function holding(settings = {}) {
  const [a] = await writeNodes(['a.test'])
  const relay = await relayTo(a)
  const tickets = { issuers: { 'a.test': { url: relay.url, key: a.key } } }
  const { b } = await startIsps({ b: { policy: { none: 'hold', fail: 'hold' }, tickets, ...settings } })
  await startAlone(a.configure({ tickets: { issuers: { 'b.test': { url: urlOf(b), key: b.key } } } }))
  const { link } = await b.call('/v1/links', { json: { address: GUEST } })
  return {
    ...(await customerOf(a, 3)),
    b,
    relay,
    send: (options, client) => b.pass(note(options), client),
    async pay(...tickets) {
      const init = { method: 'POST', headers: { 'content-type': 'application/json' } }
      const answer = await fetch(`${link}/v1/tickets`, { ...init, body: JSON.stringify({ tickets }) })
      return (await answer.json()).results.map(({ error, recipient }) => recipient ?? error.reason)
    },
    account: async () => (await fetch(`${link}/v1/account`)).json(),
    mailTo: async (address) => (await b.handedBack()).filter(({ to }) => to.includes(address)),
  }
}

test('a ticket frees one held message by the link in its notice, and "not spam" refunds it', async () => {
  const { b, mailTo, send, pay, account, client, tickets } = await holding()
  expect([(await send()).to, (await send()).to]).toEqual([[], []])
  const [notice] = await mailTo(GUEST)
  const [link] = /^http\S+/m.exec((await PostalMime.parse(notice.bytes)).text)
  expect(await poebond(['ticket', 'pay', link], `nonsense\r\n${tickets[0].toUpperCase()}\r\n`)).toMatchObject(
    {
      code: 1,
      stdout: expect.stringMatching(/^malformed: .*\npaid for your message[^@]*\n$/),
    },
  )
  const freed = await mailTo(b.user)
  expect(freed.map(gistOf)).toEqual(['pass ticket'])
  // The message that is left has the same words.
  expect(await pay(tickets[0])).toEqual(['spent'])
  expect(await account()).toMatchObject({ waiting: 1, takesTickets: true })

  await b.call(`/v1/mail/ok?to=${b.user}`, { body: freed[0].text })
  expect(await client.balance()).toBe(1)

  expect(await pay(tickets[1], tickets[2])).toEqual(['', 'unknown-copy'])
  expect(await mailTo(b.user)).toHaveLength(2)
  expect(reasonOf(await client.cancel(tickets[2]))).toBe('ok')
})

test("a ticket whose issuer's answer was lost still pays, even for another message", async () => {
  const { mailTo, relay, send, pay, tickets } = await holding()
  await send()
  relay.handle = (pass) => pass().then(() => undefined)
  expect(await pay(tickets[0])).toEqual(['unreachable'])
  relay.handle = (pass) => pass()
  expect(await pay(tickets[1])).toEqual([''])
  await send({ to: ['other@b.test'] })
  expect(await pay(tickets[0])).toEqual([''])
  expect(await mailTo('other@b.test')).toHaveLength(1)
})

test('of tickets that are handed in for one message at once, one is kept and the other refunded', async () => {
  const { b, mailTo, relay, send, pay, client, tickets } = await holding()
  await send()
  const allAsked = expect
    .poll(() => relay.requests)
    .toBeGreaterThanOrEqual(2)
    .then(() => {})
  relay.handle = (pass) => allAsked.then(pass)
  const outcomes = await Promise.all([pay(tickets[0]), pay(tickets[1])])
  expect(outcomes.flat().sort()).toEqual(['', 'returned'])
  expect(await client.balance()).toBe(1)
  expect(await mailTo(b.user)).toHaveLength(1)
})

test('no ticket is spent on mail that only claims its sender, or where tickets are not accepted', async () => {
  const forged = await holding()
  expect((await forged.send({}, FORGER)).to).toEqual([])
  expect(await forged.pay(forged.tickets[0])).toEqual(['unknown-copy'])

  const { send, pay, account, mailTo, relay, tickets } = await holding({ postage: { accept: ['bond'] } })
  await send()
  expect([await pay(tickets[0]), (await account()).takesTickets]).toEqual([['not-taking-part'], false])
  const [notice] = await mailTo(GUEST)
  expect((await PostalMime.parse(notice.bytes)).text).not.toContain('ticket')
  expect(relay.requests + forged.relay.requests).toBe(0)
})

test("the paper's four variations: a stranger pays or is held, and a trusted sender loses nothing", async () => {
  const { b, mailTo, send, pay, client, held, tickets } = await holding()
  const { digest } = await readMessage([Buffer.from(textOf(note()))])
  const carrying = (one) => {
    const { name, value } = ticketField(bind(one, mailSubject(b.user, digest)), b.user)
    return { more: [[name, value]] }
  }

  expect(gistOf(await send(carrying(held[0])))).toBe('pass ticket')
  expect(await client.balance()).toBe(0)
  must(await client.cancel(tickets[1]))
  expect((await send(carrying(held[1]))).to).toEqual([])
  expect(await pay(tickets[2])).toEqual([''])
  expect(await mailTo(b.user)).toHaveLength(1)

  await b.trust(GUEST)
  expect(gistOf(await send())).toBe('pass trusted')
  expect(gistOf(await send(carrying(must(await client.get()))))).toBe('pass trusted')
  expect(await client.balance()).toBe(1)
})
