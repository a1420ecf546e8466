import { finished } from 'node:stream/promises'
import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { captchaExpiry } from '../../bonds/captcha.ts'
import type { Senders } from '../config/senders.ts'
import { route } from '../http/routes.ts'
import type { Captchas } from './captchas.ts'
import type { Challenge } from './stock.ts'

const guess = z.object({ id: z.string(), answer: z.string(), for: z.string() })

/** The picture becomes a PNG file in base64. */
export function challengeInJson(challenge: Challenge) {
  const picture = Buffer.from(challenge.picture).toString('base64')
  return { ...challenge, picture, answerBy: isoTime(challenge.answerBy) }
}

export type CaptchaRoutes = ReturnType<typeof captchaRoutes>

export function captchaRoutes(captchas: Captchas, senders: Senders) {
  return {
    'POST /v1/captchas/next': route({ summary: 'A CAPTCHA to solve' }, async () => {
      const challenge = await captchas.stock.handOut()
      return challenge instanceof Refusal ? challenge : challengeInJson(challenge)
    }),
    'POST /v1/captchas/solve': route(
      { summary: 'Turn an answer into a bond', body: guess },
      async ({ body }) => {
        const owner = senders.readOwn(body.for)
        if (owner instanceof Refusal) return owner
        const bond = await captchas.solve(body.id, body.answer, owner)
        return bond instanceof Refusal ? bond : { bond: bond.id, owner, expires: isoTime(bond.expires) }
      },
    ),
    'GET /v1/captchas/authorities': route(
      { summary: 'The authorities, and what is known of each' },
      async () => ({
        authorities: await captchas.authorities(),
      }),
    ),
    // The body is the batch itself, and is never held whole.
    'POST /v1/captchas/import': route(
      { summary: 'Import a batch', consumes: 'application/octet-stream' },
      async ({ raw }) => {
        const chunks = raw.iterator({ destroyOnReturn: false })
        const heading = await captchas.import(chunks).finally(async () => {
          // Closing a socket with bytes unread resets it, and the client might never see why.
          await chunks.return?.()
          await finished(raw.resume())
        })
        if (heading instanceof Refusal) return heading
        const { authority, serial } = heading.first
        const expires = isoTime(captchaExpiry(heading.first))
        return { imported: heading.count, authority, serial, expires, stock: await captchas.stock.level() }
      },
    ),
  }
}
