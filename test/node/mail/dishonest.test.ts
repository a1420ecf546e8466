import { expect, test, vi } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { FEATURES } from '../../../bonds/network.ts'
import { signWaiver, writeVoucher } from '../../../bonds/waiver.ts'
import { acceptWaiver } from '../../../node/mail/trust/vouchers.ts'
import { readMessage } from '../../../node/message/reader.ts'
import { table } from '../../../node/store/store.ts'
import { poebond } from '../../support/cli.ts'
import { txt } from '../../support/dns.ts'
import { signerFor } from '../../support/isps.ts'
import { FORGER, GUEST, gistOf, note, signed, startIsps } from './support.ts'

test('where a Bcc cannot be held back, its copy shows no pass, and "config check" warns of that', async () => {
  const { a, b } = await startIsps({
    a: {},
    b: { policy: { none: 'reject' }, spool: { deliver_to: undefined } },
  })
  await a.addBonds(51)
  const crowd = (name, length) => Array.from({ length }, (_, index) => `${name}${index}@b.test`)
  const one = await b.pass({ ...(await a.send()), to: [b.user, ...crowd('bcc', 30)] }, FORGER)
  expect([one.to.length, one.results]).toEqual([31, ['mx.example; x-poebond=none']])
  const named = [...crowd('paid', 50), ...crowd('free', 30)]
  const many = await b.pass({ ...(await a.send({ to: crowd('paid', 50), named })), to: named }, FORGER)
  expect(gistOf(many)).toMatch(/^(pass bond, ){50}fail not-for-us$/)

  const { code, stdout, stderr } = await poebond(['config', 'check', '--json', '--dir', b.dir])
  expect([code, JSON.parse(stdout).warnings]).toMatchObject([0, [{ setting: 'policy.none' }]])
  expect(stderr).toContain('spool.deliver_to')
})

test.each([
  [
    'a space after a backslash',
    '"x\\ " <eve@a.test> " <ceo@a.test>',
    (from) => from.replace('\\ ', '\\'),
    'eve',
  ],
  ['a space in a name', 'c eo@a.test', (from) => from.replace(' ', ''), 'eo'],
  ['a space put into an address', 'xceo@a.test', (from) => from.replace('x', 'x '), 'xceo'],
])('%s does not let one user pass as another, whichever digest is signed', async (_, from, edit, login) => {
  const { a, b } = await startIsps({ a: {}, b: {} }, { pennies: true })
  await b.trust('ceo@a.test')
  for (const takesContentDigest of [true, false]) {
    vi.spyOn(a.node.gossip, 'peers').mockReturnValue([
      { key: b.key, features: takesContentDigest ? FEATURES : [] },
    ])
    const sent = await a.pass({ ...note({ from, body: `${takesContentDigest}\r\n` }), from: a.user, login })
    expect(gistOf(await b.pass(sent, FORGER))).toBe('pass penny')
    const fields = sent.fields.map(([name, value]) => [name, name === 'From' ? edit(value) : value])
    expect(gistOf(await b.pass({ ...sent, fields }, FORGER))).toBe('fail altered')
  }
})

test("a signed message that someone resends neither spends its sender's bond nor gives away their link", async () => {
  const { b, dns, time } = await startIsps({ b: { policy: { none: 'reject', fail: 'reject' } } })
  await b.pay()
  const original = await signed(dns, note({ to: ['friend@else.test'] }), 'out.test')
  const resent = (more) =>
    b.pass({ ...original, to: [b.user], fields: [...more, ...original.fields] }, FORGER)
  for (const more of [[], [['POE-Bond', 'junk']], [['Cc', b.user]]])
    expect((await resent(more)).refusal).toMatch(/^550 .* Send with aligned DKIM or SPF/)
  await b.say('spam', original, 'mailbox=user')
  expect(await b.node.trust.lists.entriesOf(b.user)).toEqual([])

  const fresh = await signed(dns, note(), 'out.test')
  expect(gistOf(await b.pass(fresh, FORGER))).toBe('pass bond')
  time.now += 8 * DAY
  expect((await b.pass(fresh, FORGER)).refusal).toMatch(/^550 /)
})

test('a sender whom only DKIM proves gets their link by mail, and never in the reply', async () => {
  const { b, dns } = await startIsps({ b: { policy: { none: 'reject' } } })
  const { refusal } = await b.pass(await signed(dns, note(), 'out.test'), FORGER)
  expect(refusal).toMatch(/^550 (?!.*\/pay\/)/)
  expect(await b.handedBack()).toMatchObject([{ to: [GUEST], text: expect.stringContaining('/pay/') }])
})

test('a waiver for a guessed recipient is refused alike whether or not the guess is right', async () => {
  const { a } = await startIsps({ a: {}, b: {} })
  await a.send({ id: 'known', to: ['user@b.test', 'secret@b.test'], named: ['user@b.test'] })
  const guess = (recipient, until) =>
    acceptWaiver(
      a.node.mail,
      signWaiver(a.node.context.network, signerFor('e.test'), {
        sender: a.user,
        recipient,
        serial: 1,
        until,
        occasion: '<known@x.test>',
      }),
    )
  for (const until of [0, 2 ** 31]) {
    expect(await guess('secret@b.test', until)).toMatchObject({ reason: 'unknown-key' })
    expect(await guess('nobody@b.test', until)).toEqual(await guess('secret@b.test', until))
  }
})

test('vouchers from a key that cost nothing leave no withdrawal, and those from a member a bounded number', async () => {
  const { a, b, dns, time } = await startIsps({ a: {}, b: {} })
  const free = signerFor('free.test')
  dns.records.push(txt('_poebond.free.test', `v=poebond1; k=${free.key}`))
  await b.hasPeers(1)
  async function vouch(signer, from) {
    const message = await readMessage([Buffer.from(`From: ${from}\n\nHi\n`)], { recipients: [b.user] })
    const value = writeVoucher(
      b.node.context.network,
      signer,
      { recipient: b.user, digest: message.digest },
      time.now,
    )
    await b.node.filter.check(message.with([{ name: 'POE-Voucher', value }]))
  }
  const kept = async () => (await b.node.context.store.range(table('waiver-granted'), { limit: 1000 })).length
  for (let index = 0; index < 5; index++) await vouch(free, `s${index}@free.test`)
  expect(await kept()).toBe(0)
  await Promise.all(
    Array.from({ length: 220 }, (_, index) => vouch(a.node.context.signer, `s${index}@a.test`)),
  )
  expect(await kept()).toBe(200)
})
