import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Problem } from '../../http/languages.ts'
import { USER_LINKS } from '../../http/links.ts'
import { type Face, readable } from '../../http/site.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, table } from '../../store/store.ts'
import { inTurn } from '../../store/tasks.ts'
import { userRecords } from '../../store/user-records.ts'
import { honeypotAt } from '../complaints/honeypot.ts'
import type { MailContext } from '../context.ts'
import { mailboxOfCopy } from '../spool/copy.ts'
import { sendAsPostmaster } from '../spool/intake.ts'
import { type HeldMessage, newestHeld } from './held.ts'
import { breakLinks, shownName } from './stranger-text.ts'

// The mail that gives users the link to their own page: on request, or with a daily summary of their held mail, which
// the settings and pages call a digest. It goes to that mailbox, and nowhere else.

/** `isWanted` is absent until its user has chosen. `language` is that of their last visit, and `askedIn` that of the last request for a link. */
type SummaryState = { isWanted?: boolean; sentAt?: Seconds; language?: string; askedIn?: string }

/** By mailbox. */
const summaries = table<SummaryState>('digest')

const LINKS_FOR_ONE_MAILBOX = { most: 3, per: DAY }
const MAX_LISTED = 50

/** Mail servers route on `@`, `%` and `!` in a local part, so such an address may be an outsider's. */
const PLAIN = /^[^@%!\s"\\]+@[^@]+$/

/** Why nothing is sent to this mailbox. It says nothing of whether the mailbox exists. */
export function checkLinkMail(mail: MailContext, mailbox: string): Problem | undefined {
  if (!mail.isSpoolOn || !mail.userLinks.for(mailbox))
    return { reason: 'not-configured', id: 'users-error-no-links' }
  if (!PLAIN.test(mailbox)) return { reason: 'malformed', id: 'users-error-odd-address' }
  return mail.senders.serves(mailbox) ? undefined : { reason: 'not-our-sender', id: 'users-error-not-here' }
}

/** Anyone can ask, for any address. Made-up ones have one quota together, which cannot shut out a mailbox that is in use. */
export async function sendRequestedLink(
  mail: MailContext,
  mailbox: string,
  askedIn: string | undefined,
): Promise<void> {
  const { store, clock, config, trust, spool } = mail
  const isInUse = (await trust.lists.hasEntries(mailbox)) || !(await spool.unpaidFor(mailbox).next()).done
  const own = { of: ['user link', mailbox], ...LINKS_FOR_ONE_MAILBOX }
  const shared = { of: ['user links'], most: config.users.links_per_hour, per: HOUR }
  if (!(await useQuotas(store, clock(), isInUse ? [own] : [own, shared]))) return
  const { language } = await stateOf(mail, mailbox)
  const face = mail.site.faceFor([askedIn, language], domainOf(mailbox))
  const asked = face.say('users-mail-asked', { site: face.name, address: readable(mailbox) })
  await sendWithLink(mail, mailbox, face, face.say('users-title'), [asked])
  if (askedIn) await updateSummary(mail, mailbox, { askedIn })
}

async function stateOf({ store }: MailContext, mailbox: string): Promise<SummaryState> {
  return (await store.get(summaries, hashed(mailbox))) ?? {}
}

/** Most visits are in the language of the last, and cost no write. */
export async function noteLanguage(mail: MailContext, mailbox: string, language: string): Promise<void> {
  if ((await stateOf(mail, mailbox)).language !== language) await updateSummary(mail, mailbox, { language })
}

export async function wantsSummary(mail: MailContext, mailbox: string): Promise<boolean> {
  return (await stateOf(mail, mailbox)).isWanted ?? mail.config.users.digest
}

export function updateSummary(mail: MailContext, mailbox: string, change: SummaryState): Promise<void> {
  const key = hashed(mailbox)
  return mail.store.transact(`digest/${key}`, async (transaction) => {
    const state = { ...(await transaction.get(summaries, key)), ...change }
    // With a catch-all, strangers choose the mailboxes. No mail is held for as long as this.
    const isUsers = state.isWanted !== undefined || state.language !== undefined
    transaction.put(summaries, key, state, isUsers ? undefined : mail.clock() + 31 * DAY)
  })
}

/** Tells each user who wants it what is waiting: at most once a day, and only if something is new. */
export function sendDailySummaries(mail: MailContext, signal?: AbortSignal): Promise<void> {
  return inTurn(mail.store, 'digests', { now: mail.clock(), longest: HOUR }, async () => {
    const addressed = new Set<string>()
    for await (const copy of mail.spool.all())
      if (copy.stage.state === 'held') addressed.add(mailboxOfCopy(copy))
    const mailboxes = new Set<string>()
    for (const address of addressed) {
      const readers = await mail.aliases.readersOf(address)
      for (const mailbox of readers.length > 0 ? readers : [address]) mailboxes.add(mailbox)
    }
    for (const mailbox of mailboxes)
      if (!signal?.aborted && (await wantsSummary(mail, mailbox))) await sendSummaryIfDue(mail, mailbox)
  })
}

async function sendSummaryIfDue(mail: MailContext, mailbox: string): Promise<void> {
  const now = mail.clock()
  const { sentAt = 0, language, askedIn } = await stateOf(mail, mailbox)
  if (Math.abs(now - sentAt) < DAY) return
  const { shown, count } = await newestHeld(mail, mailbox, MAX_LISTED)
  if (!shown.some(({ since }) => since >= sentAt || sentAt > now)) return
  // Anyone can ask for a link, so a request does not outweigh a visit.
  const face = mail.site.faceFor([language, askedIn], domainOf(mailbox))
  const more = count - shown.length
  const paragraphs = [
    face.say('users-digest-about', { site: face.name, address: readable(mailbox) }),
    ...shown.map((one) => linesAbout(face, one)),
    ...(more > 0 ? [face.say('users-digest-more', { count: more })] : []),
  ]
  const [subject, stop] = [face.say('users-digest-subject', { count }), face.say('users-digest-how-to-stop')]
  if (await sendWithLink(mail, mailbox, face, subject, paragraphs, [stop]))
    await updateSummary(mail, mailbox, { sentAt: now })
}

function linesAbout({ say, time }: Face, { sender, isProven, subject, deadline }: HeldMessage): string {
  const from = sender ? breakLinks(shownName(sender)) : say('users-no-sender')
  return [
    say(isProven ? 'users-digest-from' : 'users-digest-from-unproven', { sender: from }),
    say('users-digest-line', { subject: breakLinks(subject) || say('users-no-subject') }),
    say('users-digest-until', { time: time(deadline) }),
  ]
    .map((line) => `  ${line}`)
    .join('\n')
}

/** Resolves to whether the spool took it. */
async function sendWithLink(
  mail: MailContext,
  to: string,
  face: Face,
  subject: string,
  before: string[],
  after: string[] = [],
): Promise<boolean> {
  if (checkLinkMail(mail, to) || honeypotAt(mail.config.complaints, to)) return false
  // A thief may be reading the mailbox.
  if (await mail.frozen.has(to)) return false
  const paragraphs = [
    ...before,
    face.say('users-mail-page'),
    mail.userLinks.for(to),
    face.say('users-mail-life', { days: USER_LINKS.life / DAY }),
    ...after,
  ]
  // The mailbox may not exist, and then the mail server will never take this.
  return sendAsPostmaster(mail, { to, subject, date: mail.clock(), face }, [paragraphs.join('\n\n')], HOUR)
}

export const summaryRecords = userRecords({
  table: summaries,
  what: 'choices of language and digest',
  keyOf: hashed,
  lock: (key) => `digest/${key}`,
})
