import { Refusal } from '../../base/refusal.ts'
import type { Backing, Bond } from '../../bonds/bond.ts'
import type { BatchHeading, Chunks } from '../../bonds/captcha-batch.ts'
import type { Context } from '../context.ts'
import { clearAbandoned, importBatch } from './import.ts'
import { type AuthorityCounts, type BondRecords, countByAuthority, noteProvenance } from './provenance.ts'
import { ALREADY_SOLVED, CaptchaStock, listBatches, type StockRules } from './stock.ts'

export interface CaptchaOptions extends StockRules, BondRecords {
  /** Those that this ISP serves. */
  readonly domains: readonly string[]
  readonly wallet: { add(backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> }
}

const UNSEEN: AuthorityCounts = { bonds: 0, revoked: 0, convicted: [] }

/** The CAPTCHA scheme at an ISP: batches come in, and solved CAPTCHAs go to wallets. */
export class Captchas {
  readonly stock: CaptchaStock
  readonly #context: Context
  readonly #options: CaptchaOptions

  constructor(context: Context, options: CaptchaOptions) {
    this.#context = context
    this.#options = options
    this.stock = new CaptchaStock({ ...context, guesses: options.guesses, lowStock: options.lowStock })
  }

  import(batch: Chunks): Promise<BatchHeading | Refusal> {
    return importBatch(this.#context, this.#options.domains, batch)
  }

  /** Puts a bond in the wallet of `owner`, a canonical address of ours, if the guess is right. */
  solve(id: string, guess: string, owner: string): Promise<Bond | Refusal> {
    return this.stock.redeem(id, guess, async (captcha, transaction) => {
      // The wallet commits first, so a crash here cannot lose the bond; nor will it take the bond twice.
      const taken = await this.#options.wallet.add({ kind: 'captcha', captcha, owner })
      if (taken instanceof Refusal) return taken
      if (!taken.added) return ALREADY_SOLVED
      noteProvenance(transaction, this.#context.signer.key, taken.bond.backing)
      return taken.bond
    })
  }

  /** Every authority that is trusted now, or whose CAPTCHAs are still in use. */
  async authorities() {
    const { store, network } = this.#context
    const batches = await listBatches(store)
    const counts = await countByAuthority(store, this.#options)
    const keys = [...network.authorities, ...batches.map(({ first }) => first.authority), ...counts.keys()]
    return [...new Set(keys)].map((key) => ({
      key,
      trusted: network.authorities.has(key),
      /** Its CAPTCHAs that this node can still hand out. */
      stock: batches
        .filter(({ first }) => first.authority === key)
        .reduce((sum, stored) => sum + this.stock.leftIn(stored), 0),
      ...(counts.get(key) ?? UNSEEN),
    }))
  }

  /** To be run at intervals. Stock also runs low by growing old. */
  async maintain(): Promise<void> {
    this.stock.warnIfLow(await this.stock.level())
    await clearAbandoned(this.#context)
  }
}
