import { Refusal } from '../../../base/refusal.ts'
import { DAY, isoTime, type Seconds } from '../../../base/time.ts'
import { loadWork } from '../../../bonds/check-stamp.ts'
import type { WorkName } from '../../../bonds/work/work.ts'
import { type Refused, refusalIn } from '../../../tickets/answers.ts'
import type { IssuerKeys } from '../../../tickets/issuer-keys.ts'
import {
  type ChallengeKind,
  checkWork,
  formatKit,
  type Kit,
  parseKit,
  resourceOf,
} from '../../../tickets/kit.ts'
import type { KitRequest, Solution, UnsolvedKit } from '../../../tickets/messages.ts'
import { expired, type Face, type HeldTicket, shortHash } from '../../../tickets/ticket.ts'
import type { CaptchaStock } from '../../captchas/stock.ts'
import type { Context } from '../../context.ts'
import { type Transaction, table } from '../../store/store.ts'
import { accountLock, addToBalance, addToCounts, ticketBalance } from './accounts.ts'
import { renewKeys, Serials } from './secrets.ts'

export interface KitRules {
  readonly issuer: string
  /** Those on offer, the default first. */
  readonly challenges: readonly ChallengeKind[]
  readonly bits: Readonly<Record<WorkName, number>>
  /** Wrong stamps for each kit. The stock of CAPTCHAs has its own limit, and rewards each CAPTCHA once. */
  readonly guesses: number
  readonly life: Seconds
  readonly captchas: CaptchaStock
}

type Deps = Context & KitRules & { readonly keys: IssuerKeys }

/** One client's rate limits, on requests that are free to make and costly to answer. */
export interface ClientLimits {
  takeKits(kind: ChallengeKind): boolean
  takeGuess(kind: ChallengeKind): boolean
  /** A right answer has paid for its check. */
  returnGuess(kind: ChallengeKind): void
}

const UNLIMITED: ClientLimits = { takeKits: () => true, takeGuess: () => true, returnGuess() {} }

type KitChallenge =
  | { readonly kind: WorkName; readonly bits: number }
  | { readonly kind: 'captcha'; id: string; picture: string; guesses: number; answerBy: string }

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
/** Each wrong answer's hash and what was said to it, so that a retry costs no second guess. */
const mistakes = table<(Refused & { answer: string })[]>('ticket-mistakes')
/** A CAPTCHA is redeemed only once, and work has paid for only one Argon2id hash. A SHA-1 stamp is just checked again. */
const solved = table<true>('ticket-captcha')

const NO_BALANCE = new Refusal('no-balance', 'the account has no tickets left')
const NOT_YOURS = new Refusal('wrong-key', 'the kit was issued to another account')
const NO_GUESSES = new Refusal('no-guesses-left', 'this kit has no guesses left. Take another')
const TOO_FAST = new Refusal('rate-limited', 'too many answers were wrong lately; try again soon')

/** Gives accounts their tickets and kits, and turns solved kits into tickets. */
export class Kits {
  readonly #deps: Deps
  readonly #serials: Serials

  constructor(deps: Deps) {
    this.#deps = deps
    this.#serials = new Serials(deps.store)
  }

  balance(account: string): Promise<number> {
    return ticketBalance(this.#deps.store, account)
  }

  async hasSold(account: string, id: string): Promise<boolean> {
    return (await this.#deps.store.get(sales, this.#saleKey(account, id))) !== undefined
  }

  /** Adds to an account's balance, and resolves to the new one. */
  grant(account: string, count: number): Promise<number> {
    return this.#deps.store.transact(accountLock(account), async (transaction) => {
      const balance = await addToBalance(transaction, account, count)
      await addToCounts(transaction, { granted: count })
      return balance
    })
  }

  /** GetTicketKit: tickets while the balance lasts, and then kits. */
  async get(
    account: string,
    request: KitRequest,
    limits = UNLIMITED,
  ): Promise<(HeldTicket | UnsolvedKit | Refusal)[]> {
    const { keys, issuer } = this.#deps
    const { first, count, expires, prepaid, rest } = await this.#sell(account, request, limits)
    return Array.from({ length: count }, (_, index) => {
      const face = { issuer, serial: first + index, expires, account }
      if (index < prepaid || !rest) return keys.issue(face)
      return 'error' in rest ? refusalIn(rest) : unsolvedKit(keys, face, rest)
    })
  }

  /**
   * However often a kit is solved, the ticket is the same one. Solutions are checked one after another, so that
   * a batch cannot fill the queue for Argon2id, which mail uses too.
   */
  async solve(
    account: string,
    solutions: readonly (Solution | Refusal)[],
    limits = UNLIMITED,
  ): Promise<(HeldTicket | Refusal)[]> {
    await renewKeys(this.#deps.store, this.#deps.keys)
    const outcomes: (HeldTicket | Refusal)[] = []
    for (const solution of solutions)
      outcomes.push(solution instanceof Refusal ? solution : await this.#solve(account, solution, limits))
    return outcomes
  }

  #saleKey(account: string, id: string): string {
    return this.#deps.keys.transactionNamed(`sale\n${account}\n${id}`)
  }

  #sell(account: string, { id, count, challenge }: KitRequest, limits: ClientLimits): Promise<Sale> {
    const { store, clock, keys, life } = this.#deps
    return store.transact(accountLock(account), async (transaction) => {
      await renewKeys(transaction, keys)
      const key = this.#saleKey(account, id)
      const earlier = await transaction.get(sales, key)
      if (earlier) return earlier
      const prepaid = Math.min(count, await ticketBalance(transaction, account))
      const puzzle = prepaid < count ? await this.#challenge(challenge, count - prepaid, limits) : null
      const isRefused = puzzle instanceof Refusal
      const rest = isRefused ? { error: { ...puzzle } } : puzzle
      const terms = { count, expires: clock() + life, prepaid, rest }
      // Nothing was given, so there is nothing to remember and a retry may do better.
      if (isRefused && prepaid === 0) return { ...terms, first: 0 }

      const kits = isRefused ? 0 : count - prepaid
      const sale = { ...terms, first: await this.#serials.take(prepaid + kits, keys.firstSerial) }
      transaction.put(sales, key, sale, clock() + DAY)
      if (prepaid > 0) await addToBalance(transaction, account, -prepaid)
      await addToCounts(transaction, { prepaid, kits })
      return sale
    })
  }

  /** What `count` tickets will each cost someone who asks for this kind of challenge. */
  async #challenge(
    asked: KitRequest['challenge'],
    count: number,
    limits: ClientLimits,
  ): Promise<KitChallenge | Refusal> {
    const { challenges, bits, captchas } = this.#deps
    const kind = asked ?? challenges[0] ?? 'none'
    if (kind === 'none') return NO_BALANCE
    if (!challenges.includes(kind)) {
      const offered = challenges.join(', ') || 'no challenge'
      return new Refusal('wrong-work', `this server offers ${offered}, not ${kind}`)
    }
    if (kind === 'captcha' && count > 1)
      return new Refusal('over-limit', 'CAPTCHAs are handed out one at a time')
    if (!limits.takeKits(kind))
      return new Refusal('rate-limited', 'too many kits were asked for; try again soon')
    if (kind !== 'captcha') return { kind, bits: bits[kind] }
    const captcha = await captchas.handOut()
    if (captcha instanceof Refusal) return captcha
    const { id, picture, guesses, answerBy } = captcha
    return {
      kind,
      id,
      picture: Buffer.from(picture).toString('base64'),
      guesses,
      answerBy: isoTime(answerBy),
    }
  }

  async #solve(account: string, solution: Solution, limits: ClientLimits): Promise<HeldTicket | Refusal> {
    const { store, clock, keys, issuer } = this.#deps
    const kit = parseKit(solution.kit)
    if (kit instanceof Refusal) return kit
    if (kit.issuer !== issuer) return new Refusal('foreign', `solve this kit at ${kit.issuer}`)
    const forged = keys.checkKit(kit)
    if (forged) return forged
    if (kit.account !== account) return NOT_YOURS
    if (kit.expires <= clock()) return expired(kit)
    const refusal = await store.transact(`ticket-kit/${kit.seal}`, (transaction) =>
      this.#guess(transaction, kit, solution.answer.trim(), limits),
    )
    return refusal ?? keys.issue(kit)
  }

  async #guess(
    transaction: Transaction,
    kit: Kit,
    text: string,
    limits: ClientLimits,
  ): Promise<Refusal | undefined> {
    if (await transaction.get(solved, kit.seal)) return undefined
    const answer = shortHash(text)
    const made = (await transaction.get(mistakes, kit.seal)) ?? []
    const repeated = made.find((mistake) => mistake.answer === answer)
    if (repeated) return refusalIn(repeated)
    if (kit.challenge !== 'captcha' && made.length >= this.#deps.guesses) return NO_GUESSES
    if (!limits.takeGuess(kit.challenge)) return TOO_FAST

    const refusal = await this.#judge(kit, text)
    if (!refusal) limits.returnGuess(kit.challenge)
    if (!refusal && kit.challenge === 'argon2id') transaction.put(solved, kit.seal, true, kit.expires)
    if (refusal?.reason === 'wrong-answer')
      transaction.put(mistakes, kit.seal, [...made, { answer, error: { ...refusal } }], kit.expires)
    return refusal
  }

  async #judge(kit: Kit, answer: string): Promise<Refusal | undefined> {
    if (kit.challenge !== 'captcha') return checkWork(kit, await loadWork(kit.challenge), answer)
    return this.#deps.captchas.redeem(kit.puzzle, answer, async (_, transaction) => {
      transaction.put(solved, kit.seal, true, this.#deps.clock() + DAY)
      return undefined
    })
  }
}

function unsolvedKit(keys: IssuerKeys, face: Face, puzzle: KitChallenge): UnsolvedKit {
  const expires = isoTime(face.expires)
  if (puzzle.kind === 'captcha') {
    const { id, kind, picture, guesses, answerBy } = puzzle
    const kit = keys.sealKit({ ...face, challenge: kind, puzzle: id })
    return { kit: formatKit(kit), expires, challenge: { kind, picture, guesses, answerBy } }
  }
  const { kind, bits } = puzzle
  const kit = keys.sealKit({ ...face, challenge: kind, puzzle: String(bits) })
  return { kit: formatKit(kit), expires, challenge: { kind, bits, resource: resourceOf(kit) } }
}
