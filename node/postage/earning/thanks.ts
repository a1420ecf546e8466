import type { FastifyRequest } from 'fastify'
import type { Draw } from '../../http/pages.tsx'
import { partyOf } from '../../http/public.ts'
import { receiptsOf } from '../../http/receipts.ts'

// Anyone can type `?done=work`, so a page gives thanks only for what this client has really done.

/** `deed` is the value of `done`, and names the message `pay-thanks-DEED`. */
export function noteDeed(request: FastifyRequest, deed: string, owner: string): void {
  receiptsOf(request).note(partyOf(request.ip), deed, owner)
}

/** The deed that a page's address names, if it was done. */
export function deedOf(request: FastifyRequest, owner: string): string | undefined {
  const { done } = request.query as { done?: unknown }
  return typeof done === 'string' && receiptsOf(request).has(partyOf(request.ip), done, owner)
    ? done
    : undefined
}

export function withThanks(draw: Draw, deed: string | undefined): Draw {
  return (visit) =>
    draw(
      deed && !visit.news
        ? { ...visit, news: { tone: 'good', text: visit.say(`pay-thanks-${deed}`) } }
        : visit,
    )
}
