import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { addressOrDomain } from '../../config/values.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import { asText } from '../../message/addresses.ts'
import { subjectOf } from '../../message/fields.ts'
import { FROZEN } from '../accounts/frozen.ts'
import type { MailContext } from '../context.ts'
import { settleCopy } from '../edits.ts'
import { typedSender } from '../trust/typed-party.ts'
import { type CopySummary, newestCopies, summaryOf } from './listing.ts'

const RETRY_ANSWER_MS = 20_000

const UNKNOWN = new Refusal(
  'unknown-copy',
  'the spool has no copy with this id. It may have left: "poebond explain" says. "poebond spool list" gives the ids',
)
const params = z.object({ id: z.string().toLowerCase() })
const query = z.object({ sender: z.string().optional(), recipient: addressOrDomain.optional() })

const search = z.object({
  text: z.string().max(200).optional(),
  recipient: addressOrDomain.optional(),
  limit: z.coerce.number().int().min(1).max(MAX_BATCH).default(25),
})

export function spoolRoutes(mail: MailContext) {
  const { spool } = mail
  const settling = (action: 'release' | 'drop', summary: string, why: string) =>
    route({ summary, params }, async (request) => {
      const copy = await spool.get(request.params.id)
      if (!copy) return UNKNOWN
      await mail.frozen.refresh()
      const summary = await summaryOf(mail, copy)
      if (summary.isFrozen && action === 'release') return FROZEN
      await settleCopy(mail, copy, action, why)
      return summary
    })

  return {
    'GET /v1/spool': route({ summary: 'The copies in the spool', query }, async (request) => {
      const { sender, recipient } = request.query
      const copies: CopySummary[] = []
      const from = sender && typedSender(sender)
      for await (const copy of recipient ? spool.unpaidFor(recipient) : spool.list(from)) {
        if (from && copy.sender !== from) continue
        if (copies.push(await summaryOf(mail, copy)) > MAX_BATCH) break
      }
      const more = copies.length > MAX_BATCH
      return { copies: copies.slice(0, MAX_BATCH), more, bytes: await spool.contents.bytes() }
    }),
    'GET /v1/copies': route(
      { summary: 'Search the spool, the newest copies first', query: search },
      (request) => newestCopies(mail, request.query),
    ),
    'GET /v1/spool/:id': route({ summary: 'One copy, with its header', params }, async (request) => {
      const copy = await spool.get(request.params.id)
      if (!copy) return UNKNOWN
      const message = await spool.open(copy)
      return {
        ...(await summaryOf(mail, copy)),
        header: asText(message.header()),
        subject: subjectOf(message) ?? null,
      }
    }),
    'POST /v1/spool/:id/release': settling(
      'release',
      'Send a copy on without postage',
      'the operator released it',
    ),
    'POST /v1/spool/:id/drop': settling('drop', 'Delete a copy for good', 'the operator dropped it'),
    'POST /v1/spool/retry': route({ summary: 'Look at every copy now' }, async () => {
      const ids: string[] = []
      for await (const { id } of spool.all()) ids.push(id)
      // A large spool takes longer than a client will wait. The rest goes on after the answer.
      await Promise.race([spool.wakeMany(ids), sleep(RETRY_ANSWER_MS, undefined, { ref: false })])
      return { copies: ids.length }
    }),
  }
}
