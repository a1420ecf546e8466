import { amount, choice } from '../settings.ts'

export const sendingSettings = {
  rate: amount(0.001, 1_000_000, 300, 'The messages that the rogue sends in a second'),
  order: choice(
    ['bond', 'isp', 'staggered'],
    'bond: one bond to all ISPs, then the next. isp: all bonds to one ISP. staggered: all ISPs in turn, each at a different bond',
  ),
}

export type SendOrder = ReturnType<typeof sendingSettings.order.parse>

/** Every pairing of a bond with a receiver, once. */
export function* pairings<Receiver>(
  bonds: number,
  receivers: readonly Receiver[],
  order: SendOrder,
): Generator<{ bond: number; to: Receiver }> {
  for (let count = 0; count < bonds * receivers.length; count++) {
    const place = order === 'isp' ? Math.floor(count / bonds) : count % receivers.length
    const round = order === 'isp' ? count : Math.floor(count / receivers.length)
    yield { bond: (order === 'staggered' ? round + place : round) % bonds, to: receivers[place] as Receiver }
  }
}
