import { messageOf } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { BOND_FIELD, parseBondHeader } from '../../../bonds/bond.ts'
import type { Field } from '../../../bonds/digest.ts'
import { nameOf } from '../../mail/history/history.ts'
import type { Admission, OutboundLimit } from '../../mail/outbound-limit.ts'
import { MAX_RECIPIENTS, type Message, spellingOf } from '../../message/message.ts'
import { Parsers } from '../../message/parsers.ts'
import type { Runtime } from '../../runtime.ts'
import { allAccounts, readAccount, termsOf } from './account.ts'
import { refundCharge, type Shortfall, type StreamSubmission, submit } from './charging.ts'
import { handleComplaint, type MessageName, savePledges } from './penalties.ts'
import type { StreamContext } from './rules.ts'
import type { StreamConfig } from './settings.ts'
import { RECIPIENT } from './stream.ts'

const OPEN: Admission = { action: 'admit' }

function messageName(message: Message): MessageName {
  return { sender: message.sender ?? '', name: nameOf(message) }
}

/** Streams as a limit on outgoing mail: the translation between a message and an account. */
export function streamLimit(
  context: StreamContext,
  { config, senders, links }: Runtime<StreamConfig>,
): OutboundLimit {
  const { log, rules } = context

  async function chargeFor(account: string, message: Message): Promise<Admission> {
    // The milter stops counting past the limit, so the cost of such a message cannot be known.
    if (message.recipients.length > MAX_RECIPIENTS && (await isEnforcedFor(account)))
      return refuse(account, { kind: 'too-large', recipients: MAX_RECIPIENTS })
    const { goes, shortfall, charge } = await submit(context, await submissionOf(config, account, message))
    if (shortfall) {
      const event = goes ? 'streams would have refused a message' : 'streams refused a message'
      log.info({ queueId: message.envelope.queueId, account, shortfall }, event)
      if (!goes) return refuse(account, shortfall)
    }
    const warn = (error: unknown): void =>
      log.warn({ account, error: messageOf(error) }, 'streams not refunded')
    return { action: 'admit', undo: charge && (() => refundCharge(context, charge).catch(warn)) }
  }

  /** If the store cannot say, the ISP's own mode holds. */
  async function isEnforcedFor(name: string): Promise<boolean> {
    const account = await readAccount(context, name).catch(() => undefined)
    return (account ? termsOf(rules, account) : rules.terms).mode === 'enforce'
  }

  function refuse(account: string, shortfall: Shortfall): Admission {
    const postmaster = `postmaster@${config.domain}`
    const action = config.streams.refusal
    if (shortfall.kind === 'too-large') {
      const why = `You can send this message to at most ${shortfall.recipients} recipients at a time. Send it to fewer, or ask ${postmaster} for a higher limit`
      return { action: 'reject', why }
    }
    if (shortfall.kind === 'full') {
      const why = `You have reached your daily sending limit. Send this again after ${isoTime(shortfall.until)}, or ask ${postmaster} for a higher limit`
      return { action, why }
    }
    const link = links.for(account)
    const [tokens, them] =
      shortfall.tokens === 1 ? ['1 more token', 'it'] : [`${shortfall.tokens} more tokens`, 'them']
    const cause = shortfall.mayGoFree ? '' : ' (mail with no From or no Message-ID of its own is never free)'
    // The link comes last, so that no mail program takes a full stop for part of it.
    const remedy = link
      ? `Earn ${them} on this page, then send again: ${link}/tokens`
      : `Ask ${postmaster} for ${them}, then send again`
    return { action, why: `This message needs ${tokens}${cause}. ${remedy}` }
  }

  return {
    isEnforced: rules.terms.mode === 'enforce',
    async admit(message) {
      const { login, queueId } = message.envelope
      if (login === undefined) return OPEN
      const account = senders.userOf(login)
      try {
        return await chargeFor(account, message)
      } catch (error) {
        log.error({ queueId, account, error: messageOf(error) }, 'streams not charged')
        if (!(await isEnforcedFor(account))) return OPEN
        return { action: 'defer', why: 'Your sending limit cannot be checked just now. Try again later' }
      }
    },
    async attached(message, fields) {
      const { login, queueId } = message.envelope
      if (login === undefined) return
      const pledges = fields
        .filter(({ name }) => name === BOND_FIELD)
        .map(({ value }) => parseBondHeader(value))
        .flatMap((header) => (header instanceof Refusal ? [] : header.pledge.id))
      if (pledges.length === 0) return
      await savePledges(context, messageName(message), pledges).catch((error) =>
        log.warn({ queueId, error: messageOf(error) }, 'pledges not tied to their stream'),
      )
    },
    async refusedSince(from) {
      const found = []
      for await (const { name, tally, refusedAt: last } of allAccounts(context))
        if (last !== null && from <= last) found.push({ name, count: tally.refusals, last })
      return found
    },
    complained: (message, honeypot) => handleComplaint(context, message, honeypot),
  }
}

async function submissionOf(
  { streams }: StreamConfig,
  account: string,
  message: Message,
): Promise<StreamSubmission> {
  // What is too large to read could hold anything.
  const risk = message.overLimit ? 'suspect' : await riskOf(message, streams.suspect_headers)
  return {
    ...messageName(message),
    account,
    digest: message.digest,
    recipients: [...new Set(message.recipients.map(spellingOf))],
    risk: risk === 'ordinary' ? RECIPIENT : streams[`${risk}_percent`],
    isTraceable:
      message.sender !== undefined &&
      message.values('Message-ID').length === 1 &&
      message.identity() === nameOf(message),
  }
}

/** How much a spammer could gain by a message: appendix B of Goodman and Rounthwaite. */
type Risk = 'plain' | 'ordinary' | 'suspect'

/** Longer mail is not read, and so is ordinary. */
const MAX_PLAIN_BYTES = 64 * 1024

/** A URL, or anything like a host name: a reader can type that, and write to an address. */
const LINK = /:\/\/|[\p{L}\p{N}][.。]\p{L}{2}|\d\.\d{1,3}\.\d{1,3}\.\d/u
const PHONE_NUMBER = /\p{Nd}(?:[\s().\p{Pd}/]{0,3}\p{Nd}){6}/u

/** Each of `marks` is a header field, and how its value begins, in lower case. */
export async function riskOf(message: Message, marks: readonly Field[]): Promise<Risk> {
  const isMarked = ({ name, value }: Field): boolean =>
    message.values(name).some((given) => given.trim().toLowerCase().startsWith(value))
  if (marks.some(isMarked)) return 'suspect'
  return (await isPlain(message).catch(() => false)) ? 'plain' : 'ordinary'
}

async function isPlain(message: Message): Promise<boolean> {
  const isText = message.values('Content-Type').every((type) => /^\s*text\/plain\s*(?:;|$)/i.test(type))
  const shown = message.fields.filter(({ name }) => /^(?:from|subject|content-.*)$/i.test(name))
  const size = shown.reduce((total, { value }) => total + value.length, message.body.size)
  if (!isText || size > MAX_PLAIN_BYTES) return false
  const mime = await new Parsers(message.envelope).run('mime', undefined, () => message.bytes(shown))
  if (mime instanceof Refusal) return false
  const { from, subject, text, attachments } = mime
  // Wide letters and invisible characters would hide a link from us, and not from its reader.
  const words = [from?.name, subject, text]
    .join('\n|\n')
    .normalize('NFKC')
    .replace(/[\p{Cf}\0]/gu, '')
  return attachments.length === 0 && !LINK.test(words) && !PHONE_NUMBER.test(words)
}
