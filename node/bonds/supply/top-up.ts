import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { BOUND_LIFE } from '../../../bonds/stamp.ts'
import { type Grade, type Tariff, workIn } from '../../../bonds/tariff.ts'
import type { Mint } from '../../../bonds/work/work.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Payer } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { type Reader, scan, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { ownerKey } from '../wallet/holdings.ts'
import type { Wallet } from '../wallet/wallet.ts'

interface Deps {
  readonly context: Context
  readonly wallet: Wallet
  readonly mint: Mint
  /** The free bonds to keep for each address. */
  readonly reserve: number
  /** The most bonds to mint for one user in a year. */
  readonly allowance: number
}

interface RecentSender extends Payer {
  /** When they last needed a bond. */
  readonly seen: Seconds
  /** Absent if the network's own bond will do. */
  readonly dear?: Dear
}

/** A receiver's tariff, and what we mint to meet it. */
interface Dear {
  readonly tariff: Tariff
  readonly grade: Grade
}

/** By sender. */
const recentSenders = table<RecentSender>('top-up')
/** When each bond that we gave a user stops counting against them, by user. */
const allowanceUsed = table<Seconds[]>('top-up-gifts')

const REMEMBERED = 90 * DAY
const MAX_WAITING = 100_000

/**
 * Mints bonds for the users who need them, one each in turn. Whatever becomes of a bond, it counts
 * against its user's allowance for a year, so a spammer's revoked bonds are not replaced for free.
 */
export class TopUp {
  readonly #deps: Deps
  /** By sender and grade, in the order of their turns. */
  readonly #waiting = new Map<string, RecentSender>()
  /** What each sender was owed at their last turn. */
  readonly #owed = new Map<string, number>()
  readonly #minting: Recurring
  readonly #reviewing: Recurring

  constructor(deps: Deps) {
    this.#deps = deps
    const { log } = deps.context
    this.#minting = new Recurring('topping up', HOUR, log, (signal) => this.#serve(signal))
    this.#reviewing = new Recurring('reviewing wallets', DAY, log, (signal) => this.#review(signal))
  }

  /** About how many bonds it has still to mint. A sender who has not had a turn counts as one. */
  get owed(): number {
    let owed = 0
    for (const count of this.#owed.values()) owed += count
    for (const sender of this.#waiting.keys()) if (!this.#owed.has(sender)) owed++
    return owed
  }

  /** Costs the caller nothing: the wallet is looked at later. */
  noteDemand(payer: Payer, dear?: Dear): void {
    this.#enqueue({
      sender: payer.sender,
      user: mailboxOf(payer.user),
      seen: this.#deps.context.clock(),
      dear,
    })
  }

  async stop(): Promise<void> {
    await Promise.all([this.#reviewing.stop(), this.#minting.stop()])
  }

  #enqueue(payer: RecentSender): void {
    if (this.#waiting.size < MAX_WAITING)
      this.#waiting.set(`${payer.sender}${payer.dear ? ` ${payer.dear.grade}` : ''}`, payer)
    this.#minting.soon()
  }

  /** Bonds expire and the node restarts, and neither should wait for the user's next message. */
  async #review(signal: AbortSignal): Promise<void> {
    for await (const [, payer] of scan(this.#deps.context.store, recentSenders)) {
      signal.throwIfAborted()
      if (!this.#waiting.has(payer.sender)) this.#enqueue(payer)
    }
  }

  async #serve(signal: AbortSignal): Promise<void> {
    for (const [sender, payer] of this.#waiting) {
      signal.throwIfAborted()
      this.#waiting.delete(sender)
      this.#owed.delete(sender)
      if (!payer.dear) await this.#remember(payer)
      const due = await this.#countDue(payer)
      if (due <= 0) continue
      this.#owed.set(sender, due)
      await this.#give(payer, signal).finally(() => this.#owed.delete(sender))
      this.#owed.set(sender, due - 1)
      this.#waiting.set(sender, payer)
    }
  }

  async #remember(payer: RecentSender): Promise<void> {
    const { store } = this.#deps.context
    const key = ownerKey(payer.sender)
    if (payer.seen - ((await store.get(recentSenders, key))?.seen ?? 0) < DAY) return
    await store.transact(`top-up/${key}`, async (transaction) =>
      transaction.put(recentSenders, key, payer, payer.seen + REMEMBERED),
    )
  }

  async #countDue({ sender, user, dear }: RecentSender): Promise<number> {
    const { context, wallet, allowance } = this.#deps
    const reserve = dear ? 1 : this.#deps.reserve
    // The fields of a stamp are separated by colons.
    if (sender.includes(':')) return 0
    const given = await this.#given(context.store, user)
    return Math.min(
      allowance - given.length,
      reserve - (await wallet.countFree(sender, reserve, dear?.tariff)),
    )
  }

  async #give({ sender, user, dear }: RecentSender, signal: AbortSignal): Promise<void> {
    const { context, wallet, mint, allowance } = this.#deps
    const { network, signer, store, clock, log } = context
    const stamp = await mint(
      { ...orderFor(network, signer.key, 'user', sender, clock()), ...(dear && workIn(dear.grade)) },
      signal,
    )
    const left = await store.transact(`top-up/${ownerKey(user)}`, async (transaction) => {
      const given = [...(await this.#given(transaction, user)), clock() + BOUND_LIFE]
      const left = allowance - given.length
      if (left >= 0) transaction.put(allowanceUsed, ownerKey(user), given, Math.max(...given))
      return left
    })
    if (left < 0) return
    const taken = await wallet.add({ kind: 'stamp', stamp })
    if (taken instanceof Refusal) throw new Error(taken.detail)
    log.info({ sender, user, allowanceLeft: left }, 'wallet topped up')
  }

  async #given(reader: Reader, user: string): Promise<Seconds[]> {
    const now = this.#deps.context.clock()
    return ((await reader.get(allowanceUsed, ownerKey(user))) ?? []).filter((ends) => now < ends)
  }
}

export const topUpRecords = [
  userRecords({
    table: recentSenders,
    what: 'addresses for which bonds are minted',
    names: ({ sender, user }) => [sender, user],
    lock: (key) => `top-up/${key}`,
  }),
  userRecords({
    table: allowanceUsed,
    what: 'counts of the bonds that were minted for them',
    keyOf: ownerKey,
    show: (countUntil) => ({ countUntil }),
    left: (record) => record,
    why: 'under a hash, so that erasing gives nobody a new allowance',
  }),
]
