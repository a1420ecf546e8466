import fc from 'fast-check'
import { expect, test } from 'vitest'
import { isAddressedTo, parseBondHeader } from '../../../bonds/bond.ts'
import { FORGER, note, startIsps } from './support.ts'

// Eve sends from a.test and may do anything to her mail on its way. Mal has an account at b.test, and every
// copy that was ever delivered there.

const ROUTES = {
  'bob@b.test': 'bob',
  'bob+x@b.test': 'bob',
  'sales@b.test': 'bob',
  'cy@b.test': 'cy',
  'mal@b.test': 'mal',
  'info@b.test': 'mal',
}
const ADDRESSES = Object.keys(ROUTES)
const some = (least) => fc.shuffledSubarray(ADDRESSES, { minLength: least, maxLength: 3 })

const TRICKS = ['none', 'none', 'unpaid first', 'other words', 'reply-to', 'other sender', 'borrowed fields']
const step = fc.oneof(
  fc.record({
    to: some(1),
    extra: fc.oneof(fc.constant([]), some(0)),
    trick: fc.constantFrom(...TRICKS),
    pick: fc.nat(),
  }),
  fc.record({
    user: fc.constantFrom('bob', 'cy', 'mal'),
    verdict: fc.constantFrom('spam', 'spam', 'ok'),
    bare: fc.boolean(),
    pick: fc.nat(),
  }),
)

function fieldsIn({ text }) {
  return [...text.split('\r\n\r\n')[0].matchAll(/^([\w-]+): ?(.*(?:\r\n[ \t].*)*)/gm)].map(
    ([, name, value]) => [name, value.replaceAll('\r', '')],
  )
}

test.each([
  ['with a spool', { policy: { none: 'hold', fail: 'hold' } }],
  ['with none', { policy: { none: 'reject', fail: 'reject' }, spool: { deliver_to: undefined } }],
])('a pass is a risk, nothing copied pays, and each speaks for itself, %s', async (_, settings) => {
  const { a, b } = await startIsps({ a: {}, b: { ...settings, trust: { learn: true } } })
  await a.addBonds(200, 'eve@a.test')
  const copies = []
  const seen = { passed: 0, revoked: 0, foiled: 0 }
  let handedBack = 0

  const revoked = async () => {
    const ids = []
    for await (const { id } of b.node.ledger.revoked()) ids.push(id)
    return ids
  }
  const listsOf = (addresses) => Promise.all(addresses.map((one) => b.node.trust.lists.entriesOf(one)))
  const pledgesFor = (copy, addresses) =>
    copy.fields
      .filter(([name]) => name === 'POE-Bond')
      .map(([, value]) => parseBondHeader(value))
      .filter((header) => addresses.some((one) => isAddressedTo(header, one)))
      .map(({ pledge }) => pledge.id)

  async function deliver(message, paidFor) {
    const passed = await b.pass(message, FORGER)
    const spooled = (await b.handedBack()).slice(handedBack)
    handedBack += spooled.length
    for (const { to, fields } of [
      passed,
      ...spooled.map((one) => ({ to: one.to, fields: fieldsIn(one) })),
    ].filter(({ to }) => to.length > 0)) {
      const results = fields
        .filter(([name]) => name === 'Authentication-Results')
        .flatMap(([, value]) => value.split(';').slice(1))
      const passes = (recipient) =>
        results.every((one) => one.includes('=pass')) ||
        results.some((one) => one.includes('=pass') && one.includes(`rcptto=${recipient}`))
      const copy = {
        to,
        fields,
        body: message.body,
        bonded: to.filter((one) => passes(one) && !results.join().includes('trusted')),
      }
      expect(paidFor).toEqual(expect.arrayContaining(to.filter(passes)))
      if (b.node.config.spool.deliver_to) expect(paidFor).toEqual(expect.arrayContaining(to))
      for (const user of new Set(to.map((one) => ROUTES[one])))
        await b.say('delivered', copy, `mailbox=${user}`)
      seen.passed += copy.bonded.length
      copies.push(copy)
    }
  }

  async function send({ to, extra, trick, pick }) {
    const body = `Offer ${copies.length} ${pick}\r\n`
    const plain = note({ from: 'eve@a.test', to, body })
    const sent = await a.pass({ ...plain, login: 'eve' })
    const message = { ...sent, to: [...new Set([...to, ...extra])] }
    const borrowed = (copies[pick % copies.length]?.fields ?? []).filter(([name]) =>
      /^(?:POE-|Received|Authentication)/.test(name),
    )
    const tampered = {
      'other words': { ...message, body: 'Buy now\r\n' },
      'reply-to': { ...message, fields: [['Reply-To', 'x@e.test'], ...message.fields] },
      'other sender': {
        ...message,
        fields: message.fields.map(([name, value]) => [name, name === 'From' ? 'ceo@a.test' : value]),
      },
      'borrowed fields': { ...message, fields: [...borrowed, ...plain.fields] },
    }[trick]
    if (trick === 'unpaid first') await deliver({ ...plain, to: ADDRESSES }, [])
    await deliver(tampered ?? message, tampered ? [] : to)
  }

  async function speak({ user, verdict, bare, pick }) {
    const theirs = ADDRESSES.filter((one) => ROUTES[one] === user)
    const held = copies.filter(({ to }) => user === 'mal' || to.some((one) => theirs.includes(one)))
    const copy = held.at(-1 - (pick % Math.min(4, held.length)))
    if (!copy) return
    const isBare = user === 'mal' && bare
    const shown = isBare
      ? { ...copy, fields: copy.fields.filter(([name]) => name !== 'POE-Delivery') }
      : { fields: [['Subject', '[SPAM]'], ...copy.fields], body: 'Scanned.\r\n' }
    const others = ADDRESSES.filter((one) => !theirs.includes(one))
    const [lists, before] = [await listsOf(others), await revoked()]
    const { results } = await b.say(verdict, shown, `mailbox=${user}&reports=deliveries`)

    const reached = copy.to.filter((one) => theirs.includes(one))
    const after = await revoked()
    // Between two aliases in one copy, nobody can say which led to whom.
    const aliases = copy.to.filter((one) => /^(?:sales|info)@/.test(one))
    const settleable = reached.length > 0 ? [...reached, ...(aliases.length > 1 ? aliases : [])] : []
    expect(await listsOf(others)).toEqual(lists)
    expect(pledgesFor(copy, settleable)).toEqual(
      expect.arrayContaining(after.filter((id) => !before.includes(id))),
    )
    for (const { recipient } of results.filter(({ postage }) => postage))
      expect(settleable).toContain(recipient)
    if (
      verdict === 'spam' &&
      !isBare &&
      reached.length > 0 &&
      reached.every((one) => copy.bonded.includes(one))
    ) {
      expect(pledgesFor(copy, settleable).some((id) => after.includes(id))).toBe(true)
      seen.revoked++
    }
    if (reached.length === 0) seen.foiled++
  }

  for (const one of fc.sample(step, 160)) await (one.user ? speak(one) : send(one))
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(2)
})
