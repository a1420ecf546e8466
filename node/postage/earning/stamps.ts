import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import { SharedRateLimit } from '../../../base/rate-limit.ts'
import { isTemporary, type Reason, Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { asSeen } from '../../../base/typed-text.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { StampRole } from '../../../bonds/bound-stamp.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { readAddress } from '../../config/typed-address.ts'
import type { Problem } from '../../http/languages.ts'
import { partyOf } from '../../http/public.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import { readable } from '../../http/site.ts'
import { noteDeed } from './thanks.ts'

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
export function stampRoutes(intake: StampIntake) {
  const query = z.object({ for: z.string() })
  const body = z.object({ stamps: z.array(z.string()).max(MAX_BATCH) })
  return {
    'GET /v1/order': route({ summary: 'What to mint for an address or a domain', query }, (request) => {
      const typed = request.query.for
      const resource = typed.includes('@') ? readAddress(typed) : asSeen(typed)
      return resource instanceof Refusal ? resource : intake(request).orderFor(resource)
    }),
    'POST /v1/stamps': route({ summary: 'Deposit stamps', body }, async (request) => {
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
    }),
  }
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
export function rateLimited(intake: StampIntake): StampIntake {
  const wasted = new SharedRateLimit(WASTED_BY_ONE, WASTED_BY_ALL)
  return (request) => ({
    orderFor: (resource) => intake(request).orderFor(resource),
    async take(stamp) {
      const party = partyOf(request.ip)
      if (!wasted.allows(party)) return TOO_FAST
      const taken = await intake(request).take(stamp)
      if (taken instanceof Refusal) return taken
      if (taken.added) wasted.giveBack(party)
      noteDeed(request, 'work', taken.owner)
      return taken
    },
  })
}

const MOST_PASTED = 20

export const pastedStamps = z.object({ stamp: z.string() })

/** Takes every good stamp of those that were pasted in a form. One that was here already is no mistake. */
export async function handIn(intake: StampTaker, text: string): Promise<Problem | undefined> {
  // A terminal or a mail header may have broken a stamp over lines, so they are split only where a stamp begins.
  const stamps = text
    .replace(/x-hashcash:/gi, '')
    .trim()
    .split(/(?<=\s)(?=1:\d+:\d+:)/)
    .map((stamp) => stamp.replace(/[\r\n]\s*/g, '').trim())
  if (stamps.length > MOST_PASTED)
    return { reason: 'over-limit', id: 'pay-error-many-stamps', values: { count: MOST_PASTED } }
  const problems: Problem[] = []
  for (const stamp of stamps) {
    const taken = await intake.take(stamp)
    if (taken instanceof Refusal) problems.push(stampProblem(stamp, taken.reason))
  }
  const [problem, taken] = [problems[0], stamps.length - problems.length]
  return problem && taken > 0
    ? { reason: problem.reason, id: 'pay-error-some-stamps', values: { taken, all: stamps.length } }
    : problem
}

function stampProblem(text: string, reason: Reason): Problem {
  const stamp = parseStamp(text)
  return reason === 'not-our-sender' && !(stamp instanceof Refusal)
    ? { reason, id: 'pay-error-foreign-stamp', values: { given: readable(domainOf(stamp.resource)) } }
    : toldAs('pay-error-stamp', reason)
}

/** What may succeed later keeps its own message, so that nobody throws away something good. */
export function toldAs(id: string, reason: Reason): Problem {
  return isTemporary(reason) || reason === 'rate-limited' ? { reason } : { reason, id }
}
