import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, type Seconds, shortTime } from '../../../base/time.ts'
import { USER_LINKS } from '../../http/links.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, table } from '../../store/store.ts'
import { inTurn } from '../../store/tasks.ts'
import { honeypotAt } from '../complaints/honeypot.ts'
import type { MailContext } from '../context.ts'
import { mailboxOfCopy } from '../spool/copy.ts'
import { sendAsPostmaster } from '../spool/intake.ts'
import { type HeldMessage, newestHeld, oneLine } from './held.ts'

// The mail that gives users the link to their own page: on request, or with a daily summary of their held mail, which
// the settings and pages call a digest. It goes to that mailbox, and nowhere else.

/** `isWanted` is absent until its user has chosen. */
type SummaryState = { isWanted?: boolean; sentAt?: Seconds }

/** By mailbox. */
const summaries = table<SummaryState>('digest')

const LINKS_FOR_ONE_MAILBOX = { most: 3, per: DAY }
const MAX_LISTED = 50

/** Mail servers route on `@`, `%` and `!` in a local part, so such an address may be an outsider's. */
const PLAIN = /^[^@%!\s"\\]+@[^@]+$/

/** Why nothing is sent to this mailbox. It says nothing of whether the mailbox exists. */
export function checkLinkMail(mail: MailContext, mailbox: string): Refusal | undefined {
  if (!mail.isSpoolOn || !mail.userLinks.for(mailbox)) {
    const advice = `Ask postmaster@${mail.config.domain} for one`
    return new Refusal('not-configured', `links are not sent by mail here. ${advice}`)
  }
  if (PLAIN.test(mailbox)) return mail.senders.checkServed(mailbox)
  return new Refusal('malformed', 'links are not sent to an address of that form. Ask the postmaster for one')
}

/** Anyone can ask, for any address. Made-up ones have one quota together, which cannot shut out a mailbox that is in use. */
export async function sendRequestedLink(mail: MailContext, mailbox: string): Promise<void> {
  const { store, clock, config, trust, spool } = mail
  const isInUse = (await trust.lists.hasEntries(mailbox)) || !(await spool.unpaidFor(mailbox).next()).done
  const own = { of: ['user link', mailbox], ...LINKS_FOR_ONE_MAILBOX }
  const shared = { of: ['user links'], most: config.users.links_per_hour, per: HOUR }
  if (!(await useQuotas(store, clock(), isInUse ? [own] : [own, shared]))) return
  await sendWithLink(mail, mailbox, 'Your held mail and senders', [
    'Somebody asked for the link to your page. If it was not you, you need do nothing.',
  ])
}

export async function wantsSummary({ store, config }: MailContext, mailbox: string): Promise<boolean> {
  return (await store.get(summaries, hashed(mailbox)))?.isWanted ?? config.users.digest
}

export function updateSummary(mail: MailContext, mailbox: string, change: SummaryState): Promise<void> {
  const key = hashed(mailbox)
  return mail.store.transact(`digest/${key}`, async (transaction) => {
    const state = { ...(await transaction.get(summaries, key)), ...change }
    // With a catch-all, strangers choose the mailboxes. No mail is held for as long as this.
    transaction.put(summaries, key, state, state.isWanted === undefined ? mail.clock() + 31 * DAY : undefined)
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
  const { sentAt = 0 } = (await mail.store.get(summaries, hashed(mailbox))) ?? {}
  if (Math.abs(now - sentAt) < DAY) return
  const { shown, count } = await newestHeld(mail, mailbox, MAX_LISTED)
  if (!shown.some(({ since }) => since >= sentAt || sentAt > now)) return
  const subject = `${count === 1 ? '1 message is' : `${count} messages are`} waiting for you`
  const lines = [
    'This mail is from senders whom you do not know, and has paid no postage.',
    'Senders and subjects are as they wrote them.',
    ...shown.flatMap(linesAbout),
    ...(count > shown.length ? ['', `There are ${count - shown.length} more.`] : []),
  ]
  if (await sendWithLink(mail, mailbox, subject, lines)) await updateSummary(mail, mailbox, { sentAt: now })
}

function linesAbout({ sender = '(no sender)', isProven, subject, deadline }: HeldMessage): string[] {
  return [
    '',
    `  From:    ${breakLinks(oneLine(sender, 100))}${isProven ? '' : ' (not proven)'}`,
    `  Subject: ${breakLinks(subject)}`,
    `  Until:   ${shortTime(deadline)}`,
  ]
}

/** The only link in the postmaster's mail must be ours. */
function breakLinks(text: string): string {
  return text.replace(/:(?=\/\/)|(?<=\bwww)\.|\.(?=[\p{L}\d-]+\/)/giu, '[$&]')
}

/** Resolves to whether the spool took it. */
async function sendWithLink(
  mail: MailContext,
  to: string,
  subject: string,
  text: string[],
): Promise<boolean> {
  if (checkLinkMail(mail, to) || honeypotAt(mail.config.complaints, to)) return false
  const paragraphs = [
    text.join('\n'),
    'On this page you can release held mail, and trust or block senders:',
    mail.userLinks.for(to),
    `The link works for ${USER_LINKS.life / DAY} days, for whoever has it. Do not pass this message on.`,
  ]
  // The mailbox may not exist, and then the mail server will never take this.
  return sendAsPostmaster(
    mail,
    { to, subject, date: mail.clock(), face: mail.site.faceFor([]) },
    [paragraphs.join('\n\n')],
    HOUR,
  )
}
