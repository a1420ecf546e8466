import { expect, test } from 'vitest'
import { DAY, MINUTE } from '../../../base/time.ts'
import { isWaived } from '../../../node/mail/trust/vouchers.ts'
import { txt } from '../../support/dns.ts'
import { signerFor } from '../../support/isps.ts'
import { freePorts } from '../../support/ports.ts'
import { startSink, submit } from '../../support/postfix.ts'
import { FORGER, GENUINE, GUEST, gistOf, note, startIsps, textOf } from './support.ts'

test("a vacation reply and a redirect spend no user's bond, and a cron job's mail still does", async () => {
  const { a } = await startIsps({ a: { policy: { no_bond: 'refuse' } }, b: {} })
  await a.addBonds(1)
  const fromHere = (more) => a.pass(note({ from: a.user, more }), '127.0.0.1')
  const delivered = await a.pass(note({ from: a.user, to: ['cy@a.test'] }), FORGER)
  for (const sent of [
    await fromHere([['Auto-Submitted', 'auto-replied (vacation)']]),
    await a.send({ more: [['Precedence', 'auto_reply']] }),
    await fromHere([['X-Sieve-Redirected-From', 'cy@a.test']]),
    await a.pass({ ...delivered, to: ['user@b.test'] }, '127.0.0.1'),
  ])
    expect(sent).toMatchObject({ to: ['user@b.test'], pledges: [] })
  const guessed = ['POE-Delivery', '0'.repeat(40)]
  expect((await fromHere([['Auto-Submitted', 'auto-generated'], guessed])).pledges).toHaveLength(1)
})

test("a login may pay for mail from its own +detail, and not from another's", async () => {
  const { a } = await startIsps({ a: {}, b: {} })
  for (const [from, pledges] of [
    ['user+shop@a.test', 1],
    ['cy+user@a.test', 0],
  ]) {
    await a.addBonds(1, from)
    expect((await a.send({ from })).pledges).toHaveLength(pledges)
  }
})

test('mail between our own users needs no bond, unless the policy says so', async () => {
  const { a, b } = await startIsps({
    a: { policy: { no_bond: 'refuse', none: 'hold' } },
    b: { policy: { bond_local: true } },
  })
  expect(await a.send({ to: ['cy@a.test', 'di@a.test'], named: ['cy@a.test'] })).toMatchObject({
    to: ['cy@a.test', 'di@a.test'],
    pledges: [],
  })
  await Promise.all([a.addBonds(2), b.addBonds(1)])
  expect((await a.send({ to: ['cy@a.test', 'user@b.test'] })).pledges).toHaveLength(1)
  expect((await a.say('bond', note({ from: a.user }), 'to=cy@a.test')).results).toMatchObject([
    { postage: 'bond' },
  ])
  expect(gistOf(await b.send({ to: ['cy@b.test'] }))).toBe('pass bond')
})

test('while DNS fails, mail waits or is deferred as the policy says, and then leaves bonded', async () => {
  const { a, c, dns } = await startIsps({
    a: { policy: { no_bond: 'wait' } },
    c: { policy: { no_bond: 'refuse' } },
  })
  await a.addBonds(1)
  dns.failing = true
  expect((await c.send({ to: ['x@far.test'] })).refusal).toMatch(/^451 /)
  expect(await a.send({ to: ['x@far.test'] })).toMatchObject({ to: [], refusal: undefined })
  expect(await a.handedBack()).toEqual([])
  dns.failing = false
  dns.records.push(txt('_poebond.far.test', `v=poebond1; k=${signerFor('far.test').key}`))
  await a.after(MINUTE)
  expect(await a.handedBack()).toMatchObject([
    { to: ['x@far.test'], text: expect.stringContaining('POE-Bond') },
  ])
})

test('a stranger who is held while DNS fails gets one notice when it mends, and can pay', async () => {
  const { b, dns } = await startIsps({ b: { policy: { none: 'hold' } } })
  dns.failing = true
  await b.pass(note())
  expect(await b.handedBack()).toEqual([])
  dns.failing = false
  for (const wait of [MINUTE, 2 * DAY]) {
    await b.after(wait)
    expect(await b.handedBack()).toMatchObject([{ to: [GUEST] }])
  }
  await b.pay()
  expect(gistOf((await b.handedBack())[1])).toBe('pass bond')
})

test("a trusted sender is proven from a domain in Unicode, and their own server's spam flag goes", async () => {
  const { b, dns } = await startIsps({ b: {} })
  dns.records.push(txt('xn--mnchen-3ya.test', `v=spf1 ip4:${GENUINE} -all`))
  await b.trust('@münchen.test')
  const flagged = [['X-Spam-Flag', 'YES']]
  const passed = await b.pass({
    ...note({ from: 'x@xn--mnchen-3ya.test', more: flagged }),
    from: 'x@münchen.test',
  })
  expect([gistOf(passed), passed.isJunk]).toEqual(['pass trusted', false])
  // With one listener it may be the flag of a filter of ours.
  expect((await b.pass(note({ more: flagged }))).isJunk).toBe(true)
})

test.each(['penny', 'ticket', 'trusted'])(
  'a %s survives recoding, and does not cover a new Reply-To',
  async (kind) => {
    const { a, b } = await startIsps(
      { a: { tickets: { attach: kind === 'ticket' } }, b: {} },
      { pennies: kind !== 'ticket' },
    )
    await a.call('/v1/tickets/grant', { json: { owner: a.user, count: 1 } })
    if (kind === 'trusted') {
      await b.trust(a.user)
      await b.pass(await a.send(), FORGER)
      await expect.poll(() => isWaived(a.node.mail, { sender: a.user, recipient: b.user })).toBe(true)
    }
    const sent = await a.send({ body: 'Café\r\n' })
    const recoded = {
      ...sent,
      fields: [...sent.fields, ['Content-Transfer-Encoding', 'quoted-printable']],
      body: 'Caf=C3=A9\r\n',
    }
    expect(
      gistOf(await b.pass({ ...sent, fields: [['Reply-To', 'e@e.test'], ...sent.fields] }, FORGER)),
    ).not.toMatch(/pass/)
    const delivered = await b.pass(recoded, FORGER)
    expect(gistOf(delivered)).toBe(`pass ${kind}`)
    if (kind !== 'trusted')
      expect((await b.say('ok', delivered, 'mailbox=user')).results).toMatchObject([{ postage: kind }])
  },
)

test('at the gateway, attempts that the next hop refuses are not counted, and leave no copy', async () => {
  const [next, port] = [await startSink(), await freePorts(1)]
  const gateway = { listen: `127.0.0.1:${port}`, next_hop: `127.0.0.1:${next.port}` }
  const { a, b } = await startIsps({ a: {}, b: { gateway, policy: { none: 'hold', fail: 'reject' } } })
  await a.addBonds(1)
  const message = textOf(await a.send())
  const send = (...to) => submit(port, { from: a.user, to, message })
  next.refusal = { responseCode: 451, message: 'Later' }
  for (let attempt = 0; attempt < 7; attempt++) expect(await send(b.user, 'bcc@b.test')).toMatch(/451/)
  expect(await b.copies()).toEqual([])
  next.refusal = undefined
  expect(await send(b.user, 'bcc@b.test')).toMatch(/^250 /)
  expect([gistOf(next.received[0]), (await b.copies()).length]).toEqual(['pass bond', 1])
  for (let attempt = 0; attempt < 4; attempt++) expect(await send(b.user)).toMatch(/^250 /)
  expect(await send(b.user)).toMatch(/550.*replayed/)
})
