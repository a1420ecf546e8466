import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { loadWork } from '../../../bonds/work/load.ts'
import { type Refused, refusalIn } from '../../../tickets/answers.ts'
import type { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import { checkWork, type Kit, parseKit } from '../../../tickets/kit.ts'
import { shortHash } from '../../../tickets/mac.ts'
import type { Solution } from '../../../tickets/messages.ts'
import { expired, type HeldTicket } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { type Transaction, table } from '../../store/store.ts'
import type { Allowance, CaptchaSource } from './challenges.ts'
import { renewKeys } from './secrets.ts'

export interface ChallengeRules {
  readonly issuer: string
  /** Wrong stamps for each kit. The stock of CAPTCHAs has its own limit. */
  readonly guesses: number
  readonly captchas: CaptchaSource
}

/** Each wrong answer's hash and what was said to it, so that a retry costs no second guess. */
const mistakes = table<(Refused & { answer: string })[]>('ticket-mistakes')
/** A CAPTCHA is redeemed only once, and work has paid for only one Argon2id hash. A SHA-1 stamp is just checked again. */
const solved = table<true>('ticket-captcha')

const NOT_YOURS = new Refusal('wrong-key', 'the kit was issued to another account')
const NO_GUESSES = new Refusal('no-guesses-left', 'this kit has no guesses left. Take another')
const TOO_FAST = new Refusal('rate-limited', 'too many answers were wrong lately; try again soon')

/** Turns a kit into its ticket. However often a kit is solved, the ticket is the same one. */
export class ChallengeVerifier {
  readonly #context: Context
  readonly #keys: IssuerKeys
  readonly #rules: ChallengeRules

  constructor(context: Context, keys: IssuerKeys, rules: ChallengeRules) {
    this.#context = context
    this.#keys = keys
    this.#rules = rules
  }

  /** One after another, so that a batch cannot fill the queue for Argon2id, which mail shares. */
  async solve(
    account: string,
    solutions: readonly (Solution | Refusal)[],
    allowance: Allowance,
  ): Promise<(HeldTicket | Refusal)[]> {
    await renewKeys(this.#context.store, this.#keys)
    const outcomes: (HeldTicket | Refusal)[] = []
    for (const solution of solutions) {
      outcomes.push(solution instanceof Refusal ? solution : await this.#solve(account, solution, allowance))
    }
    return outcomes
  }

  async #solve(account: string, solution: Solution, allowance: Allowance): Promise<HeldTicket | Refusal> {
    const kit = parseKit(solution.kit)
    if (kit instanceof Refusal) return kit
    const refusal =
      this.#checkKit(kit, account) ??
      (await this.#context.store.transact(`ticket-kit/${kit.seal}`, (transaction) =>
        this.#guess(transaction, kit, solution.answer.trim(), allowance),
      ))
    return refusal ?? this.#keys.issue(kit)
  }

  #checkKit(kit: Kit, account: string): Refusal | undefined {
    if (kit.issuer !== this.#rules.issuer) return new Refusal('foreign', `solve this kit at ${kit.issuer}`)
    const forged = this.#keys.checkKit(kit)
    if (forged) return forged
    if (kit.account !== account) return NOT_YOURS
    return kit.expires <= this.#context.clock() ? expired(kit) : undefined
  }

  async #guess(
    transaction: Transaction,
    kit: Kit,
    text: string,
    allowance: Allowance,
  ): Promise<Refusal | undefined> {
    if (await transaction.get(solved, kit.seal)) return undefined
    const answer = shortHash(text)
    const made = (await transaction.get(mistakes, kit.seal)) ?? []
    const repeated = made.find((mistake) => mistake.answer === answer)
    if (repeated) return refusalIn(repeated)
    if (kit.challenge !== 'captcha' && made.length >= this.#rules.guesses) return NO_GUESSES
    if (!allowance.takeGuess(kit.challenge)) return TOO_FAST

    const refusal = await this.#judge(kit, text)
    if (!refusal) allowance.returnGuess(kit.challenge)
    if (!refusal && kit.challenge === 'argon2id') transaction.put(solved, kit.seal, true, kit.expires)
    if (refusal?.reason === 'wrong-answer') {
      transaction.put(mistakes, kit.seal, [...made, { answer, error: { ...refusal } }], kit.expires)
    }
    return refusal
  }

  async #judge(kit: Kit, answer: string): Promise<Refusal | undefined> {
    if (kit.challenge !== 'captcha') return checkWork(kit, await loadWork(kit.challenge), answer)
    return this.#rules.captchas.redeem(kit.puzzle, answer, async (_, transaction) => {
      transaction.put(solved, kit.seal, true, this.#context.clock() + DAY)
      return undefined
    })
  }
}
