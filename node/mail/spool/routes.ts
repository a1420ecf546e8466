import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { bareAddress, readAddress } from '../../config/typed-address.ts'
import { addressOrDomain } from '../../config/values.ts'
import type { Links } from '../../http/links.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import type { History } from '../history/history.ts'
import type { Copy, CopyStage } from './copy.ts'
import { headerOf, subjectOf } from './header-text.ts'
import type { Spool } from './spool.ts'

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
const params = z.object({ id: z.string().toLowerCase() })
const query = z.object({ sender: z.string().optional(), recipient: addressOrDomain.optional() })

export function spoolRoutes(spool: Spool, history: History, links: Links) {
  async function settle(id: string, action: 'release' | 'drop', why: string): Promise<CopySummary | Refusal> {
    const copy = await spool.get(id)
    if (!copy) return UNKNOWN
    await history.note('spool', await spool.open(copy), [{ recipient: copy.recipient, action, why }])
    await (action === 'drop' ? spool.remove(id, 'dropped') : spool.wake(id, true))
    return summaryOf(copy)
  }

  return {
    'GET /v1/spool': route({ summary: 'The copies in the spool', query }, async (request) => {
      const { sender, recipient } = request.query
      const copies: CopySummary[] = []
      const from = sender && (canonicalAddress(bareAddress(sender)) ?? sender)
      for await (const copy of recipient ? spool.heldFor(recipient) : spool.list(from)) {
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
      return { ...summaryOf(copy), header: headerOf(message), subject: subjectOf(message) ?? null }
    }),
    'POST /v1/spool/:id/release': route({ summary: 'Send a copy on without postage', params }, (request) =>
      settle(request.params.id, 'release', 'the operator released it'),
    ),
    'POST /v1/spool/:id/drop': route({ summary: 'Delete a copy for good', params }, (request) =>
      settle(request.params.id, 'drop', 'the operator dropped it'),
    ),
    'POST /v1/spool/retry': route({ summary: 'Look at every copy now' }, async () => {
      const ids: string[] = []
      for await (const { id } of spool.all()) ids.push(id)
      // A large spool takes longer than a client will wait. The rest goes on after the answer.
      await Promise.race([spool.wakeMany(ids), sleep(RETRY_ANSWER_MS, undefined, { ref: false })])
      return { copies: ids.length }
    }),
    'POST /v1/links': route(
      { summary: 'A signed link at which one address can pay', body: z.object({ address: z.string() }) },
      ({ body }) => {
        const address = readAddress(body.address)
        if (address instanceof Refusal) return address
        const link = links.for(address)
        return link ? { address, link } : new Refusal('not-configured', 'links need the setting public.url')
      },
    ),
  }
}
