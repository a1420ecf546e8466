import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import { SharedRateLimit } from '../../../base/rate-limit.ts'
import { type Reason, Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { asSeen } from '../../../base/typed-text.ts'
import type { StampRole } from '../../../bonds/bound-stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { readAddress } from '../../config/typed-address.ts'
import { partyOf } from '../../http/public.ts'
import { answer, MAX_BATCH, type Server } from '../../http/server.ts'

export type DepositResult = { readonly stamp: string } & (
  | { accepted: true; added: boolean; role: StampReceipt['role']; owner: string; expires: string }
  | { accepted: false; reason: Reason; detail: string }
)

export interface StampReceipt {
  readonly role: StampRole | 'token'
  readonly owner: string
  readonly expires: Seconds
  /** False for a stamp that was here already. */
  readonly added: boolean
}

/** Says what to mint, and takes in the result. */
export interface StampTaker {
  orderFor(resource: string): Order | Refusal
  take(stamp: string): Promise<StampReceipt | Refusal>
}

/** Where one request's stamps go. */
export type StampIntake = (request: FastifyRequest) => StampTaker

/** What to mint, and where to bring it. One bad stamp does not fail a batch. */
export function addStampRoutes(server: Server, intake: StampIntake): void {
  server.get(
    '/v1/order',
    {
      schema: {
        summary: 'What to mint for an address or a domain',
        querystring: z.object({ for: z.string() }),
      },
    },
    (request, reply) => {
      const typed = request.query.for
      const resource = typed.includes('@') ? readAddress(typed) : asSeen(typed)
      return answer(reply, resource instanceof Refusal ? resource : intake(request).orderFor(resource))
    },
  )

  const body = z.object({ stamps: z.array(z.string()).max(MAX_BATCH) })
  server.post('/v1/stamps', { schema: { summary: 'Deposit stamps', body } }, async (request) => {
    const deposits = intake(request)
    const results: DepositResult[] = []
    for (const stamp of request.body.stamps) {
      const taken = await deposits.take(stamp)
      results.push(
        taken instanceof Refusal
          ? { stamp, accepted: false, reason: taken.reason, detail: taken.detail }
          : { stamp, accepted: true, ...taken, expires: isoTime(taken.expires) },
      )
    }
    return { results }
  })
}

const WASTED_BY_ONE = { perSecond: 1, burst: 20 }
const WASTED_BY_ALL = { perSecond: 10, burst: 60 }

const TOO_FAST = new Refusal(
  'rate-limited',
  'too many stamps were refused or repeated lately; try again soon',
)

/**
 * An intake for strangers, where a check can cost an Argon2id hash. A new stamp has paid for its check
 * many times over. The others are limited for each client, and for all together so that mail never waits.
 */
export function sparingly(intake: StampIntake): StampIntake {
  const wasted = new SharedRateLimit(WASTED_BY_ONE, WASTED_BY_ALL)
  return (request) => ({
    orderFor: (resource) => intake(request).orderFor(resource),
    async take(stamp) {
      const party = partyOf(request.ip)
      if (!wasted.allows(party)) return TOO_FAST
      const taken = await intake(request).take(stamp)
      if (!(taken instanceof Refusal) && taken.added) wasted.giveBack(party)
      return taken
    },
  })
}
