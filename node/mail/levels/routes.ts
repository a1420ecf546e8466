import { z } from 'zod'
import { isoTime, MINUTE } from '../../../base/time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { address, addressOrDomain, oneOf } from '../../config/values.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import type { MailContext } from '../context.ts'
import { setLevel } from '../edits.ts'
import { LEVELS } from '../settings.ts'
import { type Level, levelInForce, OPEN_MINUTES } from './levels.ts'

export type LevelSource = 'own' | 'readers' | 'domain' | 'site'

const ownerOf = (party: string): string => (party.startsWith('@') ? party : mailboxOf(party))

/** The levels of single addresses and domains. */
export function levelRoutes(mail: MailContext) {
  const { config, choices, senders, clock } = mail
  const minutes = z.number().int().min(0).max(OPEN_MINUTES.most).default(OPEN_MINUTES.usual)
  /** `from` says whose choice the level is. */
  async function describe(owner: string) {
    const readers = owner.startsWith('@') ? [] : await mail.aliases.readersOf(owner)
    const [own, { level }] = await Promise.all([choices.of(owner), choices.for(owner, readers)])
    const from: LevelSource =
      level && own.level ? 'own' : readers.length > 0 ? 'readers' : level ? 'domain' : 'site'
    return {
      owner,
      level: level ?? levelInForce(config),
      from,
      openUntil: own.openUntil ? isoTime(own.openUntil) : null,
      tollShare: config.toll.dry_run ? 0 : config.toll.share,
    }
  }
  return {
    'GET /v1/protection/of': route(
      { summary: 'The level of an address or a domain', query: z.object({ owner: addressOrDomain }) },
      async ({ query }) => senders.checkServed(query.owner) ?? describe(ownerOf(query.owner)),
    ),
    'GET /v1/protection': route(
      { summary: 'The addresses and domains with a level of their own, or an open inbox' },
      async () => {
        const levels: { owner: string; level: Level | null; openUntil: string | null }[] = []
        for await (const { owner, level = null, openUntil } of choices.list())
          if (levels.push({ owner, level, openUntil: openUntil ? isoTime(openUntil) : null }) > MAX_BATCH)
            break
        return {
          site: levelInForce(config),
          levels: levels.slice(0, MAX_BATCH),
          more: levels.length > MAX_BATCH,
        }
      },
    ),
    'POST /v1/protection': route(
      {
        summary: "Set the level of an address or a domain. With null it follows the site's",
        body: z.object({ owner: addressOrDomain, level: oneOf(LEVELS).nullable() }),
      },
      async ({ body }) => {
        const owner = ownerOf(body.owner)
        return (
          senders.checkServed(owner) ??
          (await setLevel(mail, owner, body.level ?? undefined)) ??
          describe(owner)
        )
      },
    ),
    'POST /v1/protection/open': route(
      {
        summary: 'Let proven mail into one inbox unpaid for some minutes. With 0 it is closed',
        body: z.object({ address, minutes }),
      },
      async ({ body }) => {
        const [owner, openUntil] = [mailboxOf(body.address), clock() + body.minutes * MINUTE]
        const refusal = senders.checkServed(owner)
        if (refusal) return refusal
        await choices.change(owner, { openUntil })
        return { owner, until: isoTime(openUntil) }
      },
    ),
  }
}
