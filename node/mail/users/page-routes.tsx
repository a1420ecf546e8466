import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, MINUTE } from '../../../base/time.ts'
import { sentence } from '../../../base/words.ts'
import { canonicalAddress, mailboxOf } from '../../../bonds/address.ts'
import { bareAddress } from '../../config/typed-address.ts'
import type { Visit } from '../../http/frame.tsx'
import type { Pages } from '../../http/pages.tsx'
import { partyOf } from '../../http/public.ts'
import { useQuotas } from '../../store/quota.ts'
import type { MailContext } from '../context.ts'
import { editEntry, isReaderOf, setLevel, settleCopy } from '../edits.ts'
import { levelInForce, OPEN_MINUTES, policyFor } from '../levels/levels.ts'
import { isUnpaid } from '../spool/copy.ts'
import { partyFrom } from '../trust/typed-party.ts'
import { newestHeld } from './held.ts'
import { checkLinkMail, sendRequestedLink, updateSummary, wantsSummary } from './link-mail.ts'
import { AskForLinkPage, OwnMailPage, type OwnProtection } from './pages.tsx'

const MAX_HELD_SHOWN = 50
const ASKING_FROM_ONE_CLIENT = { perSecond: 1 / 60, burst: 20 }
const DAILY_ADDITIONS = 500

/** What a user can do, and what they are then told. */
const DONE = {
  release: 'The message is on its way to you.',
  allow:
    'The message is on its way to you, and its sender or list is trusted. Later mail passes if it proves that it is from them.',
  refuse: 'That sender or list is blocked.',
  trust: 'That is now trusted.',
  block: 'That is now blocked.',
  forget: 'That is now neither trusted nor blocked.',
  strict:
    "Strangers' mail now waits here until they have done a little work. Other unknown mail goes to Junk.",
  usual: 'You now have the same protection as others here.',
  open: `Your inbox is open for ${OPEN_MINUTES.usual} minutes. Ask for your code now.`,
  close: 'Your inbox is closed again.',
  'digest-on': 'You will be sent the digest.',
  'digest-off': 'You will not be sent the digest.',
}
const ASKED = 'If that mailbox exists, its link is on the way. At most three are sent in a day.'

const text = z.string().default('')
const form = z.object({
  do: z.enum(Object.keys(DONE) as [keyof typeof DONE]),
  id: text,
  party: text,
  name: text,
  kind: z.enum(['sender', 'list', 'forwarder']).default('sender'),
})
const querystring = z.looseObject({ q: z.string().trim().toLowerCase().default(''), did: text })
const params = z.object({ token: z.string() })

const withNews = (visit: Visit, text: string | undefined): Visit =>
  text && !visit.news ? { ...visit, news: { tone: 'good', text } } : visit

export function addUserPages(mail: MailContext, pages: Pages): void {
  addAskingPage(mail, pages)
  addOwnMailPage(mail, pages)
}

/** The form by which a user asks for their link. Neither its answer nor its speed tells which mailboxes exist. */
function addAskingPage(mail: MailContext, pages: Pages): void {
  const asking = new RateLimit(ASKING_FROM_ONE_CLIENT)
  function ask(typed: string, ip: string): Refusal | undefined {
    const address = canonicalAddress(mail.senders.userOf(bareAddress(typed)))
    if (!address) return new Refusal('malformed', 'that is not a mail address')
    const mailbox = mailboxOf(address)
    const refusal = checkLinkMail(mail, mailbox)
    if (refusal) return refusal
    if (!asking.allows(partyOf(ip)))
      return new Refusal('rate-limited', 'too many links have been asked for from here. Wait a few minutes')
    const failed = (error: unknown): void => mail.log.warn({ error: messageOf(error) }, 'link not sent')
    setImmediate(() => sendRequestedLink(mail, mailbox).catch(failed))
    return undefined
  }

  pages.add('', (server) => {
    server.get('/mail', { schema: { querystring } }, ({ query }, reply) => {
      const news = query.did === 'ask' ? ASKED : undefined
      return pages.send(reply, (visit) => <AskForLinkPage visit={withNews(visit, news)} />)
    })
    const body = z.object({ address: z.string().trim() })
    server.post('/mail', { schema: { body } }, ({ body, ip }, reply) => {
      const refusal = ask(body.address, ip)
      if (refusal) return pages.send(reply, (visit) => <AskForLinkPage visit={visit} />, refusal)
      return reply.redirect('mail?did=ask', 303)
    })
  })
}

/** A user's own page. The link alone says whose it is, and no field of a form can. */
function addOwnMailPage(mail: MailContext, pages: Pages): void {
  async function show(
    reply: FastifyReply,
    mailbox: string,
    { q, did }: z.output<typeof querystring>,
    refusal?: Refusal,
  ): Promise<FastifyReply> {
    const own = {
      mailbox,
      search: q,
      held: await newestHeld(mail, mailbox, MAX_HELD_SHOWN, q),
      entries: (await mail.trust.lists.entriesOf(mailbox)).filter(({ sender }) => sender.includes(q)),
      protection: await ownProtection(mail, mailbox),
      unpaid: mail.config.policy.unpaid,
      wantsSummary: checkLinkMail(mail, mailbox) ? undefined : await wantsSummary(mail, mailbox),
    }
    const news = Object.entries(DONE).find(([action]) => action === did)?.[1]
    return pages.send(reply, (visit) => <OwnMailPage visit={withNews(visit, news)} own={own} />, refusal)
  }

  const forbid = (reply: FastifyReply, { detail }: Refusal): FastifyReply =>
    pages.send(reply.code(403), (visit) => (
      <AskForLinkPage visit={{ ...visit, news: { tone: 'bad', text: sentence(detail) } }} />
    ))

  pages.add('', (server) => {
    const schema = { params, querystring }
    server.get('/mail/:token', { schema }, ({ params, query }, reply) => {
      const mailbox = mail.userLinks.open(params.token)
      return mailbox instanceof Refusal ? forbid(reply, mailbox) : show(reply, mailbox, query)
    })
    server.post(
      '/mail/:token',
      { schema: { ...schema, body: form } },
      async ({ params, query, body }, reply) => {
        const mailbox = mail.userLinks.open(params.token)
        if (mailbox instanceof Refusal) return forbid(reply, mailbox)
        const refusal = await carryOut(mail, mailbox, body)
        if (refusal) return show(reply, mailbox, query, refusal)
        const search = new URLSearchParams({ ...(query.q && { q: query.q }), did: body.do })
        return reply.redirect(`${params.token}?${search}`, 303)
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

async function carryOut(
  mail: MailContext,
  mailbox: string,
  { do: action, id, party, kind, name }: z.output<typeof form>,
): Promise<Refusal | undefined> {
  async function set(
    sender: string | Refusal,
    standing?: 'listed' | 'blocked',
  ): Promise<Refusal | undefined> {
    if (sender instanceof Refusal) return sender
    const quota = { of: ['entries', mailbox], most: DAILY_ADDITIONS, per: DAY }
    if (standing && !(await useQuotas(mail.store, mail.clock(), [quota])))
      return new Refusal('rate-limited', `you can add ${DAILY_ADDITIONS} entries a day. Try again tomorrow`)
    const before = await editEntry(mail, { recipient: mailbox, sender }, standing)
    return before instanceof Refusal ? before : undefined
  }

  if (action === 'trust') return set(partyFrom(kind, name), 'listed')
  if (action === 'block') return set(partyFrom(kind, name), 'blocked')
  if (action === 'forget') return set(party)
  if (action === 'strict') return setLevel(mail, mailbox, 'strict')
  // A level below the site's is the operator's to give.
  if (action === 'usual')
    return (await mail.choices.of(mailbox)).level === 'strict'
      ? setLevel(mail, mailbox, undefined)
      : undefined
  if (action === 'open' || action === 'close') {
    const openUntil = action === 'open' ? mail.clock() + OPEN_MINUTES.usual * MINUTE : undefined
    return void (await mail.choices.change(mailbox, { openUntil }))
  }
  if (action === 'digest-on' || action === 'digest-off')
    return void (await updateSummary(mail, mailbox, { isWanted: action === 'digest-on' }))

  const copy = await mail.spool.get(id)
  // One mailbox must not reach another's mail.
  if (!copy || !isUnpaid(copy) || !(await isReaderOf(mail, copy, mailbox)))
    return new Refusal('unknown-copy', 'that message is no longer waiting')
  const sender = copy.stage.list ?? copy.sender ?? new Refusal('no-sender', 'that message names no sender')
  if (action === 'refuse') return set(sender, 'blocked')
  // Trust alone would not free a message that cannot prove its sender.
  await settleCopy(mail, copy, 'release', 'the recipient released it')
  return action === 'allow' ? set(sender, 'listed') : undefined
}
