import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { canonicalAddress, canonicalDomain } from '../../../bonds/address.ts'
import { bareAddress } from '../../config/typed-address.ts'
import { addRawRoutes, answer, MAX_BATCH, type Server } from '../../http/server.ts'
import { withMessage } from '../../message/raw.ts'
import type { Complaint, Complaints } from '../complaints/complaints.ts'
import { readReport } from '../complaints/report.ts'
import type { ConvictedIsp, Delivered, Recall } from '../recall/recall.ts'
import { type History, type HistoryEvent, nameOf } from './history.ts'

type Dated<T> = Omit<T, 'at'> & { at: string }

export interface HistoryAnswers {
  explain: { happenings: Dated<HistoryEvent>[] }
  complaint: Dated<Complaint>
  complaints: { complaints: Dated<Complaint>[] }
  recall: { convicts: (ConvictedIsp & { messages: Dated<Delivered>[] })[] }
}

export function dated<T extends { at: Seconds }>(thing: T): Dated<T> {
  return { ...thing, at: isoTime(thing.at) }
}

export function addExplainRoutes(server: Server, history: History, folder: string): void {
  server.get(
    '/v1/explain',
    {
      schema: {
        summary: 'What was decided, by queue id or Message-ID',
        querystring: z.object({ id: z.string().trim().min(1) }),
      },
    },
    async ({ query }) => ({
      happenings: (await history.explain(query.id)).map(dated),
    }),
  )
  addRawRoutes(server, (scope) =>
    scope.post(
      '/v1/explain',
      { schema: { summary: 'What was decided about this message', consumes: ['message/rfc822'] } },
      ({ raw }, reply) =>
        withMessage(raw, { recipients: [] }, folder, async (message) =>
          answer(
            reply,
            message.tooLarge ?? { happenings: (await history.find('name', nameOf(message))).map(dated) },
          ),
        ),
    ),
  )
}

export function addComplaintRoutes(server: Server, complaints: Complaints): void {
  server.get(
    '/v1/complaints',
    {
      schema: {
        summary: 'The complaints that have counted',
        querystring: z.object({ sender: z.string().optional() }),
      },
    },
    async ({ query: { sender } }) => ({
      complaints: (
        await complaints.list(sender && (canonicalAddress(bareAddress(sender)) ?? sender), MAX_BATCH)
      ).map(dated),
    }),
  )
  addRawRoutes(server, (scope) =>
    scope.post(
      '/v1/complaints',
      { schema: { summary: 'Count a feedback report', consumes: ['message/rfc822'] } },
      async ({ raw }, reply) => {
        const complaint = await complaints.count(await readReport(raw))
        return answer(reply, complaint instanceof Refusal ? complaint : dated(complaint))
      },
    ),
  )
}

export function addRecallRoute(
  server: Server,
  recall: Recall,
  rogues: () => Promise<readonly ConvictedIsp[]>,
): void {
  server.get(
    '/v1/recall',
    {
      schema: {
        summary: 'What convicted ISPs delivered here',
        querystring: z.object({ isp: z.string().optional() }),
      },
    },
    async ({ query: { isp } }) => {
      const named = (await rogues()).filter(
        ({ key, domain }) => !isp || key === isp.toLowerCase() || domain === canonicalDomain(isp),
      )
      const convicts = named.map(async ({ key, domain }) => ({
        key,
        domain,
        messages: (await recall.deliveredBy(key)).map(dated),
      }))
      return { convicts: await Promise.all(convicts) } satisfies HistoryAnswers['recall']
    },
  )
}
