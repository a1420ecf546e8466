import { must } from '../../../base/refusal.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Context } from '../../context.ts'
import { certify, rule } from './bank.ts'
import { placeOrder } from './books.ts'
import { Notes, type PennyContext } from './context.ts'
import { handOver } from './inbox.ts'

export interface TrialIsp {
  readonly domain: string
  readonly context: Context
}

/** Sets up ISPs in one process, for a trial. The first is the bank: it certifies them all and sells each a deposit. */
export async function openTrialBank(
  isps: readonly TrialIsp[],
  { deposit, ...terms }: { deposit: number } & Pick<PennyContext, 'startingBalance' | 'freeDaily'>,
): Promise<PennyContext[]> {
  const { domain, context } = isps[0] as TrialIsp
  const bankParty = { domain, key: context.signer.key }
  const keysOf = async (name: string): Promise<Key[]> =>
    isps.flatMap(({ domain, context }) => (domain === name ? context.signer.key : []))
  const options = { ...terms, bank: bankParty, keysOf, posted() {} }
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
