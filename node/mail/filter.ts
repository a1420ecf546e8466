import { LRUCache } from 'lru-cache'
import { messageOf } from '../../base/fault.ts'
import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { isRedirected, spaced } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import { hashed } from '../store/store.ts'
import type { Assessment } from './assess.ts'
import {
  type Accepted,
  accept,
  type Decision,
  type SmtpRefused,
  submitterOf,
  type TakeCopies,
  UNCHANGED,
} from './decision.ts'
import type { Deliveries } from './deliveries.ts'
import type { Feedback } from './feedback.ts'
import type { Inbound, Known } from './inbound.ts'
import type { Marks } from './marks.ts'
import type { Outbound } from './outbound.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import type { CopyRequest } from './spool/copy.ts'
import { copyUnderWay } from './spool/forwarder.ts'
import { LEASE, type Spool } from './spool/spool.ts'
import type { Spooler } from './spool/spooler.ts'
import type { SenderProof } from './trust/alignment.ts'

interface Uses {
  readonly inbound: Inbound
  readonly outbound: Outbound
  readonly feedback: Feedback
  readonly deliveries: Deliveries
  readonly spool: Spool
  /** Absent if the spool has no mail server to hand copies back to. Then nothing new goes into it. */
  readonly spooler: Spooler | undefined
  readonly limit: OutboundLimit | undefined
  proofOf(message: Message, at: Seconds): SenderProof
}

/** A message as it arrived, before any other filter had it, and where it is from. */
export type Arrived = { readonly message: Message } & (
  | ({ readonly from: 'outside' } & Known)
  /** `isCopy`: it left our spool, and another filter has edited it since. */
  | { readonly from: 'user'; readonly submitter: Submitter; readonly isCopy: boolean }
  /** It has had everything done to it, and these marks are ours. */
  | { readonly from: 'here'; readonly marks: readonly Field[] }
)

/** What the milter and the gateway ask about each message. */
export class MailFilter {
  readonly marks: Marks
  readonly #context: Context
  readonly #uses: Uses
  /** Attempts that the next hop refused, with the recipients for whom they had been counted. */
  readonly #refused = new LRUCache<string, readonly string[]>({
    maxSize: 20_000,
    sizeCalculation: ({ length }) => length,
  })

  constructor(context: Context, marks: Marks, uses: Uses) {
    this.marks = marks
    this.#context = context
    this.#uses = uses
  }

  /** At the head of a chain of filters whose end will `finish`. It signs, counts and keeps nothing. */
  async begin(message: Message): Promise<{ arrived: Arrived; decision: Accepted }> {
    const arrived = await this.#trace(message)
    if (arrived.from === 'here')
      return { arrived, decision: arrived.marks.length > 0 ? UNCHANGED : accept([]) }
    if (arrived.from === 'user') return { arrived, decision: accept([]) }
    const previewed = await this.#uses.inbound.preview(message, arrived.proof)
    // No filter of ours has run yet, so a flag is the sender's own.
    const decision = accept(this.marks.results(message, previewed, true), [], ['spam-flag'])
    return { arrived: { ...arrived, previewed }, decision }
  }

  /** For a message that was begun, and that another filter then stopped. It never throws. */
  async abandon({ from, message }: Arrived): Promise<void> {
    if (from === 'outside') await this.#uses.inbound.abandon(message)
  }

  /** For a message that every other filter has let through, as they have left it. */
  async finish(message: Message, arrived: Arrived): Promise<Decision> {
    const decision = await this.#decide(message, arrived, (requests) =>
      this.#uses.spooler?.take(message, requests, arrived.from === 'outside' ? arrived.message : message),
    )
    if (decision.action === 'refuse') return decision
    await this.#readOnArrival(message, arrived)
    return arrived.message === message ? decision : { ...decision, removes: ['ours'] }
  }

  /** Both steps at once, for a listener that is alone. */
  async handle(message: Message): Promise<Decision> {
    return this.finish(message, await this.#trace(message))
  }

  /**
   * For a listener that passes mail on itself. Resolves to the text of the 250, or to our own refusal.
   * If `send` throws what `isRefusal` knows, the next hop has taken nothing, and the attempt is undone.
   */
  async relay(
    given: Message,
    send: (leaving: Message) => Promise<string>,
    isRefusal: (error: unknown) => boolean,
  ): Promise<string | SmtpRefused> {
    const { spool, spooler } = this.#uses
    const { isTrusted, login, queueId } = given.envelope
    // Nothing of ours stands before a gateway, so any result under our name is forged.
    const message = isTrusted && login === undefined ? given : this.marks.without(given, ['result'])
    const arrived = await this.#trace(message)
    const attempt = hashed(
      message.identity(),
      message.digest,
      ...message.recipients,
      ...message.postageFields().map(({ value }) => value),
    )
    const copies: string[] = []
    const counted = this.#refused.get(attempt)
    this.#refused.delete(attempt)
    const decision = await this.#decide(
      message,
      arrived.from === 'outside' ? { ...arrived, counted } : arrived,
      async (requests) => {
        // They wait for the next hop's word. After a crash they go without it.
        const ids = await spooler?.take(
          message,
          requests.map((one) => ({ ...one, due: one.due + LEASE })),
        )
        copies.push(...(ids ?? []))
        return ids
      },
    )
    if (decision.action === 'refuse') return decision

    const staying = message.recipients.filter((recipient) => !decision.taken.has(recipient))
    const leaving = this.marks
      .without(message, decision.removes)
      .with(decision.fields.map(spaced))
      .to(staying)
    try {
      const reply = staying.length > 0 ? await send(leaving) : `2.0.0 Ok: spooled as ${queueId}`
      await this.#readOnArrival(message, arrived)
      return reply
    } catch (error) {
      if (isRefusal(error)) {
        if (decision.counted?.length) this.#refused.set(attempt, decision.counted)
        await Promise.allSettled([
          ...copies.splice(0).map((id) => spool.remove(id, 'dropped')),
          decision.undo?.(),
        ])
      }
      throw error
    } finally {
      await Promise.allSettled(copies.map((id) => spool.wake(id)))
    }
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

  async #trace(message: Message): Promise<Arrived> {
    const { spool, deliveries, proofOf } = this.#uses
    const submitter = submitterOf(message.envelope)
    const copy = await copyUnderWay(spool, message)
    // What an outgoing copy has paid is of no use once a filter has added a footer.
    const isSpoilt = copy && submitterOf(copy.arrival) && copy.digest !== message.digest
    if (isSpoilt)
      return { message, from: 'user', submitter: submitterOf(copy.arrival) ?? 'trusted', isCopy: true }
    // A content filter or a redirect gives mail back from a trusted network, whoever first sent it.
    const provenance = submitter === 'trusted' ? deliveries.provenanceOf(message) : undefined
    const isPassedOn = submitter === 'trusted' && isRedirected(message)
    if (copy || provenance === 'foreign' || isPassedOn)
      return { message, from: 'here', marks: copy || provenance ? this.marks.foundIn(message) : [] }
    if (submitter) return { message, from: 'user', submitter, isCopy: false }
    return { message, from: 'outside', proof: proofOf(message, this.#context.clock()) }
  }

  async #decide(
    message: Message,
    arrived: Arrived,
    spool: (requests: readonly CopyRequest[]) => Promise<string[] | undefined> | undefined,
  ): Promise<Decision> {
    const { inbound, outbound, spooler, limit } = this.#uses
    const take: TakeCopies | undefined =
      spooler && (async (requests) => (await spool(requests)) !== undefined)
    switch (arrived.from) {
      case 'outside':
        return inbound.decide(arrived.message.to(message.recipients, message.envelope), arrived, take)
      case 'user':
        // A copy must not go round again, nor be charged for twice.
        return arrived.isCopy
          ? outbound.decide(message, arrived.submitter)
          : outbound.decide(message, arrived.submitter, take, limit)
      case 'here':
        return arrived.message === message && arrived.marks.length > 0 ? UNCHANGED : accept(arrived.marks)
    }
  }

  async #readOnArrival(message: Message, arrived?: Arrived): Promise<void> {
    if (arrived?.from === 'here') return
    const checked = arrived?.from === 'outside' ? arrived.message.to(message.recipients) : message
    await this.#uses.feedback
      .readOnArrival(checked)
      .catch((error) =>
        this.#context.log.warn(
          { queueId: message.envelope.queueId, error: messageOf(error) },
          'complaint not taken in',
        ),
      )
  }
}
