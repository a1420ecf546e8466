import type { Pacer } from '../../../base/pacer.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { organisationOf } from '../../message/addresses.ts'
import { hashed, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { splitParty } from './party.ts'

/** A sender is trusted because someone `listed` them, the recipient `wrote` to them, or said "not spam" (`wanted`). */
export type TrustStanding = 'listed' | 'wrote' | 'wanted' | 'blocked'

/** Each side is a canonical address, or `@domain` for all of its addresses. The sender may be a list or a forwarder: see `party.ts`. */
export interface Pair {
  readonly recipient: string
  readonly sender: string
}

export interface TrustEntry extends Pair {
  readonly standing: TrustStanding
  /** When it was last set or renewed. */
  readonly since: Seconds
  /** When the trust began, if that was earlier. */
  readonly first?: Seconds
  /** The trust replaced a block. */
  readonly wasBlocked?: boolean
}

/** By recipient, then sender. */
const entries = table<TrustEntry>('trust')
/** Pairs with spam that only claimed to be from the sender. Blocking the real one would serve the forger. Older records are `true`. */
const forged = table<Pick<TrustEntry, 'sender' | 'since'> | true>('trust-forged')
/** By recipient, the domains in their entries for forwarders. A message does not say which to look for. */
const forwarders = table<string[]>('trust-forwarders')

/** Pairs in which the recipient has written to the sender, where that earns no trust: when they first did. */
const written = table<Seconds>('trust-written')

/** What nobody listed is forgotten after this long without a renewal. */
export const LEARNED_LIFE = 365 * DAY
export const RENEWED_AFTER = 30 * DAY

export function isTrusted(entry: TrustEntry | undefined): entry is TrustEntry {
  return entry !== undefined && entry.standing !== 'blocked'
}

function isLearned(standing: TrustStanding | undefined): boolean {
  return standing === 'wrote' || standing === 'wanted'
}

const keyOf = ({ recipient, sender }: Pair): string => `${hashed(recipient)}/${hashed(sender)}`
const trustLock = (key: string): string => `trust/${key}`
const listOf = (recipient: string): string => `${hashed(recipient)}/`
const mailboxKeyOf = (pair: Pair): string => keyOf({ ...pair, recipient: mailboxOf(pair.recipient) })

/** The start of the keys of one mailbox, or of all mailboxes in an `@domain`, for tables that are listed by both. */
export function ownerPrefix(owner: string): string {
  return `${hashed(domainOf(owner))}/${owner.startsWith('@') ? '' : `${hashed(mailboxOf(owner))}/`}`
}

const withDomain = (party: string): string[] =>
  party.includes('@') ? [party, `@${domainOf(party)}`] : [party]

/** A stranger chooses how many labels a domain has, and each costs a look-up. */
const MAX_PARENTS = 3

/** The `@domain`s above a sender's whose block covers it, the narrowest first. The last is its organisation. */
export function parentsOf(sender: string): string[] {
  const labels = sender.includes('@') ? domainOf(sender).split('.') : []
  if (labels.length < 3) return []
  const depth = labels.length - organisationOf(labels.join('.')).split('.').length
  return Array.from({ length: depth }, (_, index) => `@${labels.slice(index + 1).join('.')}`).slice(
    -MAX_PARENTS,
  )
}

/** Whose entries apply to a recipient, the narrowest first. */
const ownersFor = (recipient: string): string[] => [
  ...new Set([recipient, ...withDomain(mailboxOf(recipient))]),
]

/** Whom each recipient, and each of our domains, trusts or has blocked. */
export class TrustLists {
  readonly #context: Pick<Context, 'store' | 'clock'>

  constructor(context: Pick<Context, 'store' | 'clock'>) {
    this.#context = context
  }

  /** The entry that decides for two addresses: the recipient's before their domain's, the narrower first. */
  async lookUp(pair: Pair, reader: Reader = this.#context.store): Promise<TrustEntry | undefined> {
    const parents = parentsOf(pair.sender)
    for (const recipient of ownersFor(pair.recipient)) {
      for (const sender of withDomain(pair.sender)) {
        const entry = await reader.get(entries, keyOf({ recipient, sender }))
        if (entry && this.#isCurrent(entry)) return entry
      }
      // A subdomain may be let to anyone, so trust does not reach it.
      for (const sender of parents) {
        const entry = await reader.get(entries, keyOf({ recipient, sender }))
        if (entry?.standing === 'blocked') return entry
      }
    }
    return undefined
  }

  /** The domains of the forwarders that a recipient, or their domain, wants. */
  async forwardersOf(recipient: string): Promise<string[]> {
    const { store } = this.#context
    const found = await Promise.all(ownersFor(recipient).map((owner) => store.get(forwarders, hashed(owner))))
    return found.flatMap((domains) => domains ?? [])
  }

  /** Resolves to the entry that this replaces. */
  set(pair: Pair, standing: TrustStanding | undefined, how?: 'unsynced'): Promise<TrustEntry | undefined> {
    const { store, clock } = this.#context
    const key = keyOf(pair)
    const change = async (transaction: Transaction): Promise<TrustEntry | undefined> => {
      const before = await transaction.get(entries, key)
      // Writing to someone, perhaps to tell them to stop, lifts no block.
      if (standing === 'wrote' && before?.standing === 'blocked') return before
      if (isLearned(standing) && before?.standing === 'listed') return before
      const past = before && standing !== 'blocked' && this.#isCurrent(before) && pastOf(before)
      if (standing) putEntry(transaction, key, { ...pair, standing, since: clock(), ...past })
      else transaction.delete(entries, key)
      if (standing !== 'wrote') transaction.delete(forged, key)
      await indexForwarder(transaction, pair, standing === 'listed')
      return before
    }
    return store.transact(trustLock(key), change, how)
  }

  /** Most mail goes to someone written to lately, and costs no write. A domain's block is kept too. Resolves to the entry that was there. */
  async noteWritten(pair: Pair): Promise<TrustEntry | undefined> {
    const entry = await this.lookUp(pair)
    if (!entry || (isLearned(entry.standing) && entry.since + RENEWED_AFTER <= this.#context.clock()))
      await this.set(pair, 'wrote', 'unsynced')
    return entry
  }

  /** As `noteWritten`, for a site that learns no trust. */
  async noteWrittenOnly(pair: Pair): Promise<TrustEntry | undefined> {
    const { store, clock } = this.#context
    const [key, now] = [keyOf(pair), clock()]
    const [entry, expires] = await Promise.all([this.lookUp(pair), store.expiry(written, key)])
    const renew = async (transaction: Transaction): Promise<void> =>
      transaction.put(written, key, (await transaction.get(written, key)) ?? now, now + LEARNED_LIFE)
    if (expires - LEARNED_LIFE + RENEWED_AFTER <= now) await store.transact(trustLock(key), renew, 'unsynced')
    return entry
  }

  /** Whether the recipient has written to this address, or trusts it anyway. */
  async hasWritten(pair: Pair): Promise<boolean> {
    const entry = await this.lookUp(pair)
    return entry ? isTrusted(entry) : (await this.#context.store.get(written, keyOf(pair))) !== undefined
  }

  /** From an import, in one transaction. It neither changes nor overrides an existing entry. */
  import(pairs: readonly Pair[], dryRun: boolean): Promise<('added' | 'known' | 'blocked')[]> {
    const { store, clock } = this.#context
    return store.transact(undefined, async (transaction) => {
      for (const key of pairs.map(keyOf).sort()) await transaction.lock(trustLock(key))
      const found = await Promise.all(pairs.map((pair) => this.lookUp(pair, transaction)))
      const [since, added] = [clock(), new Set<string>()]
      return pairs.map((pair, index) => {
        const [entry, key] = [found[index], keyOf(pair)]
        if (entry || added.has(key)) return entry?.standing === 'blocked' ? 'blocked' : 'known'
        added.add(key)
        if (!dryRun) putEntry(transaction, key, { ...pair, standing: 'wrote', since })
        return 'added'
      })
    })
  }

  /** Forgets the trust that began at or after a time, and whom the recipient first wrote to. Resolves to those entries. */
  async forgetSince(
    recipient: string,
    from: Seconds,
    { isDry, pacer }: { isDry: boolean; pacer: Pacer },
  ): Promise<TrustEntry[]> {
    const { store, clock } = this.#context
    const isNew = (entry?: TrustEntry): entry is TrustEntry =>
      isTrusted(entry) && from <= (entry.first ?? entry.since)
    const found = (await this.entriesOf(recipient)).filter(isNew)
    if (isDry) return found
    const keys = new Set(found.map(keyOf))
    for await (const [key, first] of scan(store, written, listOf(recipient))) if (from <= first) keys.add(key)
    await pacer.inPages([...keys].sort(), (page) =>
      store.transact(undefined, async (transaction) => {
        for (const key of page) await transaction.lock(trustLock(key))
        for (const key of page) {
          if (from <= ((await transaction.get(written, key)) ?? -1)) transaction.delete(written, key)
          const entry = await transaction.get(entries, key)
          if (!isNew(entry)) continue
          const pair = { recipient, sender: entry.sender }
          if (entry.wasBlocked) putEntry(transaction, key, { ...pair, standing: 'blocked', since: clock() })
          else transaction.delete(entries, key)
          await indexForwarder(transaction, pair, false)
        }
      }),
    )
    return found
  }

  noteForged(pair: Pair, isForged = true): Promise<void> {
    const { store, clock } = this.#context
    const [key, since] = [mailboxKeyOf(pair), clock()]
    return store.transact(trustLock(key), async (transaction) =>
      isForged
        ? transaction.put(forged, key, { sender: pair.sender, since }, since + LEARNED_LIFE)
        : transaction.delete(forged, key),
    )
  }

  async wasForged(pair: Pair): Promise<boolean> {
    return (await this.#context.store.get(forged, mailboxKeyOf(pair))) !== undefined
  }

  /** The names in which a mailbox takes only proven mail. */
  async forgedFor(mailbox: string): Promise<Pick<TrustEntry, 'sender' | 'since'>[]> {
    const found = []
    for await (const [, one] of scan(this.#context.store, forged, `${hashed(mailbox)}/`))
      if (one !== true) found.push(one)
    return found
  }

  async hasEntries(recipient: string): Promise<boolean> {
    return !(await scan(this.#context.store, entries, listOf(recipient)).next()).done
  }

  async entriesOf(recipient: string): Promise<TrustEntry[]> {
    const found: TrustEntry[] = []
    for await (const [, entry] of scan(this.#context.store, entries, listOf(recipient)))
      if (this.#isCurrent(entry)) found.push(entry)
    return found.sort((a, b) => (a.sender < b.sender ? -1 : 1))
  }

  #isCurrent({ standing, since }: TrustEntry): boolean {
    return !isLearned(standing) || this.#context.clock() < since + LEARNED_LIFE
  }
}

/** What new trust keeps of the entry that it replaces, so that a freeze can tell it from older trust. */
function pastOf({
  standing,
  since,
  first = since,
  wasBlocked,
}: TrustEntry): Pick<TrustEntry, 'first' | 'wasBlocked'> {
  return standing === 'blocked' ? { wasBlocked: true } : { first, ...(wasBlocked && { wasBlocked }) }
}

function putEntry(transaction: Transaction, key: string, entry: TrustEntry): void {
  transaction.put(entries, key, entry, isLearned(entry.standing) ? entry.since + LEARNED_LIFE : undefined)
}

async function indexForwarder(transaction: Transaction, pair: Pair, isWanted: boolean): Promise<void> {
  const { kind, name } = splitParty(pair.sender)
  if (kind !== 'forwarder') return
  const key = hashed(pair.recipient)
  await transaction.lock(`trust-forwarders/${key}`)
  const others = ((await transaction.get(forwarders, key)) ?? []).filter((domain) => domain !== name)
  if (isWanted || others.length > 0) transaction.put(forwarders, key, isWanted ? [...others, name] : others)
  else transaction.delete(forwarders, key)
}

/** The entries go last, since they alone say which subaddresses have lists. */
export const listRecords = [
  userRecords({
    table: forwarders,
    what: 'lists of wanted forwarders',
    keyOf: hashed,
    lock: (key) => `trust-forwarders/${key}`,
  }),
  userRecords({
    table: forged,
    what: 'names in which they take only proven mail',
    keyOf: listOf,
    lock: trustLock,
  }),
  userRecords({
    table: written,
    what: 'hashes of addresses that they wrote to',
    keyOf: listOf,
    lock: trustLock,
    show: (since) => ({ since }),
  }),
  userRecords({
    table: entries,
    what: 'trusted and blocked senders',
    names: ({ recipient }) => [recipient],
    lock: trustLock,
  }),
  userRecords({
    table: entries,
    what: "other users' entries that trust or block them",
    names: ({ recipient, sender }) => (mailboxOf(recipient) === mailboxOf(sender) ? [] : [sender]),
    areOthers: true,
    why: 'they belong to those users, and erasing must lift no block',
  }),
  userRecords({
    table: forged,
    what: "other users' entries that take only proven mail in their name",
    names: (one) => (one === true ? [] : [one.sender]),
    areOthers: true,
    why: 'they belong to those users',
  }),
]
