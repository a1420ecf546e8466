import { messageOf } from '../base/fault.ts'
import type { Api } from './api.ts'
import { type Deposit, deposit } from './deposits.ts'

export interface DepositOutcome {
  readonly results: readonly Deposit[]
  /** The stamps for which no answer came, and why, if there are any. */
  readonly undelivered?: { readonly stamps: readonly string[]; readonly cause: string }
}

/** Takes stamps to a node while minting goes on. Those that cannot be delivered go again with the next. */
export class DepositQueue {
  readonly #api: Api
  readonly #results: Deposit[] = []
  readonly #pending: string[] = []
  readonly #refusal = new AbortController()
  #sending: Promise<void> | undefined
  #cause = ''

  constructor(api: Api) {
    this.#api = api
  }

  /** Aborted once a stamp is refused, when minting more of its kind would be a waste. */
  get refused(): AbortSignal {
    return this.#refusal.signal
  }

  take(stamp: string): void {
    this.#pending.push(stamp)
    this.#sending ??= this.#deliver().finally(() => {
      this.#sending = undefined
    })
  }

  /** Makes a last try with whatever is left. */
  async finish(): Promise<DepositOutcome> {
    await this.#sending
    await this.#deliver()
    const [results, stamps] = [this.#results, this.#pending]
    return stamps.length > 0 ? { results, undelivered: { stamps, cause: this.#cause } } : { results }
  }

  async #deliver(): Promise<void> {
    try {
      while (this.#pending.length > 0) {
        const results = await deposit(this.#api, [...this.#pending])
        this.#pending.splice(0, results.length)
        for (const result of results) {
          this.#results.push(result)
          if (!result.accepted) this.#refusal.abort()
        }
      }
    } catch (error) {
      this.#cause = messageOf(error)
    }
  }
}
