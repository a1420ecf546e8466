import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import { mailboxOf } from '../config/mailbox.ts'
import type { Senders } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { route } from '../http/routes.ts'
import { MAX_BATCH } from '../http/server.ts'
import type { StampTaker } from '../postage/earning/stamps.ts'
import type { Ledger } from './ledger.ts'
import type { BondSupply } from './supply/supply.ts'
import { describeWallet, listWallets } from './supply/wallet-list.ts'
import type { Tolls } from './toll/start.ts'

const limit = z.coerce.number().int().min(1).max(MAX_BATCH).default(100)
const after = z
  .string()
  .regex(/^[0-9a-f]{32}$/, 'give the "next" of the page before')
  .optional()

interface Deps {
  readonly context: Context
  readonly senders: Senders
  readonly ledger: Ledger
  readonly deposits: StampTaker
  readonly supply: BondSupply
  readonly tolls: Tolls
}

/** What a machine that mints for the pool asks, so that it stops when the pool is full. It is public too. */
export function poolRoutes({ deposits, supply }: Deps) {
  return {
    'GET /v1/pool': route({ summary: 'How many more bonds the pool wants' }, async () => {
      const order = deposits.orderFor(POOL)
      return order instanceof Refusal ? order : { wanted: (await supply.need()).wanted }
    }),
  }
}

export function bondRoutes(deps: Deps) {
  const { senders, ledger, supply, tolls } = deps
  return {
    'GET /v1/wallet': route(
      { summary: "A user's bonds, and their share of the pool", query: z.object({ address: z.string() }) },
      async ({ query }) => {
        const address = senders.readOwn(query.address)
        if (address instanceof Refusal) return address
        const { poolAtRisk, poolLost, poolTolled, ...own } = await describeWallet(deps, address)
        const { limits } = ledger.pool
        const share = { atRisk: poolAtRisk, lost: poolLost, tolled: poolTolled, limits }
        const pool = await supply.poolReport()
        const free = pool ? await ledger.pool.countFree(mailboxOf(address), limits.atRisk) : 0
        return { ...own, pool: pool && { free, ...share, isEmpty: pool.free === 0 } }
      },
    ),
    'POST /v1/wallet/resume': route({ summary: 'Pledge again after an alarm' }, async () => {
      const until = await ledger.resume()
      return { resumesAt: until === undefined ? null : isoTime(until) }
    }),
    'GET /v1/supply': route(
      { summary: "The pool's level, hour by hour, and the minting backlog" },
      async () => ({ ...(await supply.report()), levels: await supply.levels() }),
    ),
    'GET /v1/wallets': route(
      { summary: "Every user's bonds, a page at a time", query: z.object({ after, limit }) },
      ({ query }) => listWallets(deps, query.limit, query.after),
    ),
    'GET /v1/wallets/ran-out': route(
      { summary: 'Who went without a bond in the last day, the latest first', query: z.object({ limit }) },
      async ({ query }) => {
        const latest = (await supply.shortages.list()).slice(0, query.limit)
        return {
          wallets: await Promise.all(latest.map(({ address }) => describeWallet(deps, address))),
          next: null,
        }
      },
    ),
    ...poolRoutes(deps),
    'GET /v1/toll': route({ summary: 'The tolls taken here, and those paid to others' }, tolls.report),
  }
}
