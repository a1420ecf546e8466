import { domainOf } from '../../bonds/address.ts'
import { DAY, type Seconds } from '../../bonds/time.ts'
import type { Context } from '../context.ts'
import { hashed, scan, table } from '../store/store.ts'

/** Why a sender is trusted: the operator said so, the recipient wrote to them, or called their mail "not spam". */
export const TRUSTED = ['listed', 'wrote', 'wanted'] as const

export type Standing = (typeof TRUSTED)[number] | 'blocked'

/** Each side is a canonical address, or `@domain` for all of its addresses. */
export interface Pair {
  readonly recipient: string
  readonly sender: string
}

export interface Entry extends Pair {
  readonly standing: Standing
  readonly since: Seconds
}

/** By recipient, then sender. */
const entries = table<Entry>('trust')
/** Pairs with spam that only claimed to be from the sender. Blocking the real one would serve the forger. */
const forged = table<true>('trust-forged')

/** What nobody listed is forgotten after this long without a renewal. */
const LEARNED_LIFE = 365 * DAY
const RENEWED_AFTER = 30 * DAY

export function isTrusted(entry: Entry | undefined): entry is Entry {
  return entry !== undefined && entry.standing !== 'blocked'
}

function isLearned(standing: Standing | undefined): boolean {
  return standing === 'wrote' || standing === 'wanted'
}

const keyOf = ({ recipient, sender }: Pair): string => `${hashed(recipient)}/${hashed(sender)}`

/** Whom each recipient, and each of our domains, trusts or has blocked. */
export class Lists {
  readonly #context: Context

  constructor(context: Context) {
    this.#context = context
  }

  /** The entry that decides for two addresses: the recipient's before their domain's, the narrower first. */
  async lookUp(pair: Pair): Promise<Entry | undefined> {
    const widening = (address: string): string[] => [address, `@${domainOf(address)}`]
    for (const recipient of widening(pair.recipient)) {
      for (const sender of widening(pair.sender)) {
        const entry = await this.#context.store.get(entries, keyOf({ recipient, sender }))
        if (entry && this.#holds(entry)) return entry
      }
    }
    return undefined
  }

  /** Resolves to the entry that this replaces. */
  set(pair: Pair, standing: Standing | undefined): Promise<Entry | undefined> {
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
    const key = keyOf(pair)
    return store.transact(`trust/${key}`, async (transaction) =>
      transaction.put(forged, key, true, clock() + LEARNED_LIFE),
    )
  }

  async wasForged(pair: Pair): Promise<boolean> {
    return (await this.#context.store.get(forged, keyOf(pair))) !== undefined
  }

  async entriesOf(recipient: string): Promise<Entry[]> {
    const found: Entry[] = []
    for await (const [, entry] of scan(this.#context.store, entries, `${hashed(recipient)}/`))
      if (this.#holds(entry)) found.push(entry)
    return found.sort((a, b) => (a.sender < b.sender ? -1 : 1))
  }

  #holds({ standing, since }: Entry): boolean {
    return !isLearned(standing) || this.#context.clock() < since + LEARNED_LIFE
  }
}
