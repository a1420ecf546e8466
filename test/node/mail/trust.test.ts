import { expect, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { isWaived } from '../../../node/mail/trust/vouchers.ts'
import { poebond } from '../../support/cli.ts'
import { FORGER, GUEST, gistOf, note, signed, startIsps } from './support.ts'

const LEARNING = { trust: { learn: true } }

test('a trusted sender is refunded, stops paying, and pays again when trust is withdrawn', async () => {
  const { a, b } = await startIsps({ a: {}, b: {} })
  const hasWaiver = () => isWaived(a.node.mail, { sender: a.user, recipient: b.user })
  await a.addBonds(1)
  await b.trust(a.user)

  expect(gistOf(await b.pass(await a.send()))).toBe('pass trusted')
  await expect.poll(() => a.balance()).toMatchObject({ free: 1, inUse: 0 })
  await expect.poll(hasWaiver).toBe(true)

  const free = await a.send()
  expect(free.pledges).toEqual([])
  expect(gistOf(await b.pass(free))).toBe('pass trusted')
  // The voucher is for this message and this recipient.
  await b.trust(a.user, 'listed', 'other@b.test')
  expect(gistOf(await b.pass({ ...free, body: 'Buy now.\r\n' }))).toBe('none')
  expect(gistOf(await b.pass({ ...free, to: ['other@b.test'] }))).toBe('none')

  await b.trust(a.user, null)
  await expect.poll(hasWaiver).toBe(false)
  expect(gistOf(await b.pass(await a.send()))).toBe('pass bond')
})

test('trust counts only for mail that aligned SPF or DKIM proves', async () => {
  const { b, dns } = await startIsps({ b: {} })
  await b.trust('@out.test')
  const from = async (client, message) => gistOf(await b.pass(await message, client))

  expect(gistOf(await b.pass(note()))).toBe('pass trusted')
  expect(await from(FORGER, note())).toBe('none')
  expect(await from(FORGER, signed(dns, note(), 'out.test'))).toBe('pass trusted')
  expect(await from(FORGER, signed(dns, note(), 'mail.out.test'))).toBe('pass trusted')
  expect(await from(FORGER, signed(dns, note(), 'forger.test'))).toBe('none')
  expect(await from(FORGER, { ...(await signed(dns, note(), 'out.test')), body: 'Buy.\r\n' })).toBe('none')
  expect(await from(FORGER, signed(dns, note(), 'out.test', { headerList: 'To' }))).toBe('none')
  const partly = await signed(dns, note(), 'out.test', { maxBodyLength: 8 })
  expect(await from(FORGER, { ...partly, body: 'Hello.\r\nBuy now.\r\n' })).toBe('none')

  // SPF passes for the return path, which is not the domain in From.
  await b.trust('boss@bank.test')
  expect(gistOf(await b.pass({ ...note({ from: 'boss@bank.test' }), from: GUEST }))).toBe('none')
  expect(await from(FORGER, signed(dns, note({ more: [['From', 'boss@bank.test']] }), 'out.test'))).toBe(
    'none',
  )

  dns.failing = true
  await b.trust('@unseen.test')
  expect(await from(FORGER, note({ from: 'x@unseen.test' }))).toBe('temperror dns')
})

test('writing to someone earns them a year of trust, but an automatic reply earns none', async () => {
  const { b, time } = await startIsps({ b: LEARNING })
  await b.send({ to: [GUEST], more: [['Auto-Submitted', 'auto-replied']] })
  expect(gistOf(await b.pass(note()))).toBe('none')
  await b.send({ to: ['Guest@OUT.test'] })
  expect(gistOf(await b.pass(note()))).toBe('pass trusted')
  expect(gistOf(await b.pass(note({ to: ['other@b.test'] })))).toBe('none')
  time.now += 366 * DAY
  expect(gistOf(await b.pass(note()))).toBe('none')
})

test('"spam" blocks a proven sender for that recipient alone, and writing back lifts no block', async () => {
  const { b } = await startIsps({ b: LEARNING })
  await b.say('spam', await b.pass(note()))
  await b.send({ to: [GUEST] })
  const both = await b.pass(note({ to: ['other@b.test', b.user] }))
  expect(both).toMatchObject({ to: ['other@b.test'], isJunk: false })
  expect(await b.handedBack()).toMatchObject([
    { to: [b.user], text: expect.stringContaining('X-Spam-Flag: YES') },
  ])
})

test('spam in a forged name does not get its owner blocked', async () => {
  const { b } = await startIsps({ b: {} })
  await b.say('spam', await b.pass(note(), FORGER))
  expect((await b.pass(note(), FORGER)).isJunk).toBe(true)
  expect((await b.pass(note())).isJunk).toBe(false)
})

test('a mailbox is traced to the alias or +detail by which the message reached it', async () => {
  const { a, b } = await startIsps({ a: {}, b: {} })
  await a.addBonds(2)
  for (const to of ['sales@b.test', 'user+news@b.test']) {
    const { results } = await b.say('spam', await b.pass(await a.send({ to: [to] })), 'mailbox=user')
    expect(results).toMatchObject([{ recipient: to, postage: 'bond' }])
  }
})

test("only the recipient's side can revoke, and a honeypot does so by itself", async () => {
  const { a, b } = await startIsps({ a: {}, b: { complaints: { honeypots: ['trap@b.test'] } } })
  await a.addBonds(2)
  const sent = await b.pass(await a.send())
  expect((await a.say('ok', sent, `to=${b.user}`)).results).toMatchObject([{ postage: null }])
  const anonymous = await fetch(`http://${b.listeners.public}/v1/mail/spam?to=${b.user}`, { method: 'POST' })
  expect(anonymous.status).toBe(404)

  expect(await b.pass(await a.send({ to: ['Trap@b.test'] }))).toMatchObject({ to: ['Trap@b.test'] })
  await expect.poll(() => a.balance()).toMatchObject({ free: 0, inUse: 1, revoked: 1 })
})

test("the command keeps the lists, and a recipient's entry comes before their domain's", async () => {
  const { b } = await startIsps({ b: {} })
  const trust = (...args) => poebond(['trust', ...args, '--dir', b.dir])
  await Promise.all([trust('block', 'OUT.test', '--for', 'b.test'), trust('add', GUEST, '--for', b.user)])
  expect(await b.pass(note())).toMatchObject({ isJunk: false, results: [expect.stringContaining('trusted')] })
  expect((await b.pass(note({ to: ['other@b.test'] }))).isJunk).toBe(true)

  const [listed, foreign] = await Promise.all([
    trust('list', '--for', 'b.test'),
    trust('add', GUEST, '--for', 'x@c.test'),
  ])
  expect(listed.stdout).toMatch(/^@out\.test +blocked/)
  expect(foreign).toMatchObject({ code: 2, stderr: expect.stringContaining('c.test') })
})

test('the history says when trust did not count for want of proof', async () => {
  const { b } = await startIsps({ b: {} })
  await b.trust(GUEST)
  await b.pass(note({ id: 'unproven' }), FORGER)
  const [{ outcomes }] = await b.node.history.explain('unproven@x.test')
  expect(outcomes[0].why).toContain('trusted, but neither SPF nor DKIM')
})

test('a block covers the subdomains of its organisation, and trust covers none', async () => {
  const { b } = await startIsps({ b: {} })
  for (const domain of ['@spam.test', '@mail.shop.test', '@co.uk', '@github.io'])
    await b.trust(domain, 'blocked')
  for (const party of ['@out.test', 'friend@a.spam.test']) await b.trust(party)
  const standingOf = async (sender) =>
    (await b.node.trust.lists.lookUp({ recipient: b.user, sender }))?.standing
  for (const domain of ['a.spam.test', `${'a.'.repeat(100)}spam.test`, 'eu.mail.shop.test'])
    expect((await b.pass(note({ from: `x@${domain}` }))).isJunk).toBe(true)
  for (const domain of ['nospam.test', 'shop.test', 'bbc.co.uk', 'ann.github.io', 'mail.out.test'])
    expect(await standingOf(`x@${domain}`)).toBeUndefined()
  expect(await standingOf('friend@a.spam.test')).toBe('listed')

  let reads = 0
  const counter = { get: async () => void reads++ }
  await b.node.trust.lists.lookUp({ recipient: b.user, sender: `x@${'a.'.repeat(100)}test` }, counter)
  expect(reads).toBe(10)
})
