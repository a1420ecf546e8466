import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { type BondHeader, isPoolBacking } from '../../../bonds/bond.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import { conflict } from '../../../bonds/conflict.ts'
import type { Addressed } from '../../../bonds/parcel.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import { signRevocation } from '../../../bonds/statement.ts'
import {
  checkAnswer,
  checkDirectRevocation,
  type DirectRevocation,
  gossipAt,
  type RevocationCause,
  SURRENDER_PATIENCE,
  type Surrender,
  signDirectRevocation,
} from '../../../bonds/surrender.ts'
import { revocationDate } from '../../../bonds/toll.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { ordinal, scan, table } from '../../store/store.ts'
import type { DomainStamps } from '../domain-stamps.ts'
import type { Evidence } from '../evidence/evidence.ts'
import { KEPT_AFTER_WINDOW } from '../evidence/journal.ts'
import { keepSurrender } from '../evidence/register.ts'
import type { SightingOptions, Sightings } from '../evidence/sightings.ts'
import type { Keyring } from '../keyring.ts'
import type { BondPool } from '../wallet/pool.ts'
import type { Wallet } from '../wallet/wallet.ts'
import { type DirectLog, forgottenAfter } from './direct-log.ts'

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

export interface RevocationOptions {
  /** How long an origin has to answer. */
  readonly patience?: Seconds
  /** Called with each direct revocation that is new here, sent or received. */
  revokedDirectly?(revocation: DirectRevocation): void
}

interface Deps extends RevocationOptions, Pick<SightingOptions, 'posted'> {
  readonly context: Context
  readonly keyring: Keyring
  readonly wallet: Wallet
  readonly pool: BondPool
  readonly domainStamps: DomainStamps
  readonly evidence: Evidence
  readonly sightings: Sightings
  readonly directLog: DirectLog
}

/**
 * The revocation of a user's bond is gossiped. That of a pool bond goes to the origin alone, which answers with
 * a surrender. It is gossiped only if no surrender comes.
 */
export class Revocations {
  readonly outbox: Outbox<Unanswered>
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
    this.outbox = new Outbox(deps.context.store, 'revocation', idOf)
  }

  /** Revokes a pledge that was delivered here. `stamp` is the origin's domain stamp. */
  async revoke(
    header: BondHeader,
    sender: string,
    stamp: BoundStamp,
    cause: RevocationCause,
  ): Promise<Refusal | undefined> {
    const { context, keyring, evidence } = this.#deps
    const { pledge, backing } = header
    const { until } = pledge.window
    const at = revocationDate(cause, pledge.window, context.clock())
    if (until <= context.clock())
      return new Refusal('expired', `the time to revoke this pledge ended at ${isoTime(until)}`)
    if (!isPoolBacking(backing)) return this.#gossip(pledge, stamp, at)
    const revocation = signDirectRevocation(context.network, keyring.receiverOf(pledge), {
      pledge,
      at,
      cause,
    })
    if (!keyring.find(pledge.origin)) return this.#send(revocation, stamp, domainOf(sender))
    await evidence.record(header, stamp, async ({ entry }) => entry.revoke(until + KEPT_AFTER_WINDOW))
    return this.#retire(revocation)
  }

  /** Takes a direct revocation of one of our bonds. The bond is retired on disk before its surrender is signed. */
  async surrender(revocation: DirectRevocation): Promise<Surrender | Refusal> {
    const { context, keyring, evidence, pool } = this.#deps
    const { pledge } = revocation
    if (!keyring.find(pledge.origin)) return new Refusal('not-for-us', 'the pledge was made by another ISP')
    if (forgottenAfter(pledge) <= context.clock())
      return new Refusal('expired', 'the revocation has come too late')
    const refusal = checkDirectRevocation(context.network, revocation)
    if (refusal) return refusal
    await evidence.checkOwn(pledge)
    await this.#retire(revocation)
    return pool.surrender(pledge.bond)
  }

  /** Keeps the origin's answer if it is a true surrender, and gossips the revocation if it is anything else. */
  async takeAnswer(parcel: Parcel, answer: Surrender | string | undefined): Promise<Refusal | undefined> {
    const { network, store, clock, log } = this.#deps.context
    const { pledge, stamp, at } = parcel
    const refusal =
      typeof answer === 'object'
        ? checkAnswer(network, answer, pledge, clock())
        : new Refusal('no-surrender', `the origin gave none${answer ? `: ${answer}` : ' in time'}`)
    if (typeof answer === 'object' && !refusal) await this.#keep(pledge, stamp, answer)
    else {
      const fields = { origin: pledge.origin, pledge: pledge.id, ...refusal }
      log.info(fields, 'no surrender, so the revocation is gossiped')
      await this.#gossip(pledge, stamp, at)
    }
    await this.outbox.acknowledge([parcel])
    await store.transact('revocation-due', async (transaction) =>
      transaction.delete(deadlines, deadlineKey(parcel)),
    )
    return refusal
  }

  /** Gossips each revocation whose time is up. Resolves to when the next one's will be. */
  async gossipOverdue(signal?: AbortSignal): Promise<Seconds | undefined> {
    const { store, clock } = this.#deps.context
    for await (const [, parcel] of scan(store, deadlines)) {
      if (signal?.aborted || clock() < parcel.due) return parcel.due
      await this.takeAnswer(parcel, undefined)
    }
    return undefined
  }

  /** Our domain stamp goes ahead of it, so that other nodes count the revocation against our storage, not the origin's. */
  async #gossip(pledge: Pledge, stamp: BoundStamp, at: Seconds): Promise<undefined> {
    const { context, keyring, domainStamps, evidence } = this.#deps
    const signer = keyring.receiverOf(pledge)
    const ours = await domainStamps.current(signer.key)
    if (ours) await evidence.hearMember({ kind: 'member', key: signer.key, domainStamp: ours.text }, ours)
    const revocation = signRevocation(context.network, signer, { pledge, domainStamp: stamp.text }, at)
    await evidence.record(revocation, stamp, async ({ announce }) => announce(revocation))
  }

  /** Posts the revocation for its origin, which is found under the sender's domain. */
  async #send(revocation: DirectRevocation, stamp: BoundStamp, domain: string): Promise<undefined> {
    const {
      context,
      evidence,
      directLog,
      posted,
      revokedDirectly,
      patience = SURRENDER_PATIENCE,
    } = this.#deps
    const { pledge } = revocation
    const isNew = await evidence.record(
      { pledge, domainStamp: stamp.text },
      stamp,
      async ({ entry, transaction }) => {
        if (!(await directLog.add(transaction, revocation, stamp.owner))) return false
        // By then the surrender or the gossiped revocation has taken over.
        entry.revoke(pledge.window.until + KEPT_AFTER_WINDOW)
        const due = gossipAt(pledge.window, entry.isReleased(pledge), context.clock(), patience)
        const parcel = { ...revocation, stamp, due, origin: pledge.origin, domain }
        this.outbox.post(transaction, parcel, pledge.bondExpires)
        transaction.put(deadlines, deadlineKey(parcel), parcel, pledge.bondExpires)
        return true
      },
    )
    if (!isNew) return
    posted()
    revokedDirectly?.(revocation)
  }

  /** Takes one of our own bonds out of use, and logs the revocation. */
  async #retire(revocation: DirectRevocation): Promise<undefined> {
    const { context, wallet, domainStamps, directLog, revokedDirectly } = this.#deps
    const { store, log } = context
    const { pledge, cause } = revocation
    await wallet.revoke(pledge.bond, pledge, cause)
    const domain = (await domainStamps.current(pledge.origin))?.owner ?? ''
    const isNew = await store.transact('direct-revocation', (transaction) =>
      directLog.add(transaction, revocation, domain),
    )
    if (!isNew) return
    log.info({ receiver: pledge.receiver, bond: pledge.bond, pledge: pledge.id, cause }, 'direct revocation')
    revokedDirectly?.(revocation)
  }

  /** A surrender may be dated before a pledge that we know of already, the revoked one included. That convicts. */
  async #keep(pledge: Pledge, stamp: BoundStamp, surrender: Surrender): Promise<void> {
    const { context, evidence, sightings, posted } = this.#deps
    const { from } = pledge.window
    const domainStamp = stamp.text
    const isPosted = await evidence.record({ pledge, domainStamp }, stamp, async (recording) => {
      const later = [pledge, ...recording.entry.openAt(from), ...recording.heard.pledges]
        .filter(({ window }) => from <= window.from && window.from < stamp.expires)
        .find((known) => conflict(context.network, known, surrender))
      if (later) recording.announce({ kind: 'conviction', pledge: later, domainStamp, other: surrender })
      await keepSurrender(recording.transaction, surrender, pledge.bondExpires)
      return sightings.compare(recording, surrender)
    })
    if (isPosted) posted()
  }
}
