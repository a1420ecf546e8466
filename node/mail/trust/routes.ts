import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import type { Senders } from '../../config/senders.ts'
import { addressOrDomain } from '../../config/values.ts'
import { answer, type Server } from '../../http/server.ts'
import type { Pair, TrustStanding } from './lists.ts'
import type { Trust } from './trust.ts'

export interface TrustAnswers {
  list: { entries: (Pair & { standing: TrustStanding; since: string })[] }
  set: Pair & { standing: TrustStanding | null; before: TrustStanding | null }
}

/** `changed` hears of each sender whose held mail may now be free to go. */
export function addTrustRoutes(
  server: Server,
  trust: Trust,
  senders: Senders,
  changed: (sender: string) => Promise<void>,
): void {
  const querystring = z.object({ recipient: addressOrDomain })
  server.get(
    '/v1/trust',
    { schema: { summary: 'Whom a recipient or a domain trusts and blocks', querystring } },
    async ({ query: { recipient } }, reply) => {
      const entries = senders.checkServed(recipient) ?? (await trust.lists.entriesOf(recipient))
      if (entries instanceof Refusal) return answer(reply, entries)
      return {
        entries: entries.map((entry) => ({ ...entry, since: isoTime(entry.since) })),
      } satisfies TrustAnswers['list']
    },
  )

  const body = querystring.extend({
    sender: addressOrDomain,
    standing: z.enum(['listed', 'blocked']).nullable(),
  })
  server.post(
    '/v1/trust',
    { schema: { summary: 'Trust, block or forget a sender', body } },
    async ({ body: { standing, ...pair } }, reply) => {
      const refusal = senders.checkServed(pair.recipient)
      if (refusal) return answer(reply, refusal)
      const before = await trust.set(pair, standing ?? undefined)
      if (standing === 'listed') await changed(pair.sender)
      return { ...pair, standing, before: before?.standing ?? null } satisfies TrustAnswers['set']
    },
  )
}
