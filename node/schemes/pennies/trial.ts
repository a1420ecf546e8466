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
  isps: readonly TrialIsp[],
  { deposit, ...terms }: { deposit: number } & Pick<PennyOptions, 'startingBalance' | 'freeDaily'>,
): Promise<PennyContext[]> {
  const { domain, context } = isps[0] as TrialIsp
  const options: PennyOptions = {
    ...terms,
    bank: { domain, key: context.signer.key },
    keysOf: async (name) =>
      isps.flatMap(({ domain, context }) => (domain === name ? context.signer.key : [])),
    posted() {},
  }
  const all = isps.map(({ context }) => ({ ...context, ...options, outbox: new Notes(context.store) }))
  const bank = all[0] as PennyContext
  for (const { domain } of isps) must(await certify(bank, domain))
  await handOver(all)
  for (const isp of all) {
    const { id } = must(await placeOrder(isp, { side: 'buy', amount: deposit }))
    await handOver([...new Set([isp, bank])])
    must(await rule(bank, id, true, 'opening deposit'))
  }
  await handOver(all)
  return all
}
