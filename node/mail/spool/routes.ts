import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { addressOrDomain } from '../../config/values.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import { asText } from '../../message/addresses.ts'
import { subjectOf } from '../../message/fields.ts'
import type { MailContext } from '../context.ts'
import { settleCopy } from '../edits.ts'
import { typedSender } from '../trust/typed-party.ts'
import type { Copy } from './copy.ts'

export type CopySummary = ReturnType<typeof summaryOf>

function summaryOf({ id, stage, sender, recipient, arrival, since, lastError }: Copy) {
  return {
    id,
    state: stage.state,
    sender: sender ?? null,
    recipient,
    queueId: arrival.queueId ?? null,
    since: isoTime(since),
    deadline: 'deadline' in stage ? isoTime(stage.deadline) : null,
    lastError: lastError ?? null,
  }
}

const RETRY_ANSWER_MS = 20_000

const UNKNOWN = new Refusal('unknown-copy', 'the spool has no copy with this id')
const params = z.object({ id: z.string().toLowerCase() })
const query = z.object({ sender: z.string().optional(), recipient: addressOrDomain.optional() })

export function spoolRoutes(mail: MailContext) {
  const { spool } = mail
  const settling = (action: 'release' | 'drop', summary: string, why: string) =>
    route({ summary, params }, async (request) => {
      const copy = await spool.get(request.params.id)
      if (!copy) return UNKNOWN
      await settleCopy(mail, copy, action, why)
      return summaryOf(copy)
    })

  return {
    'GET /v1/spool': route({ summary: 'The copies in the spool', query }, async (request) => {
      const { sender, recipient } = request.query
      const copies: CopySummary[] = []
      const from = sender && typedSender(sender)
      for await (const copy of recipient ? spool.unpaidFor(recipient) : spool.list(from)) {
        if (from && copy.sender !== from) continue
        if (copies.push(summaryOf(copy)) > MAX_BATCH) break
      }
      const more = copies.length > MAX_BATCH
      return { copies: copies.slice(0, MAX_BATCH), more, bytes: await spool.contents.bytes() }
    }),
    'GET /v1/spool/:id': route({ summary: 'One copy, with its header', params }, async (request) => {
      const copy = await spool.get(request.params.id)
      if (!copy) return UNKNOWN
      const message = await spool.open(copy)
      return { ...summaryOf(copy), header: asText(message.header()), subject: subjectOf(message) ?? null }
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
