import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import type { WorkName } from '../../../bonds/work/work.ts'
import type { ChallengeKind } from '../../../tickets/kit.ts'
import type { Transaction } from '../../store/store.ts'

/** What tickets need of a stock of CAPTCHAs. It limits the guesses, and rewards each CAPTCHA once. */
export interface CaptchaSource {
  handOut(): Promise<{ id: string; picture: Uint8Array; guesses: number; answerBy: Seconds } | Refusal>
  redeem<T>(
    id: string,
    guess: string,
    reward: (solved: unknown, transaction: Transaction) => Promise<T | Refusal>,
  ): Promise<T | Refusal>
}

export interface Prices {
  /** Those on offer, the default first. */
  readonly challenges: readonly ChallengeKind[]
  readonly bits: Readonly<Record<WorkName, number>>
}

/** How much one stranger may ask of what is free to them and costly to us. */
export interface Allowance {
  takeKits(kind: ChallengeKind): boolean
  takeGuess(kind: ChallengeKind): boolean
  /** A right answer has paid for its check. */
  returnGuess(kind: ChallengeKind): void
}

export const UNLIMITED: Allowance = { takeKits: () => true, takeGuess: () => true, returnGuess() {} }

export type KitChallenge =
  | { readonly kind: WorkName; readonly bits: number }
  | { readonly kind: 'captcha'; id: string; picture: string; guesses: number; answerBy: string }

const NO_BALANCE = new Refusal('no-balance', 'the account has no tickets left')

/** What `count` tickets will each cost someone who asks for this kind of challenge. */
export async function setPuzzle(
  { challenges, bits }: Prices,
  stock: CaptchaSource,
  asked: { kind: ChallengeKind | 'none' | undefined; count: number; allowance: Allowance },
): Promise<KitChallenge | Refusal> {
  const { kind = challenges[0] ?? 'none', count, allowance } = asked
  if (kind === 'none') return NO_BALANCE
  if (!challenges.includes(kind)) {
    return new Refusal(
      'wrong-work',
      `this server offers ${challenges.join(', ') || 'no challenge'}, not ${kind}`,
    )
  }
  if (kind === 'captcha' && count > 1)
    return new Refusal('over-limit', 'CAPTCHAs are handed out one at a time')
  if (!allowance.takeKits(kind))
    return new Refusal('rate-limited', 'too many kits were asked for; try again soon')
  if (kind !== 'captcha') return { kind, bits: bits[kind] }
  const captcha = await stock.handOut()
  if (captcha instanceof Refusal) return captcha
  const { id, picture, guesses, answerBy } = captcha
  return { kind, id, picture: Buffer.from(picture).toString('base64'), guesses, answerBy: isoTime(answerBy) }
}
