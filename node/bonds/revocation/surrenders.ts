import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import { conflict } from '../../../bonds/conflict.ts'
import { type DirectRevocation, gossipAt, SURRENDER_PATIENCE } from '../../../bonds/direct-revocation.ts'
import type { Addressed } from '../../../bonds/parcel.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import { checkAnswer, type Surrender } from '../../../bonds/surrender.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { ordinal, scan, table } from '../../store/store.ts'
import type { Evidence } from '../evidence/evidence.ts'
import type { Hinting } from '../evidence/hinting.ts'
import { KEPT_AFTER_WINDOW } from '../evidence/journal.ts'
import { keepSurrender } from '../evidence/register.ts'
import type { DirectLog } from './direct-log.ts'

/** A direct revocation that has had no answer, with what it takes to gossip it. */
export interface Unanswered extends DirectRevocation {
  /** The origin's. */
  readonly stamp: BoundStamp
  readonly due: Seconds
}

type Parcel = Addressed & Unanswered

/** By when they are to be gossiped. */
const deadlines = table<Parcel>('revocation-due')

const idOf = ({ pledge, cause }: Unanswered): string => `${pledge.id}/${cause}`
const deadlineKey = (parcel: Unanswered): string => `${ordinal(parcel.due)}/${idOf(parcel)}`

export interface SurrenderOptions {
  /** Called when an outbox has something new. */
  posted(): void
  /** How long an origin has to answer. */
  readonly patience?: Seconds
  /** Called with each direct revocation that is news here, sent or taken. */
  revokedDirectly?(revocation: DirectRevocation): void
}

interface Parts {
  readonly evidence: Evidence
  readonly hinting: Hinting
  readonly log: DirectLog
  /** Gossips a revocation, as one of a user's own bond is. */
  gossip(pledge: Pledge, stamp: BoundStamp, at: Seconds): Promise<void>
}

/** The receiver's side of revoking a pool bond: it tells the origin alone, and everyone only if it gets no surrender. */
export class Surrenders {
  readonly outbox: Outbox<Unanswered>
  readonly #context: Context
  readonly #parts: Parts
  readonly #options: SurrenderOptions

  constructor(context: Context, parts: Parts, options: SurrenderOptions) {
    this.outbox = new Outbox(context.store, 'revocation', idOf)
    this.#context = context
    this.#parts = parts
    this.#options = options
  }

  /** Posts the revocation for its origin, which is found under the sender's domain. */
  async ask(revocation: DirectRevocation, stamp: BoundStamp, domain: string): Promise<void> {
    const { patience = SURRENDER_PATIENCE } = this.#options
    const { pledge } = revocation
    const isNew = await this.#parts.evidence.meet(
      { pledge, domainStamp: stamp.text },
      stamp,
      async ({ entry, transaction }) => {
        if (!(await this.#parts.log.add(transaction, revocation, stamp.owner))) return false
        // By then the surrender or the gossiped revocation has taken over.
        entry.revoke(pledge.window.until + KEPT_AFTER_WINDOW)
        const due = gossipAt(pledge.window, entry.isReleased(pledge), this.#context.clock(), patience)
        const parcel = { ...revocation, stamp, due, origin: pledge.origin, domain }
        this.outbox.post(transaction, parcel, pledge.bondExpires)
        transaction.put(deadlines, deadlineKey(parcel), parcel, pledge.bondExpires)
        return true
      },
    )
    if (!isNew) return
    this.#options.posted()
    this.#options.revokedDirectly?.(revocation)
  }

  /** Keeps the origin's answer if it is a true surrender, and gossips the revocation if it is anything else. */
  async takeAnswer(parcel: Parcel, answer: Surrender | string | undefined): Promise<Refusal | undefined> {
    const { network, store, clock, log } = this.#context
    const { pledge, stamp, at } = parcel
    const refusal =
      typeof answer === 'object'
        ? checkAnswer(network, answer, pledge, clock())
        : new Refusal(
            'no-surrender',
            answer ? `the origin gave none: ${answer}` : 'the origin gave none in time',
          )
    if (typeof answer === 'object' && !refusal) await this.#keep(pledge, stamp, answer)
    else {
      log.info(
        { origin: pledge.origin, pledge: pledge.id, ...refusal },
        'no surrender, so the revocation is gossiped',
      )
      await this.#parts.gossip(pledge, stamp, at)
    }
    await this.outbox.acknowledge([parcel])
    await store.transact('revocation-due', async (transaction) =>
      transaction.delete(deadlines, deadlineKey(parcel)),
    )
    return refusal
  }

  /** Gossips each revocation whose time is up. Resolves to when the next one's will be. */
  async gossipOverdue(signal?: AbortSignal): Promise<Seconds | undefined> {
    for await (const [, parcel] of scan(this.#context.store, deadlines)) {
      if (signal?.aborted || this.#context.clock() < parcel.due) return parcel.due
      await this.takeAnswer(parcel, undefined)
    }
    return undefined
  }

  /** A surrender may be dated before a pledge that we know of already, the revoked one included. */
  async #keep(pledge: Pledge, stamp: BoundStamp, surrender: Surrender): Promise<void> {
    const { evidence, hinting } = this.#parts
    const { from } = pledge.window
    const domainStamp = stamp.text
    const isPosted = await evidence.meet({ pledge, domainStamp }, stamp, async (meeting) => {
      const later = [pledge, ...meeting.entry.openAt(from), ...meeting.heard.pledges]
        .filter(({ window }) => from <= window.from && window.from < stamp.expires)
        .find((known) => conflict(this.#context.network, known, surrender))
      if (later) meeting.say({ kind: 'conviction', pledge: later, domainStamp, other: surrender })
      await keepSurrender(meeting.transaction, surrender, pledge.bondExpires)
      return hinting.compare(meeting, surrender)
    })
    if (isPosted) this.#options.posted()
  }
}
