import { Refusal } from '../../../base/refusal.ts'
import { DAY, isoTime, type Seconds } from '../../../base/time.ts'
import { type Refused, refusalIn } from '../../../tickets/answers.ts'
import type { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import { formatKit, resourceOf } from '../../../tickets/kit.ts'
import type { KitRequest, UnsolvedKit } from '../../../tickets/messages.ts'
import type { Face, HeldTicket } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { table } from '../../store/store.ts'
import { accountLock, addToBalance, ticketBalance } from './balances.ts'
import {
  type Allowance,
  type CaptchaSource,
  type KitChallenge,
  type Prices,
  setPuzzle,
} from './challenges.ts'
import { addToCounts } from './counts.ts'
import { renewKeys } from './secrets.ts'
import { Serials } from './serials.ts'

export interface KitRules extends Prices {
  readonly issuer: string
  readonly life: Seconds
  readonly captchas: CaptchaSource
}

/** The paper's Result(TransID_A): enough to make the same tickets and kits again. */
interface Sale {
  readonly first: number
  readonly count: number
  readonly expires: Seconds
  /** How many came from the balance. */
  readonly prepaid: number
  /** For the others, if there are any. */
  readonly rest: KitChallenge | Refused | null
}

const sales = table<Sale>('ticket-sale')

/** Where accounts get their tickets and kits. */
export class KitIssuer {
  readonly #context: Context
  readonly #keys: IssuerKeys
  readonly #rules: KitRules
  readonly #serials: Serials

  constructor(context: Context, keys: IssuerKeys, rules: KitRules) {
    this.#context = context
    this.#keys = keys
    this.#rules = rules
    this.#serials = new Serials(context.store)
  }

  balance(account: string): Promise<number> {
    return ticketBalance(this.#context.store, account)
  }

  async hasSold(account: string, id: string): Promise<boolean> {
    return (await this.#context.store.get(sales, this.#saleKey(account, id))) !== undefined
  }

  /** Adds to an account's stockpile, and resolves to its new balance. */
  grant(account: string, count: number): Promise<number> {
    return this.#context.store.transact(accountLock(account), async (transaction) => {
      const balance = await addToBalance(transaction, account, count)
      await addToCounts(transaction, { granted: count })
      return balance
    })
  }

  /** GetTicketKit: tickets while the balance lasts, and then kits. */
  async kits(
    account: string,
    request: KitRequest,
    allowance: Allowance,
  ): Promise<(HeldTicket | UnsolvedKit | Refusal)[]> {
    const { first, count, expires, prepaid, rest } = await this.#sell(account, request, allowance)
    return Array.from({ length: count }, (_, index) => {
      const face = { issuer: this.#rules.issuer, serial: first + index, expires, account }
      if (index < prepaid || !rest) return this.#keys.issue(face)
      return 'error' in rest ? refusalIn(rest) : this.#kit(face, rest)
    })
  }

  #sell(account: string, { id, count, challenge }: KitRequest, allowance: Allowance): Promise<Sale> {
    const { store, clock } = this.#context
    const { life, captchas } = this.#rules
    return store.transact(accountLock(account), async (transaction) => {
      await renewKeys(transaction, this.#keys)
      const key = this.#saleKey(account, id)
      const earlier = await transaction.get(sales, key)
      if (earlier) return earlier
      const prepaid = Math.min(count, await ticketBalance(transaction, account))
      const asked = { kind: challenge, count: count - prepaid, allowance }
      const puzzle = prepaid < count ? await setPuzzle(this.#rules, captchas, asked) : null
      const isRefused = puzzle instanceof Refusal
      const terms = {
        count,
        expires: clock() + life,
        prepaid,
        rest: isRefused ? { error: { ...puzzle } } : puzzle,
      }
      // Nothing was given, so there is nothing to remember and a retry may do better.
      if (isRefused && prepaid === 0) return { ...terms, first: 0 }

      const kits = isRefused ? 0 : count - prepaid
      const sale = { ...terms, first: await this.#serials.take(prepaid + kits, this.#keys.firstSerial) }
      transaction.put(sales, key, sale, clock() + DAY)
      if (prepaid > 0) await addToBalance(transaction, account, -prepaid)
      await addToCounts(transaction, { prepaid, kits })
      return sale
    })
  }

  #saleKey(account: string, id: string): string {
    return this.#keys.transactionNamed(`sale\n${account}\n${id}`)
  }

  #kit(face: Face, puzzle: KitChallenge): UnsolvedKit {
    const expires = isoTime(face.expires)
    if (puzzle.kind === 'captcha') {
      const { id, kind, picture, guesses, answerBy } = puzzle
      const kit = this.#keys.sealKit({ ...face, challenge: kind, puzzle: id })
      return { kit: formatKit(kit), expires, challenge: { kind, picture, guesses, answerBy } }
    }
    const { kind, bits } = puzzle
    const kit = this.#keys.sealKit({ ...face, challenge: kind, puzzle: String(bits) })
    return { kit: formatKit(kit), expires, challenge: { kind, bits, resource: resourceOf(kit) } }
  }
}
