import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import {
  ANSWER_LENGTH,
  type Captcha,
  canonicalGuess,
  captchaExpiry,
  type Imprint,
  isAnswer,
  openSeal,
  type SolvedCaptcha,
} from '../../bonds/captcha.ts'
import type { BatchHeading, Puzzle } from '../../bonds/captcha-batch.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Context } from '../context.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../store/store.ts'

/** An imported batch. Its puzzles cannot be handed out until this record exists, so one write completes an import. */
interface StoredBatch extends BatchHeading {
  /** The start of its puzzles' keys. */
  readonly name: string
  readonly handedOut: number
}

/** An empty batch is kept until its CAPTCHAs expire, so that their serials cannot be imported again. */
const batches = table<StoredBatch>('captcha-shelf')
export const puzzles = table<Puzzle>('captcha-puzzle')

/** The lock for adding a batch or taking from one. */
export const BATCHES_LOCK = 'captcha-shelves'

/** Nobody is asked to solve a CAPTCHA whose bond would last less than this. */
const LEAST_LIFE = 30 * DAY

export function isWorthSolving(imprint: Imprint, now: Seconds): boolean {
  return now + LEAST_LIFE <= captchaExpiry(imprint)
}

export function puzzleKey(batchName: string, index: number): string {
  return `${batchName}/${ordinal(index)}`
}

export function saveBatch(transaction: Transaction, stored: StoredBatch): void {
  const { created, serial, authority } = stored.first
  const key = `${ordinal(created)}/${ordinal(serial)}/${authority}`
  transaction.put(batches, key, stored, captchaExpiry(stored.first))
}

/** The oldest first. */
export async function listBatches(reader: Reader): Promise<StoredBatch[]> {
  const found: StoredBatch[] = []
  for await (const [, stored] of scan(reader, batches)) found.push(stored)
  return found
}

export interface StockRules {
  /** For each CAPTCHA. */
  readonly guesses: number
  /** The stock is low when fewer than this are left. */
  readonly lowStock: number
}

export interface StockLevel {
  /** The CAPTCHAs that can still be handed out. */
  readonly left: number
  /** Never true of a node that has imported nothing. */
  readonly low: boolean
}

/** A CAPTCHA as it is handed out. The node keeps no copy of the picture. */
export interface Challenge {
  /** Random, so that only whoever was handed the CAPTCHA can use up its guesses. */
  readonly id: string
  readonly picture: Uint8Array
  readonly authority: Key
  readonly serial: number
  readonly guesses: number
  readonly answerBy: Seconds
  /** What remains after this one. */
  readonly stock: StockLevel
}

/**
 * What a right answer buys. It runs at most once at a time for a CAPTCHA, and never again once it has
 * succeeded; its writes to the transaction commit with that fact. A refusal leaves the CAPTCHA open.
 */
type Reward<T> = (solved: SolvedCaptcha, transaction: Transaction) => Promise<T | Refusal>

interface OpenChallenge extends Captcha {
  readonly guessesLeft: number
  readonly answerBy: Seconds
  readonly solved: boolean
}

const challenges = table<OpenChallenge>('captcha-challenge')

const TIME_TO_ANSWER = DAY

export const ALREADY_SOLVED = new Refusal('replayed', 'this CAPTCHA has been solved already')
const OUT_OF_STOCK = new Refusal(
  'out-of-stock',
  'this node has no CAPTCHAs left. Its operator can import a batch',
)
const UNKNOWN = new Refusal('unknown-captcha', 'no CAPTCHA with this id was handed out here in the last day')
const NO_GUESSES = new Refusal('no-guesses-left', 'this CAPTCHA has no guesses left. Take another')

/** Hands out CAPTCHAs and judges guesses. The caller decides what a solved one earns. */
export class CaptchaStock {
  readonly #deps: Context & StockRules

  constructor(deps: Context & StockRules) {
    this.#deps = deps
  }

  async level(): Promise<StockLevel> {
    return this.#levelOf(await listBatches(this.#deps.store))
  }

  /** How many of a batch's CAPTCHAs can still be handed out. */
  leftIn({ first, count, handedOut }: StoredBatch): number {
    const { network, clock } = this.#deps
    return network.authorities.has(first.authority) && isWorthSolving(first, clock()) ? count - handedOut : 0
  }

  warnIfLow({ left, low }: StockLevel): void {
    if (low) this.#deps.log.warn({ left }, 'the stock of CAPTCHAs is low: import another batch')
  }

  /** The oldest CAPTCHA in stock, which nobody will be handed again. */
  async handOut(): Promise<Challenge | Refusal> {
    const challenge = await this.#deps.store.transact(BATCHES_LOCK, (transaction) => this.#take(transaction))
    if (challenge instanceof Refusal) return challenge
    // Once on running low and once on running out: a line for each CAPTCHA would flood the log.
    if ([this.#deps.lowStock - 1, 0].includes(challenge.stock.left)) this.warnIfLow(challenge.stock)
    return challenge
  }

  /** Judges a guess as it was typed, and gives the reward for a right one. A fault uses up no guess. */
  async redeem<T>(id: string, typed: string, reward: Reward<T>): Promise<T | Refusal> {
    const { network, store, clock } = this.#deps
    const key = id.trim().toLowerCase()
    if (!/^[0-9a-f]{32}$/.test(key)) return UNKNOWN
    return store.transact(`captcha/${key}`, async (transaction) => {
      const open = await transaction.get(challenges, key)
      if (!open || open.answerBy <= clock()) return UNKNOWN
      if (open.solved) return ALREADY_SOLVED
      if (open.guessesLeft === 0) return NO_GUESSES
      const save = (change: Partial<OpenChallenge>): void =>
        transaction.put(challenges, key, { ...open, ...change }, open.answerBy)

      const guess = canonicalGuess(typed)
      if (!isAnswer(guess)) return noAnswer(guess)
      const solved = await openSeal(network, open, guess)
      if (!solved) {
        save({ guessesLeft: open.guessesLeft - 1 })
        return new WrongGuess(open.guessesLeft - 1)
      }
      const result = await reward(solved, transaction)
      if (!(result instanceof Refusal)) save({ solved: true })
      return result
    })
  }

  async #take(transaction: Transaction): Promise<Challenge | Refusal> {
    const { clock, random, guesses } = this.#deps
    const batches = await listBatches(transaction)
    const stored = batches.find((one) => this.leftIn(one) > 0)
    if (!stored) return OUT_OF_STOCK
    const place = puzzleKey(stored.name, stored.handedOut)
    const puzzle = await transaction.get(puzzles, place)
    if (!puzzle) throw new Fault('storage', `the store has lost the CAPTCHA ${place}`)

    const id = Buffer.from(random(16)).toString('hex')
    const imprint = { ...stored.first, serial: stored.first.serial + stored.handedOut }
    const answerBy = clock() + TIME_TO_ANSWER
    const open = { imprint, seal: puzzle.seal, guessesLeft: guesses, answerBy, solved: false }
    const after = { ...stored, handedOut: stored.handedOut + 1 }
    transaction.put(challenges, id, open, answerBy)
    transaction.delete(puzzles, place)
    saveBatch(transaction, after)
    const stock = this.#levelOf(batches.map((one) => (one === stored ? after : one)))
    const { authority, serial } = imprint
    return { id, picture: puzzle.picture, authority, serial, guesses, answerBy, stock }
  }

  #levelOf(batches: readonly StoredBatch[]): StockLevel {
    const left = batches.reduce((sum, stored) => sum + this.leftIn(stored), 0)
    return { left, low: batches.length > 0 && left < this.#deps.lowStock }
  }
}

export class WrongGuess extends Refusal {
  /** How many guesses the CAPTCHA still has. */
  readonly left: number

  constructor(left: number) {
    const next = ['No guesses are left: take another CAPTCHA', 'One guess is left'][left]
    super('wrong-answer', `that is the wrong answer. ${next ?? `${left} guesses are left`}`)
    this.left = left
  }
}

/** What cannot be any CAPTCHA's answer tells a guesser nothing, so it costs no guess. */
function noAnswer(guess: string): Refusal {
  const { length } = [...guess]
  const cause =
    length === ANSWER_LENGTH
      ? 'the answer has only letters and digits, and never 0, 1, L or O'
      : `the answer has ${ANSWER_LENGTH} letters and digits, and this has ${length}`
  return new Refusal('wrong-answer', `${cause}. No guess was used`)
}
