import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { canonicalAddress, domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { readAddress } from '../../config/typed-address.ts'
import { address, addressOrDomain, parsedText } from '../../config/values.ts'
import type { Links } from '../../http/links.ts'
import { route } from '../../http/routes.ts'
import { MAX_BATCH } from '../../http/server.ts'
import type { MailContext } from '../context.ts'
import { editEntry } from '../edits.ts'
import type { TrustEntry } from './lists.ts'
import { partyInWords } from './party.ts'
import { partyFrom, readSender } from './typed-party.ts'

const owner = z.object({ recipient: addressOrDomain })
const change = owner.extend({
  sender: parsedText('a mail address or a domain', readSender).optional(),
  list: z.string().optional(),
  forwarder: z.string().optional(),
  standing: z.enum(['listed', 'blocked']).nullable(),
  dryRun: z.boolean().default(false),
})
// A program sends these, so an odd local part is not a typing mistake.
const exact = z.string().transform(canonicalAddress).pipe(z.string('takes a mail address'))
const imported = z.object({
  pairs: z.array(z.object({ recipient: z.union([exact, addressOrDomain]), sender: exact })).max(MAX_BATCH),
  dryRun: z.boolean().default(false),
})

function linkFor(links: Links, address: string | Refusal): { address: string; link: string } | Refusal {
  if (address instanceof Refusal) return address
  const link = links.for(address)
  return link ? { address, link } : new Refusal('not-configured', 'links need the setting public.url')
}

/** The entry that has decided until now, in words, if the new one says the opposite. */
function overridden(entry: TrustEntry | undefined, standing: 'listed' | 'blocked' | null): string | null {
  if (!entry || !standing || (entry.standing === 'blocked') === (standing === 'blocked')) return null
  return `the ${standing === 'listed' ? 'block of' : 'trust in'} ${partyInWords(entry.sender)} by ${entry.recipient}`
}

/** Users' lists, and the signed links that an operator can hand out. */
export function trustRoutes(mail: MailContext) {
  const { trust, senders, pacer } = mail
  const entriesOf = async (recipient: string) =>
    (await trust.lists.entriesOf(recipient)).map(({ first: _, wasBlocked: _blocked, ...entry }) => ({
      ...entry,
      since: isoTime(entry.since),
    }))
  return {
    'GET /v1/trust': route(
      { summary: 'Whom a recipient or a domain trusts and blocks', query: owner },
      async ({ query: { recipient } }) => {
        const refusal = senders.checkServed(recipient)
        if (refusal) return refusal
        const wider = [mailboxOf(recipient), `@${domainOf(recipient)}`].filter((one) => one !== recipient)
        const inherited = (await Promise.all(wider.map(entriesOf))).flat()
        return { entries: await entriesOf(recipient), inherited }
      },
    ),
    'POST /v1/trust/import': route(
      { summary: 'Learn whom users already write to', body: imported },
      async ({ body: { pairs, dryRun } }) => {
        const refusal = pairs.map(({ recipient }) => senders.checkServed(recipient)).find(Boolean)
        if (refusal) return refusal
        const ofMailboxes = pairs.map((pair) => ({ ...pair, recipient: mailboxOf(pair.recipient) }))
        const counts = { added: 0, known: 0, blocked: 0 }
        await pacer.inPages(ofMailboxes, async (page) => {
          for (const outcome of await trust.lists.import(page, dryRun)) counts[outcome]++
        })
        return counts
      },
    ),
    'POST /v1/trust': route(
      { summary: 'Trust, block or forget a sender, a mailing list or a forwarder', body: change },
      async ({ body: { standing, recipient, dryRun, ...named } }) => {
        const [kind, other] = (['sender', 'list', 'forwarder'] as const).filter(
          (one) => named[one] !== undefined,
        )
        if (!kind || other)
          throw Object.assign(new Error('name one sender, list or forwarder'), { statusCode: 400 })
        const sender = senders.checkServed(recipient) ?? named.sender ?? partyFrom(kind, named[kind] ?? '')
        if (sender instanceof Refusal) return sender
        const deciding = await trust.lists.lookUp({ recipient, sender })
        const own = deciding?.recipient === recipient && deciding.sender === sender ? deciding : undefined
        const before = dryRun ? own : await editEntry(mail, { recipient, sender }, standing ?? undefined)
        if (before instanceof Refusal) return before
        return {
          recipient,
          sender,
          standing,
          before: before?.standing ?? null,
          overrides: overridden(deciding, standing),
        }
      },
    ),
    'POST /v1/trust/link': route(
      { summary: "A signed link to one user's held mail and lists", body: z.object({ address }) },
      ({ body }) => {
        const mailbox = mailboxOf(body.address)
        return senders.checkServed(mailbox) ?? linkFor(mail.userLinks, mailbox)
      },
    ),
    'POST /v1/links': route(
      { summary: 'A signed link at which one address can pay', body: z.object({ address: z.string() }) },
      ({ body }) => linkFor(mail.paymentLinks, readAddress(body.address)),
    ),
  }
}
