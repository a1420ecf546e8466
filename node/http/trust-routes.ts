import { z } from 'zod'
import { Refusal } from '../../bonds/refusal.ts'
import { isoTime } from '../../bonds/time.ts'
import { addressOrDomain } from '../config/values.ts'
import type { Senders } from '../postage/senders.ts'
import type { Pair, Standing } from '../trust/lists.ts'
import type { Trust } from '../trust/trust.ts'
import { answer, type Server } from './server.ts'

export interface TrustAnswers {
  list: { entries: (Pair & { standing: Standing; since: string })[] }
  set: Pair & { standing: Standing | null; before: Standing | null }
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
