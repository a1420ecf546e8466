import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { bareAddress, readAddress } from '../../config/typed-address.ts'
import { addressOrDomain } from '../../config/values.ts'
import type { Links } from '../../http/links.ts'
import { answer, MAX_BATCH, type Server } from '../../http/server.ts'
import type { History } from '../history/history.ts'
import type { Copy, CopyStage } from './copy.ts'
import { headerOf, subjectOf } from './header-text.ts'
import type { Spool } from './spool.ts'

export interface SpoolAnswers {
  list: { copies: CopySummary[]; more: boolean; bytes: number }
  show: CopySummary & { header: string; subject: string | null }
  link: { address: string; link: string }
}

export interface CopySummary {
  readonly id: string
  readonly state: CopyStage['state']
  readonly sender: string | null
  readonly recipient: string
  readonly queueId: string | null
  readonly since: string
  readonly deadline: string | null
  readonly lastError: string | null
}

function summaryOf({ id, stage, sender, recipient, arrival, since, lastError }: Copy): CopySummary {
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
const SUMMARIES = { release: 'Send a copy on without postage', drop: 'Delete a copy for good' }
const DONE = { release: 'the operator released it', drop: 'the operator dropped it' }

export function addSpoolRoutes(server: Server, spool: Spool, history: History, links: Links): void {
  const querystring = z.object({ sender: z.string().optional(), recipient: addressOrDomain.optional() })
  server.get(
    '/v1/spool',
    { schema: { summary: 'The copies in the spool', querystring } },
    async ({ query: { sender, recipient } }): Promise<SpoolAnswers['list']> => {
      const copies: CopySummary[] = []
      const from = sender && (canonicalAddress(bareAddress(sender)) ?? sender)
      for await (const copy of recipient ? spool.heldFor(recipient) : spool.list(from)) {
        if (from && copy.sender !== from) continue
        if (copies.push(summaryOf(copy)) > MAX_BATCH) break
      }
      return {
        copies: copies.slice(0, MAX_BATCH),
        more: copies.length > MAX_BATCH,
        bytes: await spool.contents.bytes(),
      }
    },
  )

  const params = z.object({ id: z.string().toLowerCase() })
  server.get(
    '/v1/spool/:id',
    { schema: { summary: 'One copy, with its header', params } },
    async (request, reply) => {
      const copy = await spool.get(request.params.id)
      if (!copy) return answer(reply, UNKNOWN)
      const message = await spool.open(copy)
      return {
        ...summaryOf(copy),
        header: headerOf(message),
        subject: subjectOf(message) ?? null,
      } satisfies SpoolAnswers['show']
    },
  )

  for (const action of ['release', 'drop'] as const) {
    server.post(
      `/v1/spool/:id/${action}`,
      { schema: { summary: SUMMARIES[action], params } },
      async (request, reply) => {
        const copy = await spool.get(request.params.id)
        if (!copy) return answer(reply, UNKNOWN)
        await history.note('spool', await spool.open(copy), [
          { recipient: copy.recipient, action, why: DONE[action] },
        ])
        await (action === 'drop' ? spool.remove(copy.id, 'dropped') : spool.wake(copy.id, true))
        return summaryOf(copy)
      },
    )
  }

  server.post('/v1/spool/retry', { schema: { summary: 'Look at every copy now' } }, async () => {
    const ids: string[] = []
    for await (const { id } of spool.all()) ids.push(id)
    // A large spool takes longer than a client will wait. The rest goes on after the answer.
    await Promise.race([spool.wakeMany(ids), sleep(RETRY_ANSWER_MS, undefined, { ref: false })])
    return { copies: ids.length }
  })

  server.post(
    '/v1/links',
    {
      schema: {
        summary: 'A signed link at which one address can pay',
        body: z.object({ address: z.string() }),
      },
    },
    ({ body }, reply) => {
      const address = readAddress(body.address)
      if (address instanceof Refusal) return answer(reply, address)
      const link = links.for(address)
      return answer(
        reply,
        link ? { address, link } : new Refusal('not-configured', 'links need the setting public.url'),
      )
    },
  )
}
