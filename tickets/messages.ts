import { z } from 'zod'
import { WORK_NAMES } from '../bonds/work/work.ts'
import { MAX_ITEMS } from './answers.ts'
import { CHALLENGES } from './kit.ts'
import { HEX } from './ticket.ts'

// The JSON of version 1. The server's checks, the OpenAPI document and the client's types all come from here.

const key = z.string().regex(new RegExp(`^${HEX}$`), 'takes 32 hexadecimal digits in lower case')
const line = z.string().max(2048)
const id = z
  .string()
  .min(1)
  .max(128)
  .describe('Names the transaction. For a day, a retry with the same id has the same answer.')

export const refused = z.object({ error: z.object({ reason: z.string(), detail: z.string() }) })

export function resultsOf<Result extends z.ZodType>(result: Result) {
  return z.object({ results: z.array(z.union([result, refused])) })
}

export const terms = z.object({
  issuer: z.string(),
  key: z.string().describe('The Ed25519 key by which federated servers know this one.'),
  challenges: z
    .array(z.object({ kind: z.enum(CHALLENGES), bits: z.int().optional() }))
    .describe('The first is the default.'),
  lifeDays: z.int(),
  federation: z.array(z.string()).describe('The other issuers whose tickets can be cancelled here.'),
})

export const account = z.object({ id: key, key })
export const balance = z.object({ balance: z.int() })

export const kitRequest = z.object({
  id,
  count: z.int().min(1).max(MAX_ITEMS).default(1),
  challenge: z
    .enum([...CHALLENGES, 'none'])
    .optional()
    .describe('For tickets that the balance does not cover. With none, they are refused.'),
})

export const heldTicket = z.object({ ticket: line, key, expires: z.iso.datetime() })

export const unsolvedKit = z.object({
  kit: line,
  expires: z.iso.datetime(),
  challenge: z.union([
    z
      .object({ kind: z.enum(WORK_NAMES), resource: z.string(), bits: z.int() })
      .describe('Mint a hashcash stamp of this worth on this resource.'),
    z
      .object({
        kind: z.literal('captcha'),
        picture: z.base64(),
        guesses: z.int(),
        answerBy: z.iso.datetime(),
      })
      .describe('Read this PNG picture.'),
  ]),
})

export const solution = z.object({ kit: line, answer: line })

export const cancellation = z.object({
  ticket: line,
  id,
  subject: z
    .string()
    .regex(/^[0-9a-f]{64}$/, 'takes a SHA-256 hash in lower-case hexadecimal')
    .optional()
    .describe('The SHA-256 hash of what the ticket must be bound to.'),
  refund: z.boolean().optional().describe('Refund the ticket in the same step.'),
})
export const cancelled = z.object({ key, refundKey: key })

export const refund = z.object({ ticket: line, refundKey: key })
export const refunded = z.object({ refunded: z.literal(true) })

export type Terms = z.infer<typeof terms>
export type TicketAccount = z.infer<typeof account>
export type KitRequest = z.infer<typeof kitRequest>
export type UnsolvedKit = z.infer<typeof unsolvedKit>
export type Solution = z.infer<typeof solution>
export type Cancellation = z.infer<typeof cancellation>
export type Refund = z.infer<typeof refund>
export type Refunded = z.infer<typeof refunded>
