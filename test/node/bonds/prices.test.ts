import { expect, test, vi } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { gradeOf, parseBondHeader } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { mint } from '../../../minting/mint.ts'
import { table } from '../../../node/store/store.ts'
import { poebond } from '../../support/cli.ts'
import { startSite } from '../mail/levels/support.ts'
import { GUEST, gistOf, note, startIsps } from '../mail/support.ts'

const outside = (sent) => ({ ...sent, login: undefined })
const gradeIn = ({ pledges: [field] }) => field && gradeOf(parseBondHeader(field).backing)
const lastWhy = async (isp, { fields }) => {
  const id = encodeURIComponent(fields.find(([name]) => name === 'Message-ID')[1])
  return (await isp.call(`/v1/explain?id=${id}`)).happenings.at(-1).outcomes[0]
}

/** Reloads, and waits until each of the others has heard. */
async function raise(isp, price, ...others) {
  await isp.configure({ price }).node.reload()
  const { sha1 } = (await isp.node.status()).price
  for (const other of others)
    await expect
      .poll(async () => (await other.node.mail.isps.featuresOf(isp.domain)).join())
      .toContain(`price=sha1:${sha1},`)
}

/** As a node that knows nothing of prices reads a receiver, or is read by an origin. */
function hidePrice(origin, domain) {
  const { peers } = origin.node.gossip
  vi.spyOn(origin.node.gossip, 'peers').mockImplementation(() =>
    peers().map((peer) =>
      peer.stamp?.owner === domain
        ? { ...peer, features: peer.features.filter((word) => !word.startsWith('price=')) }
        : peer,
    ),
  )
}

test('a receiver raises its price with a reload: mail in flight passes, and origins mint up to it or say why not', async () => {
  const minting = { top_up: true, pool_reserve: 2 }
  const { a, b, c, d, time } = await startIsps({
    a: { minting },
    b: { policy: { fail: 'reject' } },
    c: { minting: { ...minting, max_sha1_bits: 12, max_argon2id_bits: 1 } },
    d: {},
  })
  await d.addBonds(2)
  for (const isp of [a, b, c, d]) await isp.hasPeers(3)
  for (const isp of [a, c]) await expect.poll(() => isp.node.ledger.pool.balance()).toMatchObject({ free: 2 })
  const send = (from, to = b) => from.send({ to: [to.user] })
  const inFlight = [await send(a), await send(c), await send(d)]
  hidePrice(d, 'b.test')
  await raise(b, { sha1_bits: 14, argon2id_bits: 2 }, a, c)

  time.now += 2 * HOUR
  for (const sent of inFlight) expect(gistOf(await b.pass(outside(sent)))).toBe('pass bond')
  await expect.poll(async () => gradeIn(await send(a))).toBe('sha1:14')
  await expect.poll(async () => (await b.pass(outside(await send(a)))).costs).toEqual([86])
  await expect.poll(async () => gradeIn(await send(a, c))).toBe('sha1:10')

  const before = await c.node.ledger.pool.balance()
  const unpaid = await send(c)
  expect([unpaid.pledges, (await c.node.ledger.pool.balance()).inUse]).toEqual([[], before.inUse])
  expect(await lastWhy(c, unpaid)).toMatchObject({
    reason: 'price-too-high',
    why: expect.stringMatching(/14 bits of sha1.*at most 12/),
  })
  expect((await c.node.ledger.pool.stock(time.now, 'sha1:14')).lasting).toBe(0)
  expect((await poebond(['status', '--dir', c.dir])).stdout).toMatch(
    /too expensive +b\.test asks for 14 bits of sha1 or 2 bits/,
  )

  await c.configure({ minting: { ...minting, max_sha1_bits: 14, max_argon2id_bits: 1 } }).node.reload()
  await expect.poll(async () => (await c.node.ledger.pool.stock(time.now, 'sha1:14')).lasting).toBe(5)

  // It is unpaid and no forgery, so it is not rejected, and a restart does not forget when the price rose.
  const cheap = await send(d)
  await b.stop()
  await b.start()
  expect([gistOf(await b.pass(outside(cheap))), gistOf(await b.pass(outside(inFlight[2])))]).toEqual([
    'none weak',
    'pass bond',
  ])
  expect((await lastWhy(b, cheap)).why).toMatch(/worth 10 bits, and this ISP asks for 14/)
})

test.each([
  ['a wallet', (a) => a.user],
  ['the pool', () => POOL],
])(
  '%s gives the cheapest bond that meets the price, and no Argon2id to a node that names no price',
  async (_, ownerAt) => {
    const { a, b, c } = await startIsps({ a: {}, b: { price: { sha1_bits: 12, argon2id_bits: 2 } }, c: {} })
    await a.hasPeers(2)
    const add = (...words) =>
      poebond(['wallet', 'mint', ownerAt(a), '--count', '1', ...words, '--dir', a.dir])
    for (const words of [['--work', 'Argon2id', '--bits', '2'], ['--bits', '13'], ['--bits', '12'], []])
      expect((await add(...words)).code).toBe(0)
    expect((await add('--bits', '9')).stderr).toMatch(/needs 10 bits of sha1, so one of 9/)
    hidePrice(a, 'c.test')
    const sent = []
    for (const to of [b, c, c, c, b, b]) sent.push(await a.send({ to: [to.user] }))
    expect(sent.map(gradeIn)).toEqual(['sha1:12', 'sha1:10', 'sha1:13', undefined, 'argon2id:2', undefined])
    expect((await lastWhy(a, sent[5])).why).toContain('the pool has none at that price')
    const passed = await b.pass(outside(sent[4]))
    expect(gistOf(passed)).toBe('pass bond')
    await b.say('spam', passed)
    await expect.poll(() => a.balance(ownerAt(a))).toMatchObject({ free: 0, inUse: 3, revoked: 1 })
  },
)

test('a receiver that takes only e-pennies is paid with one, and no bond is tied up', async () => {
  const { a, b } = await startIsps({ a: {}, b: { postage: { accept: ['penny'] } } }, { pennies: true })
  await a.addBonds(1)
  await expect.poll(async () => gistOf(await b.pass(outside(await a.send())))).toBe('pass penny')
  expect(await a.balance()).toMatchObject({ free: 1, inUse: 0 })
})

test("the price holds for outside senders' bonds, classic stamps and tickets", async () => {
  const { a, b, time } = await startIsps({ a: { tickets: { attach: true } }, b: {} })
  const order = async () => {
    const { link } = await b.call('/v1/links', { json: { address: GUEST } })
    return { link, order: await (await fetch(`${link}/v1/order?for=${GUEST}`)).json() }
  }
  const stamped = async (bits) => {
    const stamp = await mint({
      ...(await order()).order,
      work: 'sha1',
      resource: b.user,
      bits,
      extension: '',
    })
    return gistOf(await b.pass(note({ from: 'other@out.test', more: [['X-Hashcash', stamp]] })))
  }
  const ticketed = async () => gistOf(await b.pass(outside(await a.send())))
  const ways = async () => [gistOf(await b.pass(note())), await stamped(10), await ticketed()]
  await poebond(['ticket', 'grant', a.user, '--count', '9', '--dir', a.dir])
  await b.pay()
  const old = await order()
  await raise(b, { sha1_bits: 13 })
  expect(await ways()).toEqual(['pass bond', 'pass stamp', 'pass ticket'])

  time.now += DAY
  expect(await ways()).toEqual(['none weak', 'none weak', 'none weak'])
  const late = note()
  await b.pass(late)
  expect((await lastWhy(b, late)).why).toMatch(/bond is worth 10 bits of sha1, and this ISP asks for 13 bits/)
  const body = JSON.stringify({ stamps: [await mint(old.order)] })
  const answer = await fetch(`${old.link}/v1/stamps`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  })
  expect((await answer.json()).results).toMatchObject([
    { reason: 'weak', detail: expect.stringMatching(/worth 10 bits.*asks for 13.*-b 13/) },
  ])
  await b.pay()
  await raise(a, { sha1_bits: 13 }, b)
  expect([gistOf(await b.pass(note())), await stamped(13), await ticketed()]).toEqual([
    'pass bond',
    'pass stamp',
    'pass ticket',
  ])
  const terms = await (await fetch(`http://${b.listeners.public}/v1/tickets/terms`)).json()
  expect(terms.challenges).toContainEqual({ kind: 'sha1', bits: 13 })
})

test('one payment does not reach the many readers of an alias', async () => {
  const { b, place, bonded, sentTo } = await startSite('strict', { price: { max_readers: 1 } })
  const aliases = { 'team@b.test': [b.user, 'ann@else.test'], 'sales@b.test': [b.user] }
  await b.configure({ aliases }).node.reload()
  await b.pay()
  const places = []
  for (const to of Object.keys(aliases))
    places.push(await place(await bonded({ to: [to] })), await place(note({ to: [to] })))
  expect([places, await sentTo(GUEST)]).toEqual([['our junk', 'our junk', 'inbox', 'inbox'], []])
})

test('a receiver at 64 times the price announces every pledge, so that reusing dear bonds cannot pay', async () => {
  const { a, b } = await startIsps({ a: {}, b: { price: { sha1_bits: 16 } } })
  await poebond(['wallet', 'mint', POOL, '--bits', '16', '--count', '12', '--dir', a.dir])
  for (let sent = 0; sent < 12; sent++) await b.pass(outside(await a.send()))
  // A new key's first three go out as sightings.
  expect(await b.node.context.store.range(table('hinted'), { limit: 99 })).toHaveLength(9)
})

test('status counts the old price for as long as it is accepted', async () => {
  const { b, time } = await startSite('strict')
  const cents = async () => (await b.node.status()).protection.cheapestCents
  const printed = async () => (await poebond(['status', '--dir', b.dir])).stdout
  const before = await cents()
  await raise(b, { sha1_bits: 14 })
  expect(await cents()).toBe(before)
  expect(await printed()).toMatch(/price +14 bits.*\nold price +10 bits.* still pays/)
  time.now += DAY
  expect((await cents()) / before).toBeCloseTo(16)
  expect(await printed()).not.toContain('old price')
})

test('postage.accept leaves outside senders their bonds, and status and explain say so', async () => {
  const { b, place } = await startSite('strict', { postage: { accept: ['ticket'] } })
  const unpaid = note({ from: 'other@out.test', more: [['POE-Bond', 'v=1; b=AA']] })
  await b.pass(unpaid)
  expect((await lastWhy(b, unpaid)).why).toContain('no postage of a kind that postage.accept names')
  await b.pay()
  expect(await place(note())).toBe('inbox')
  expect((await b.node.status()).protection.why).toContain("by an outside sender's bond")
})

test('with no count, minting for the pool ends at any grade', async () => {
  const { a, time } = await startIsps({ a: { minting: { pool_reserve: 3 } } })
  const here = ['wallet', 'mint', POOL, '--dir', a.dir]
  for (const words of [
    [...here, '--bits', '13'],
    [...here, '--work', 'argon2id'],
    ['mint', POOL, '--isp', `http://${a.listeners.public}`, '--bits', '12'],
    [...here, '--bits', '10'],
  ])
    expect((await poebond([...words, '--threads', '1'])).code).toBe(0)
  const stocks = ['sha1:13', 'argon2id:1', 'sha1:12', undefined].map((grade) =>
    a.node.ledger.pool.stock(time.now, grade),
  )
  expect((await Promise.all(stocks)).map(({ lasting }) => lasting)).toEqual([1, 1, 3, 3])
})
