import { must, type Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { formatBondHeader, parseBondHeader } from '../../../bonds/bond.ts'
import type { Key } from '../../../bonds/keys.ts'
import { tollDue } from '../../../bonds/toll.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import type { Correspondents } from '../../postage/postage.ts'
import {
  hashed,
  ordinal,
  type Reader,
  scan,
  type Transaction,
  table,
  type Writer,
} from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import type { CheckedPledge, Ledger, PledgedMessage } from '../ledger.ts'

/**
 * What became of a toll that was drawn. It is `spared` if the origin had earned one back, and `missed` if no host
 * ran in the window's last hour. `earnedBack` counts taken tolls that a later welcome has turned into credit.
 */
export const TOLL_OUTCOMES = ['taken', 'wouldTake', 'spared', 'missed', 'earnedBack'] as const

export type TollOutcome = (typeof TOLL_OUTCOMES)[number]
export type TollCounts = Record<TollOutcome, number>

interface TollOptions {
  readonly share: number
  readonly isDry?: boolean
  /** Whether mail that would have reached the inbox with no postage is spared. */
  readonly onlyIfNeeded?: boolean
  /** Called when a toll has been drawn, with the time from which `collect` will take it. */
  drawn?(due: Seconds): void
  counted?(outcome: TollOutcome): void
}

export interface TolledPledge extends Pick<CheckedPledge, 'refusal'> {
  commit?(writer: Writer, isNeeded?: boolean): Promise<Refusal | undefined>
}

/** The share that is taken of one pass. */
export function shareOf(
  { share, onlyIfNeeded }: Pick<TollOptions, 'share' | 'onlyIfNeeded'>,
  isNeeded: boolean,
): number {
  return onlyIfNeeded && !isNeeded ? 0 : share
}

/** A delivery that nobody has welcomed: its bond is at risk until `until`, or was taken and can be earned back until then. */
type Unwelcomed = Correspondents & { readonly until: Seconds } & (
    | { readonly header: string }
    | { readonly paidBy: Key }
  )

/** By the recipient's mailbox, the sender's, and the pledge. */
const unwelcomed = table<Unwelcomed>('toll-unwelcomed')
/**
 * Those of them that were drawn, by when they are due. `draw` is the number that fell under the share. Once it `isBegun`,
 * its bond may have been revoked, so it is too late to spend a credit on it.
 */
const drawn = table<{ key: string; draw: number; isDry: boolean; isBegun?: true }>('toll-drawn')

/** The tolls that an origin is to be spared: by its key, then by when each lapses. */
const credits = table<0>('toll-credit')

/** For how long a toll can be earned back, and then for how long the credit lasts. */
export const CREDIT_LIFE = 365 * DAY

/** How many tolls had each outcome, by day. */
const days = table<Partial<TollCounts>>('toll-day')

export const COUNTED_DAYS = 30

/** Windows that began in one weekend all end together, and their writes should share flushes. */
const AT_ONCE = 32

function prefixOf({ recipient, sender }: Correspondents): string {
  if (isWholeDomain(recipient)) return ''
  return `${hashed(mailboxOf(recipient))}/${isWholeDomain(sender) ? '' : `${hashed(mailboxOf(sender))}/`}`
}

const keyOf = (arrival: PledgedMessage): string => prefixOf(arrival) + arrival.header.pledge.id

function arrivalOf({ sender, recipient }: Correspondents, text: string): PledgedMessage {
  const header = must(parseBondHeader(text))
  return { header, sender, recipient, digest: header.digest }
}

/** The receiver's charge on mail that nobody welcomes: a share of its bonds, drawn in secret and revoked at the last hour. */
export class Toll {
  readonly #context: Context
  readonly #ledger: Ledger
  readonly #options: TollOptions

  constructor(context: Context, ledger: Ledger, options: TollOptions) {
    this.#context = context
    this.#ledger = ledger
    this.#options = options
  }

  /** As the ledger's `check`. When a delivery that passes is committed, it may be drawn for the toll. */
  async check(arrival: PledgedMessage): Promise<TolledPledge> {
    const { refusal, commit } = await this.#ledger.check(arrival)
    return {
      refusal,
      commit:
        commit &&
        (async (writer, isNeeded = true) => (await commit(writer)) ?? this.#draw(arrival, writer, isNeeded)),
    }
  }

  /** `check` and its `commit` in one step. */
  async receive(arrival: PledgedMessage, isNeeded = true): Promise<Refusal | undefined> {
    return (await this.#ledger.receive(arrival)) ?? this.#draw(arrival, this.#context.store, isNeeded)
  }

  /** "Spam". No toll is taken on top. However late the report comes, the sender can earn nothing back from this recipient. */
  async forfeit(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const refusal = await this.#ledger.revoke(arrival)
    if (refusal && refusal.reason !== 'expired') return refusal
    for await (const [key, one] of scan(this.#context.store, unwelcomed, prefixOf(arrival))) {
      if (key === keyOf(arrival) || 'paidBy' in one)
        await this.#edit(key, async (_, transaction) => transaction.delete(unwelcomed, key))
    }
    return refusal
  }

  /** "Not spam": releases the bond, or earns it back if the toll has taken it. */
  async refund(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const key = keyOf(arrival)
    const known = arrival.digest === arrival.header.digest && (await this.#context.store.get(unwelcomed, key))
    if (known) await this.#welcomeOne(key)
    return known && 'paidBy' in known ? undefined : this.#ledger.release(arrival)
  }

  /** Releases every bond that is at risk between these two, and earns back each toll that they have paid. */
  async welcome(pair: Correspondents): Promise<void> {
    for await (const [key, one] of scan(this.#context.store, unwelcomed, prefixOf(pair))) {
      const atRisk = isWelcomedBy(pair, one) && (await this.#welcomeOne(key))
      // After the record has gone, so that a crash here leaves a bond that comes free when its window ends.
      if (atRisk) await this.#ledger.release(atRisk)
    }
  }

  /** Takes each toll that is due. Hosts that do so at the same time take none twice. */
  async collect(signal?: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    while (!signal?.aborted) {
      const page = await store.range(drawn, { limit: AT_ONCE })
      const due = page.filter(([place]) => place < ordinal(clock() + 1))
      const results = await Promise.allSettled(due.map(([place]) => this.#take(place)))
      for (const result of results) if (result.status === 'rejected') throw result.reason
      if (due.length < AT_ONCE) return
    }
  }

  /** A repeat of a delivery gets no second draw. */
  async #draw(arrival: PledgedMessage, writer: Writer, isNeeded: boolean): Promise<undefined> {
    const { isDry = false } = this.#options
    const share = shareOf(this.#options, isNeeded)
    if (share === 0) return
    const { header, sender, recipient } = arrival
    const { window } = header.pledge
    const key = keyOf(arrival)
    const draw = Buffer.from(this.#context.random(4)).readUInt32BE() / 2 ** 32
    await writer.transact(`toll/${key}`, async (transaction) => {
      if (await transaction.get(unwelcomed, key)) return
      const delivery = { sender, recipient, until: window.until, header: formatBondHeader(header) }
      transaction.put(unwelcomed, key, delivery, window.until + DAY)
      if (draw >= share) return
      transaction.put(drawn, `${ordinal(tollDue(window))}/${header.pledge.id}`, { key, draw, isDry })
      transaction.afterCommit(() => this.#options.drawn?.(tollDue(window)))
    })
  }

  /** Forgets a delivery. Resolves to it if its bond is still at risk. */
  async #welcomeOne(key: string): Promise<PledgedMessage | undefined> {
    const now = this.#context.clock()
    const one = await this.#edit(key, async (one, transaction) => {
      transaction.delete(unwelcomed, key)
      if (!one || one.until <= now) return undefined
      if ('header' in one) return one
      const pledge = key.slice(key.lastIndexOf('/') + 1)
      transaction.put(credits, `${one.paidBy}/${ordinal(now + CREDIT_LIFE)}/${pledge}`, 0, now + CREDIT_LIFE)
      await countToll(transaction, 'earnedBack', now)
      return one
    })
    if (one && 'paidBy' in one) this.#options.counted?.('earnedBack')
    return one && 'header' in one ? arrivalOf(one, one.header) : undefined
  }

  async #take(place: string): Promise<void> {
    const { store, clock, log } = this.#context
    const entry = await store.get(drawn, place)
    if (!entry) return
    const { key, draw } = entry
    const isDry = entry.isDry || this.#options.isDry
    async function close(transaction: Transaction, outcome: TollOutcome): Promise<TollOutcome | undefined> {
      if (!(await transaction.get(drawn, place))) return undefined
      transaction.delete(drawn, place)
      await countToll(transaction, outcome, clock())
      return outcome
    }

    const found = await this.#edit(key, async (one, transaction) => {
      const current = await transaction.get(drawn, place)
      // It was welcomed or called spam, or the share has been lowered since.
      if (!one || !('header' in one) || this.#options.share <= draw || !current)
        return void transaction.delete(drawn, place)
      const arrival = arrivalOf(one, one.header)
      if (one.until <= clock()) return { arrival, outcome: await close(transaction, 'missed') }
      if (isDry) return { arrival, outcome: await close(transaction, 'wouldTake') }
      if (!current.isBegun && (await spendCredit(transaction, arrival.header.pledge.origin, clock())))
        return { arrival, outcome: await close(transaction, 'spared') }
      transaction.put(drawn, place, { ...current, isBegun: true })
      return { arrival, outcome: undefined }
    })
    if (!found) return
    const { arrival } = found
    const { sender, recipient } = arrival
    const { origin, id } = arrival.header.pledge
    let { outcome } = found
    if (!outcome) {
      // Revoking twice is revoking once, so a crash before the next step does no harm.
      const refusal = await this.#ledger.revoke(arrival, 'toll')
      outcome = await this.#edit(key, async (_, transaction) => {
        const closed = await close(transaction, refusal ? 'missed' : 'taken')
        const until = clock() + CREDIT_LIFE
        if (closed === 'taken')
          transaction.put(unwelcomed, key, { sender, recipient, until, paidBy: origin }, until)
        return closed
      })
    }
    if (!outcome) return
    log[outcome === 'missed' ? 'warn' : 'info']({ sender, recipient, origin, pledge: id, outcome }, 'toll')
    this.#options.counted?.(outcome)
  }

  #edit<T>(
    key: string,
    work: (one: Unwelcomed | undefined, transaction: Transaction) => Promise<T>,
  ): Promise<T> {
    return this.#context.store.transact(`toll/${key}`, async (transaction) =>
      work(await transaction.get(unwelcomed, key), transaction),
    )
  }
}

export const isWholeDomain = (side: string): boolean => side.startsWith('@')

/** Whether a welcome covers mail between these two addresses. A mailbox speaks for each `+detail` of itself. */
export function isWelcomedBy(welcome: Correspondents, mail: Correspondents): boolean {
  return (['recipient', 'sender'] as const).every((side) =>
    isWholeDomain(welcome[side])
      ? welcome[side] === `@${domainOf(mail[side])}`
      : mailboxOf(welcome[side]) === mailboxOf(mail[side]),
  )
}

/** Uses up the origin's oldest credit. Resolves to whether it had one. */
async function spendCredit(transaction: Transaction, origin: Key, now: Seconds): Promise<boolean> {
  await transaction.lock(`toll-credit/${origin}`)
  const prefix = `${origin}/`
  const [oldest] = await transaction.range(credits, { prefix, after: prefix + ordinal(now + 1), limit: 1 })
  if (oldest) transaction.delete(credits, oldest[0])
  return oldest !== undefined
}

async function countToll(transaction: Transaction, outcome: TollOutcome, now: Seconds): Promise<void> {
  await transaction.lock('toll-day')
  const day = Math.floor(now / DAY)
  const counts = { ...(await transaction.get(days, ordinal(day))) }
  counts[outcome] = (counts[outcome] ?? 0) + 1
  transaction.put(days, ordinal(day), counts, (day + COUNTED_DAYS) * DAY)
}

export async function recentTolls(reader: Reader, now: Seconds): Promise<TollCounts> {
  const after = ordinal(Math.floor(now / DAY) - COUNTED_DAYS)
  const rows = await reader.range(days, { after, limit: COUNTED_DAYS })
  const total = (outcome: TollOutcome): number => rows.reduce((sum, [, day]) => sum + (day[outcome] ?? 0), 0)
  return Object.fromEntries(TOLL_OUTCOMES.map((outcome) => [outcome, total(outcome)])) as TollCounts
}

export const tollRecords = [
  userRecords({
    table: unwelcomed,
    what: 'deliveries to them on which a toll may be taken, or earned back',
    names: ({ recipient }) => [recipient],
    lock: (key) => `toll/${key}`,
  }),
  userRecords({
    table: drawn,
    what: 'tolls that were drawn on mail to them',
    isOf: ({ key }, mailbox) => key.startsWith(`${hashed(mailbox)}/`),
    // The draw is secret until the toll is taken.
    show: () => undefined,
  }),
  userRecords({
    table: unwelcomed,
    what: "other users' deliveries from them on which a toll may be taken",
    names: ({ sender, recipient }) => (mailboxOf(sender) === mailboxOf(recipient) ? [] : [sender]),
    areOthers: true,
    why: 'they belong to those users',
  }),
]
