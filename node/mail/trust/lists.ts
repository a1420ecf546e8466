import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import { hashed, scan, table } from '../../store/store.ts'

/** Why a sender is trusted: the operator said so, the recipient wrote to them, or called their mail "not spam". */
export const TRUSTED = ['listed', 'wrote', 'wanted'] as const

export type TrustStanding = (typeof TRUSTED)[number] | 'blocked'

/** Each side is a canonical address, or `@domain` for all of its addresses. */
export interface Pair {
  readonly recipient: string
  readonly sender: string
}

export interface TrustEntry extends Pair {
  readonly standing: TrustStanding
  readonly since: Seconds
}

/** By recipient, then sender. */
const entries = table<TrustEntry>('trust')
/** Pairs with spam that only claimed to be from the sender. Blocking the real one would serve the forger. */
const forged = table<true>('trust-forged')

/** What nobody listed is forgotten after this long without a renewal. */
const LEARNED_LIFE = 365 * DAY
const RENEWED_AFTER = 30 * DAY

export function isTrusted(entry: TrustEntry | undefined): entry is TrustEntry {
  return entry !== undefined && entry.standing !== 'blocked'
}

function isLearned(standing: TrustStanding | undefined): boolean {
  return standing === 'wrote' || standing === 'wanted'
}

const keyOf = ({ recipient, sender }: Pair): string => `${hashed(recipient)}/${hashed(sender)}`

/** Whom each recipient, and each of our domains, trusts or has blocked. */
export class TrustLists {
  readonly #context: Context

  constructor(context: Context) {
    this.#context = context
  }

  /** The entry that decides for two addresses: the recipient's before their domain's, the narrower first. */
  async lookUp(pair: Pair): Promise<TrustEntry | undefined> {
    const widening = (address: string): string[] => [address, `@${domainOf(address)}`]
    for (const recipient of new Set([pair.recipient, ...widening(mailboxOf(pair.recipient))])) {
      for (const sender of widening(pair.sender)) {
        const entry = await this.#context.store.get(entries, keyOf({ recipient, sender }))
        if (entry && this.#holds(entry)) return entry
      }
    }
    return undefined
  }

  /** Resolves to the entry that this replaces. */
  set(pair: Pair, standing: TrustStanding | undefined): Promise<TrustEntry | undefined> {
    const { store, clock } = this.#context
    const key = keyOf(pair)
    return store.transact(`trust/${key}`, async (transaction) => {
      const before = await transaction.get(entries, key)
      const since = clock()
      // Writing to someone, perhaps to tell them to stop, lifts no block.
      if (standing === 'wrote' && before?.standing === 'blocked') return before
      if (isLearned(standing) && before?.standing === 'listed') return before
      if (!standing) transaction.delete(entries, key)
      else
        transaction.put(
          entries,
          key,
          { ...pair, standing, since },
          isLearned(standing) ? since + LEARNED_LIFE : undefined,
        )
      if (standing !== 'wrote') transaction.delete(forged, key)
      return before
    })
  }

  /** Most mail goes to someone written to lately, and costs no write. A domain's block stands too. */
  async noteWritten(pair: Pair): Promise<void> {
    const entry = await this.lookUp(pair)
    if (!entry || (isLearned(entry.standing) && entry.since + RENEWED_AFTER <= this.#context.clock()))
      await this.set(pair, 'wrote')
  }

  noteForged(pair: Pair): Promise<void> {
    const { store, clock } = this.#context
    const key = keyOf({ ...pair, recipient: mailboxOf(pair.recipient) })
    return store.transact(`trust/${key}`, async (transaction) =>
      transaction.put(forged, key, true, clock() + LEARNED_LIFE),
    )
  }

  async wasForged(pair: Pair): Promise<boolean> {
    return (
      (await this.#context.store.get(forged, keyOf({ ...pair, recipient: mailboxOf(pair.recipient) }))) !==
      undefined
    )
  }

  async entriesOf(recipient: string): Promise<TrustEntry[]> {
    const found: TrustEntry[] = []
    for await (const [, entry] of scan(this.#context.store, entries, `${hashed(recipient)}/`))
      if (this.#holds(entry)) found.push(entry)
    return found.sort((a, b) => (a.sender < b.sender ? -1 : 1))
  }

  #holds({ standing, since }: TrustEntry): boolean {
    return !isLearned(standing) || this.#context.clock() < since + LEARNED_LIFE
  }
}
