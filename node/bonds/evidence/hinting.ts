import { Refusal } from '../../../base/refusal.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import { conflict, type Signed } from '../../../bonds/conflict.ts'
import {
  bondMark,
  type Hint,
  type Hints,
  hintOf,
  lastWindow,
  MAX_HINTS,
  signHints,
} from '../../../bonds/hints.ts'
import { checkStatement, type Exhibit, statementShape } from '../../../bonds/statement.ts'
import { SKEW } from '../../../bonds/window.ts'
import { decodeStored, encode } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'
import { scan, type Transaction, table } from '../../store/store.ts'
import { Clashes } from './clashes.ts'
import { checkStanding } from './convictions.ts'
import type { Evidence, EvidenceOptions, Meeting } from './evidence.ts'
import { JOURNAL_LOCK, KEPT_AFTER_WINDOW } from './journal.ts'
import { heldUnder } from './register.ts'

/** The pledges that we have hinted at, by the bond's mark and then their id. */
const hinted = table<Uint8Array>('hinted')
/** Hints that wait for company. */
const waiting = table<Hint>('hint-waiting')

export interface HintingOptions extends Pick<EvidenceOptions, 'journaled'> {
  /** Called when the outbox of clashes has something new. */
  posted(): void
}

/** Small sightings: our own, from the delivery to the conviction, and what we make of other ISPs'. */
export class Hinting {
  readonly clashes: Clashes
  readonly #context: Context
  readonly #evidence: Evidence
  readonly #options: HintingOptions

  constructor(context: Context, evidence: Evidence, options: HintingOptions) {
    this.clashes = new Clashes(context)
    this.#context = context
    this.#evidence = evidence
    this.#options = options
  }

  /** Has a pledge that was delivered here go out with our next hints. */
  add(transaction: Transaction, { pledge, domainStamp }: Exhibit): void {
    const hint = hintOf(pledge)
    const { until } = pledge.window
    const sighting = encode(statementShape, { kind: 'sighting', pledge, domainStamp })
    transaction.put(hinted, `${hint.bond}/${pledge.id}`, sighting, until + KEPT_AFTER_WINDOW)
    transaction.put(waiting, pledge.id, hint, until)
  }

  /** Puts the hints that wait in the journal. They travel by catching up, on which each node gets one copy. */
  async publish(domainStamp: string): Promise<void> {
    const { network, signer, store, clock } = this.#context
    for (let after = ''; ; ) {
      const page = await store.range(waiting, { after, limit: MAX_HINTS })
      after = page.at(-1)?.[0] ?? ''
      // One that was taken while the clock was ahead would have all the others refused with it.
      const ready = page.filter(([, { from }]) => from <= clock() + SKEW)
      if (ready.length > 0) {
        const statement = signHints(
          network,
          signer,
          domainStamp,
          ready.map(([, hint]) => hint),
        )
        const { until } = lastWindow(statement)
        const placed = await store.transact(JOURNAL_LOCK, (transaction) => {
          for (const [key] of ready) transaction.delete(waiting, key)
          return this.#evidence.journal.append(transaction, statement, { offered: until, kept: until })
        })
        if (placed) this.#options.journaled?.(statement)
      }
      if (page.length < MAX_HINTS) return
    }
  }

  /** Compares a member's hints with what was delivered or surrendered here, and keeps them for what is yet to be. */
  async hear(statement: Hints, stamp: BoundStamp): Promise<Refusal | undefined> {
    const { store } = this.#context
    const { key } = statement
    if (await checkStanding(store, key)) return undefined
    const refusal = await this.clashes.checkCredible(store, key)
    if (refusal) return refusal
    const marks = [...new Set(statement.hints.map(({ bond }) => bond))]
    const ours = (await Promise.all(marks.map((mark) => heldUnder(store, mark)))).flat()
    let isPosted = false
    const isNew = await store.transact(ours.length > 0 ? 'clash' : JOURNAL_LOCK, async (transaction) => {
      for (const { other, released } of ours)
        if (await this.clashes.answer(transaction, statement, other, released)) isPosted = true
      return this.#evidence.hearsay.keep(transaction, statement, { key, domain: stamp.owner })
    })
    if (isPosted) this.#options.posted()
    if (isNew) this.#options.journaled?.(statement)
    return undefined
  }

  /** Compares a pledge or surrender that has just come with the hints that came first. Resolves to whether it posted. */
  async compare({ transaction, heard }: Meeting, other: Signed): Promise<boolean> {
    let isPosted = false
    for (const hints of heard.hints) if (await this.clashes.answer(transaction, hints, other)) isPosted = true
    return isPosted
  }

  /** Takes another ISP's answer to one of our hints, and convicts on it. */
  async accept(other: Signed): Promise<Refusal | undefined> {
    const { network, store } = this.#context
    for await (const [, stored] of scan(store, hinted, `${bondMark(other)}/`)) {
      const { pledge, domainStamp } = decodeStored(statementShape, stored)
      if (!conflict(network, pledge, other)) continue
      const conviction = { kind: 'conviction', pledge, domainStamp, other } as const
      const stamp = await checkStatement(network, conviction)
      if (stamp instanceof Refusal) return stamp
      await this.#evidence.meet(conviction, stamp, async ({ say }) => say(conviction))
      return undefined
    }
    return new Refusal('no-conflict', 'it conflicts with no pledge that this node has hinted at')
  }
}
