import { z } from 'zod'
import { type Reason, Refusal } from '../../base/refusal.ts'
import { route } from '../http/routes.ts'
import type { Message } from '../message/message.ts'
import { withMessage } from '../message/reader.ts'
import type { Attached } from '../postage/chain.ts'
import type { PostageKind } from '../postage/postage.ts'
import type { Feedback, Settled } from './feedback.ts'
import type { MailFilter } from './filter.ts'

/** For one recipient: the postage that was attached, found or settled, or why there was none. */
export interface PostageOutcome {
  readonly recipient: string
  readonly postage: PostageKind | null
  readonly reason: Reason | null
  readonly detail: string | null
}

const NOTHING = { postage: null, reason: null, detail: null }

function outcomeFor({ recipient, outcome }: Settled): PostageOutcome {
  return { recipient, ...NOTHING, ...(outcome instanceof Refusal ? outcome : { postage: outcome }) }
}

function outcomesOf({ recipients }: Message, outcomes: Attached['outcomes']): PostageOutcome[] {
  return outcomes.map((outcome, index) => outcomeFor({ recipient: recipients[index] ?? '', outcome }))
}

const query = z
  .object({
    to: z.union([z.string(), z.array(z.string())]).default([]),
    /** For "spam" and "not spam" from a mailbox server, which knows its user and not the envelope. */
    mailbox: z.string().optional(),
    by: z.enum(['recipient', 'filter', 'upload']).default('recipient'),
    /** The mailbox server says so if it calls `delivered` for every message that asks for that. */
    reports: z.literal('deliveries').optional(),
  })
  .refine(({ to, mailbox }) => to.length > 0 || mailbox, {
    error: 'name at least one envelope recipient',
    path: ['to'],
  })

/** The body of each request is the message itself, and is never held whole in memory. */
export function messageRoutes(filter: MailFilter, feedback: Feedback, folder: string) {
  const onMessage = <T>(
    summary: string,
    act: (message: Message, given: z.output<typeof query>) => Promise<T>,
  ) =>
    route({ summary, consumes: 'message/rfc822', query }, ({ raw, query }) =>
      withMessage(raw, { recipients: [query.to].flat() }, folder, (message) => act(message, query)),
    )
  const addressed = (message: Message, mailbox?: string): Message =>
    mailbox ? message.to([...message.recipients, feedback.mailboxOf(mailbox)]) : message
  const settling = (verdict: 'spam' | 'ok', summary: string) =>
    onMessage(summary, async (message, { by: source, mailbox, reports }) => {
      const results = outcomesOf(message, await feedback.take(message, verdict, source))
      if (!mailbox) return { results }
      const reportsDeliveries = reports !== undefined
      const settled = await feedback.takeFrom(mailbox, message, { verdict, source, reportsDeliveries })
      return { results: [...results, ...settled.map(outcomeFor)] }
    })

  return {
    'POST /v1/mail/bond': onMessage('The fields that pay for an outgoing message', async (given, query) => {
      const message = addressed(given, query.mailbox)
      const refusal = await filter.checkFrozen(message)
      if (refusal) return refusal
      const { fields, outcomes } = await filter.attach(message)
      return { fields, results: outcomesOf(message, outcomes) }
    }),
    'POST /v1/mail/check': onMessage('What an arriving message has paid', async (message, { mailbox }) => {
      const actions = await filter.check(addressed(message, mailbox))
      const results = actions.map(({ recipient, verdict: { result, origin: _, ...rest }, junk }) => {
        return { recipient, result, ...NOTHING, ...rest, junk: junk !== undefined }
      })
      return { results }
    }),
    'POST /v1/mail/spam': settling('spam', 'Make the sender forfeit what a message paid'),
    'POST /v1/mail/ok': settling('ok', 'Give back what a message paid'),
    'POST /v1/mail/delivered': onMessage(
      'Say which mailbox a message has reached',
      async (message, query) => ({
        known: query.mailbox !== undefined && (await feedback.noteDelivered(query.mailbox, message)),
      }),
    ),
  }
}
