import type { Seconds } from '../../../base/time.ts'
import type { IssuerKeys, Secrets } from '../../../tickets/issuer-keys.ts'
import type { Context } from '../../context.ts'
import { type Reader, type Store, table } from '../../store/store.ts'

// The secrets live beside the record of what is spent. If that is lost, so are they, and no old ticket passes.

const secrets = table<Secrets>('ticket-secrets')
const CURRENT = 'current'

/** The end of the last block of serials that was reserved. */
const bounds = table<number>('ticket-serials')
/** The serials in a block, which a crash can waste. A serial that is never cancelled takes no room. */
const BLOCK = 2 ** 20

type Deps = Pick<Context, 'store' | 'random'>

function newSecrets({ random }: Deps): Secrets {
  const secret = (): string => Buffer.from(random(32)).toString('hex')
  return { accounts: secret(), tickets: secret(), firstSerial: 0 }
}

export function loadSecrets(context: Deps): Promise<Secrets> {
  return context.store.transact(secrets.name, async (transaction) => {
    const found = await transaction.get(secrets, CURRENT)
    if (found) return found
    const made = newSecrets(context)
    transaction.put(secrets, CURRENT, made)
    return made
  })
}

/** There are none if the server has never run. */
export function findSecrets(reader: Reader): Promise<Secrets | undefined> {
  return reader.get(secrets, CURRENT)
}

/** A failover replaces the secrets under running hosts, so they look again before they issue or call a ticket forged. */
export async function renewKeys(reader: Reader, keys: IssuerKeys): Promise<void> {
  const current = await reader.get(secrets, CURRENT)
  if (current) keys.adopt(current)
}

/** Every lower serial is void. */
export async function firstValidSerial(reader: Reader): Promise<number> {
  return (await reader.get(secrets, CURRENT))?.firstSerial ?? 0
}

/**
 * For a store that has gone back in time, before any server uses it. It cannot know what was issued
 * or spent since, so every ticket, kit and transaction becomes void. Accounts and balances stay.
 */
export function voidTickets(context: Deps, now: Seconds): Promise<void> {
  return context.store.transact(secrets.name, async (transaction) => {
    const fresh = newSecrets(context)
    // Even if the backup has none: the server may have been switched on after it was taken.
    const { accounts } = (await transaction.get(secrets, CURRENT)) ?? fresh
    // The store has forgotten which blocks of serials were used. No issuer uses up a block a second, so the block
    // that is numbered by the time is beyond them all.
    await transaction.lock(bounds.name)
    const firstSerial = Math.max((await transaction.get(bounds, 'bound')) ?? 0, now * BLOCK)
    transaction.put(bounds, 'bound', firstSerial)
    transaction.put(secrets, CURRENT, { ...fresh, accounts, firstSerial })
  })
}

/** Serial numbers that no process has had before. Only the end of each block is written down. */
export class Serials {
  readonly #store: Store
  #next = 0
  #end = 0
  #reserving: Promise<void> | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** The first of this many in a row. What is left of a block below `firstValid` is dropped. */
  async take(count: number, firstValid = 0): Promise<number> {
    if (this.#next < firstValid) this.#next = this.#end
    while (this.#next + count > this.#end) {
      this.#reserving ??= this.#reserve().finally(() => {
        this.#reserving = undefined
      })
      await this.#reserving
    }
    this.#next += count
    return this.#next - count
  }

  async #reserve(): Promise<void> {
    this.#next = await this.#store.transact(bounds.name, async (transaction) => {
      const first = (await transaction.get(bounds, 'bound')) ?? 0
      transaction.put(bounds, 'bound', first + BLOCK)
      return first
    })
    this.#end = this.#next + BLOCK
  }
}
