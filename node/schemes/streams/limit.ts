import { messageOf } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { BOND_FIELD, parseBondHeader } from '../../../bonds/bond-header.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Senders } from '../../config/senders.ts'
import type { Links } from '../../http/links.ts'
import type { Honeypot } from '../../mail/complaints/honeypot.ts'
import { nameOf } from '../../mail/history/history.ts'
import type { Admission, OutboundLimit } from '../../mail/outbound-limit.ts'
import { MAX_RECIPIENTS, type Message, spellingOf } from '../../message/message.ts'
import { allAccounts, readAccount, termsOf } from './account.ts'
import { type Charge, refundCharge, type Shortfall, type StreamSubmission, submit } from './charging.ts'
import { hearComplaint } from './penalties.ts'
import { riskOf } from './risk.ts'
import type { StreamContext, StreamTerms } from './rules.ts'
import type { StreamConfig } from './settings.ts'
import { RECIPIENT } from './stream.ts'
import { type Named, notePledges } from './trail.ts'

const OPEN: Admission = { action: 'admit' }

function named(message: Message): Named {
  return { sender: message.sender ?? '', name: nameOf(message) }
}

/** Streams as a limit on outgoing mail: the translation between a message and an account. */
export class StreamLimit implements OutboundLimit {
  readonly #context: StreamContext
  readonly #config: StreamConfig
  readonly #senders: Senders
  readonly #links: Links

  constructor(context: StreamContext, config: StreamConfig, senders: Senders, links: Links) {
    this.#context = context
    this.#config = config
    this.#senders = senders
    this.#links = links
  }

  get isEnforced(): boolean {
    return this.#context.rules.terms.mode === 'enforce'
  }

  async admit(message: Message): Promise<Admission> {
    const { login, queueId } = message.envelope
    if (login === undefined) return OPEN
    const account = this.#senders.userOf(login)
    try {
      return await this.#charge(account, message)
    } catch (error) {
      this.#context.log.error({ queueId, account, error: messageOf(error) }, 'streams not charged')
      if ((await this.#modeOf(account)) !== 'enforce') return OPEN
      return { action: 'defer', why: 'Your sending limit cannot be checked just now. Try again later' }
    }
  }

  async attached(message: Message, fields: readonly Field[]): Promise<void> {
    const { login, queueId } = message.envelope
    if (login === undefined) return
    const pledges = fields
      .filter(({ name }) => name === BOND_FIELD)
      .map(({ value }) => parseBondHeader(value))
      .flatMap((header) => (header instanceof Refusal ? [] : header.pledge.id))
    if (pledges.length === 0) return
    await notePledges(this.#context, named(message), pledges).catch((error) =>
      this.#context.log.warn({ queueId, error: messageOf(error) }, 'pledges not tied to their stream'),
    )
  }

  async refusedSince(from: Seconds): ReturnType<OutboundLimit['refusedSince']> {
    const found = []
    for await (const { name, tally, refusedAt: last } of allAccounts(this.#context))
      if (last !== null && from <= last) found.push({ name, count: tally.refusals, last })
    return found
  }

  complained(message: Named, honeypot: Honeypot | null | undefined): Promise<void> {
    return hearComplaint(this.#context, message, honeypot)
  }

  async #charge(account: string, message: Message): Promise<Admission> {
    const { queueId } = message.envelope
    // The milter stops counting past the limit, so there is no knowing what such a message should cost.
    if (message.recipients.length > MAX_RECIPIENTS && (await this.#modeOf(account)) === 'enforce')
      return this.#refuse(account, { kind: 'too-large', recipients: MAX_RECIPIENTS })
    const { goes, shortfall, charge } = await submit(
      this.#context,
      await this.#submissionOf(account, message),
    )
    if (shortfall) {
      const event = goes ? 'streams would have refused a message' : 'streams refused a message'
      this.#context.log.info({ queueId, account, shortfall }, event)
    }
    if (shortfall && !goes) return this.#refuse(account, shortfall)
    return { action: 'admit', undo: charge && (() => this.#refund(charge)) }
  }

  async #submissionOf(account: string, message: Message): Promise<StreamSubmission> {
    const { plain_percent: plain, suspect_percent: suspect, suspect_headers: marks } = this.#config.streams

    return {
      ...named(message),
      account,
      digest: message.digest,
      recipients: [...new Set(message.recipients.map(spellingOf))],
      // What is too large to read could hold anything.
      risk: { plain, ordinary: RECIPIENT, suspect }[
        message.overLimit ? 'suspect' : await riskOf(message, marks)
      ],
      isTraceable:
        message.sender !== undefined &&
        message.values('Message-ID').length === 1 &&
        message.identity() === nameOf(message),
    }
  }

  #refund(charge: Charge): Promise<void> {
    return refundCharge(this.#context, charge).catch((error) =>
      this.#context.log.warn(
        { account: charge.submission.account, error: messageOf(error) },
        'streams not refunded',
      ),
    )
  }

  /** If the store cannot say, the ISP's own mode holds. */
  #modeOf(name: string): Promise<StreamTerms['mode']> {
    const { rules } = this.#context
    return readAccount(this.#context, name).then(
      (account) => termsOf(rules, account).mode,
      () => rules.terms.mode,
    )
  }

  #refuse(account: string, shortfall: Shortfall): Admission {
    const postmaster = `postmaster@${this.#config.domain}`
    const action = this.#config.streams.refusal
    if (shortfall.kind === 'too-large') {
      const why = `You can send this message to at most ${shortfall.recipients} recipients at a time. Send it to fewer, or ask ${postmaster} for a higher limit`
      return { action: 'reject', why }
    }
    if (shortfall.kind === 'full') {
      const why = `You have reached your daily sending limit. Send this again after ${isoTime(shortfall.until)}, or ask ${postmaster} for a higher limit`
      return { action, why }
    }
    const link = this.#links.for(account)
    const [tokens, them] =
      shortfall.tokens === 1 ? ['1 more token', 'it'] : [`${shortfall.tokens} more tokens`, 'them']
    const cause = shortfall.mayGoFree ? '' : ' (mail with no From or no Message-ID of its own is never free)'
    // The link comes last, so that no mail program takes a full stop for part of it.
    const remedy = link
      ? `Earn ${them} on this page, then send again: ${link}/tokens`
      : `Ask ${postmaster} for ${them}, then send again`
    return { action, why: `This message needs ${tokens}${cause}. ${remedy}` }
  }
}
