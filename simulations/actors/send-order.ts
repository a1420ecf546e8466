import { amount, choice } from '../settings.ts'

export const volleySettings = {
  rate: amount(0.001, 1_000_000, 300, 'The messages that the rogue sends in a second'),
  order: choice(
    ['bond', 'isp', 'staggered'],
    'bond: one bond to all ISPs, then the next. isp: all bonds to one ISP. staggered: all ISPs in turn, each at a different bond',
  ),
}

export type Order = ReturnType<typeof volleySettings.order.parse>

/** Every pairing of a bond with a receiver, once. */
export function* volley<Receiver>(
  bonds: number,
  receivers: readonly Receiver[],
  order: Order,
): Generator<{ bond: number; to: Receiver }> {
  for (let count = 0; count < bonds * receivers.length; count++) {
    const place = order === 'isp' ? Math.floor(count / bonds) : count % receivers.length
    const round = order === 'isp' ? count : Math.floor(count / receivers.length)
    yield { bond: (order === 'staggered' ? round + place : round) % bonds, to: receivers[place] as Receiver }
  }
}
