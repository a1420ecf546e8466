import { expect, test } from 'vitest'
import { must } from '../../base/refusal.ts'
import { DAY, systemClock } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { hintOf, signHints } from '../../bonds/hints.ts'
import { membershipShape } from '../../bonds/membership.ts'
import {
  anyStatementId,
  anyStatementShape,
  signRevocation,
  statementId,
  statementShape,
} from '../../bonds/statement.ts'
import { signSurrender } from '../../bonds/surrender.ts'
import { decode, encode } from '../../bonds/wire.ts'
import { write } from '../../cli/commands/demo/isps.ts'
import { FEATURES_REQUEST, FETCH, LIST, LIST_ALL } from '../../gossip/messages.ts'
import { poebond } from '../support/cli.ts'
import { forgedMail, sha256, signerFor } from '../support/isps.ts'
import { bareHost, domainStamp, joinAsMember, network, pledge, sighting } from '../support/member.ts'
import { startNodes, writeNodes } from '../support/testnet.ts'

const flooder = signerFor('m.test')
const anyShape = { write: (raw) => raw }
const pooled = (isp) => isp.node.ledger.pool.balance()
const gossiped = (isp) => isp.logged.filter(({ message }) => message === 'revocation')

async function spamFromPool(a, b) {
  const [stamp] = await a.addBonds(1, POOL)
  const letter = await write(a, b, 'Buy now')
  return {
    stamp,
    revoke: async () => expect(await b.node.postage.settle(letter, 'forfeit')).toEqual(['bond']),
  }
}

test('a pool bond is revoked between two ISPs, and its reuse convicts everywhere without troubling a released node', async () => {
  const ahead = { by: 0 }
  const [a, b, c, d] = await startNodes(['a.test', 'b.test', 'c.test', 'd.test'], {
    clock: () => systemClock() + ahead.by,
  })
  const released = await joinAsMember(b)
  const { stamp, revoke } = await spamFromPool(a, b)
  await revoke()
  await expect.poll(() => pooled(a)).toMatchObject({ revoked: 1 })
  await expect.poll(() => b.node.ledger.revocations.outbox.firstForEachOrigin()).toEqual([])
  expect((await a.call('/v1/revocations')).revocations).toMatchObject([{ receiver: b.key, cause: 'spam' }])

  ahead.by = 7 * DAY
  const cheat = {
    ...a.node.context,
    domainStamp: (await a.node.ledger.domainStamps.current()).text,
    user: a.user,
  }
  must(await c.node.ledger.receive(await forgedMail(cheat, c.node.context.signer.key, c.user, stamp)))
  for (const isp of [b, c, d]) await expect.poll(() => isp.convicted()).toEqual(['a.test'])
  expect([a, b, c, d].flatMap(gossiped)).toEqual([])
  expect((await d.call('/v1/convictions')).convictions).toMatchObject([
    { surrendered: expect.any(String), pledges: [{}] },
  ])
  const file = await poebond(['conviction', 'export', 'a.test', '--dir', d.dir])
  expect((await poebond(['conviction', 'verify'], file.stdout)).stdout).toContain('that it had surrendered')

  const { ids } = await released.ask(LIST, '')
  const offered = (await released.ask(FETCH, ids)).map((data) => must(decode(statementShape, data)).kind)
  expect([offered, (await released.ask(LIST_ALL, '')).ids.length]).toEqual([['sighting', 'sighting'], 3])
  expect(released.heard.filter((data) => data.includes('conviction'))).toEqual([])
})

test('the revocation of an origin that is down is gossiped, and reaches it when it is back', async () => {
  const [a, b, c] = await startNodes(['a.test', 'b.test', 'c.test'])
  const { revoke } = await spamFromPool(a, b)
  await a.stop()
  await revoke()
  await c.hasLogged({ message: 'revocation', origin: a.key })
  await b.stop()
  await a.start()
  await expect.poll(() => pooled(a)).toMatchObject({ revoked: 1 })
  expect((await c.call('/v1/shares')).shares.map(({ domain }) => domain)).toContain('b.test')
})

test('a hint crosses the network, and its answer comes straight back', async () => {
  const [rogue, b, c] = await startNodes(['rogue.test', 'b.test', 'c.test'])
  const stamps = await rogue.addBonds(7, POOL)
  const cheat = {
    ...rogue.node.context,
    domainStamp: (await rogue.node.ledger.domainStamps.current()).text,
    user: rogue.user,
  }
  const send = async (to, stamp) =>
    must(await to.node.ledger.receive(await forgedMail(cheat, to.key, to.user, stamp)))
  for (const to of [b, c]) for (const stamp of stamps.splice(0, 3)) await send(to, stamp)
  b.node.context.random = (length) => new Uint8Array(length)
  c.node.context.random = (length) => new Uint8Array(length).fill(255)
  for (const to of [c, b]) await send(to, stamps[0])
  for (const isp of [b, c]) await expect.poll(() => isp.convicted()).toEqual(['rogue.test'])
  expect(b.logged.filter(({ message }) => message === 'sighting')).toHaveLength(6)
})

test('what a released node cannot read is never passed on to it, and its sender is not marked down', async () => {
  const [a] = await startNodes(['a.test'])
  const [released, member] = [await joinAsMember(a), await joinAsMember(a)]
  const later = pledge()
  const unreadable = [
    { kind: 'conviction', pledge: later, domainStamp, other: signSurrender(network, flooder, later.bond, 0) },
    signHints(network, flooder, domainStamp, [hintOf(later)]),
    { kind: 'member', key: flooder.key, domainStamp },
  ]
  for (const statement of unreadable) await member.publish(member.batch([statement]))
  await member.publish(
    encode(anyShape, [membershipShape.write(member.membership), [['toll-notice', [1, 2]]]]),
  )
  await expect.poll(() => a.logged.filter(({ reason }) => reason === 'unknown-kind')).toHaveLength(4)
  const good = member.batch([sighting('good')])
  await member.publish(good)
  await expect.poll(() => released.heard).toEqual([Buffer.from(good)])
})

/** A member whose journal is whatever it is given. */
async function journalOf(domain, entries, features) {
  const host = await bareHost(domain)
  const ids = [...entries.keys()]
  if (features) await host.exchanges.serve(FEATURES_REQUEST, async () => features)
  await host.exchanges.serve(features ? LIST_ALL : LIST, async (cursor) => {
    const page = ids.slice(Number(cursor), Number(cursor) + 256)
    return { ids: page, cursor: `${Number(cursor) + page.length}` }
  })
  await host.exchanges.serve(FETCH, async (wanted) => wanted.map((id) => entries.get(id)))
  return host
}

const entry = (statement) => [anyStatementId(statement), encode(anyStatementShape, statement)]

test('catching up steps over a statement of an unknown kind', async () => {
  const [a] = await startNodes(['a.test'])
  const news = sighting('news')
  const entries = new Map([[sha256('?'), encode(anyShape, ['toll-notice', []])], entry(news)])
  await (await journalOf('later.test', entries, ['hints'])).dial(a)
  await a.hasLogged({ message: 'statement refused', reason: 'unknown-kind' })
  expect(await a.node.ledger.journal.read(statementId(news))).toBeDefined()
})

test("a flood by catch-up stays within the cap, and a released member's revocation stays", async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ gossip: { max_megabytes: 1 } }).start()
  const revocation = (n, signer, days) => {
    const made = pledge({
      bond: sha256(`${n}`),
      receiver: signer.key,
      bondExpires: systemClock() + days * DAY,
    })
    return signRevocation(network, signer, { pledge: made, domainStamp }, made.window.from)
  }
  const real = revocation('real', signerFor('old.test'), 30)
  await (await journalOf('old.test', new Map([entry(real)]))).dial(a)
  await a.hasLogged({ message: 'revocation' })
  const flood = Array.from({ length: 1000 }, (_, n) => revocation(n, flooder, 300 + Math.floor(n / 20)))
  await (await journalOf('m.test', new Map(flood.map(entry)))).dial(a)
  await expect
    .poll(() => a.node.ledger.journal.read(statementId(flood.at(-1))), { timeout: 60_000 })
    .toBeDefined()
  const { bytes, maxBytes, shares } = await a.call('/v1/shares')
  expect([bytes <= 1e6, maxBytes, shares[0].dropped > 0]).toEqual([true, 1e6, true])
  expect(shares).toMatchObject([{ domain: 'm.test' }, { domain: 'old.test', dropped: 0 }])
  expect(await a.node.ledger.journal.read(statementId(real))).toBeDefined()
})
