import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { spaced } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import type { Assessment } from './assess.ts'
import { type Decision, type SmtpRefused, submitterOf } from './decision.ts'
import type { Feedback } from './feedback.ts'
import type { Inbound } from './inbound.ts'
import type { Marks } from './marks.ts'
import type { Outbound } from './outbound.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import { copyIdsIn } from './spool/forwarder.ts'
import type { Spool } from './spool/spool.ts'
import type { Spooler } from './spool/spooler.ts'

interface Uses {
  readonly inbound: Inbound
  readonly outbound: Outbound
  readonly feedback: Feedback
  readonly spool: Spool
  /** Absent if the spool has no mail server to hand copies back to. Then nothing new goes into it. */
  readonly spooler: Spooler | undefined
  readonly limit: OutboundLimit | undefined
}

/** What the milter and the gateway ask about each message. */
export class MailFilter {
  readonly marks: Marks
  readonly #log: Log
  readonly #uses: Uses

  constructor(log: Log, marks: Marks, uses: Uses) {
    this.marks = marks
    this.#log = log
    this.#uses = uses
  }

  async handle(message: Message): Promise<Decision> {
    const { inbound, outbound } = this.#uses
    const earlier = await this.#asOurCopy(message)
    if (earlier === 'unchanged') return { action: 'leave' }
    // Another filter has edited our copy. It must not go round again, nor be charged for twice.
    const { spooler, limit }: Partial<Uses> = earlier === 'changed' ? {} : this.#uses
    const submitter = submitterOf(message.envelope)
    const decision = await (submitter
      ? outbound.decide(message, submitter, spooler, limit)
      : inbound.decide(message, spooler))
    if (decision.action === 'accept') await this.#readOnArrival(message)
    return decision
  }

  /**
   * For a listener that passes mail on itself. Resolves to the text of the 250, or to our own refusal.
   * If `send` throws what `isRefusal` knows, the next hop has taken nothing, and the attempt is undone.
   */
  async relay(
    message: Message,
    send: (leaving: Message) => Promise<string>,
    isRefusal: (error: unknown) => boolean,
  ): Promise<string | SmtpRefused> {
    const decision = await this.handle(message)
    if (decision.action === 'refuse') return decision
    if (decision.action === 'leave') return send(message)
    const staying = message.recipients.filter((recipient) => !decision.taken.has(recipient))
    if (staying.length === 0) return `2.0.0 Ok: spooled as ${message.envelope.queueId}`
    return send(this.marks.withoutForgeries(message).with(decision.fields.map(spaced)).to(staying)).catch(
      async (error) => {
        if (isRefusal(error) && decision.taken.size === 0) await decision.undo?.()
        throw error
      },
    )
  }

  /** Pays for a message that its caller will send. */
  attach(message: Message): Promise<Attached> {
    return this.#uses.outbound.attach(message)
  }

  /** Checks a message that its caller will deliver. */
  async check(message: Message): Promise<Assessment[]> {
    const assessments = await this.#uses.inbound.check(message)
    await this.#readOnArrival(message)
    return assessments
  }

  async #asOurCopy(message: Message): Promise<'unchanged' | 'changed' | undefined> {
    const [recipient, ...others] = message.recipients
    for (const id of others.length === 0 ? copyIdsIn(message) : []) {
      // If the store cannot say, it could not take a copy either.
      const copy = await this.#uses.spool.trace(id).catch(() => undefined)
      if (copy && copy.recipient === recipient)
        return copy.digest === message.digest ? 'unchanged' : 'changed'
    }
    return undefined
  }

  #readOnArrival(message: Message): Promise<void> {
    return this.#uses.feedback
      .readOnArrival(message)
      .catch((error) =>
        this.#log.warn(
          { queueId: message.envelope.queueId, error: messageOf(error) },
          'complaint not taken in',
        ),
      )
  }
}
