import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import type { Senders } from '../../config/senders.ts'
import { route } from '../../http/routes.ts'
import type { Reader } from '../../store/store.ts'
import { audit, lastAudit, pollFor } from './audit.ts'
import { backingOf, certify, entriesAfter, membersOf, pendingOrders, rule, withdraw } from './bank.ts'
import {
  certificates,
  linesOf,
  openAccount,
  openOrders,
  pennyBalanceOf,
  placeOrder,
  totalsOf,
  tradeWithUser,
} from './books.ts'
import { type Party, type PennyContext, recordsOf } from './context.ts'
import { MAX_MEMBERS } from './formats.ts'
import { openRequests, type PennyRequest, ruleOnRequest } from './requests.ts'

const ORDERS_SHOWN = { limit: 1000 }

const words = z.string().trim().min(1).max(500)
const name = words.toLowerCase()
const user = z.object({ address: z.string() })
const trade = z.object({ side: z.enum(['buy', 'sell']), amount: z.unknown(), reference: words.optional() })

export type PennyRoutes = ReturnType<typeof pennyRoutes> & ReturnType<typeof bankRoutes>

export function pennyRoutes(context: PennyContext, senders: Senders) {
  async function forUser<T>(given: string, act: (user: string) => Promise<T>): Promise<T | Refusal> {
    const user = senders.readOwn(given)
    return user instanceof Refusal ? user : act(user)
  }

  return {
    'GET /v1/pennies': route({ summary: 'The figures of e-pennies at this node' }, () =>
      pennyFigures(context),
    ),
    'GET /v1/pennies/balance': route({ summary: "A user's e-pennies", query: user }, ({ query }) =>
      forUser(query.address, (user) =>
        context.store.transact('pennies', async (transaction) => {
          await openAccount(transaction, user)
          return pennyBalanceOf(context, transaction, user)
        }),
      ),
    ),
    'POST /v1/pennies/trade': route(
      { summary: 'Sell e-pennies to a user, or buy them back', body: trade.extend(user.shape) },
      ({ body }) => forUser(body.address, (user) => tradeWithUser(context, user, body)),
    ),
    'POST /v1/pennies/rule': route(
      {
        summary: "Confirm or decline a user's request",
        body: z.object({ request: name, confirmed: z.boolean() }),
      },
      async ({ body }) => {
        const closed = await ruleOnRequest(context, body.request, body.confirmed)
        return closed instanceof Refusal ? closed : requestInJson(closed)
      },
    ),
    'POST /v1/pennies/order': route({ summary: 'Trade with the bank', body: trade }, ({ body }) =>
      placeOrder(context, body),
    ),
  }
}

/** Only the bank's node serves these. */
export function bankRoutes(context: PennyContext) {
  const ruling = z.object({ order: name, confirmed: z.boolean(), memo: words.optional() })
  const page = z.object({ after: z.coerce.number().int().min(0).default(0) })
  return {
    'POST /v1/pennies/bank/certify': route(
      { summary: 'Admit an ISP', body: z.object({ domain: words, key: name.optional() }) },
      ({ body }) => certify(context, body.domain, body.key),
    ),
    'POST /v1/pennies/bank/withdraw': route(
      { summary: "Withdraw an ISP's certificate", body: z.object({ isp: name }) },
      ({ body }) => withdraw(context, body.isp),
    ),
    'POST /v1/pennies/bank/rule': route({ summary: 'Rule on a dispute', body: ruling }, ({ body }) =>
      rule(context, body.order, body.confirmed, body.memo),
    ),
    'POST /v1/pennies/bank/audit': route(
      { summary: 'Audit the members', body: z.object({ wait: z.int().min(1).max(25).default(10) }) },
      ({ body }) => audit(context, pollFor(body.wait, context)),
    ),
    'GET /v1/pennies/bank/journal': route(
      { summary: "The bank's journal", query: page },
      async ({ query }) => ({
        entries: await entriesAfter(context.store, query.after),
      }),
    ),
  }
}

export type PennyFigures = Awaited<ReturnType<typeof pennyFigures>>
export type BankFigures = Awaited<ReturnType<typeof bankFigures>>

/** All that an operator sees at a glance. `asBank` is null unless this node is the bank. */
export function pennyFigures({ store, signer, bank }: PennyContext) {
  return store.transact('pennies', async (reader) => {
    const lines = new Map((await linesOf(reader)).map((line) => [line.peer, line]))
    const known = await recordsOf(reader, certificates, { limit: MAX_MEMBERS })
    const peers = known.map(({ domain, key, certified }) => {
      const { paid = 0, inTransit = 0, received = 0 } = lines.get(key) ?? {}
      return { domain, key, certified, paid, inTransit, received }
    })
    return {
      bank,
      certified: peers.some(({ key, certified }) => certified && key === signer.key),
      ...(await totalsOf(reader)),
      inTransit: peers.reduce((sum, { inTransit }) => sum + inTransit, 0),
      peers: peers.sort(byDomain),
      orders: await recordsOf(reader, openOrders, ORDERS_SHOWN),
      requests: (await recordsOf(reader, openRequests, ORDERS_SHOWN))
        .sort((a, b) => a.at - b.at)
        .map(requestInJson),
      asBank: bank.key === signer.key ? await bankFigures(reader) : null,
    }
  })
}

async function bankFigures(reader: Reader) {
  const members = (await membersOf(reader)).sort(byDomain)
  const backing = await backingOf(reader)
  return {
    /** Sold by the bank and not bought back: what it owes. */
    issued: members.reduce((sum, { bought, sold }) => sum + bought - sold, 0),
    members: members.map(({ serial, ...member }) => ({ ...member, backing: backing.get(member.key) ?? 0 })),
    orders: (await recordsOf(reader, pendingOrders, ORDERS_SHOWN)).map(({ round, ...order }) => order),
    lastAudit: await lastAudit(reader),
  }
}

function requestInJson(request: PennyRequest) {
  return { ...request, at: isoTime(request.at) }
}

function byDomain(a: Party, b: Party): number {
  return a.domain.localeCompare(b.domain, 'en')
}
