import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import { withMessage } from '../../message/reader.ts'
import { countComplaint, listComplaints } from '../complaints/complaints.ts'
import { readReport } from '../complaints/report.ts'
import type { MailContext } from '../context.ts'
import { deliveredBy } from '../recall/recall.ts'
import { typedSender } from '../trust/typed-party.ts'
import { nameOf } from './history.ts'
import { policyReport } from './policy-report.ts'
import { search } from './search.ts'
import { readSearch } from './typed-search.ts'

function dated<T extends { at: Seconds }>(thing: T): Omit<T, 'at'> & { at: string } {
  return { ...thing, at: isoTime(thing.at) }
}

const consumes = 'message/rfc822'
const reportQuery = z.object({
  days: z.coerce.number().int().min(1).default(7),
  top: z.coerce.number().int().min(1).max(100).default(10),
})

const typed = z.string().max(1000).optional()
const searchQuery = z.object({
  ...{ text: typed, from: typed, to: typed, since: typed, until: typed },
  offset: z.coerce.number().int().min(-1440).max(1440).optional(),
  before: z
    .string()
    .regex(/^[!-~]{1,60}$/)
    .optional(),
  limit: z.coerce.number().int().min(1).max(MAX_BATCH).default(50),
})

/** The routes that answer from the history. */
export function historyRoutes(mail: MailContext, folder: string) {
  const { history, isps, spool, store, config } = mail
  return {
    'GET /v1/explain': route(
      {
        summary: 'What was decided, by queue id, Message-ID or id in the spool',
        query: z.object({ id: z.string().trim().min(1) }),
      },
      async ({ query }) => {
        const copy = await spool.get(query.id.toLowerCase())
        const found = copy ? history.find('name', nameOf(await spool.open(copy))) : history.explain(query.id)
        return { happenings: (await found).map(dated) }
      },
    ),
    'GET /v1/messages': route(
      { summary: 'Find messages by address, domain and time, the newest first', query: searchQuery },
      async ({ query }) => {
        const wanted = await readSearch(mail, query)
        if (wanted instanceof Refusal) return wanted
        await history.writes.flush()
        const { messages, next } = await search(store, {
          ...wanted,
          before: query.before,
          limit: query.limit,
        })
        return { searched: wanted.words, messages: messages.map(dated), next, days: config.log.history_days }
      },
    ),
    'POST /v1/explain': route({ summary: 'What was decided about this message', consumes }, ({ raw }) =>
      withMessage(raw, { recipients: [] }, folder, async (message) => {
        return message.tooLarge ?? { happenings: (await history.find('name', nameOf(message))).map(dated) }
      }),
    ),
    'GET /v1/complaints': route(
      { summary: 'The complaints that have counted', query: z.object({ sender: z.string().optional() }) },
      async ({ query }) => {
        const complaints = await listComplaints(mail, query.sender && typedSender(query.sender))
        return { complaints: complaints.slice(0, MAX_BATCH).map(dated) }
      },
    ),
    'POST /v1/complaints': route({ summary: 'Count a feedback report', consumes }, async ({ raw }) => {
      const complaint = await countComplaint(mail, await readReport(raw))
      return complaint instanceof Refusal ? complaint : dated(complaint)
    }),
    'GET /v1/recall': route(
      { summary: 'What convicted ISPs delivered here', query: z.object({ isp: z.string().optional() }) },
      async ({ query: { isp } }) => {
        const convicts = (await isps.convicts())
          .filter(({ key, domain }) => !isp || key === isp.toLowerCase() || domain === canonicalDomain(isp))
          .map(async ({ key, domain }) => ({
            key,
            domain,
            messages: (await deliveredBy(history, key)).map(dated),
          }))
        return { convicts: await Promise.all(convicts) }
      },
    ),
    'GET /v1/report': route(
      { summary: 'What each level and the sending limits would have done lately', query: reportQuery },
      ({ query }) => policyReport(mail, query.days, query.top),
    ),
  }
}
