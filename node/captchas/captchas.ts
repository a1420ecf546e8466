import { Refusal } from '../../base/refusal.ts'
import type { Backing, Bond } from '../../bonds/bond.ts'
import type { BatchHeading, Chunks } from '../../bonds/captcha-batch.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Context } from '../context.ts'
import { listBatches } from './batches.ts'
import { clearAbandoned, importBatch } from './import.ts'
import { type BondRecords, type Conduct, conductByAuthority, noteProvenance } from './provenance.ts'
import { ALREADY_SOLVED, CaptchaStock, type StockRules } from './stock.ts'

export interface CaptchaOptions extends StockRules, BondRecords {
  /** Those that this ISP serves. */
  readonly domains: readonly string[]
  readonly wallet: { add(backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> }
}

export interface AuthorityReport extends Conduct {
  readonly key: Key
  readonly trusted: boolean
  /** Its CAPTCHAs that this node can still hand out. */
  readonly stock: number
}

const UNSEEN: Conduct = { bonds: 0, revoked: 0, convicted: [] }

/** The CAPTCHA scheme at an ISP: batches come in, and solved CAPTCHAs go to wallets. */
export class Captchas {
  readonly stock: CaptchaStock
  readonly #context: Context
  readonly #options: CaptchaOptions

  constructor(context: Context, options: CaptchaOptions) {
    this.#context = context
    this.#options = options
    this.stock = new CaptchaStock(context, options)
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

  /** Every authority that is trusted now, or whose CAPTCHAs are still about. */
  async authorities(): Promise<AuthorityReport[]> {
    const { store, network } = this.#context
    const batches = await listBatches(store)
    const conduct = await conductByAuthority(store, this.#options)
    const keys = [...network.authorities, ...batches.map(({ first }) => first.authority), ...conduct.keys()]
    return [...new Set(keys)].map((key) => ({
      key,
      trusted: network.authorities.has(key),
      stock: batches
        .filter(({ first }) => first.authority === key)
        .reduce((sum, stored) => sum + this.stock.leftOn(stored), 0),
      ...(conduct.get(key) ?? UNSEEN),
    }))
  }

  /** To be run at intervals. Stock also runs low by growing old. */
  async tend(): Promise<void> {
    this.stock.warnIfLow(await this.stock.level())
    await clearAbandoned(this.#context)
  }
}
