import { DAY, type Seconds } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import type { DirectRevocation, RevocationCause } from '../../../bonds/surrender.ts'
import { ordinal, type Store, type Transaction, table } from '../../store/store.ts'

/** A revocation that went between this node and one other. */
export interface LoggedRevocation extends Pick<Pledge, 'bond' | 'origin' | 'receiver'> {
  readonly pledge: Hash
  readonly at: Seconds
  readonly cause: RevocationCause
  /** The origin's. */
  readonly domain: string
}

/** By position. */
const entries = table<LoggedRevocation>('direct-revocation')
/** By pledge, then cause. */
const logged = table<true>('direct-revocation-of')
const lengths = table<number>('direct-revocation-count')
const LENGTH = 'length'

/** After this, a direct revocation is neither shown nor accepted. */
export const forgottenAfter = ({ window }: Pledge): Seconds => window.until + 30 * DAY

/** The direct revocations that we have sent and received, which no journal holds. */
export class DirectLog {
  readonly #store: Store

  constructor(store: Store) {
    this.#store = store
  }

  /** Resolves to whether it was new. */
  async add(
    transaction: Transaction,
    { pledge, at, cause }: DirectRevocation,
    domain: string,
  ): Promise<boolean> {
    const { id, bond, origin, receiver } = pledge
    await transaction.lock('direct-revocation')
    if (await transaction.get(logged, `${id}/${cause}`)) return false
    const position = ((await transaction.get(lengths, LENGTH)) ?? 0) + 1
    const expires = forgottenAfter(pledge)
    transaction.put(lengths, LENGTH, position)
    transaction.put(logged, `${id}/${cause}`, true, expires)
    const entry = { pledge: id, bond, origin, receiver, at, cause, domain }
    transaction.put(entries, ordinal(position), entry, expires)
    return true
  }

  /** Those that follow a position, each with its own. */
  async after(position: number, limit: number): Promise<(LoggedRevocation & { position: number })[]> {
    const page = await this.#store.range(entries, { after: ordinal(position), limit })
    return page.map(([key, entry]) => ({ ...entry, position: Number(key) }))
  }

  /** The latest first. */
  async latest(limit: number): Promise<LoggedRevocation[]> {
    const length = (await this.#store.get(lengths, LENGTH)) ?? 0
    return (await this.after(Math.max(0, length - limit), limit)).reverse()
  }
}
