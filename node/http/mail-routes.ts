import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import type { Field } from '../../bonds/digest.ts'
import { type Reason, Refusal } from '../../bonds/refusal.ts'
import { readMessage } from '../message/raw.ts'
import type { Desk, Letter } from '../postage/desk.ts'
import type { PostageKind, Verdict } from '../postage/postage.ts'
import type { Server } from './server.ts'

/** For one recipient: the postage that was attached, found or settled, or why there was none. */
export interface Outcome {
  readonly recipient: string
  readonly postage: PostageKind | null
  readonly reason: Reason | null
  readonly detail: string | null
}

export interface MailAnswers {
  bond: { fields: readonly Field[]; results: Outcome[] }
  check: { results: (Outcome & Pick<Verdict, 'result'>)[] }
  spam: { results: Outcome[] }
  ok: { results: Outcome[] }
}

const SUMMARIES: Record<keyof MailAnswers, string> = {
  bond: 'The fields that pay for an outgoing message',
  check: 'What an arriving message has paid',
  spam: 'Make the sender forfeit what a message paid',
  ok: 'Give back what a message paid',
}

const NOTHING = { postage: null, reason: null, detail: null }

function outcomesOf({ recipients }: Letter, outcomes: readonly (PostageKind | Refusal)[]): Outcome[] {
  return outcomes.map((outcome, index) => ({
    recipient: recipients[index] ?? '',
    ...NOTHING,
    ...(outcome instanceof Refusal ? outcome : { postage: outcome }),
  }))
}

const querystring = z.object({
  to: z.union([z.string(), z.array(z.string())], { error: 'name at least one envelope recipient' }),
})

async function letterIn(request: FastifyRequest, to: string | string[]): Promise<Letter> {
  return { message: await readMessage(request.raw), recipients: [to].flat() }
}

/** The desk over HTTP. The body is the message itself, whatever its declared type, and is never held whole. */
export function addMailRoutes(server: Server, desk: Desk): void {
  server.removeAllContentTypeParsers()
  server.addContentTypeParser('*', (_request, _body, done) => done(null))

  function route<Name extends keyof MailAnswers>(
    name: Name,
    act: (letter: Letter) => Promise<MailAnswers[Name]>,
  ): void {
    server.post(
      `/v1/mail/${name}`,
      { schema: { summary: SUMMARIES[name], consumes: ['message/rfc822'], querystring } },
      async (request) => act(await letterIn(request, request.query.to)),
    )
  }

  route('bond', async (letter) => {
    const { fields, outcomes } = await desk.attach(letter, 'trusted')
    return { fields, results: outcomesOf(letter, outcomes) }
  })
  route('check', async (letter) => ({
    results: (await desk.check(letter)).map(({ result, origin: _, ...rest }, index) => ({
      recipient: letter.recipients[index] ?? '',
      result,
      ...NOTHING,
      ...rest,
    })),
  }))
  route('spam', async (letter) => ({ results: outcomesOf(letter, await desk.settle(letter, 'forfeit')) }))
  route('ok', async (letter) => ({ results: outcomesOf(letter, await desk.settle(letter, 'refund')) }))
}
