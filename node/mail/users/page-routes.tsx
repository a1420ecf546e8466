import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { bareAddress } from '../../config/typed-address.ts'
import type { Visit } from '../../http/frame.tsx'
import { languagesIn, type Problem } from '../../http/languages.ts'
import type { Pages } from '../../http/pages.tsx'
import { partyOf } from '../../http/public.ts'
import { FROZEN } from '../accounts/frozen.ts'
import type { MailContext } from '../context.ts'
import { levelInForce, policyFor } from '../levels/levels.ts'
import { isTrusted } from '../trust/lists.ts'
import { actionForm, CARD_OF, carryOut, recentlyDone, targetOf } from './actions.ts'
import { newestHeld } from './held.ts'
import { checkLinkMail, noteLanguage, sendRequestedLink, wantsSummary } from './link-mail.ts'
import { AskForLinkPage, NEWS, OwnMailPage, type OwnProtection } from './pages.tsx'

const MAX_HELD_SHOWN = 50
const ASKING_FROM_ONE_CLIENT = { perSecond: 1 / 60, burst: 20 }

const text = z.string().default('')
const querystring = z.looseObject({ q: z.string().trim().toLowerCase().default(''), did: text, to: text })
const cardForm = z.object({ card: z.string() }).catchall(z.string())
const params = z.object({ token: z.string() })

const withNews = (visit: Visit, tone: 'good' | 'bad', id: string): Visit => ({
  ...visit,
  news: { tone, text: visit.say(id) },
})

export function addUserPages(mail: MailContext, pages: Pages): void {
  addAskingPage(mail, pages)
  addOwnMailPage(mail, pages)
}

/** The language that a browser asks for, if there is a catalogue for it. */
function languageOf({ site }: MailContext, { headers }: FastifyRequest): string | undefined {
  return languagesIn(headers['accept-language']).find((tag) => site.languages.has(tag))
}

/** The form by which a user asks for their link. Neither its answer nor its speed tells which mailboxes exist. */
function addAskingPage(mail: MailContext, pages: Pages): void {
  const asking = new RateLimit(ASKING_FROM_ONE_CLIENT)
  function ask(typed: string, request: FastifyRequest): Problem | undefined {
    const address = canonicalAddress(mail.senders.userOf(bareAddress(typed)))
    if (!address) return { reason: 'malformed', id: 'users-error-not-address' }
    const mailbox = mailboxOf(address)
    const problem = checkLinkMail(mail, mailbox)
    if (problem) return problem
    if (!asking.allows(partyOf(request.ip))) return { reason: 'rate-limited', id: 'users-error-asking' }
    const failed = (error: unknown): void => mail.log.warn({ error: messageOf(error) }, 'link not sent')
    setImmediate(() => sendRequestedLink(mail, mailbox, languageOf(mail, request)).catch(failed))
    return undefined
  }

  pages.add('', (server) => {
    server.get('/mail', { schema: { querystring } }, ({ query }, reply) =>
      pages.send(reply, (visit) => (
        <AskForLinkPage visit={query.did === 'ask' ? withNews(visit, 'good', 'users-asked') : visit} />
      )),
    )
    const body = z.object({ address: z.string().trim() })
    server.post('/mail', { schema: { body } }, (request, reply) => {
      const problem = ask(request.body.address, request)
      if (problem) return pages.send(reply, (visit) => <AskForLinkPage visit={visit} />, problem)
      return reply.redirect('mail?did=ask', 303)
    })
  })
}

/** A thief may have any link that was made before a freeze. */
async function openLink({ userLinks, frozen }: MailContext, token: string): Promise<string | Refusal> {
  const mailbox = userLinks.open(token)
  if (mailbox instanceof Refusal) return mailbox
  // Its holder would otherwise act for the mailbox of which this name has since become a subaddress.
  if (mailboxOf(mailbox) !== mailbox) return new Refusal('expired', 'the address is no longer a mailbox')
  if (await frozen.has(mailbox)) return FROZEN
  const isVoid = await frozen.wasFrozenSince(mailbox, userLinks.madeAt(token))
  return isVoid ? new Refusal('expired', 'the account has been frozen since this link was made') : mailbox
}

/** A user's own page. The link alone says whose it is, and no field of a form can. */
function addOwnMailPage(mail: MailContext, pages: Pages): void {
  const { lists } = mail.trust
  async function show(
    reply: FastifyReply,
    mailbox: string,
    { q, did, to }: z.output<typeof querystring>,
    failed?: { problem: Problem; card: string },
  ): Promise<FastifyReply> {
    const language = languageOf(mail, reply.request)
    // A store that cannot be written must not keep the page from being read.
    if (language) await noteLanguage(mail, mailbox, language).catch(() => {})
    const latest = failed ? undefined : await recentlyDone(mail, mailbox, to)
    const done = latest?.action === did ? latest : undefined
    const entries = await lists.entriesOf(mailbox)
    const forged = (await lists.forgedFor(mailbox)).map((one) => ({ ...one, standing: 'unproven' as const }))
    const own = {
      mailbox,
      search: q,
      held: await newestHeld(mail, mailbox, MAX_HELD_SHOWN, q),
      trusted: entries.filter(isTrusted),
      blocked: [...entries.filter(({ standing }) => standing === 'blocked'), ...forged],
      hasDomainEntries: await lists.hasEntries(`@${domainOf(mailbox)}`),
      protection: await ownProtection(mail, mailbox),
      schemeCards: await Promise.all(mail.userCards.map((card) => card.open(mailbox))),
      unpaid: mail.config.policy.unpaid,
      wantsSummary: checkLinkMail(mail, mailbox) ? undefined : await wantsSummary(mail, mailbox),
      done,
      newsIn: failed?.card ?? (done && CARD_OF[done.action]),
    }
    return pages.send(
      reply,
      (visit) => <OwnMailPage visit={visit} own={own} />,
      failed?.problem,
      domainOf(mailbox),
    )
  }

  const forbid = (reply: FastifyReply, { reason }: Refusal): FastifyReply =>
    pages.send(reply.code(403), (visit) => (
      <AskForLinkPage
        visit={withNews(
          visit,
          'bad',
          `users-error-${reason === 'expired' || reason === 'frozen' ? reason : 'link'}`,
        )}
      />
    ))

  pages.add('', (server) => {
    const schema = { params, querystring }
    server.get('/mail/:token', { schema }, async ({ params, query }, reply) => {
      const mailbox = await openLink(mail, params.token)
      return mailbox instanceof Refusal ? forbid(reply, mailbox) : show(reply, mailbox, query)
    })
    server.post(
      '/mail/:token',
      { schema: { ...schema, body: z.union([cardForm, actionForm]) } },
      async ({ params, query, body }, reply) => {
        const mailbox = await openLink(mail, params.token)
        if (mailbox instanceof Refusal) return forbid(reply, mailbox)
        if ('card' in body) {
          const card = mail.userCards.find(({ name }) => name === body.card)
          if (!card) return pages.trouble(reply, 400, 'not-understood')
          const problem = await card.submit(mailbox, body)
          if (problem) return show(reply, mailbox, query, { problem, card: 'schemes' })
          return reply.redirect(`${params.token}#${card.name}`, 303)
        }
        const problem = await carryOut(mail, mailbox, body)
        if (problem) return show(reply, mailbox, query, { problem, card: CARD_OF[body.do] })
        const search = new URLSearchParams({
          ...(query.q && { q: query.q }),
          did: body.do,
          to: targetOf(body),
        })
        return reply.redirect(`${params.token}?${search}#${NEWS}`, 303)
      },
    )
  })
}

async function ownProtection({ config, choices }: MailContext, mailbox: string): Promise<OwnProtection> {
  const [{ level: own, openUntil }, { level }] = await Promise.all([
    choices.of(mailbox),
    choices.for(mailbox),
  ])
  const { none, cannot_ask, lift, dry_run } = policyFor(config.policy, level)
  const isStrict = cannot_ask === 'junk' && none === 'hold'
  return {
    unknownMail: dry_run
      ? 'filtered'
      : isStrict
        ? 'strict'
        : none !== 'mark'
          ? 'stopped'
          : lift
            ? 'asked'
            : 'filtered',
    choice:
      own === 'strict'
        ? 'usual'
        : !isStrict && !dry_run && levelInForce(config, 'strict') === 'strict'
          ? 'strict'
          : undefined,
    openUntil,
  }
}
