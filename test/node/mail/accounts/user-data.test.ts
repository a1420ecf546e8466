import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { DAY } from '../../../../base/time.ts'
import { POOL } from '../../../../bonds/bound-stamp.ts'
import { hashOf } from '../../../../bonds/hash.ts'
import { ownerKey } from '../../../../node/bonds/wallet/holdings.ts'
import { allUserRecords } from '../../../../node/mail/accounts/user-data.ts'
import { isWaived } from '../../../../node/mail/trust/vouchers.ts'
import { totalsOf } from '../../../../node/schemes/pennies/books.ts'
import { TABLES } from '../../../../node/store/catalogue.ts'
import { hashed, scan, table } from '../../../../node/store/store.ts'
import { poebond } from '../../../support/cli.ts'
import { sharedPostgres } from '../../../support/postgres.ts'
import { moveTo } from '../../operations/hosts/support.ts'
import { restart } from '../../operations/support.ts'
import { FORGER, GUEST, gistOf, note, startIsps } from '../support.ts'

const postgres = sharedPostgres()

/** No record of these has one of our users' addresses or logins, or a hash of one that can be worked out. */
const NAME_NO_USER = `
  store postgres secret sweep turn probe host contact cursor features tariff
  suspension domain-stamp pool-generation pool-level
  register register-mark first-sightings hinted hint-waiting clash outbox-clash standing member heard
  share share-charge share-total statement journal journal-addition journal-head journal-revocation
  outbox-release outbox-revocation revocation-due surrender
  direct-revocation direct-revocation-of direct-revocation-count
  toll-credit toll-day toll-dealings toll-dealings-since
  captcha-shelf captcha-puzzle captcha-draft captcha-challenge captcha-provenance
  recall notice-signed mailbox-rule filter-seen spent-stamp
  ticket-secrets ticket-serials ticket-page ticket-cancellers ticket-canceller-run ticket-counts
  ticket-mistakes ticket-captcha ticket-taken ticket-lodged ticket-owed ticket-earned
  penny-totals penny-line penny-certificate penny-order penny-reference penny-awaited penny-received penny-voided
  outbox-penny bank-member bank-waiting bank-heard bank-statement bank-disowned bank-journal bank-counter bank-audit
  stream-stamp stream-cursor`.match(/\S+/g)

/** What `startBusy` must have filled, or the search of the store would prove little. */
const NAME_ANN = `
  alias alias-reader bond-owner bond-place bond-shortage bond-tally delivery digest guest-bond history holding
  penny-account penny-activity penny-last-request penny-request penny-sent pool-exposure pool-pledger pool-share
  protection spool-copy spool-head spool-mailbox stream-account stream-carrier stream-pledge stream-retry
  ticket-balance ticket-stocked toll-drawn toll-unwelcomed trust trust-forged trust-forwarders trust-written user-action
  waiver-granted waiver-held`.match(/\S+/g)

const ANN = 'ann.lee@a.test'
const SHOP = 'ann.lee+shop@a.test'
const BEA = 'bea@a.test'

const erase = (isp, confirm = true, address = ANN) =>
  isp.call('/v1/users/erase', { json: { address, confirm } })
const post = (url, form) => fetch(url, { method: 'POST', body: new URLSearchParams(form) })
const outside = ({ login: _, ...message }) => message

/** Each row's key, with its bytes as text. */
async function rowsOf({ node }) {
  await node.history.writes.flush()
  const rows = new Map()
  for await (const page of node.context.store.snapshot())
    for (const [key, value] of page) rows.set(key, Buffer.from(value).toString('latin1'))
  return rows
}

function tablesWith(rows, needles) {
  const found = [...rows].filter((row) => needles.some((one) => row.join().toLowerCase().includes(one)))
  return [...new Set(found.map(([key]) => key.split('/')[0]))].sort()
}

async function penniesIn({ node }) {
  const { deposit, held } = await totalsOf(node.context.store)
  let inAccounts = 0
  for await (const [, { balance }] of scan(node.context.store, table('penny-account'))) inAccounts += balance
  return { all: deposit + held, inNoAccount: held - inAccounts }
}

test('every table has a rule for its users, or is declared to name none', async () => {
  const { a } = await startIsps({ a: {} })
  const covered = (await allUserRecords(a.node.mail)).flatMap(({ table, along = [] }) => [
    table.name,
    ...along,
  ])
  const known = [...new Set(covered), 'history', 'history-index', ...NAME_NO_USER, ...TABLES.retired]
  expect(known.sort()).toEqual(Object.values(TABLES).flat().sort())
})

/** Ann uses every scheme, under her address, a subaddress and her login. Bea is her neighbour. */
async function startBusy(url) {
  const { a, b, time } = await startIsps(
    {
      a: {
        trust: { learn: true },
        toll: { share: 1 },
        policy: { none: 'hold' },
        streams: { mode: 'enforce', starting_tokens: 20 },
        tickets: { attach: true, starting_stock: 1 },
        pennies: { free_daily: 0 },
      },
      b: {},
    },
    { pennies: true },
  )
  if (url) await (await moveTo(a, url)).start()
  const send = (options) => a.send({ login: 'Ann.Lee', from: ANN, ...options })
  const paid = []
  const sendToB = async (options) => paid.push(gistOf(await b.pass(outside(await send(options)))))
  const stamps = await a.addBonds(1, ANN)
  for (const _ of [1, 2, 3]) await sendToB()
  // This e-penny stays in transit.
  await send({ to: ['late@b.test'] })
  await a.addBonds(65, SHOP)
  await b.trust(SHOP)
  await sendToB({ from: SHOP })
  await expect.poll(() => isWaived(a.node.mail, { sender: SHOP, recipient: b.user })).toBe(true)
  await a.addBonds(1, POOL)
  const pooled = await send({ to: ['pool@b.test'], id: 'reported' })
  expect(paid).toEqual(['pass bond', 'pass ticket', 'pass penny', 'pass trusted'])
  await a.call(`/v1/tickets/grant`, { json: { owner: SHOP, count: 4 } })

  await Promise.all([b.addBonds(1), b.addBonds(1, 'joe@b.test')])
  await a.pass(outside(await b.send({ to: [ANN] })))
  await a.pass(outside(await b.send({ login: 'joe', from: 'joe@b.test', to: [SHOP] })))
  await a.pay()
  await a.pass(note({ to: ['ANN.Lee@a.test'] }))
  for (const recipient of [ANN, BEA]) await a.trust('friend@out.test', 'listed', recipient)
  const shared = await a.pass(note({ from: 'friend@out.test', to: [ANN, BEA], named: ['all@out.test'] }))
  await a.pass(note({ from: 'x@spam.test', to: [SHOP], more: [['Subject', 'Held for Ann']] }), FORGER)
  await a.pass(note({ from: 'x@spam.test', to: [BEA], more: [['Subject', 'Held for Bea']] }), FORGER)
  await a.node.mail.aliases.noteDelivered('team@a.test', ANN, time.now)
  await a.node.mail.aliases.noteDelivered('team@a.test', BEA, time.now)
  await a.node.trust.lists.noteForged({ recipient: ANN, sender: 'bank@out.test' })
  await a.node.trust.lists.noteWrittenOnly({ recipient: ANN, sender: 'list@out.test' })
  await a.call('/v1/trust', { json: { recipient: SHOP, forwarder: 'out.test', standing: 'listed' } })
  await a.trust('friend-of-bea@out.test', 'listed', BEA)
  const link = a.node.mail.userLinks.for(ANN)
  for (const form of [{ do: 'digest-on' }, { do: 'open' }, { card: 'pennies', side: 'sell', amount: '3' }])
    await post(link, form)
  await a.handedBack()
  await expect.poll(async () => tablesWith(await rowsOf(a), ['outbox-']).length).toBe(0)
  return { a, b, time, send, stamps, shared, pooled }
}

test.for(['LevelDB', 'PostgreSQL'])(
  'on %s, no row names an erased user, but for hashes that it says are kept',
  async (engine, context) => {
    const { a, shared } = await startBusy(
      engine === 'PostgreSQL' && (await (await postgres(context)).newDatabase()),
    )
    const accounts = await Promise.all(
      [ANN, SHOP].map((one) => a.call(`/v1/tickets/balance?owner=${encodeURIComponent(one)}`)),
    )
    const hashes = [
      ...[ANN, SHOP, 'user ann.lee'].flatMap((one) => [hashed(one), ownerKey(one), hashOf('account', one)]),
      ...accounts.map(({ account }) => account),
    ]
    const [before, pennies] = [await rowsOf(a), await penniesIn(a)]
    expect(tablesWith(before, ['ann.lee', ...hashes])).toEqual(expect.arrayContaining(NAME_ANN))

    const plan = await erase(a, false)
    // Gossip goes on meanwhile.
    const ofUsers = (rows) => [...rows].filter(([key]) => !NAME_NO_USER.includes(key.split('/')[0]))
    expect(ofUsers(await rowsOf(a))).toEqual(ofUsers(before))
    const done = await erase(a)
    expect(done).toEqual({ ...plan, dryRun: false })
    const after = await rowsOf(a)
    expect(tablesWith(after, ['ann.lee'])).toEqual([])
    const kept = done.kept.filter(({ count }) => count !== null)
    expect(tablesWith(after, hashes)).toEqual(kept.map(({ table }) => table).sort())
    expect(kept.filter(({ until }) => until === null)).toEqual([])
    expect(await penniesIn(a)).toEqual({ all: pennies.all, inNoAccount: 0 })

    const isBeas = (row) =>
      tablesWith([row], [BEA, hashed(BEA)]).length > tablesWith([row], ['ann.lee']).length
    for (const [key, row] of [...before].filter(isBeas)) expect(after.get(key), key).toBe(row)
    expect(await a.copies()).toMatchObject([{ recipient: BEA }])
    expect(await a.node.mail.aliases.readersOf('team@a.test')).toEqual([BEA])
    expect((await erase(a)).erased).toEqual([])
    await a.say('spam', shared, `mailbox=${BEA}`)
    expect(await a.node.trust.lists.lookUp({ recipient: BEA, sender: 'friend@out.test' })).toMatchObject({
      standing: 'blocked',
    })
  },
)

test('an erased user gets no bond, share, stock, token or e-penny a second time, and the books still add up', async () => {
  const { a, b, time, send, stamps, pooled } = await startBusy()
  const { all } = await penniesIn(a)
  await a.call('/v1/users/freeze', { json: { address: ANN } })
  const [holding] = (await a.call(`/v1/users/export?address=${ANN}`)).tables
    .find(({ what }) => what === 'own bonds')
    .records.filter(({ owner }) => owner === ANN)
  await erase(a)
  await restart(a)
  expect((await send()).refusal).toMatch(/frozen/)
  await a.call('/v1/users/unfreeze', { json: { address: ANN } })

  expect(await a.node.deposits.take(stamps[0])).toMatchObject({ reason: 'revoked' })
  // Gossip about a pledge that has been forgotten is no sign of a store that went back in time.
  expect(await a.node.ledger.wallet.accountsFor({ ...holding.uses[0], bond: holding.id })).toBe(true)
  expect((await send()).refusal).toMatch(/needs 1 more token/)
  await a.call('/v1/streams/grant', { json: { account: ANN, tokens: 1 } })
  expect(gistOf(await b.pass(outside(await send())))).toBe('none')

  await b.say('spam', await b.pass(outside(pooled)), 'to=pool@b.test')
  await expect.poll(async () => (await a.node.ledger.pool.shareOf(ANN)).lost).toBe(1)
  expect((await a.call('/v1/wallets')).wallets.filter(({ address }) => !address.includes('@'))).toEqual([])

  time.now += 6 * DAY
  await restart(a)
  await expect.poll(() => penniesIn(a)).toEqual({ all: all + 1, inNoAccount: 0 })
  expect(await a.call(`/v1/pennies/balance?address=${ANN}`)).toMatchObject({ balance: 0 })
})

test("an export has the user's records, and no secret and nothing of another user's", async () => {
  const { a } = await startBusy()
  await a.trust(ANN, 'blocked', BEA)
  await a.pass(note({ from: ANN, to: [BEA] }), FORGER)
  const { code, stdout } = await poebond(['user', 'export', ANN, '--dir', a.dir])
  expect(code).toBe(0)
  const plan = await erase(a, false)
  const own = [...plan.erased, ...plan.kept].filter(
    ({ count, what, table }) =>
      count && !what.startsWith('other') && !['bond-place', 'toll-drawn'].includes(table),
  )
  expect(
    JSON.parse(stdout)
      .tables.map(({ what }) => what)
      .sort(),
  ).toEqual(own.map(({ what }) => what).sort())
  for (const part of ['Held for Ann', 'bank@out.test', 'late@b.test', GUEST]) expect(stdout).toContain(part)

  const secrets = [readFileSync(join(a.dir, 'admin.token'), 'utf8').trim()]
  const { store } = a.node.context
  for await (const [, one] of scan(store, table('secret')))
    secrets.push(...['hex', 'base64'].map((form) => Buffer.from(one).toString(form)))
  for await (const [, { accounts, tickets }] of scan(store, table('ticket-secrets')))
    secrets.push(accounts, tickets)
  for (const part of [...secrets, BEA, 'for Bea', 'of-bea', '"lease"', '/mail/'])
    expect(stdout).not.toContain(part)
})

test("another user's block and mail that is on its way are kept, and a scheme that is off is erased too", async () => {
  const { a } = await startIsps({ a: { streams: { mode: 'log' }, policy: { no_bond: 'wait' } }, b: {} })
  await a.send({ login: 'ann.lee', from: ANN })
  await a.handedBack()
  await a.trust(ANN, 'blocked', BEA)
  await restart(a.configure({ streams: { mode: 'off' } }))
  const run = (...flags) => poebond(['user', 'erase', ANN, ...flags, '--dir', a.dir])
  expect((await run()).stdout).toMatch(/^It would erase.*Backups.*Add --yes/s)

  const { stdout } = await run('--yes')
  expect(stdout).toContain("other users' entries that trust or block them: 1, with no set end")
  expect(stdout).toContain('messages from them in the spool: 1')
  expect(tablesWith(await rowsOf(a), ['ann.lee'])).toEqual(['spool-copy', 'spool-head', 'spool-use', 'trust'])
  expect((await a.call(`/v1/trust?recipient=${BEA}`)).entries).toMatchObject([
    { sender: ANN, standing: 'blocked' },
  ])
})
