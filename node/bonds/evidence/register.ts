import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { conflict, type Signed } from '../../../bonds/conflict.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { bondMark } from '../../../bonds/hints.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Network } from '../../../bonds/network.ts'
import { type Pledge, pledgeShape } from '../../../bonds/pledge.ts'
import { type Surrender, surrenderShape } from '../../../bonds/surrender.ts'
import { decodeStored, encode } from '../../../bonds/wire.ts'
import { MAX_DELIVERIES } from '../../postage/postage.ts'
import { type Reader, scan, type Transaction, table, type Writer } from '../../store/store.ts'
import { KEPT_AFTER_WINDOW } from './journal.ts'

interface Held {
  readonly id: Hash
  readonly pledge: Uint8Array
  readonly until: Seconds
  /** How often it has passed here. None, for a pledge that we were only shown. */
  deliveries: number
  released: boolean
}

interface BondRecord {
  held: Held[]
  /** Until when it is known here to be revoked, or 0. */
  revokedUntil: Seconds
}

/** By origin, then bond: a bond id means nothing apart from the key that pledged it. */
const register = table<BondRecord>('register')

/** The register's keys of the bonds that were delivered here, by the mark under which a hint names them. */
const delivered = table<string>('register-mark')
/** By the bond's mark. */
const surrenders = table<Uint8Array>('surrender')

/** The pledges of one bond that reached us directly, open for change within a transaction. */
export class RegisterEntry {
  readonly #record: BondRecord
  #isRevokedElsewhere = false

  constructor(record: BondRecord) {
    this.#record = record
  }

  get revoked(): boolean {
    return this.#isRevokedElsewhere || this.#record.revokedUntil > 0
  }

  /** Takes account of a revocation or surrender that is kept outside the register. */
  hearOfRevocation(): void {
    this.#isRevokedElsewhere = true
  }

  /** The pledges that had not ended by this time. The others need not be decoded. */
  openAt(time: Seconds): Pledge[] {
    return this.#record.held
      .filter(({ until }) => time < until)
      .map((held) => decodeStored(pledgeShape, held.pledge))
  }

  /** What a pledge that is new to us conflicts with, here or among what is kept elsewhere. */
  rivalOf(network: Network, pledge: Pledge, elsewhere: readonly Signed[]): Signed | undefined {
    if (this.#find(pledge)) return undefined
    const known = [...this.openAt(pledge.window.from), ...elsewhere]
    return known.find((other) => conflict(network, pledge, other))
  }

  /** Keeps the pledge for later comparison, unless it conflicts with one already held. Then returns that one. */
  hold(network: Network, pledge: Pledge, elsewhere: readonly Signed[] = []): Signed | undefined {
    const rival = this.rivalOf(network, pledge, elsewhere)
    if (rival || this.#find(pledge)) return rival
    const held = { id: pledge.id, pledge: encode(pledgeShape, pledge), until: pledge.window.until }
    this.#record.held.push({ ...held, deliveries: 0, released: false })
    return undefined
  }

  /** Counts one delivery of a pledge that was offered to `hold`. */
  deliver(pledge: Pledge): Refusal | undefined {
    const held = this.#find(pledge)
    if (this.revoked) return new Refusal('revoked', 'a recipient has revoked this bond')
    if (!held) return new Refusal('in-use', 'the bond is already pledged for another message')
    if (held.released) return new Refusal('replayed', 'this pledge was delivered and has been released')
    if (held.deliveries >= MAX_DELIVERIES)
      return new Refusal('replayed', `this pledge has passed ${MAX_DELIVERIES} times`)
    held.deliveries++
    return undefined
  }

  deliveries(pledge: Pledge): number {
    return this.#find(pledge)?.deliveries ?? 0
  }

  release(pledge: Pledge): void {
    const held = this.#find(pledge)
    if (held) held.released = true
  }

  isReleased(pledge: Pledge): boolean {
    return this.#find(pledge)?.released ?? false
  }

  revoke(until: Seconds): void {
    this.#record.revokedUntil = Math.max(this.#record.revokedUntil, until)
  }

  /** Drops what an earlier release put here on hearing of this pledge by gossip. */
  forgetHearsay(pledge: Pledge): void {
    const record = this.#record
    record.held = record.held.filter(({ id, deliveries }) => id !== pledge.id || deliveries > 0)
    if (record.held.length === 0) record.revokedUntil = 0
  }

  #find({ id }: Pledge): Held | undefined {
    return this.#record.held.find((held) => held.id === id)
  }
}

const keyOf = ({ origin, bond }: Pledge): string => `${origin}/${bond}`

/** The entry for a pledge's bond. Changes to it are not stored. */
export async function readEntry(reader: Reader, pledge: Pledge): Promise<RegisterEntry> {
  return new RegisterEntry((await reader.get(register, keyOf(pledge))) ?? { held: [], revokedUntil: 0 })
}

/** How many pledges to this key were delivered here and can still be revoked. It reads the whole register. */
export async function countOpenPledges(reader: Reader, receiver: Key, now: Seconds): Promise<number> {
  let count = 0
  for await (const [, { held }] of scan(reader, register)) {
    const open = held.filter(({ deliveries, until }) => deliveries > 0 && now < until)
    count += open.filter(({ pledge }) => decodeStored(pledgeShape, pledge).receiver === receiver).length
  }
  return count
}

/** Runs `work` on the entry for a pledge's bond, alone, and stores the changes. */
export function withEntry<T>(
  writer: Writer,
  pledge: Pledge,
  now: Seconds,
  work: (entry: RegisterEntry, transaction: Transaction) => Promise<T>,
): Promise<T> {
  const key = keyOf(pledge)
  return writer.transact(`register/${key}`, async (transaction) => {
    const stored = await transaction.get(register, key)
    const record = stored ?? { held: [], revokedUntil: 0 }
    const entry = new RegisterEntry(record)
    const result = await work(entry, transaction)
    if (record.held.some(({ until }) => until + KEPT_AFTER_WINDOW <= now)) {
      // Forget no faster than the sweep, or a clock that was ahead for a moment would let a pledge pass again.
      const past = Math.min(now, await transaction.sweptUntil())
      record.held = record.held.filter(({ until }) => past < until + KEPT_AFTER_WINDOW)
    }
    const ends = record.held.map(({ until }) => until + KEPT_AFTER_WINDOW)
    const expires = Math.max(record.revokedUntil, ...ends)
    if (expires > 0) transaction.put(register, key, record, expires)
    else if (stored) transaction.delete(register, key)
    return result
  })
}

/** Lets hints find a pledge that has been delivered. */
export function markDelivered(transaction: Transaction, pledge: Pledge): void {
  transaction.put(delivered, bondMark(pledge), keyOf(pledge), pledge.window.until + KEPT_AFTER_WINDOW)
}

export async function findSurrender(reader: Reader, mark: string): Promise<Surrender | undefined> {
  const stored = await reader.get(surrenders, mark)
  return stored && decodeStored(surrenderShape, stored)
}

/** Of two surrenders, the earlier conflicts with more pledges. The caller has the bond's entry open. */
export async function keepSurrender(
  transaction: Transaction,
  surrender: Surrender,
  expires: Seconds,
): Promise<void> {
  const mark = bondMark(surrender)
  const before = await findSurrender(transaction, mark)
  if (!before || surrender.after < before.after)
    transaction.put(surrenders, mark, encode(surrenderShape, surrender), expires)
}

/**
 * What a hint at the bond with this mark may clash with: the pledges that were delivered here, and the surrender that we
 * were given. A pledge that we have released is left out, since the hinted one may carry that release whatever its date.
 * So a true hint that clashes always convicts, and no origin can use up our clashes on harmless ones.
 */
export async function heldUnder(reader: Reader, mark: string): Promise<Signed[]> {
  const [key, surrender] = await Promise.all([reader.get(delivered, mark), findSurrender(reader, mark)])
  const held = (key === undefined ? undefined : await reader.get(register, key))?.held ?? []
  const pledges = held
    .filter(({ deliveries, released }) => deliveries > 0 && !released)
    .map(({ pledge }) => decodeStored(pledgeShape, pledge))
  return surrender ? [...pledges, surrender] : pledges
}
