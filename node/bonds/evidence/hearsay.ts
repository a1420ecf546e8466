import TinyQueue from 'tinyqueue'
import type { Seconds } from '../../../base/time.ts'
import { bondMark, bondName, type Hints, lastWindow } from '../../../bonds/hints.ts'
import { fingerprint, type Key } from '../../../bonds/keys.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import {
  anyStatementId,
  type Revocation,
  type Sighting,
  type Statement,
  showsPledge,
  statementId,
} from '../../../bonds/statement.ts'
import { SKEW } from '../../../bonds/window.ts'
import { DEFAULT_MAX_MEGABYTES } from '../../../gossip/settings.ts'
import {
  type Entry,
  ordinal,
  type Reader,
  type Store,
  scan,
  type Transaction,
  table,
} from '../../store/store.ts'
import { JOURNAL_LOCK, type Journal, journalLife, readStatement, recordSize } from './journal.ts'

const MEGABYTE = 1_000_000

/** The member whose share of the cap a statement is charged to. */
export interface Holder {
  readonly key: Key
  /** What its domain stamp says. */
  readonly domain: string
}

export interface KeptShare extends Holder {
  bytes: number
  /** How many items have been dropped or refused for lack of space. */
  dropped: number
  /** The place of the item that was dropped last. While the store is full no earlier one is taken, or peers would send it again. */
  floor: string
}

/**
 * The kinds of item, in the order in which a holder's are dropped: the proof of a revocation, a sighting or hints,
 * and the name of a revoked bond. Within a kind, what expires first is dropped first.
 */
const PARTS = ['proof', 'sighting', 'bond'] as const

const placeOf = (part: (typeof PARTS)[number], expires: Seconds, id: string): string =>
  `${PARTS.indexOf(part)}/${ordinal(expires)}/${id}`

/** An item's size, its position in the journal or 0, and the marks of the bonds under which it has a note. */
type Charge = readonly [bytes: number, position: number, marks: readonly string[]]

/** Leads from a bond to an item, for as long as that can affect a pledge. The id is a statement's, or the name of a revoked bond. */
type Note = readonly [id: string, holder: string, until: Seconds, ...when: Timing | []]

/** When a revocation was heard here, when the revoked pledge ends, and the start of its id. */
type Timing = readonly [heard: Seconds, ends: Seconds, pledge: string]

/** By the bond's mark. */
const notes = table<readonly Note[]>('heard')
/** By the holder's fingerprint. */
const shares = table<KeptShare>('share')
/** By holder, then place. They are removed here and never swept, so that the sums stay right. */
const charges = table<Charge>('share-charge')
const totals = table<number>('share-total')
const TOTAL = 'bytes'

/** Space for a share's own record, with the longest domain. */
const SHARE_BYTES = 600
/** Keeps a transaction short. */
const MAX_DROPPED_AT_ONCE = 1000
/** An honest bond has at most five open pledges. More would only let one member slow every look-up of it. */
const MAX_NOTES_FROM_ONE = 8

const isOfStatement = ([id]: Note): boolean => id.length === 64

/**
 * Whether an honest origin could have made this pledge before the revocation reached it. Such mail passes, or any
 * receiver could make other people's mail fail by revoking late, or after its release.
 */
function cameFirst({ id, window, releases }: Pledge, [, , , ...when]: Note): boolean {
  if (when.length === 0) return false
  const [heard, ends, revoked] = when
  const wasFree = ends <= window.from || releases.some(({ pledge }) => pledge.startsWith(revoked))
  return wasFree && !id.startsWith(revoked) && window.from <= heard + SKEW
}

/** What other ISPs have said of a bond. */
export interface Heard {
  readonly revoked: boolean
  readonly pledges: readonly Pledge[]
  readonly hints: readonly Hints[]
}

/**
 * Other ISPs' sightings, hints and revocations. They are kept in the journal and indexed by bond. Their total size
 * has a cap, at which space is taken from whoever holds most. Every write is under the journal's lock.
 */
export class Hearsay {
  readonly maxBytes: number
  readonly #store: Store
  readonly #journal: Journal

  constructor(store: Store, journal: Journal, maxMegabytes = DEFAULT_MAX_MEGABYTES) {
    this.maxBytes = maxMegabytes * MEGABYTE
    this.#store = store
    this.#journal = journal
  }

  /** It leaves out the pledges that had ended before this one began. */
  async about(reader: Reader, pledge: Pledge): Promise<Heard> {
    const name = bondName(pledge)
    const found = (await reader.get(notes, name.slice(0, 16))) ?? []
    const open = found.filter((note) => isOfStatement(note) && pledge.window.from < note[2])
    const statements = await Promise.all(open.map(([id]) => readStatement(reader, id)))
    return {
      revoked: found.some((note) => note[0] === name && !cameFirst(pledge, note)),
      pledges: statements.flatMap((one) => (one && showsPledge(one) ? one.pledge : [])),
      hints: statements.filter((one) => one?.kind === 'hints'),
    }
  }

  async has(reader: Reader, statement: Statement): Promise<boolean> {
    const id = statementId(statement)
    return ((await reader.get(notes, bondMark(statement.pledge))) ?? []).some((note) => note[0] === id)
  }

  /**
   * Resolves to whether the journal has gained it. A revoked bond's name outlasts the proof, and is charged apart.
   * `heard` is when a revocation came, if that is known.
   */
  async keep(
    transaction: Transaction,
    statement: Sighting | Revocation | Hints,
    holder: Holder,
    heard?: Seconds,
  ): Promise<boolean> {
    const by = fingerprint(holder.key)
    const id = anyStatementId(statement)
    if (statement.kind === 'revocation') {
      const { pledge } = statement
      const name = bondName(pledge)
      await this.#charge(transaction, holder, placeOf('bond', pledge.bondExpires, name), async () => {
        const when: Timing | [] =
          heard === undefined ? [] : [heard, pledge.window.until, pledge.id.slice(0, 16)]
        const bytes = await addNote(transaction, bondMark(pledge), [name, by, pledge.bondExpires, ...when])
        return bytes > 0 ? [bytes, 0, [bondMark(pledge)]] : undefined
      })
    }
    const life = journalLife(statement)
    const isHints = statement.kind === 'hints'
    const marks = isHints
      ? [...new Set(statement.hints.map(({ bond }) => bond))]
      : [bondMark(statement.pledge)]
    const { until } = isHints ? lastWindow(statement) : statement.pledge.window
    const place = placeOf(statement.kind === 'revocation' ? 'proof' : 'sighting', life.kept ?? 0, id)
    return this.#charge(transaction, holder, place, async () => {
      const placed = await this.#journal.append(transaction, statement, life)
      if (!placed) return undefined
      let { bytes } = placed
      for (const mark of marks) bytes += await addNote(transaction, mark, [id, by, until])
      return [bytes, placed.position, marks]
    })
  }

  /** Removes what had expired by this time, and what is over a cap that has been lowered. */
  async tidy(until: Seconds, signal?: AbortSignal): Promise<void> {
    const store = this.#store
    for await (const [name] of scan(store, shares)) {
      for (const part of PARTS) {
        const prefix = `${name}/${PARTS.indexOf(part)}/`
        const end = prefix + ordinal(until + 1)
        const due = async (reader: Reader, limit: number): Promise<Entry<Charge>[]> =>
          (await reader.range(charges, { prefix, limit })).filter(([key]) => key < end)
        while (!signal?.aborted && (await due(store, 1)).length > 0)
          await store.transact(JOURNAL_LOCK, async (transaction) => {
            const share = await transaction.get(shares, name)
            if (share) await this.#drop(transaction, share, await due(transaction, MAX_DROPPED_AT_ONCE))
          })
      }
    }
    while (!signal?.aborted && (await this.total()) > this.maxBytes)
      await store.transact(JOURNAL_LOCK, (transaction) => this.#makeRoom(transaction))
  }

  async total(reader: Reader = this.#store): Promise<number> {
    return (await reader.get(totals, TOTAL)) ?? 0
  }

  /** The largest first. */
  async list(reader: Reader = this.#store): Promise<KeptShare[]> {
    const all: KeptShare[] = []
    for await (const [, share] of scan(reader, shares)) all.push(share)
    return all.sort((a, b) => b.bytes - a.bytes)
  }

  /** It goes a little below the cap, so that the shares are not read for each statement. */
  async #makeRoom(transaction: Transaction): Promise<void> {
    const spare = Math.min(this.maxBytes / 64, 128_000)
    let over = (await this.total(transaction)) - this.maxBytes + spare
    const largest = new TinyQueue(await this.list(transaction), (a, b) => b.bytes - a.bytes)
    for (let left = MAX_DROPPED_AT_ONCE; over > 0 && left > 0; ) {
      const share = largest.pop()
      if (!share) return
      const prefix = `${fingerprint(share.key)}/`
      let lead = Math.min(over, share.bytes - (largest.peek()?.bytes ?? 0))
      const limit = lead > 4000 ? 64 : 4
      const first = await transaction.range(charges, { prefix, after: prefix + share.floor, limit })
      const going = first.filter(([, [bytes]]) => {
        lead -= bytes
        return lead + bytes >= 0
      })
      share.floor = going.at(-1)?.[0].slice(prefix.length) ?? ''
      share.dropped += going.length
      left -= Math.max(1, going.length)
      over -= await this.#drop(transaction, share, going)
      if (share.bytes > SHARE_BYTES) largest.push(share)
    }
  }

  /** Resolves to the bytes that were freed. */
  async #drop(transaction: Transaction, share: KeptShare, going: readonly Entry<Charge>[]): Promise<number> {
    const name = fingerprint(share.key)
    let freed = 0
    for (const [key, [bytes, position, marks]] of going) {
      const id = key.slice(key.lastIndexOf('/') + 1)
      if (position > 0) this.#journal.remove(transaction, id, position)
      for (const mark of marks) await removeNote(transaction, mark, id, name)
      transaction.delete(charges, key)
      freed += bytes
    }
    share.bytes -= freed
    if (share.bytes > SHARE_BYTES) transaction.put(shares, name, share)
    else {
      transaction.delete(shares, name)
      freed += SHARE_BYTES
    }
    transaction.put(totals, TOTAL, (await this.total(transaction)) - freed)
    return freed
  }

  /** Keeps the item that `write` writes, unless it would be the first to be dropped. `write` gives nothing for a duplicate. */
  async #charge(
    transaction: Transaction,
    { key, domain }: Holder,
    place: string,
    write: () => Promise<Charge | undefined>,
  ): Promise<boolean> {
    await transaction.lock(JOURNAL_LOCK)
    const name = fingerprint(key)
    const [before, total] = await Promise.all([transaction.get(shares, name), this.total(transaction)])
    const share = before ?? { key, domain, bytes: SHARE_BYTES, dropped: 0, floor: '' }
    if (place <= share.floor && total > 0.9 * this.maxBytes) {
      transaction.put(shares, name, { ...share, dropped: share.dropped + 1 })
      return false
    }
    const written = await write()
    if (!written) return false
    const bytes = written[0] + recordSize(charges, `${name}/${place}`, written)
    transaction.put(charges, `${name}/${place}`, [bytes, written[1], written[2]])
    const floor = place <= share.floor ? '' : share.floor
    transaction.put(shares, name, { ...share, bytes: share.bytes + bytes, floor })
    const after = total + bytes + (before ? 0 : SHARE_BYTES)
    transaction.put(totals, TOTAL, after)
    if (after > this.maxBytes) await this.#makeRoom(transaction)
    return true
  }
}

/** Resolves to the space that the note takes, or 0 if it is there already. */
async function addNote(transaction: Transaction, mark: string, added: Note): Promise<number> {
  const before = (await transaction.get(notes, mark)) ?? []
  const sameHolder = before.filter(([, holder]) => holder === added[1])
  if (sameHolder.some(([id]) => id === added[0])) return 0
  const surplus = [...sameHolder, added]
    .filter(isOfStatement)
    .sort((a, b) => b[2] - a[2])
    .slice(MAX_NOTES_FROM_ONE)
  const kept = [...before, added].filter((one) => !surplus.includes(one))
  transaction.put(notes, mark, kept)
  return recordSize(notes, mark, [added])
}

async function removeNote(transaction: Transaction, mark: string, id: string, holder: string): Promise<void> {
  const left = ((await transaction.get(notes, mark)) ?? []).filter(
    (note) => note[0] !== id || note[1] !== holder,
  )
  if (left.length > 0) transaction.put(notes, mark, left)
  else transaction.delete(notes, mark)
}
