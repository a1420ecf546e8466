import { randomBytes } from 'node:crypto'
import { silent } from '../../../../base/log.ts'
import { Refusal } from '../../../../base/refusal.ts'
import { hashOf } from '../../../../bonds/hash.ts'
import { signClaim } from '../../../../bonds/network.ts'
import { audit } from '../../../../node/schemes/pennies/audit.ts'
import { addToLine, addToTotals, pennyBalanceOf } from '../../../../node/schemes/pennies/books.ts'
import { Notes, transact } from '../../../../node/schemes/pennies/context.ts'
import { claimOf } from '../../../../node/schemes/pennies/formats.ts'
import { handOver } from '../../../../node/schemes/pennies/inbox.ts'
import { pay } from '../../../../node/schemes/pennies/paying.ts'
import { openTrialBank } from '../../../../node/schemes/pennies/trial.ts'
import { memoryStore } from '../../../../node/store/memory.ts'
import { table } from '../../../../node/store/store.ts'
import { MONDAY, network, sha256, signerFor } from '../../../support/isps.ts'

/** ISPs with no network between them. The first is the bank, and `stranger` has no certificate. */
export async function world(terms = {}, storeFor = memoryStore) {
  const time = { now: MONDAY }
  const contextOf = (domain) => ({
    network,
    signer: signerFor(domain),
    store: storeFor(),
    clock: () => time.now,
    random: randomBytes,
    log: silent,
  })
  const domains = ['a.test', 'b.test', 'c.test']
  const founded = await openTrialBank(
    domains.map((domain) => ({ domain, context: contextOf(domain) })),
    { deposit: 100, startingBalance: 10, freeDaily: 0, ...terms },
  )
  const outsider = contextOf('d.test')
  const houses = [...founded, { ...founded[0], ...outsider, outbox: new Notes(outsider.store) }].map(
    (house, index) => {
      const domain = domains[index] ?? 'd.test'
      return { ...house, domain, user: `user@${domain}`, keysOf: async (name) => [signerFor(name).key] }
    },
  )
  const [a, b, c, stranger] = houses
  const carry = () => handOver(houses)
  const audited = (wait = (isDone) => carry().then(isDone)) => audit(a, wait)
  return { a, b, c, stranger, houses, time, carry, audited }
}

let written = 0

/** The message as it would arrive, or why it has no payment. */
export async function write(from, to, messageId = `${++written}`) {
  const letter = { sender: from.user, recipient: to.user, digest: sha256(messageId) }
  const header = await pay(from, { ...letter, user: from.user, messageId })
  return header instanceof Refusal ? header : { ...letter, header }
}

export async function balance(house, user = house.user) {
  return (await pennyBalanceOf(house, house.store, user)).balance
}

/** A note made by hand, as no node need make it. */
export function noteFrom(from, to, body) {
  const { key } = to.signer
  return {
    from: from.signer.key,
    to: key,
    body,
    signature: signClaim(network, from.signer, claimOf(key, body)),
  }
}

/** Books income that never came. */
export function inflate(house, fromKey, amount) {
  return transact(house, async (books) => {
    await addToLine(books, fromKey, { received: amount })
    await addToTotals(books, { deposit: amount })
  })
}

/** Gives a subaddress an account of its own, as version 0.1.0 did. */
export function strand({ store }, address, { balance, granted = 0 }) {
  return store.transact('pennies', async (books) => {
    books.put(table('penny-account'), hashOf('account', address), { balance, granted, day: 0, free: 0 })
    await addToTotals(books, { held: balance, deposit: -granted })
  })
}
