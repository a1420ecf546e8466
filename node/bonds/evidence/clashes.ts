import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { isSurrender, type Signed } from '../../../bonds/conflict.ts'
import { clashes, type Hint, type Hints } from '../../../bonds/hints.ts'
import type { Key } from '../../../bonds/keys.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import { checkStanding } from './convictions.ts'

/** By the key that hinted: the origins of the bonds for which we have sent it a clash, and until when that counts. */
const answered = table<readonly (readonly [origin: Key, until: Seconds])[]>('clash')

/** A true hint that clashes ends in a conviction. After this many in a day that did not, a key's hints are refused. */
const MOST_IN_VAIN = 3

/** Our answers to other ISPs' hints. Each is a pledge or a surrender, and goes to the one that hinted and nobody else. */
export class Clashes {
  readonly outbox: Outbox<{ readonly other: Signed }>
  readonly #context: Context

  constructor(context: Context) {
    this.#context = context
    this.outbox = new Outbox(context.store, 'clash', ({ other }) => other.origin)
  }

  async checkCredible(reader: Reader, key: Key): Promise<Refusal | undefined> {
    if ((await this.#inVain(reader, key)).length < MOST_IN_VAIN) return undefined
    return new Refusal(
      'false-hint',
      `${MOST_IN_VAIN} of this key's hints clashed within a day, and it has proved none`,
    )
  }

  /** Posts something of ours if it clashes with one of the hints. Resolves to whether it did. */
  async answer(
    transaction: Transaction,
    statement: Hints,
    other: Signed,
    isReleased = false,
  ): Promise<boolean> {
    const { network, clock } = this.#context
    const { key, domainStamp, hints } = statement
    const mayFollow = ({ from }: Hint): boolean =>
      isReleased && !isSurrender(other) && other.window.from <= from
    if (!hints.some((hint) => !mayFollow(hint) && clashes(network, hint, key, other))) return false
    const stamp = parseStamp(domainStamp)
    const domain = stamp instanceof Refusal ? undefined : canonicalDomain(stamp.resource)
    if (!domain || (await checkStanding(transaction, other.origin))) return false
    await transaction.lock('clash')
    const earlier = await this.#inVain(transaction, key)
    if (earlier.length >= MOST_IN_VAIN || earlier.some(([origin]) => origin === other.origin)) return false
    const until = clock() + DAY
    transaction.put(answered, key, [...earlier, [other.origin, until]], until)
    this.outbox.post(transaction, { origin: key, domain, other }, until)
    return true
  }

  async #inVain(reader: Reader, key: Key): Promise<(readonly [Key, Seconds])[]> {
    const open = ((await reader.get(answered, key)) ?? []).filter(
      ([, until]) => this.#context.clock() < until,
    )
    const barred = await Promise.all(open.map(([origin]) => checkStanding(reader, origin)))
    return open.filter((_, index) => !barred[index])
  }
}
