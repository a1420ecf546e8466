import { z } from 'zod'
import type { Pacer } from '../../../base/pacer.ts'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { Senders } from '../../config/senders.ts'
import { addressOrDomain } from '../../config/values.ts'
import { answer, MAX_BATCH, type Server, sendError } from '../../http/server.ts'
import type { TrustEditor } from './editor.ts'
import type { Pair, TrustStanding } from './lists.ts'
import { partyFrom } from './spelling.ts'
import type { Trust } from './trust.ts'

export interface TrustAnswers {
  list: { entries: (Pair & { standing: TrustStanding; since: string })[] }
  import: Record<'added' | 'known' | 'blocked', number>
  set: Pair & { standing: TrustStanding | null; before: TrustStanding | null }
}

export function addTrustRoutes(
  server: Server,
  trust: Trust,
  senders: Senders,
  editor: TrustEditor,
  pacer: Pacer,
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

  // A program sends these, so an odd local part is no slip.
  const exact = z.string().transform(canonicalAddress).pipe(z.string('takes a mail address'))
  const pairs = z
    .array(z.object({ recipient: z.union([exact, addressOrDomain]), sender: exact }))
    .max(MAX_BATCH)
  server.post(
    '/v1/trust/import',
    {
      schema: {
        summary: 'Learn whom users already write to',
        body: z.object({ pairs, dryRun: z.boolean().default(false) }),
      },
    },
    async ({ body: { pairs, dryRun } }, reply) => {
      const refusal = pairs.map(({ recipient }) => senders.checkServed(recipient)).find(Boolean)
      if (refusal) return answer(reply, refusal)
      const counts: TrustAnswers['import'] = { added: 0, known: 0, blocked: 0 }
      await pacer.inPages(pairs, async (page) => {
        for (const outcome of await trust.lists.adopt(page, dryRun)) counts[outcome]++
      })
      return counts
    },
  )

  const body = querystring.extend({
    sender: addressOrDomain.optional(),
    list: z.string().optional(),
    forwarder: z.string().optional(),
    standing: z.enum(['listed', 'blocked']).nullable(),
  })
  server.post(
    '/v1/trust',
    { schema: { summary: 'Trust, block or forget a sender, a mailing list or a forwarder', body } },
    async ({ body: { standing, recipient, ...named } }, reply) => {
      const [kind, other] = (['sender', 'list', 'forwarder'] as const).filter(
        (one) => named[one] !== undefined,
      )
      if (!kind || other) return sendError(reply, 400, 'malformed', 'name one sender, list or forwarder')
      const sender = senders.checkServed(recipient) ?? named.sender ?? partyFrom(kind, named[kind] ?? '')
      if (sender instanceof Refusal) return answer(reply, sender)
      const before = await editor.set({ recipient, sender }, standing ?? undefined)
      if (before instanceof Refusal) return answer(reply, before)
      return { recipient, sender, standing, before: before?.standing ?? null } satisfies TrustAnswers['set']
    },
  )
}
