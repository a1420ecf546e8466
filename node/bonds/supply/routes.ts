import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Context } from '../../context.ts'
import { answer, type Server } from '../../http/server.ts'
import type { Ledger } from '../ledger.ts'
import type { Deposits } from './deposits.ts'
import type { BondSupply, PoolLevel, SupplyReport } from './supply.ts'
import { describeWallet, listWallets, type WalletPage } from './wallet-list.ts'
export interface SupplyAnswer extends SupplyReport {
  readonly levels: readonly PoolLevel[]
}

const MOST_LISTED = 1000

/** What a machine that mints for the pool asks, so that it stops when the pool is full. */
export function addPoolRoute(server: Server, deposits: Deposits, supply: BondSupply): void {
  server.get('/v1/pool', { schema: { summary: 'How many more bonds the pool wants' } }, async (_, reply) => {
    const order = deposits.orderFor(POOL)
    return answer(reply, order instanceof Refusal ? order : { wanted: (await supply.need()).wanted })
  })
}

export function addSupplyRoutes(server: Server, context: Context, ledger: Ledger, supply: BondSupply): void {
  server.get(
    '/v1/supply',
    { schema: { summary: "The pool's level, hour by hour, and the minting backlog" } },
    async (): Promise<SupplyAnswer> => ({ ...(await supply.report()), levels: await supply.levels() }),
  )

  const querystring = z.object({
    after: z
      .string()
      .regex(/^[0-9a-f]{32}$/, 'give the "next" of the page before')
      .optional(),
    limit: z.coerce.number().int().min(1).max(MOST_LISTED).default(100),
  })
  server.get(
    '/v1/wallets',
    { schema: { summary: "Every user's bonds, a page at a time", querystring } },
    ({ query }) => listWallets(context, ledger, query.after, query.limit),
  )

  server.get(
    '/v1/wallets/ran-out',
    {
      schema: {
        summary: 'Who went without a bond in the last day, the latest first',
        querystring: querystring.pick({ limit: true }),
      },
    },
    async ({ query }): Promise<WalletPage> => {
      const latest = (await supply.shortages.list()).slice(0, query.limit)
      return {
        wallets: await Promise.all(latest.map(({ address }) => describeWallet(context, ledger, address))),
        next: null,
      }
    },
  )
}
