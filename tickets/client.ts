import { randomUUID } from 'node:crypto'
import { Fault } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import { systemClock } from '../base/time.ts'
import type { Order, WorkName } from '../bonds/work/work.ts'
import { orderOf } from '../minting/order.ts'
import { forAccepted, fromResults, inBatches, MAX_ITEMS, only, type Results } from './answers.ts'
import { type Connection, call, serverUrl, URL_RULE } from './connection.ts'
import type { TicketKeys } from './issuer-keys.ts'
import type { KitRequest, Refund, Refunded, Solution, Terms, TicketAccount, UnsolvedKit } from './messages.ts'
import { accountProver } from './proof.ts'
import { type HeldTicket, parseTicket, subjectHash } from './ticket.ts'

export interface ClientOptions {
  /** How long a call may take, with its retries. The default is 30. */
  readonly timeoutSeconds?: number | undefined
}

export interface GetOptions {
  /** The default is the first that the server offers. */
  readonly challenge?: WorkName | undefined
  /** Ends the work. The promise then rejects with an `AbortError`. */
  readonly signal?: AbortSignal | undefined
}

export interface CancelOptions {
  /** What the ticket must be bound to. */
  readonly subject?: string | Uint8Array | undefined
  /** Whether to refund it in the same step. */
  readonly refund?: boolean | undefined
  /** Give one to be able to try again after a temporary error: for a day, the same id has the same answer. */
  readonly id?: string | undefined
}

/** Proof of a cancel. It is all that `refund` needs. */
export interface Receipt extends TicketKeys {
  readonly ticket: string
}

/** An account at a ticket server. A "no" is returned as a `Refusal`; a server out of reach throws a `Fault`. */
export class TicketClient {
  /** Keep this to come back to the same balance. The key is a secret. */
  readonly account: TicketAccount
  readonly #server: Connection

  constructor(server: string | URL, account: TicketAccount, { timeoutSeconds = 30 }: ClientOptions = {}) {
    const caller = { party: account.id, prover: accountProver(account.key), clock: systemClock }
    this.account = { id: account.id, key: account.key }
    this.#server = { url: urlOf(server), seconds: timeoutSeconds, caller }
  }

  /** Opens a new account, which is free and anonymous. */
  static async open(server: string | URL, options: ClientOptions = {}): Promise<TicketClient> {
    const connection = { url: urlOf(server), seconds: options.timeoutSeconds ?? 30 }
    return new TicketClient(server, demand(await call<TicketAccount>(connection, 'accounts', {})), options)
  }

  /** The server's name, prices and federation. */
  async terms(): Promise<Terms> {
    return demand(await call<Terms>({ ...this.#server, caller: undefined }, 'terms'))
  }

  async balance(): Promise<number> {
    return demand(await call<{ balance: number }>(this.#server, 'balance', {})).balance
  }

  /** One ticket: from the balance, or else by doing the work that the server asks. */
  async get({ challenge, signal }: GetOptions = {}): Promise<HeldTicket | Refusal> {
    const offer = only(await this.kits({ challenge }))
    if (!('kit' in offer)) return offer
    const order = orderForKit(offer)
    if (order instanceof Refusal) return order
    // A service that only cancels tickets never loads the minter.
    const { mint } = await import('../minting/mint.ts')
    return this.solve(offer.kit, await mint(order, signal))
  }

  /** GetTicketKit: tickets while the balance lasts, and then kits to solve. */
  async kits({
    count = 1,
    challenge,
    id = randomUUID(),
  }: Partial<KitRequest> = {}): Promise<(HeldTicket | UnsolvedKit | Refusal)[]> {
    if (!Number.isInteger(count) || count < 1 || count > MAX_ITEMS) {
      throw new Fault('usage', `"count" is a whole number from 1 to ${MAX_ITEMS}, not ${count}.`)
    }
    const answer = await call<Results<HeldTicket | UnsolvedKit>>(this.#server, 'kits', {
      id,
      count,
      challenge,
    })
    return fromResults(answer, count)
  }

  async solve(kit: string, answer: string): Promise<HeldTicket | Refusal> {
    return only(await this.solveAll([{ kit, answer }]))
  }

  solveAll(solutions: readonly Solution[]): Promise<(HeldTicket | Refusal)[]> {
    return this.#batch('solve', solutions)
  }

  /** CancelTicket: spends a ticket from any issuer of the server's federation. */
  async cancel(ticket: string, options: CancelOptions = {}): Promise<Receipt | Refusal> {
    return only(await this.cancelAll([{ ...options, ticket }]))
  }

  cancelAll(items: readonly (CancelOptions & { readonly ticket: string })[]): Promise<(Receipt | Refusal)[]> {
    // Strangers' text is read here first, so that no piece of it can make a batch too large.
    const cancellations = items.map(({ ticket, subject, refund, id = randomUUID() }) => {
      const parsed = parseTicket(String(ticket))
      if (parsed instanceof Refusal) return parsed
      const hash = subject === undefined ? undefined : subjectHash(subject)
      return { ticket: parsed.text, id, refund, subject: hash }
    })
    return forAccepted(cancellations, async (accepted) => {
      const outcomes = await this.#batch<TicketKeys>('cancel', accepted)
      return accepted.map(({ ticket }, index) => {
        const keys = outcomes[index] as TicketKeys | Refusal
        return keys instanceof Refusal ? keys : { ticket, ...keys }
      })
    })
  }

  /** RefundTicket: credits the account that the ticket came from. A repeat succeeds and credits nothing. */
  async refund(receipt: Refund): Promise<Refunded | Refusal> {
    return only(await this.refundAll([receipt]))
  }

  refundAll(receipts: readonly Refund[]): Promise<(Refunded | Refusal)[]> {
    const refunds = receipts.map(({ ticket, refundKey }) => ({ ticket, refundKey }))
    return this.#batch('refund', refunds)
  }

  #batch<T extends object>(operation: string, all: readonly object[]): Promise<(T | Refusal)[]> {
    return inBatches(all, async (items) =>
      fromResults(await call<Results<T>>(this.#server, operation, { items }), items.length),
    )
  }
}

function urlOf(server: string | URL): URL {
  const url = serverUrl(String(server))
  if (!url) throw new Fault('usage', `A ticket server is named by ${URL_RULE}, not "${server}".`)
  return url
}

/** For calls that only a wrong key or a wrong clock can get refused. */
function demand<T>(answer: T | Refusal): T {
  if (answer instanceof Refusal) throw new Fault('usage', `${answer.reason}: ${answer.detail}`)
  return answer
}

/** The stamp that answers a kit, unless it takes a person to do so. */
export function orderForKit({ challenge }: UnsolvedKit): Order | Refusal {
  if (challenge.kind !== 'captcha')
    return orderOf(challenge.resource, { work: challenge.kind, bits: challenge.bits })
  return new Refusal('wrong-work', 'this server asks for a CAPTCHA: show the picture from kits() to a person')
}
