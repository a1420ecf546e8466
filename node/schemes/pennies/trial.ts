import { must } from '../../../base/refusal.ts'
import type { Context } from '../../context.ts'
import { Notes, type PennyContext, type PennyOptions } from './context.ts'
import { handOver } from './hearing.ts'
import { certify } from './members.ts'
import { rule } from './orders.ts'
import { placeOrder } from './trading.ts'

export interface TrialIsp {
  readonly domain: string
  readonly context: Context
}

/** Sets up ISPs in one process, for a trial. The first is the bank: it certifies them all and sells each a deposit. */
export async function openTrialBank(
  founders: readonly TrialIsp[],
  { deposit, ...terms }: { deposit: number } & Pick<PennyOptions, 'startingBalance' | 'freeDaily'>,
): Promise<PennyContext[]> {
  const { domain, context } = founders[0] as TrialIsp
  const options: PennyOptions = {
    ...terms,
    bank: { domain, key: context.signer.key },
    keysOf: async (name) =>
      founders.flatMap(({ domain, context }) => (domain === name ? context.signer.key : [])),
    posted() {},
  }
  const houses = founders.map(({ context }) => ({ ...context, ...options, outbox: new Notes(context.store) }))
  const bank = houses[0] as PennyContext
  for (const { domain } of founders) must(await certify(bank, domain))
  await handOver(houses)
  for (const house of houses) {
    const { id } = must(await placeOrder(house, { side: 'buy', amount: deposit }))
    await handOver([...new Set([house, bank])])
    must(await rule(bank, id, true, 'opening deposit'))
  }
  await handOver(houses)
  return houses
}
