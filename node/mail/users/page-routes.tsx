import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { sentence } from '../../../base/sentence.ts'
import { DAY } from '../../../base/time.ts'
import { canonicalAddress, mailboxOf } from '../../../bonds/address.ts'
import type { Senders } from '../../config/senders.ts'
import { bareAddress } from '../../config/typed-address.ts'
import type { Context } from '../../context.ts'
import type { Visit } from '../../http/frame.tsx'
import type { Links } from '../../http/links.ts'
import type { Pages } from '../../http/pages.tsx'
import { partyOf } from '../../http/public.ts'
import { useQuotas } from '../../store/quota.ts'
import type { MailConfig } from '../settings.ts'
import type { TrustEditor } from '../trust/editor.ts'
import type { TrustLists } from '../trust/lists.ts'
import { partyFrom } from '../trust/spelling.ts'
import type { Digests } from './digests.ts'
import type { HeldMail } from './held.ts'
import type { LinkMail } from './link-mail.ts'
import { AskForLinkPage, OwnMailPage } from './pages.tsx'

const MAX_HELD_SHOWN = 50
const ASKING_FROM_ONE_CLIENT = { perSecond: 1 / 60, burst: 20 }
const DAILY_ADDITIONS = 500

const TOO_OFTEN = new Refusal(
  'rate-limited',
  'too many links have been asked for from here. Wait a few minutes',
)
const TOO_MANY = new Refusal(
  'rate-limited',
  `you can add ${DAILY_ADDITIONS} entries a day. Try again tomorrow`,
)

/** What a user can do, and what they are then told. */
const DONE = {
  release: 'The message is on its way to you.',
  allow:
    'The message is on its way to you, and its sender or list is trusted. Later mail passes if it proves that it is from them.',
  refuse: 'That sender or list is blocked.',
  trust: 'That is now trusted.',
  block: 'That is now blocked.',
  forget: 'That is now neither trusted nor blocked.',
  'digest-on': 'You will be sent the digest.',
  'digest-off': 'You will not be sent the digest.',
}
const ASKED = 'If that mailbox exists, its link is on the way. At most three are sent in a day.'

const text = z.string().default('')
const order = z.object({
  do: z.enum(Object.keys(DONE) as [keyof typeof DONE]),
  id: text,
  party: text,
  name: text,
  kind: z.enum(['sender', 'list', 'forwarder']).default('sender'),
})
const querystring = z.looseObject({ q: z.string().trim().toLowerCase().default(''), did: text })
const params = z.object({ token: z.string() })

interface Uses {
  readonly links: Links
  readonly held: HeldMail
  readonly lists: TrustLists
  readonly editor: TrustEditor
  readonly mail: LinkMail
  readonly digests: Digests
}

const told = (visit: Visit, text: string | undefined): Visit =>
  text && !visit.news ? { ...visit, news: { tone: 'good', text } } : visit

/** The form by which a user asks for their link. Neither its answer nor its speed tells which mailboxes exist. */
export function addAskingPage(
  pages: Pages,
  { log }: Context,
  senders: Senders,
  { held, lists, mail }: Uses,
): void {
  const asking = new RateLimit(ASKING_FROM_ONE_CLIENT)
  async function send(mailbox: string): Promise<void> {
    await mail.sendAsked(mailbox, (await lists.hasEntries(mailbox)) || (await held.hasAny(mailbox)))
  }
  pages.add('', (server) => {
    server.get('/mail', { schema: { querystring } }, ({ query }, reply) =>
      pages.send(reply, (visit) => (
        <AskForLinkPage visit={told(visit, query.did === 'ask' ? ASKED : undefined)} />
      )),
    )
    server.post(
      '/mail',
      { schema: { body: z.object({ address: z.string().trim() }) } },
      ({ body, ip }, reply) => {
        const address = canonicalAddress(senders.userOf(bareAddress(body.address)))
        const mailbox = mailboxOf(address ?? '')
        const refusal = address
          ? (mail.check(mailbox) ?? (asking.allows(partyOf(ip)) ? undefined : TOO_OFTEN))
          : new Refusal('malformed', 'that is not a mail address')
        if (refusal) return pages.send(reply, (visit) => <AskForLinkPage visit={visit} />, refusal)
        setImmediate(() =>
          send(mailbox).catch((error) => log.warn({ error: messageOf(error) }, 'link not sent')),
        )
        return reply.redirect('mail?did=ask', 303)
      },
    )
  })
}

/** A user's own page. The link alone says whose it is, and no field of a form can. */
export function addOwnMailPage(
  pages: Pages,
  { store, clock }: Context,
  config: MailConfig,
  uses: Uses,
): void {
  const { links, held, lists, editor, mail, digests } = uses

  async function show(
    reply: FastifyReply,
    mailbox: string,
    { q, did }: z.output<typeof querystring>,
    refusal?: Refusal,
  ): Promise<FastifyReply> {
    const own = {
      mailbox,
      search: q,
      held: await held.newest(mailbox, MAX_HELD_SHOWN, q),
      entries: (await lists.entriesOf(mailbox)).filter(({ sender }) => sender.includes(q)),
      unpaid: config.policy.unpaid,
      wantsDigest: mail.check(mailbox) ? undefined : await digests.isWantedBy(mailbox),
    }
    const news = Object.entries(DONE).find(([deed]) => deed === did)?.[1]
    return pages.send(reply, (visit) => <OwnMailPage visit={told(visit, news)} own={own} />, refusal)
  }

  async function set(
    recipient: string,
    sender: string | Refusal,
    standing?: 'listed' | 'blocked',
  ): Promise<Refusal | undefined> {
    if (sender instanceof Refusal) return sender
    const quota = { of: ['entries', recipient], most: DAILY_ADDITIONS, per: DAY }
    if (standing && !(await useQuotas(store, clock(), [quota]))) return TOO_MANY
    const before = await editor.set({ recipient, sender }, standing)
    return before instanceof Refusal ? before : undefined
  }

  async function carryOut(
    mailbox: string,
    { do: deed, id, party, kind, name }: z.output<typeof order>,
  ): Promise<Refusal | undefined> {
    switch (deed) {
      case 'release':
        return held.release(mailbox, id)
      case 'allow':
      case 'refuse': {
        const waiting = await held.find(mailbox, id)
        if (waiting instanceof Refusal) return waiting
        const sender = waiting.party ?? new Refusal('no-sender', 'that message names no sender')
        if (deed === 'refuse') return set(mailbox, sender, 'blocked')
        // Trust alone would not free a message that cannot prove its sender.
        return (await held.release(mailbox, id)) ?? set(mailbox, sender, 'listed')
      }
      case 'trust':
      case 'block':
        return set(mailbox, partyFrom(kind, name), deed === 'trust' ? 'listed' : 'blocked')
      case 'forget':
        return set(mailbox, party)
      default:
        return void (await digests.choose(mailbox, deed === 'digest-on'))
    }
  }

  const turnAway = (reply: FastifyReply, { detail }: Refusal): FastifyReply =>
    pages.send(reply.code(403), (visit) => (
      <AskForLinkPage visit={{ ...visit, news: { tone: 'bad', text: sentence(detail) } }} />
    ))

  pages.add('', (server) => {
    server.get('/mail/:token', { schema: { params, querystring } }, ({ params, query }, reply) => {
      const mailbox = links.open(params.token)
      return mailbox instanceof Refusal ? turnAway(reply, mailbox) : show(reply, mailbox, query)
    })
    server.post(
      '/mail/:token',
      { schema: { params, querystring, body: order } },
      async ({ params, query, body }, reply) => {
        const mailbox = links.open(params.token)
        if (mailbox instanceof Refusal) return turnAway(reply, mailbox)
        const refusal = await carryOut(mailbox, body)
        if (refusal) return show(reply, mailbox, query, refusal)
        return reply.redirect(
          `${params.token}?${new URLSearchParams({ ...(query.q && { q: query.q }), did: body.do })}`,
          303,
        )
      },
    )
  })
}
