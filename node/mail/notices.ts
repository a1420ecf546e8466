import { parse as parseDomain } from 'tldts'
import { DAY, type Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { mailboxOf } from '../config/mailbox.ts'
import { languagesIn, type Values } from '../http/languages.ts'
import { PAYMENT_LINK_LIFE } from '../http/links.ts'
import { type Face, readable } from '../http/site.ts'
import { type Message, spellingOf } from '../message/message.ts'
import type { MailContext } from './context.ts'
import { HOURS_AHEAD, mayAnswer, sendNotice } from './notice-limits.ts'
import type { UnpaidCopy } from './spool/copy.ts'

// What senders are told by mail. The caller has made sure that the address is really the sender's.
// A notice quotes nothing that they wrote, or a spammer could send their words in our name.

/** One sentence, for an SMTP reply. */
export function howToPay({ paymentLinks, site }: MailContext, sender: string): string {
  const link = paymentLinks.for(sender)
  return link ? `Get a bond at ${link}` : `Ask ${site.faceFor([]).help} for a bond`
}

/** To an outsider. If it cannot go now, this resolves to the time at which to ask again. */
export async function notifyUnpaid(
  mail: MailContext,
  message: Message,
  to: string,
  { state, deadline }: UnpaidCopy['stage'],
  since: Seconds,
): Promise<Seconds | undefined> {
  const { face, say, time, which } = toStranger(mail, message, since)
  const until = time(Math.min(deadline, mail.clock() + PAYMENT_LINK_LIFE))
  const paragraphs = [
    which,
    say(`notice-${state}`),
    ...asking(mail, to, face, say('notice-work-until', { until, span: face.span(mail.guests.workSeconds) })),
    say(state === 'junked' ? 'notice-if-unpaid-stays' : `notice-if-unpaid-${mail.config.policy.unpaid}`),
    say('notice-closing'),
  ]
  // The link is for all of their mail, so one notice a day is enough, unless they have paid since and that was too little.
  const kind = `${state} ${await mail.guests.countPaid(to)}`
  const subject = say(`notice-${state}-subject`)
  return sendNotice(mail, message, {
    to,
    face,
    subject,
    paragraphs,
    kind,
    per: DAY,
    readers: 'strangers',
    hours: 1,
  })
}

/** To an outsider whose mail was refused. Resolves to one sentence for the SMTP reply. */
export async function notifyRefused(mail: MailContext, message: Message, to: string): Promise<string> {
  const { face, say, time, which } = toStranger(mail, message, mail.clock())
  const work = { until: time(mail.clock() + PAYMENT_LINK_LIFE), span: face.span(mail.guests.workSeconds) }
  const paragraphs = [
    which,
    say('notice-refused'),
    ...asking(mail, to, face, say('notice-work-until', work)),
    say('notice-send-again'),
    say('notice-closing'),
  ]
  const notice = { to, face, subject: say('notice-refused-subject'), paragraphs, kind: 'refused', per: DAY }
  const canSend = mail.paymentLinks.for(to) && mayAnswer(mail, message)
  return canSend &&
    (await sendNotice(mail, message, { ...notice, readers: 'strangers', hours: HOURS_AHEAD })) === undefined
    ? 'A link at which to get a bond is sent to the address in From, once a day'
    : `Ask ${face.help} for a bond`
}

/** To one of our users. Mail that was sent anyway is less urgent than mail that waits. */
export async function notifyNoBond(
  mail: MailContext,
  message: Message,
  to: string,
  waitsUntil?: Seconds,
): Promise<void> {
  const { face, say, time } = voiceFor(mail, message, domainOf(to))
  const kind = waitsUntil ? 'waits' : 'unbonded'
  const paragraphs = [
    say('notice-own-message', { date: time(mail.clock()) }),
    say(`notice-${kind}`, { until: time(waitsUntil ?? 0) }),
    ...asking(mail, to, face, say('notice-get-bond')),
    say('notice-help'),
  ]
  const hours = Math.min(HOURS_AHEAD, waitsUntil ? mail.config.policy.wait_hours : HOURS_AHEAD)
  const [subject, per] = [say(`notice-${kind}-subject`), waitsUntil ? DAY : 7 * DAY]
  await sendNotice(mail, message, { to, face, subject, paragraphs, kind, per, readers: 'users', hours })
}

/** To one of our users, whose mail server will send no warning of its own about a copy in the spool. */
export async function notifyRecovering(
  mail: MailContext,
  message: Message,
  to: string,
  { resumesAt, deadline }: Record<'resumesAt' | 'deadline', Seconds>,
): Promise<void> {
  const { face, say, time } = voiceFor(mail, message, domainOf(to))
  const paragraphs = [
    say('notice-own-message', { date: time(mail.clock()) }),
    say('notice-delayed', { from: time(resumesAt), until: time(deadline) }),
    say('notice-delayed-advice'),
    say('notice-help'),
  ]
  const subject = say('notice-delayed-subject')
  await sendNotice(mail, message, {
    to,
    face,
    subject,
    paragraphs,
    kind: 'delayed',
    per: DAY,
    readers: 'users',
    hours: HOURS_AHEAD,
  })
}

interface Voice {
  readonly face: Face
  say(id: string, values?: Values): string
  time(at: Seconds): string
}

/** In the language and the time zone that the message shows. */
function voiceFor({ site }: MailContext, message: Message, domain: string | undefined): Voice {
  const first = (name: string): string => message.values(name)[0]?.slice(0, 200) ?? ''
  const face = site.faceFor(
    ['Content-Language', 'Accept-Language'].flatMap((name) => languagesIn(first(name))),
    domain,
  )
  const [, sign = '', hours = 0, minutes = 0] = /\s([+-])(0\d|1[0-4])([0-5]\d)\b/.exec(first('Date')) ?? []
  const zone = (sign === '-' ? -1 : 1) * (60 * Number(hours) + Number(minutes))
  return {
    face,
    say: (id, values) => face.say(id, { site: face.name, help: readable(face.help), ...values }),
    time: (at) => face.time(at, zone),
  }
}

/** It speaks as the domain that was written to. `which` names the message by when it came, and by a recipient that it shows. */
function toStranger(mail: MailContext, message: Message, since: Seconds): Voice & { which: string } {
  const ours = message.recipients.map(spellingOf).filter((one) => mail.senders.serves(one))
  const named = ours.find((one) => message.names(one))
  const addressed = named ?? ours[0]
  const voice = voiceFor(mail, message, addressed && domainOf(addressed))
  const values = { date: voice.time(since), recipient: readable(mailboxOf(named ?? '')) }
  return {
    ...voice,
    which: voice.say(named && isOnlyAName(named) ? 'notice-which-to' : 'notice-which', values),
  }
}

/** Where a domain takes mail for any address, the sender chooses this text. It must not hold a slogan or a web address. */
function isOnlyAName(address: string): boolean {
  const [name = ''] = mailboxOf(address).split('@')
  const mayBeSite = name
    .split(/[_-]/)
    .some((part) => part.startsWith('www.') || (part.includes('.') && parseDomain(part).isIcann))
  return /^(?=.{1,32}$)[\p{L}\d]+(?:[._-][\p{L}\d]+){0,2}$/u.test(name) && !mayBeSite
}

/** The request and its one link, or else whom to ask. */
function asking({ paymentLinks }: MailContext, sender: string, face: Face, request: string): string[] {
  const link = paymentLinks.for(sender)
  return link ? [request, link] : [face.say('notice-ask-for-bond', { help: readable(face.help) })]
}
