import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { hintOf, signHints } from '../../../bonds/hints.ts'
import { signRevocation, statementId } from '../../../bonds/statement.ts'
import { isConvicted } from '../../../node/bonds/evidence/convictions.ts'
import { journalLife } from '../../../node/bonds/evidence/journal.ts'
import { withEntry } from '../../../node/bonds/evidence/register.ts'
import { table } from '../../../node/store/store.ts'
import { Isp, MONDAY, network, pledgeBy, sha256, signerFor } from '../../support/isps.ts'
import { upgrade } from '../../support/upgrade.ts'

const CAP = 50_000

let time, witness, flooder, honest, stamp, real
beforeEach(async () => {
  time = { now: MONDAY - 10 * DAY }
  witness = await Isp.create('w.test', time, { maxMegabytes: CAP / 1e6 })
  ;[flooder, honest] = await Promise.all(['f.test', 'h.test'].map((domain) => Isp.create(domain, time)))
  stamp = await flooder.addBond()
  time.now = MONDAY
  must(await honest.ledger.revoke(must(await flooder.write(honest))))
  real = honest.said.find(({ kind }) => kind === 'revocation')
})

/** The made-up bonds outlast the real one, which would so be the first to go. */
function madeUp(n, signer = flooder.signer, bond = sha256(`${n}`)) {
  const pledge = pledgeBy(flooder.signer, { bond, receiver: signer.key, bondExpires: MONDAY + 366 * DAY })
  return signRevocation(network, signer, { pledge, domainStamp: flooder.domainStamp }, MONDAY)
}

async function flood(make, count = 300) {
  for (let n = 0; n < count; n++) must(await witness.ledger.hear(make(n)))
}

async function storedBytes({ context }) {
  let bytes = 0
  for await (const page of context.store.snapshot())
    for (const [key, value] of page) bytes += key.length + value.length
  return bytes
}

async function verdictOnDeadBond() {
  time.now += 5 * DAY
  return (await witness.ledger.receive(await flooder.cheat(witness, stamp)))?.reason
}

const FLOODS = {
  'revocations that it signs itself': (n) => madeUp(n),
  'revocations by keys that cost nothing': (n) => madeUp(n, signerFor(`throwaway ${n % 7}`)),
  sightings: (n) => ({ ...madeUp(n, witness.signer), kind: 'sighting' }),
  hints: (n) =>
    signHints(
      network,
      flooder.signer,
      flooder.domainStamp,
      [1, 2, 3].map((m) => hintOf(madeUp(`${n}/${m}`).pledge)),
    ),
}

test.for(Object.keys(FLOODS))(
  'a flood of %s stays within the cap and displaces only itself',
  async (name) => {
    const empty = await storedBytes(witness)
    await witness.catchUp(honest)
    await flood(FLOODS[name])
    expect((await storedBytes(witness)) - empty).toBeLessThan(CAP)
    expect(await witness.ledger.hearsay.total()).toBeGreaterThan(0.9 * CAP)
    const [largest, ...others] = await witness.ledger.hearsay.list()
    expect([largest.domain, largest.dropped > 0, others]).toMatchObject([
      'f.test',
      true,
      [{ domain: 'h.test', dropped: 0 }],
    ])
    expect(await witness.ledger.journal.read(statementId(real))).toBeDefined()
    expect(await verdictOnDeadBond()).toBe('revoked')
  },
)

test('an honest revocation finds room in a store that is already full, by way of a third node', async () => {
  await flood(madeUp)
  const relay = await Isp.create('r.test', time)
  await relay.catchUp(honest)
  await witness.catchUp(relay)
  await flood((n) => madeUp(-1 - n))
  expect(await verdictOnDeadBond()).toBe('revoked')
})

test('an origin cannot get a real revocation onto its own account by revoking that bond first, or passing it on first', async () => {
  const earlier = pledgeBy(flooder.signer, {
    bond: real.pledge.bond,
    receiver: flooder.signer.key,
    from: MONDAY - 9 * DAY,
  })
  must(
    await witness.ledger.hear(
      signRevocation(network, flooder.signer, { ...real, pledge: earlier }, earlier.window.from),
    ),
  )
  must(await witness.ledger.hear(real))
  await witness.catchUp(honest)
  await flood(madeUp)
  expect(await verdictOnDeadBond()).toBe('revoked')
})

test('for want of room the proofs go first, and their bonds stay revoked', async () => {
  must(await witness.ledger.hear(real))
  await flood(madeUp, 60)
  expect(await witness.ledger.journal.read(statementId(real))).toBe(undefined)
  expect(await verdictOnDeadBond()).toBe('revoked')
})

test('what was dropped is not taken back from peers, or it would go round for ever', async () => {
  await flood(madeUp)
  const { cursor } = await witness.ledger.journal.listAll('', 1000)
  const before = await witness.ledger.hearsay.total()
  await flood(madeUp)
  expect([
    (await witness.ledger.journal.listAll(cursor, 1000)).ids,
    await witness.ledger.hearsay.total(),
  ]).toEqual([[], before])
})

test("a full store still convicts, and never drops a conviction or the node's own revocations", async () => {
  await flooder.addBond()
  must(await witness.ledger.revoke(must(await flooder.write(witness))))
  const own = witness.said.find(({ kind }) => kind === 'revocation')
  await flood(madeUp)
  expect(await witness.ledger.journal.read(statementId(own))).toBeDefined()
  must(await witness.ledger.hear({ ...madeUp(0, flooder.signer, own.pledge.bond), kind: 'sighting' }))
  expect(await isConvicted(witness.context.store, flooder.signer.key)).toBe(true)
  witness.ledgerOptions.maxMegabytes = 0.001
  witness.restart()
  await witness.ledger.tidy()
  expect(await witness.ledger.hearsay.total()).toBeLessThan(1000)
  expect(await witness.ledger.journal.readConviction(flooder.signer.key)).toBeDefined()
})

test('what expires gives its room back, and leaves nothing behind', async () => {
  const empty = await storedBytes(witness)
  for (const [index, make] of Object.values(FLOODS).entries()) await flood((n) => make(10 * index + n), 3)
  time.now += 400 * DAY
  await witness.ledger.tidy()
  expect(await witness.ledger.hearsay.total()).toBeGreaterThan(0)
  await witness.context.store.sweep(time.now)
  await witness.ledger.tidy()
  expect([await witness.ledger.hearsay.total(), await witness.ledger.hearsay.list()]).toEqual([0, []])
  expect(await storedBytes(witness)).toBeLessThan(empty + 200)
})

test('what a release without a cap has kept is brought under it', async () => {
  const empty = await storedBytes(witness)
  for (const statement of [real, ...Array.from({ length: 300 }, (_, n) => madeUp(n))])
    await withEntry(witness.context.store, statement.pledge, time.now, async (entry, transaction) => {
      entry.hold(network, statement.pledge)
      entry.revoke(statement.pledge.bondExpires)
      await witness.ledger.journal.append(transaction, statement, journalLife(statement))
    })
  expect(await storedBytes(witness)).toBeGreaterThan(5 * CAP)
  await witness.context.store.transact('contact', async (transaction) =>
    transaction.put(table('contact'), honest.signer.key, 'h.test'),
  )
  await upgrade(witness.context, CAP / 1e6)
  expect((await storedBytes(witness)) - empty).toBeLessThan(CAP)
  expect(await verdictOnDeadBond()).toBe('revoked')
})
