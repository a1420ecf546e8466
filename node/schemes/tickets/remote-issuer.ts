import type { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Key } from '../../../bonds/keys.ts'
import { fromResults, type Results } from '../../../tickets/answers.ts'
import type { TicketKeys } from '../../../tickets/issuer-keys.ts'
import { TicketConnection } from '../../../tickets/line.ts'
import { shortHash } from '../../../tickets/mac.ts'
import * as messages from '../../../tickets/messages.ts'
import { peerProver } from '../../../tickets/peer-prover.ts'
import type { Prover } from '../../../tickets/proof.ts'
import type { Context } from '../../context.ts'
import type { Issuer, Read } from './issuer.ts'

export interface IssuerListing {
  readonly url: URL
  readonly key: Key
}

/** Short, because a mail server may be waiting. */
const PATIENCE_SECONDS = 5

const cancelResults = messages.resultsOf(messages.cancelled)
const refundResults = messages.resultsOf(messages.refunded)

/** Another server of the federation. Nothing of its tickets is decided here, not even while it is down. */
export class RemoteIssuer implements Issuer {
  readonly name: string
  readonly listing: IssuerListing
  readonly prover: Prover
  /** Why the latest call from this process failed, if it did. */
  trouble: string | undefined
  readonly #context: Context
  readonly #line: TicketConnection

  /** `home` is the name by which it knows this server. */
  constructor(context: Context, home: string, name: string, listing: IssuerListing) {
    this.name = name
    this.listing = listing
    this.prover = peerProver(context.network, context.signer, listing.key)
    this.#context = context
    this.#line = new TicketConnection(listing.url, PATIENCE_SECONDS, {
      party: home,
      prover: this.prover,
      clock: context.clock,
    })
  }

  cancel(party: string, items: readonly Read<messages.Cancellation>[]): Promise<(TicketKeys | Refusal)[]> {
    // The issuer sees one party, this server, so two of our clients must never seem to share a transaction.
    const renamed = items.map((item) => ({ ...item, id: shortHash(`${party}\n${item.id}`) }))
    return this.#forward<TicketKeys>('cancel', renamed, cancelResults)
  }

  refund(items: readonly Read<messages.Refund>[]): Promise<(messages.Refunded | Refusal)[]> {
    return this.#forward<messages.Refunded>('refund', items, refundResults)
  }

  async #forward<T extends object>(
    operation: string,
    read: readonly Read<object>[],
    shape: z.ZodType<Results<T>>,
  ): Promise<(T | Refusal)[]> {
    const items = read.map((item) => ({ ...item, ticket: item.ticket.text }))
    try {
      const answer = await this.#line.call(`forwarded/${operation}`, { items })
      // A wrong key or clock between two servers says nothing of the tickets.
      if (answer instanceof Refusal) throw new Error(`it refuses this server: ${answer.detail}`)
      const { data } = shape.safeParse(answer)
      if (data?.results.length !== items.length) throw new Error('its answer does not fit the request')
      this.#note(undefined)
      return fromResults(data, items.length)
    } catch (error) {
      this.#note(messageOf(error))
      const down = new Refusal(
        'unreachable',
        `the issuer ${this.name} cannot be asked just now: ${this.trouble}`,
      )
      return items.map(() => down)
    }
  }

  /** Logs each change, since a line for each ticket would bury the log. */
  #note(trouble: string | undefined): void {
    const { log } = this.#context
    if (trouble && !this.trouble)
      log.warn({ issuer: this.name, error: trouble }, 'a ticket issuer is out of reach')
    if (!trouble && this.trouble) log.info({ issuer: this.name }, 'a ticket issuer is back')
    this.trouble = trouble
  }
}
