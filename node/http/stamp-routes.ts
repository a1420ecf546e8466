import { z } from 'zod'
import { type Reason, Refusal } from '../../bonds/refusal.ts'
import { isoTime } from '../../bonds/time.ts'
import type { Deposits, Receipt } from '../supply/deposits.ts'
import { answer, MAX_BATCH, type Server } from './server.ts'

export type DepositResult = { readonly stamp: string } & (
  | { accepted: true; added: boolean; role: Receipt['role']; owner: string; expires: string }
  | { accepted: false; reason: Reason; detail: string }
)

/** Takes one stamp from the client at this IP address. */
export type Take = (stamp: string, client: string) => Promise<Receipt | Refusal>

/** What to mint, and where to bring it. One bad stamp does not fail a batch. */
export function addStampRoutes(server: Server, deposits: Deposits, take: Take): void {
  server.get('/v1/order', { schema: { querystring: z.object({ for: z.string() }) } }, (request, reply) =>
    answer(reply, deposits.orderFor(request.query.for)),
  )

  const body = z.object({ stamps: z.array(z.string()).max(MAX_BATCH) })
  server.post('/v1/stamps', { schema: { body } }, async (request) => {
    const results: DepositResult[] = []
    for (const stamp of request.body.stamps) {
      const taken = await take(stamp, request.ip)
      results.push(
        taken instanceof Refusal
          ? { stamp, accepted: false, reason: taken.reason, detail: taken.detail }
          : { stamp, accepted: true, ...taken, expires: isoTime(taken.expires) },
      )
    }
    return { results }
  })
}
