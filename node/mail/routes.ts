import { z } from 'zod'
import { type Reason, Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import { addRawRoutes, type Server } from '../http/server.ts'
import type { Message } from '../message/message.ts'
import { withMessage } from '../message/raw.ts'
import type { PostageKind, Verdict } from '../postage/postage.ts'
import type { Feedback, Settled } from './feedback.ts'
import type { MailFilter } from './filter.ts'

/** For one recipient: the postage that was attached, found or settled, or why there was none. */
export interface PostageOutcome {
  readonly recipient: string
  readonly postage: PostageKind | null
  readonly reason: Reason | null
  readonly detail: string | null
}

export interface MailAnswers {
  bond: { fields: readonly Field[]; results: PostageOutcome[] }
  check: { results: (PostageOutcome & Pick<Verdict, 'result'> & { junk: boolean })[] }
  spam: { results: PostageOutcome[] }
  ok: { results: PostageOutcome[] }
  delivered: { known: boolean }
}

const SUMMARIES: Record<keyof MailAnswers, string> = {
  bond: 'The fields that pay for an outgoing message',
  check: 'What an arriving message has paid',
  spam: 'Make the sender forfeit what a message paid',
  ok: 'Give back what a message paid',
  delivered: 'Say which mailbox a message has reached',
}

const NOTHING = { postage: null, reason: null, detail: null }

function outcomeFor({ recipient, outcome }: Settled): PostageOutcome {
  return { recipient, ...NOTHING, ...(outcome instanceof Refusal ? outcome : { postage: outcome }) }
}

function outcomesOf({ recipients }: Message, outcomes: readonly (PostageKind | Refusal)[]): PostageOutcome[] {
  return outcomes.map((outcome, index) => outcomeFor({ recipient: recipients[index] ?? '', outcome }))
}

const envelope = z.object({
  to: z.union([z.string(), z.array(z.string())]).default([]),
  /** For "spam" and "not spam" from a mailbox server, which knows its user and not the envelope. */
  mailbox: z.string().optional(),
  by: z.enum(['recipient', 'filter', 'upload']).default('recipient'),
  /** The mailbox server says so if it calls `delivered` for every message that asks for that. */
  reports: z.literal('deliveries').optional(),
})
const querystring = envelope.refine(({ to, mailbox }) => to.length > 0 || mailbox, {
  error: 'name at least one envelope recipient',
  path: ['to'],
})

/** The body is the message itself, and is never held whole in memory. */
export function addMailRoutes(parent: Server, filter: MailFilter, feedback: Feedback, folder: string): void {
  function route<Name extends keyof MailAnswers>(
    name: Name,
    act: (message: Message, query: z.output<typeof envelope>) => Promise<MailAnswers[Name]>,
  ): void {
    const schema = { summary: SUMMARIES[name], consumes: ['message/rfc822'], querystring }
    addRawRoutes(parent, (server) =>
      server.post(`/v1/mail/${name}`, { schema }, ({ raw, query }) =>
        withMessage(raw, { recipients: [query.to].flat() }, folder, (message) => act(message, query)),
      ),
    )
  }

  const addressed = (message: Message, mailbox?: string): Message =>
    message.to([...message.recipients, ...(mailbox ? [feedback.mailboxOf(mailbox)] : [])])
  route('bond', async (given, { mailbox }) => {
    const message = addressed(given, mailbox)
    const { fields, outcomes } = await filter.attach(message)
    return { fields, results: outcomesOf(message, outcomes) }
  })
  route('check', async (message, { mailbox }) => ({
    results: (await filter.check(addressed(message, mailbox))).map(
      ({ recipient, verdict: { result, origin: _, ...rest }, junk }) => ({
        recipient,
        result,
        ...NOTHING,
        ...rest,
        junk: junk !== undefined,
      }),
    ),
  }))
  for (const verdict of ['spam', 'ok'] as const) {
    route(verdict, async (message, { by, mailbox, reports }) => ({
      results: [
        ...outcomesOf(message, await feedback.take(message, verdict, by)),
        ...(mailbox
          ? await feedback.takeFrom(mailbox, message, { verdict, source: by }, reports !== undefined)
          : []
        ).map(outcomeFor),
      ],
    }))
  }
  route('delivered', async (message, { mailbox }) => ({
    known: mailbox !== undefined && (await feedback.noteDelivered(mailbox, message)),
  }))
}
