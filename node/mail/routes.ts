import { z } from 'zod'
import { type Reason, Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import { addRawRoutes, type Server } from '../http/server.ts'
import { BufferedBody } from '../message/body.ts'
import { readMessage } from '../message/raw.ts'
import type { PostageKind, Verdict } from '../postage/postage.ts'
import type { Passing } from './decision.ts'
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
}

const SUMMARIES: Record<keyof MailAnswers, string> = {
  bond: 'The fields that pay for an outgoing message',
  check: 'What an arriving message has paid',
  spam: 'Make the sender forfeit what a message paid',
  ok: 'Give back what a message paid',
}

const NOTHING = { postage: null, reason: null, detail: null }

function outcomesOf({ recipients }: Passing, outcomes: readonly (PostageKind | Refusal)[]): PostageOutcome[] {
  return outcomes.map((outcome, index) => ({
    recipient: recipients[index] ?? '',
    ...NOTHING,
    ...(outcome instanceof Refusal ? outcome : { postage: outcome }),
  }))
}

const envelope = z.object({
  to: z.union([z.string(), z.array(z.string())]).default([]),
  /** For "spam" and "not spam" from a mailbox server, which knows its user and not the envelope. */
  mailbox: z.string().optional(),
  by: z.enum(['recipient', 'filter']).default('recipient'),
})
const querystring = envelope.refine(({ to, mailbox }) => to.length > 0 || mailbox, {
  error: 'name at least one envelope recipient',
  path: ['to'],
})

/** The mailroom over HTTP. The body is the message itself, and is never held whole in memory. */
export function addMailRoutes(parent: Server, mailroom: MailFilter, folder: string): void {
  function route<Name extends keyof MailAnswers>(
    name: Name,
    act: (passing: Passing, query: z.output<typeof envelope>) => Promise<MailAnswers[Name]>,
  ): void {
    const schema = { summary: SUMMARIES[name], consumes: ['message/rfc822'], querystring }
    addRawRoutes(parent, (server) =>
      server.post(`/v1/mail/${name}`, { schema }, async ({ raw, query }) => {
        const body = new BufferedBody(folder)
        try {
          const message = await readMessage(raw, body)
          const found = query.mailbox ? [await mailroom.recipientFor(message, query.mailbox)] : []
          return await act({ arrival: {}, recipients: [query.to, found].flat(), message, body }, query)
        } finally {
          body.discard()
        }
      }),
    )
  }

  route('bond', async (passing) => {
    const { fields, outcomes } = await mailroom.attach(passing)
    return { fields, results: outcomesOf(passing, outcomes) }
  })
  route('check', async (passing) => ({
    results: (await mailroom.check(passing)).map(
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
    route(verdict, async (passing, { by }) => ({
      results: outcomesOf(passing, await mailroom.feedback(passing, verdict, by)),
    }))
  }
}
