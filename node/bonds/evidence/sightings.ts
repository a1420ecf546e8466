import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { type BondHeader, isPoolBacking } from '../../../bonds/bond.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import { conflict, type Signed } from '../../../bonds/conflict.ts'
import {
  bondMark,
  clashes,
  type Hint,
  type Hints,
  hintOf,
  MAX_HINTS,
  signHints,
} from '../../../bonds/hints.ts'
import type { Key } from '../../../bonds/keys.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import { checkStatement, statementShape } from '../../../bonds/statement.ts'
import { SKEW } from '../../../bonds/window.ts'
import { decodeStored, encode } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { type Entry, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { checkStanding } from './convictions.ts'
import type { Evidence, EvidenceOptions, Recording } from './evidence.ts'
import { JOURNAL_LOCK, journalLife, KEPT_AFTER_WINDOW } from './journal.ts'
import { heldUnder } from './register.ts'

/** Which of the pledges that a node receives it announces. */
export interface Sampling {
  /** This many from a key that is new to us, since a throwaway key cheats at once. */
  readonly first: number
  /** And this fraction of the rest, so that a key can never cheat safely, however long it has behaved. */
  readonly share: number
}

export const DEFAULT_SAMPLING: Sampling = { first: 3, share: 1 / 64 }

/** How many of the first pledges from each key we have announced. */
const announced = table<number>('first-sightings')
/** The pledges that we have hinted at, by the bond's mark and then their id. */
const hinted = table<Uint8Array>('hinted')
/** Hints queued for the next batch. */
const waiting = table<Hint>('hint-waiting')

/** A clash that we have sent about a bond of this origin, and until when it counts. */
type SentClash = readonly [origin: Key, until: Seconds]

/** By the key that hinted. */
const answered = table<readonly SentClash[]>('clash')

/** A true hint that clashes ends in a conviction. After this many in a day that did not, a key's hints are refused. */
const MAX_UNPROVED = 3

export interface SightingOptions {
  readonly sampling?: Sampling
  /** Whether hints would reach all of our peers. They do by default. */
  peersTakeHints?(): boolean
  /** Called when an outbox has something new. */
  posted(): void
}

interface Deps extends SightingOptions, Pick<EvidenceOptions, 'journaled'> {
  readonly context: Context
  readonly evidence: Evidence
}

/** Announces a sample of the pledges that arrive here, convicts on the answers to our hints, and answers other ISPs' hints. */
export class Sightings {
  /** Our answers to hints. Each is a pledge or a surrender, and goes only to the ISP that hinted. */
  readonly outbox: Outbox<{ readonly other: Signed }>
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
    this.outbox = new Outbox(deps.context.store, 'clash', ({ other }) => other.origin)
  }

  /**
   * May announce a pledge that was delivered here, as a hint. A new key's first pledges go out at once as full
   * sightings. So does a pledge whose conflicting one may be at a node that takes no hints.
   */
  async sample({ transaction, announce }: Recording, header: BondHeader, stamp: BoundStamp): Promise<void> {
    const { context, sampling = DEFAULT_SAMPLING, peersTakeHints = () => true } = this.#deps
    const { pledge, domainStamp, backing } = header
    const sighting = { kind: 'sighting', pledge, domainStamp } as const
    if (await isAmongFirst(transaction, sampling, pledge.origin, stamp.expires)) return announce(sighting)
    // The draw is ours alone. One made from the pledge's id would let a cheat search for ids that are never drawn.
    if (Buffer.from(context.random(4)).readUInt32BE() >= sampling.share * 2 ** 32) return
    const mayHint = pledge.receiver === context.signer.key && (isPoolBacking(backing) || peersTakeHints())
    if (!mayHint) return announce(sighting)
    const hint = hintOf(pledge)
    const { until } = pledge.window
    transaction.put(
      hinted,
      `${hint.bond}/${pledge.id}`,
      encode(statementShape, sighting),
      until + KEPT_AFTER_WINDOW,
    )
    transaction.put(waiting, pledge.id, hint, until)
  }

  /** Puts the queued hints in the journal. They are not broadcast: each node fetches one copy when it catches up. */
  async publish(domainStamp: string): Promise<void> {
    const { context, evidence, journaled } = this.#deps
    const { network, signer, store, clock } = context
    for (let after = ''; ; ) {
      const page = await store.range(waiting, { after, limit: MAX_HINTS })
      after = page.at(-1)?.[0] ?? ''
      const ready: Entry<Hint>[] = []
      // A hint that was made while the clock was ahead would get the whole batch refused.
      for (const [id, hint] of page)
        if (hint.from <= clock() + SKEW && !(await this.#sightIfKeyChanged(id, hint))) ready.push([id, hint])
      if (ready.length > 0) {
        const hints = ready.map(([, hint]) => hint)
        const statement = signHints(network, signer, domainStamp, hints)
        const placed = await store.transact(JOURNAL_LOCK, (transaction) => {
          for (const [key] of ready) transaction.delete(waiting, key)
          return evidence.journal.append(transaction, statement, journalLife(statement))
        })
        if (placed) journaled?.(statement)
      }
      if (page.length < MAX_HINTS) return
    }
  }

  /** Compares a member's hints with what was delivered or surrendered here, and keeps them for later deliveries. */
  async hear(statement: Hints, stamp: BoundStamp): Promise<Refusal | undefined> {
    const { context, evidence, posted, journaled } = this.#deps
    const { store } = context
    const { key } = statement
    if (await checkStanding(store, key)) return undefined
    if ((await this.#unproved(store, key)).length >= MAX_UNPROVED) {
      const detail = `${MAX_UNPROVED} of this key's hints clashed within a day, and it has proved none`
      return new Refusal('false-hint', detail)
    }
    const marks = [...new Set(statement.hints.map(({ bond }) => bond))]
    const ours = (await Promise.all(marks.map((mark) => heldUnder(store, mark)))).flat()
    let isPosted = false
    const isNew = await store.transact(ours.length > 0 ? 'clash' : JOURNAL_LOCK, async (transaction) => {
      for (const other of ours) if (await this.#answer(transaction, statement, other)) isPosted = true
      return evidence.hearsay.keep(transaction, statement, { key, domain: stamp.owner })
    })
    if (isPosted) posted()
    if (isNew) journaled?.(statement)
    return undefined
  }

  /** Compares a pledge or surrender that has just come with the hints that came first. Resolves to whether it posted. */
  async compare({ transaction, heard }: Recording, other: Signed): Promise<boolean> {
    let isPosted = false
    for (const hints of heard.hints) if (await this.#answer(transaction, hints, other)) isPosted = true
    return isPosted
  }

  /** Takes another ISP's answer to one of our hints, and convicts on it. */
  async accept(other: Signed): Promise<Refusal | undefined> {
    const { network, store } = this.#deps.context
    for await (const [, stored] of scan(store, hinted, `${bondMark(other)}/`)) {
      const { pledge, domainStamp } = decodeStored(statementShape, stored)
      if (!conflict(network, pledge, other)) continue
      const conviction = { kind: 'conviction', pledge, domainStamp, other } as const
      const stamp = await checkStatement(network, conviction)
      if (stamp instanceof Refusal) return stamp
      await this.#deps.evidence.record(conviction, stamp, async ({ announce }) => announce(conviction))
      return undefined
    }
    return new Refusal('no-conflict', 'it conflicts with no pledge that this node has hinted at')
  }

  /**
   * Others take a hint's signer for the pledge's receiver. Under a new key they would not recognise our release, and
   * would spend their clash on it. So the pledge goes out whole. Resolves to whether it has.
   */
  async #sightIfKeyChanged(id: string, { bond }: Hint): Promise<boolean> {
    const { network, signer, store } = this.#deps.context
    const stored = await store.get(hinted, `${bond}/${id}`)
    const sighting = stored && decodeStored(statementShape, stored)
    if (!sighting || sighting.pledge.receiver === signer.key) return false
    const stamp = await checkStatement(network, sighting)
    if (stamp instanceof Refusal) return false
    await this.#deps.evidence.record(sighting, stamp, async ({ transaction, announce }) => {
      transaction.delete(waiting, id)
      announce(sighting)
    })
    return true
  }

  /** Posts a pledge or surrender that we hold, if it clashes with one of the hints. Resolves to whether it did. */
  async #answer(transaction: Transaction, statement: Hints, other: Signed): Promise<boolean> {
    const { network, clock } = this.#deps.context
    const { key, domainStamp, hints } = statement
    if (!hints.some((hint) => clashes(network, hint, key, other))) return false
    const stamp = parseStamp(domainStamp)
    const domain = stamp instanceof Refusal ? undefined : canonicalDomain(stamp.resource)
    if (!domain || (await checkStanding(transaction, other.origin))) return false
    await transaction.lock('clash')
    const earlier = await this.#unproved(transaction, key)
    if (earlier.length >= MAX_UNPROVED || earlier.some(([origin]) => origin === other.origin)) return false
    const until = clock() + DAY
    transaction.put(answered, key, [...earlier, [other.origin, until]], until)
    this.outbox.post(transaction, { origin: key, domain, other }, until)
    return true
  }

  /** The clashes that we sent to this key within a day, and that have not led to a conviction. */
  async #unproved(reader: Reader, key: Key): Promise<SentClash[]> {
    const { clock } = this.#deps.context
    const open = ((await reader.get(answered, key)) ?? []).filter(([, until]) => clock() < until)
    const barred = await Promise.all(open.map(([origin]) => checkStanding(reader, origin)))
    return open.filter((_, index) => !barred[index])
  }
}

async function isAmongFirst(
  transaction: Transaction,
  { first }: Sampling,
  origin: Key,
  forgetAt: Seconds,
): Promise<boolean> {
  // Nearly always the count is full, and then there is no need to queue for the lock.
  if (((await transaction.get(announced, origin)) ?? 0) >= first) return false
  await transaction.lock(`first-sightings/${origin}`)
  const count = (await transaction.get(announced, origin)) ?? 0
  if (count >= first) return false
  transaction.put(announced, origin, count + 1, forgetAt)
  return true
}
