import { finished } from 'node:stream/promises'
import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { captchaExpiry } from '../../bonds/captcha.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Senders } from '../config/senders.ts'
import { addRawRoutes, answer, type Server } from '../http/server.ts'
import type { AuthorityReport, Captchas } from './captchas.ts'
import type { Challenge, StockLevel } from './stock.ts'

export interface CaptchaAnswers {
  import: { imported: number; authority: Key; serial: number; expires: string; stock: StockLevel }
  /** The picture is a PNG file in base64. */
  next: Omit<Challenge, 'picture' | 'answerBy'> & { picture: string; answerBy: string }
  solve: { bond: Hash; owner: string; expires: string }
  authorities: { authorities: AuthorityReport[] }
}

export function challengeInJson(challenge: Challenge): CaptchaAnswers['next'] {
  return {
    ...challenge,
    picture: Buffer.from(challenge.picture).toString('base64'),
    answerBy: isoTime(challenge.answerBy),
  }
}

export function addCaptchaRoutes(server: Server, captchas: Captchas, senders: Senders): void {
  server.post('/v1/captchas/next', { schema: { summary: 'A CAPTCHA to solve' } }, async (_, reply) => {
    const challenge = await captchas.stock.handOut()
    return answer(reply, challenge instanceof Refusal ? challenge : challengeInJson(challenge))
  })

  const body = z.object({ id: z.string(), answer: z.string(), for: z.string() })
  server.post(
    '/v1/captchas/solve',
    { schema: { summary: 'Turn an answer into a bond', body } },
    async ({ body }, reply) => {
      const owner = senders.readOwn(body.for)
      if (owner instanceof Refusal) return answer(reply, owner)
      const bond = await captchas.solve(body.id, body.answer, owner)
      if (bond instanceof Refusal) return answer(reply, bond)
      return { bond: bond.id, owner, expires: isoTime(bond.expires) } satisfies CaptchaAnswers['solve']
    },
  )

  server.get(
    '/v1/captchas/authorities',
    { schema: { summary: 'The authorities, and what is known of each' } },
    async () => ({ authorities: await captchas.authorities() }),
  )

  addRawRoutes(server, (scope) => addImportRoute(scope, captchas))
}

/** The body is the batch itself, and is never held whole. */
function addImportRoute(server: Server, captchas: Captchas): void {
  const schema = { summary: 'Import a batch', consumes: ['application/octet-stream'] }
  server.post('/v1/captchas/import', { schema }, async ({ raw }, reply) => {
    const chunks = raw.iterator({ destroyOnReturn: false })
    const heading = await captchas.import(chunks).finally(async () => {
      // Closing a socket with bytes unread resets it, and the client might never see why.
      await chunks.return?.()
      await finished(raw.resume())
    })
    if (heading instanceof Refusal) return answer(reply, heading)
    const { first, count } = heading
    return {
      imported: count,
      authority: first.authority,
      serial: first.serial,
      expires: isoTime(captchaExpiry(first)),
      stock: await captchas.stock.level(),
    } satisfies CaptchaAnswers['import']
  })
}

export type CaptchaRoutes = unknown
