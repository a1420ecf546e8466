import type { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Key, Signer } from '../../../bonds/keys.ts'
import { type Network, signClaim, verifyClaim } from '../../../bonds/network.ts'
import { forAccepted, fromResults, type Results } from '../../../tickets/answers.ts'
import { call } from '../../../tickets/connection.ts'
import { checkBinding, FORGED, type IssuerKeys, type TicketKeys } from '../../../tickets/issuer-keys.ts'
import type { Cancellation, Refund, Refunded } from '../../../tickets/messages.ts'
import * as messages from '../../../tickets/messages.ts'
import type { Prover } from '../../../tickets/proof.ts'
import { isSame, parseTicket, shortHash, type Ticket } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { type Change, Register } from './register.ts'
import { renewKeys } from './secrets.ts'

/** An item whose ticket has been read. */
type Read<Item> = Omit<Item, 'ticket'> & { readonly ticket: Ticket }

/** Whoever decides on some tickets: this server for its own, or another across the network. */
interface Issuer {
  /** `party` is whom the transaction ids belong to. */
  cancel(party: string, items: readonly Read<Cancellation>[]): Promise<(TicketKeys | Refusal)[]>
  refund(items: readonly Read<Refund>[]): Promise<(Refunded | Refusal)[]>
}

export const NOT_CANCELLER = new Refusal('not-canceller', 'only whoever cancelled a ticket can refund it')
const REFUNDED: Refunded = { refunded: true }

type Judged<T> = (Change & { outcome: T }) | Refusal

/** Checks this server's own tickets, and takes the genuine ones to the register. */
export function homeIssuer(context: Context, issuerKeys: IssuerKeys): Issuer {
  const register = new Register(context)

  async function commit<Item extends { ticket: Ticket }, T>(
    items: readonly Item[],
    judge: (item: Item, keys: TicketKeys) => Judged<T>,
  ): Promise<(T | Refusal)[]> {
    const verify = (item: Item): Judged<T> => {
      const keys = issuerKeys.verify(item.ticket)
      return keys instanceof Refusal ? keys : judge(item, keys)
    }
    let changes = items.map(verify)
    if (changes.includes(FORGED)) {
      await renewKeys(context.store, issuerKeys)
      changes = items.map(verify)
    }
    return forAccepted(changes, async (accepted) => {
      const refusals = await register.apply(accepted)
      return accepted.map(({ outcome }, index) => refusals[index] ?? outcome)
    })
  }

  return {
    cancel: (party, items) =>
      commit(items, ({ ticket, id, subject, refund = false }, keys) => {
        const change = { ticket, canceller: `${party}\n${id}`, refund, outcome: keys }
        return checkBinding(ticket, keys.key, subject) ?? change
      }),
    refund: (items) =>
      commit(items, ({ ticket, refundKey }, keys) => {
        if (!isSame(refundKey, keys.refundKey)) return NOT_CANCELLER
        return { ticket, canceller: undefined, refund: true, outcome: REFUNDED }
      }),
  }
}

export interface IssuerListing {
  readonly url: URL
  readonly key: Key
}

/** Short, because a mail server may be waiting. */
const TIMEOUT_SECONDS = 5

const cancelResults = messages.resultsOf(messages.cancelled)
const refundResults = messages.resultsOf(messages.refunded)

/**
 * Another server of the federation. Nothing about its tickets is decided here, not even while it is down.
 * `home` is the name by which it knows this server.
 */
export function remoteIssuer(
  { network, signer, clock, log }: Context,
  home: string,
  name: string,
  { url, key }: IssuerListing,
) {
  const prover = peerProver(network, signer, key)
  const connection = { url, seconds: TIMEOUT_SECONDS, caller: { party: home, prover, clock } }
  /** Why the latest call from this process failed, if it did. Only changes are logged, so as not to flood the log. */
  let trouble: string | null = null

  async function forward<T extends object>(
    operation: string,
    read: readonly Read<object>[],
    shape: z.ZodType<Results<T>>,
  ): Promise<(T | Refusal)[]> {
    const items = read.map((item) => ({ ...item, ticket: item.ticket.text }))
    try {
      const answer = await call(connection, `forwarded/${operation}`, { items })
      // A wrong key or clock between two servers says nothing of the tickets.
      if (answer instanceof Refusal) throw new Error(`it refuses this server: ${answer.detail}`)
      const { data } = shape.safeParse(answer)
      if (data?.results.length !== items.length) throw new Error('its answer does not fit the request')
      if (trouble) log.info({ issuer: name }, 'a ticket issuer is back')
      trouble = null
      return fromResults(data)
    } catch (error) {
      if (!trouble) log.warn({ issuer: name, error: messageOf(error) }, 'a ticket issuer is out of reach')
      trouble = messageOf(error)
      const down = new Refusal('unreachable', `the issuer ${name} cannot be asked just now: ${trouble}`)
      return items.map(() => down)
    }
  }

  const issuer: Issuer = {
    cancel(party, items) {
      // The issuer sees one party, this server, so two of our clients must never seem to share a transaction.
      const renamed = items.map((item) => ({ ...item, id: shortHash(`${party}\n${item.id}`) }))
      return forward<TicketKeys>('cancel', renamed, cancelResults)
    },
    refund: (items) => forward<Refunded>('refund', items, refundResults),
  }
  return { ...issuer, key, prover, status: () => ({ issuer: name, url: url.href, key, trouble }) }
}

/** Two servers sign with their own keys, and name each other's so that no third can be shown the same words. */
export function peerProver(network: Network, signer: Signer, peer: Key): Prover {
  return {
    prove: (text) => Buffer.from(signClaim(network, signer, ['ticket-peer', peer, text])).toString('hex'),
    accepts: (text, proof) =>
      /^[0-9a-f]{128}$/.test(proof) &&
      verifyClaim(network, peer, ['ticket-peer', signer.key, text], Buffer.from(proof, 'hex')),
  }
}

/** Takes each ticket to the issuer that it names. The name only chooses from a list, and is never dialled. */
export class Federation {
  readonly #issuers: ReadonlyMap<string, Issuer>

  constructor(issuers: Iterable<readonly [name: string, Issuer]>) {
    this.#issuers = new Map(issuers)
  }

  cancel(party: string, items: readonly (Cancellation | Refusal)[]): Promise<(TicketKeys | Refusal)[]> {
    return this.#route(items, (issuer, own) => issuer.cancel(party, own))
  }

  refund(items: readonly (Refund | Refusal)[]): Promise<(Refunded | Refusal)[]> {
    return this.#route(items, (issuer, own) => issuer.refund(own))
  }

  /** Asks all issuers at once, each about its own tickets, and puts the answers back in the items' order. */
  #route<Item extends { ticket: string }, Outcome>(
    items: readonly (Item | Refusal)[],
    ask: (issuer: Issuer, own: Read<Item>[]) => Promise<(Outcome | Refusal)[]>,
  ): Promise<(Outcome | Refusal)[]> {
    const read = items.map((item) => (item instanceof Refusal ? item : this.#read(item)))
    return forAccepted(read, async (accepted) => {
      const answers = new Map<string, (Outcome | Refusal)[]>()
      const asking = [...new Set(accepted.map(({ ticket }) => ticket.issuer))].map(async (name) => {
        const own = accepted.filter(({ ticket }) => ticket.issuer === name)
        answers.set(name, await ask(this.#issuers.get(name) as Issuer, own))
      })
      await Promise.all(asking)
      return accepted.map(({ ticket }) => answers.get(ticket.issuer)?.shift() as Outcome | Refusal)
    })
  }

  #read<Item extends { ticket: string }>(item: Item): Read<Item> | Refusal {
    const ticket = parseTicket(item.ticket)
    if (ticket instanceof Refusal) return ticket
    if (this.#issuers.has(ticket.issuer)) return { ...item, ticket }
    return new Refusal('foreign', `the ticket is from ${ticket.issuer}, whose tickets are not taken here`)
  }
}
