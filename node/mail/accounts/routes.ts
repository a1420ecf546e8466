import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { parseMoment } from '../../../base/typed-time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { address } from '../../config/values.ts'
import { route } from '../../http/routes.ts'
import type { MailContext } from '../context.ts'
import { freeze, unfreeze } from './freeze.ts'
import { eraseUser, exportUser } from './user-data.ts'
import { DEFAULT_SINCE } from './words.ts'

const STILL_WORKING_MS = 10_000

const user = z.object({ address })
const freezing = user.extend({
  since: z.string().max(100).default(DEFAULT_SINCE).describe('A date, a time, or a span such as 2h.'),
  offset: z.int().min(-1440).max(1440).optional().describe('The zone of "since", in minutes east of UTC.'),
  dryRun: z.boolean().default(false),
})
const unfreezing = user.extend({ drop: z.boolean().default(false) })
const erasing = user.extend({
  confirm: z.boolean().default(false).describe('Without it, nothing is changed.'),
})

export function accountRoutes(mail: MailContext) {
  const { senders, frozen, clock } = mail

  /** A large store takes longer than a client waits in silence, so it is sent interim answers (RFC 9110 section 15.2). */
  async function forUser<T>(given: string, reply: FastifyReply, work: (mailbox: string) => Promise<T>) {
    const mailbox = mailboxOf(given)
    const refusal = senders.isListed(mailbox) ? undefined : senders.checkServed(mailbox)
    if (refusal) return refusal
    const timer = setInterval(() => reply.raw.writeProcessing(), STILL_WORKING_MS)
    return work(mailbox).finally(() => clearInterval(timer))
  }

  return {
    'GET /v1/users/frozen': route({ summary: 'The frozen accounts, the latest first' }, async () => ({
      accounts: (await frozen.list())
        .sort((a, b) => b.at - a.at)
        .map((one) => ({ ...one, since: isoTime(one.since), at: isoTime(one.at) })),
    })),
    'POST /v1/users/freeze': route(
      { summary: 'Stop an account from sending, and forget whom it came to trust lately', body: freezing },
      ({ body }, reply) =>
        forUser(body.address, reply, async (mailbox) => {
          const since = parseMoment(body.since, clock(), body)
          if (since instanceof Refusal) return new Refusal('malformed', `since ${since.detail}`)
          if (since > clock()) return new Refusal('malformed', `${isoTime(since)} is in the future`)
          return freeze(mail, mailbox, since, body.dryRun)
        }),
    ),
    'POST /v1/users/unfreeze': route(
      { summary: 'Let a frozen account send again', body: unfreezing },
      async ({ body }) => unfreeze(mail, mailboxOf(body.address), body.drop),
    ),
    'GET /v1/users/export': route(
      { summary: 'All that the node keeps of one user', query: user },
      ({ query }, reply) => forUser(query.address, reply, (mailbox) => exportUser(mail, mailbox)),
    ),
    'POST /v1/users/erase': route(
      { summary: 'Erase one user, and say what is kept', body: erasing },
      ({ body }, reply) => forUser(body.address, reply, (mailbox) => eraseUser(mail, mailbox, !body.confirm)),
    ),
  }
}
