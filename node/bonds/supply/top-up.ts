import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { BOUND_LIFE } from '../../../bonds/stamp.ts'
import type { Mint } from '../../../bonds/work/work.ts'
import type { Payer } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { type Reader, scan, table } from '../../store/store.ts'
import { ownerKey } from '../wallet/holdings.ts'
import type { Wallet } from '../wallet/wallet.ts'

export interface TopUpSettings {
  /** The free bonds to keep for each address. */
  readonly reserve: number
  /** The most bonds to mint for one user in a year. */
  readonly allowance: number
}

interface Regular extends Payer {
  /** When they last needed a bond. */
  readonly seen: Seconds
}

/** By sender. */
const regulars = table<Regular>('top-up')
/** When each bond that we gave a user stops counting against them, by user. */
const gifts = table<Seconds[]>('top-up-gifts')

const REMEMBERED = 90 * DAY
const MAX_WAITING = 100_000

/**
 * Mints bonds for the users who need them, one each in turn. Whatever becomes of a bond, it counts
 * against its user's allowance for a year, so a spammer's revoked bonds are not replaced for free.
 */
export class TopUp {
  readonly #context: Context
  readonly #wallet: Wallet
  readonly #settings: TopUpSettings
  readonly #mint: Mint
  /** By sender, in the order of their turns. */
  readonly #waiting = new Map<string, Regular>()
  /** What each sender was owed at their last turn. */
  readonly #owed = new Map<string, number>()
  readonly #minting: Recurring
  readonly #reviewing: Recurring

  constructor(context: Context, wallet: Wallet, settings: TopUpSettings, mint: Mint) {
    this.#context = context
    this.#wallet = wallet
    this.#settings = settings
    this.#mint = mint
    this.#minting = new Recurring('topping up', HOUR, context.log, (signal) => this.#serve(signal))
    this.#reviewing = new Recurring('reviewing wallets', DAY, context.log, (signal) => this.#review(signal))
  }

  /** About how many bonds it has still to mint. A sender who has not had a turn counts as one. */
  get owed(): number {
    let owed = 0
    for (const count of this.#owed.values()) owed += count
    for (const sender of this.#waiting.keys()) if (!this.#owed.has(sender)) owed++
    return owed
  }

  /** Costs the caller nothing: the wallet is looked at later. */
  drawnOn(payer: Payer): void {
    this.#enqueue({ sender: payer.sender, user: mailboxOf(payer.user), seen: this.#context.clock() })
  }

  async stop(): Promise<void> {
    await Promise.all([this.#reviewing.stop(), this.#minting.stop()])
  }

  #enqueue(regular: Regular): void {
    if (this.#waiting.size < MAX_WAITING) this.#waiting.set(regular.sender, regular)
    this.#minting.soon()
  }

  /** Bonds expire and the node restarts, and neither should wait for the user's next message. */
  async #review(signal: AbortSignal): Promise<void> {
    for await (const [, regular] of scan(this.#context.store, regulars)) {
      signal.throwIfAborted()
      if (!this.#waiting.has(regular.sender)) this.#enqueue(regular)
    }
  }

  async #serve(signal: AbortSignal): Promise<void> {
    for (const [sender, regular] of this.#waiting) {
      signal.throwIfAborted()
      this.#waiting.delete(sender)
      this.#owed.delete(sender)
      await this.#remember(regular)
      const due = await this.#countDue(regular)
      if (due <= 0) continue
      this.#owed.set(sender, due)
      await this.#give(regular, signal).finally(() => this.#owed.delete(sender))
      this.#owed.set(sender, due - 1)
      this.#waiting.set(sender, regular)
    }
  }

  async #remember(regular: Regular): Promise<void> {
    const { store } = this.#context
    const key = ownerKey(regular.sender)
    if (regular.seen - ((await store.get(regulars, key))?.seen ?? 0) < DAY) return
    await store.transact(`top-up/${key}`, async (transaction) =>
      transaction.put(regulars, key, regular, regular.seen + REMEMBERED),
    )
  }

  async #countDue({ sender, user }: Payer): Promise<number> {
    const { reserve, allowance } = this.#settings
    // The fields of a stamp are parted by colons.
    if (sender.includes(':')) return 0
    const given = await this.#given(this.#context.store, user)
    return Math.min(allowance - given.length, reserve - (await this.#wallet.countFree(sender, reserve)))
  }

  async #give({ sender, user }: Payer, signal: AbortSignal): Promise<void> {
    const { network, signer, store, clock, log } = this.#context
    const stamp = await this.#mint(orderFor(network, signer.key, 'user', sender, clock()), signal)
    const left = await store.transact(`top-up/${ownerKey(user)}`, async (transaction) => {
      const given = [...(await this.#given(transaction, user)), clock() + BOUND_LIFE]
      const left = this.#settings.allowance - given.length
      if (left >= 0) transaction.put(gifts, ownerKey(user), given, Math.max(...given))
      return left
    })
    if (left < 0) return
    const taken = await this.#wallet.add({ kind: 'stamp', stamp })
    if (taken instanceof Refusal) throw new Error(taken.detail)
    log.info({ sender, user, allowanceLeft: left }, 'wallet topped up')
  }

  async #given(reader: Reader, user: string): Promise<Seconds[]> {
    const now = this.#context.clock()
    return ((await reader.get(gifts, ownerKey(user))) ?? []).filter((ends) => now < ends)
  }
}
