import { LRUCache } from 'lru-cache'
import { Deadline } from '../../base/deadline.ts'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Pacer } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { isRedirected, spaced } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import { asRefusal } from '../postage/postage.ts'
import { hashed } from '../store/store.ts'
import type { Assessment } from './assess.ts'
import {
  type Accepted,
  accept,
  type Decision,
  failureIn,
  type SmtpRefused,
  submitterOf,
  type TakeCopies,
  UNCHANGED,
} from './decision.ts'
import type { Deliveries } from './deliveries.ts'
import type { Feedback } from './feedback.ts'
import { MailHealth } from './health.ts'
import { type Inbound, type Known, unchecked } from './inbound.ts'
import type { Marks } from './marks.ts'
import type { Outbound } from './outbound.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import type { CopyRequest, Spooled } from './spool/copy.ts'
import { copyUnderWay } from './spool/forwarder.ts'
import { LEASE, type Spool } from './spool/spool.ts'
import type { Spooler } from './spool/spooler.ts'
import type { SenderProof } from './trust/alignment.ts'

/** For all that one message waits for here, at both listeners together. Postfix gives a milter 30 s for a command. */
const DEADLINE_MS = 20_000

export function newDeadline(): Deadline {
  return new Deadline(
    DEADLINE_MS,
    () => new Fault('busy', `the node could not finish with it in ${DEADLINE_MS / 1000} s`),
  )
}

interface Uses {
  readonly inbound: Inbound
  readonly outbound: Outbound
  readonly feedback: Feedback
  readonly deliveries: Deliveries
  readonly spool: Spool
  /** Absent if the spool has no mail server to hand copies back to. Then nothing new goes into it. */
  readonly spooler: Spooler | undefined
  readonly limit: OutboundLimit | undefined
  readonly pacer: Pacer
  proofOf(message: Message, at: Seconds): SenderProof
  /** Hears of each message that was answered without being checked or paid for. */
  gaveUp(fault: Refusal): void
}

/** A message as it arrived, before any other filter had it, and where it is from. */
export type Arrived = { readonly message: Message; readonly deadline: Deadline } & (
  | ({ readonly from: 'outside' } & Known)
  /** `isCopy`: it left our spool, and another filter has edited it since. */
  | { readonly from: 'user'; readonly submitter: Submitter; readonly isCopy: boolean }
  /** It has had everything done to it, and these marks are ours. */
  | { readonly from: 'here'; readonly marks: readonly Field[] }
)

/** What the milter and the gateway ask about each message. */
export class MailFilter {
  readonly marks: Marks
  readonly health = new MailHealth()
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
    const previewed = await arrived.deadline
      .within(this.#uses.inbound.preview(message, arrived.proof))
      .catch((error) => unchecked(message, asRefusal(error)))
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
    const decision = await this.#decide(message, arrived, (spooler, requests) =>
      spooler.take(message, requests, arrived.from === 'outside' ? arrived.message : message),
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
    deadline = newDeadline(),
  ): Promise<string | SmtpRefused> {
    const { spool } = this.#uses
    const { isTrusted, login, queueId } = given.envelope
    // Nothing of ours stands before a gateway, so any result under our name is forged.
    const message = isTrusted && login === undefined ? given : this.marks.without(given, ['result'])
    const arrived = await this.#trace(message, deadline)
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
      async (spooler, requests) => {
        // They wait for the next hop's word. After a crash they go without it.
        const spooled = await spooler.take(
          message,
          requests.map((one) => ({ ...one, due: one.due + LEASE })),
        )
        copies.push(...spooled.ids)
        return spooled
      },
    )
    this.health.note(decision.failure)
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
        const undoing = [...copies.splice(0).map((id) => spool.remove(id, 'dropped')), decision.undo?.()]
        await deadline.within(Promise.allSettled(undoing)).catch(() => {})
      }
      throw error
    } finally {
      await deadline.within(spool.wakeMany(copies)).catch(() => {})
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

  async #trace(message: Message, deadline = newDeadline()): Promise<Arrived> {
    const { spool, deliveries, proofOf, pacer } = this.#uses
    const submitter = submitterOf(message.envelope)
    // If the store cannot say, it could not take a copy either.
    const copy = await deadline.within(copyUnderWay(spool, message)).catch(() => undefined)
    if (!copy) pacer.noteUrgentWork()
    const common = { message, deadline }
    // What an outgoing copy has paid is of no use once a filter has added a footer.
    const isSpoilt = copy && submitterOf(copy.arrival) && copy.digest !== message.digest
    if (isSpoilt)
      return { ...common, from: 'user', submitter: submitterOf(copy.arrival) ?? 'trusted', isCopy: true }
    // A content filter or a redirect gives mail back from a trusted network, whoever first sent it.
    const provenance = submitter === 'trusted' ? deliveries.provenanceOf(message) : undefined
    const isPassedOn = submitter === 'trusted' && isRedirected(message)
    if (copy || provenance === 'foreign' || isPassedOn)
      return { ...common, from: 'here', marks: copy || provenance ? this.marks.foundIn(message) : [] }
    if (submitter) return { ...common, from: 'user', submitter, isCopy: false }
    return { ...common, from: 'outside', proof: proofOf(message, this.#context.clock()) }
  }

  /** It answers by the message's deadline, whatever is slow or broken. */
  async #decide(
    given: Message,
    arrived: Arrived,
    spool: (spooler: Spooler, requests: readonly CopyRequest[]) => Promise<Spooled>,
  ): Promise<Decision> {
    if (arrived.from === 'here')
      return arrived.message === given && arrived.marks.length > 0 ? UNCHANGED : accept(arrived.marks)
    const { inbound, outbound, spooler } = this.#uses
    const { deadline } = arrived
    const message = arrived.from === 'outside' ? arrived.message.to(given.recipients, given.envelope) : given
    // A copy must not go round again, nor be charged for twice.
    const isCopy = arrived.from === 'user' && arrived.isCopy
    const limit = isCopy ? undefined : this.#uses.limit
    const taken = new Set<string>()
    const take: TakeCopies | undefined =
      spooler && !isCopy
        ? async (requests) => {
            deadline.throwIfPassed()
            const spooled = await spool(spooler, requests)
            // The mail server has been told to deliver to these itself.
            if (deadline.hasPassed) for (const id of spooled.ids) await this.#uses.spool.remove(id, 'dropped')
            deadline.throwIfPassed()
            for (const recipient of spooled.taken) taken.add(recipient)
            return spooled
          }
        : undefined
    try {
      deadline.throwIfPassed()
      return await deadline.within(
        arrived.from === 'outside'
          ? inbound.decide(message, arrived, take)
          : outbound.decide(message, arrived, take, limit),
      )
    } catch (error) {
      const fault = asRefusal(error)
      this.#context.log.error({ queueId: message.envelope.queueId, ...fault }, 'message not handled in full')
      this.#uses.gaveUp(fault)
      const rest = message.to(message.recipients.filter((recipient) => !taken.has(recipient)))
      const decision = await (arrived.from === 'outside'
        ? inbound.giveUp(rest, arrived, fault)
        : outbound.giveUp(rest, arrived.submitter, fault, limit))
      return { ...decision, ...(decision.action === 'accept' && { taken }), failure: failureIn([fault]) }
    }
  }

  async #readOnArrival(message: Message, arrived?: Arrived): Promise<void> {
    if (arrived?.from === 'here') return
    const checked = arrived?.from === 'outside' ? arrived.message.to(message.recipients) : message
    const reading = this.#uses.feedback
      .readOnArrival(checked)
      .catch((error) =>
        this.#context.log.warn(
          { queueId: message.envelope.queueId, error: messageOf(error) },
          'complaint not taken in',
        ),
      )
    await (arrived?.deadline.within(reading).catch(() => {}) ?? reading)
  }
}
