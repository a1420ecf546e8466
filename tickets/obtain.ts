import { Refusal } from '../base/refusal.ts'
import type { Order, WorkName } from '../bonds/work/work.ts'
import { orderOf } from '../minting/order.ts'
import type { KitRequest, UnsolvedKit } from './messages.ts'
import type { HeldTicket } from './ticket.ts'

export interface GetOptions {
  /** The default is the first that the server offers. */
  readonly challenge?: WorkName | undefined
  /** Ends the work. The promise then rejects with an `AbortError`. */
  readonly signal?: AbortSignal | undefined
}

/** Where tickets are to be had. */
export interface KitSource {
  kits(request: Partial<KitRequest>): Promise<(HeldTicket | UnsolvedKit | Refusal)[]>
  solve(kit: string, answer: string): Promise<HeldTicket | Refusal>
}

/** The stamp that answers a kit, unless it takes a person to do so. */
export function orderForKit({ challenge }: UnsolvedKit): Order | Refusal {
  if (challenge.kind === 'captcha') {
    return new Refusal(
      'wrong-work',
      'this server asks for a CAPTCHA: show the picture from kits() to a person',
    )
  }
  return orderOf(challenge.resource, { work: challenge.kind, bits: challenge.bits })
}

export async function obtain(
  source: KitSource,
  { challenge, signal }: GetOptions,
): Promise<HeldTicket | Refusal> {
  const [offer] = (await source.kits({ challenge })) as [HeldTicket | UnsolvedKit | Refusal]
  if (!('kit' in offer)) return offer
  const order = orderForKit(offer)
  if (order instanceof Refusal) return order
  // A service that only cancels tickets never loads the minter.
  const { mint } = await import('../minting/mint.ts')
  return source.solve(offer.kit, await mint(order, signal))
}
