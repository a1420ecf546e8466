import { messageOf } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { bytesOf, type Mail } from '../message/fields.ts'
import type { Attached } from '../postage/chain.ts'
import type { PostageKind } from '../postage/postage.ts'
import type { Assessment } from './assess.ts'
import { frank, noteCorrespondents, sentOutcome } from './attach.ts'
import { REPORT_BYTES, readReport } from './complaints/report.ts'
import { type Decision, mailIn, type Passing, submitterOf } from './decision.ts'
import { type FeedbackSource, recipientFor, takeFeedback } from './feedback.ts'
import { receive } from './inbound.ts'
import type { Marks } from './marks.ts'
import { dispatch } from './outbound.ts'
import type { Parts } from './outbound-limit.ts'
import { delivered, honeypotAt, isListed, outcomeOf } from './policy.ts'
import { copyIdsIn } from './spool/forwarder.ts'

/** Everything that is done with a message, above what it pays. Every door comes here. */
export class MailFilter {
  readonly marks: Marks
  readonly #parts: Parts

  constructor(parts: Parts) {
    this.marks = parts.marks
    this.#parts = parts
  }

  /** For a message in a mail server's hands. */
  async handle(passing: Passing): Promise<Decision> {
    const earlier = await this.#asOurCopy(passing)
    if (earlier === 'unchanged') return { action: 'leave' }
    // Another filter has edited our copy. It must not go round again, nor be charged for twice.
    const parts = earlier === 'changed' ? { ...this.#parts, post: undefined, gate: undefined } : this.#parts
    const submitter = submitterOf(passing.arrival)
    const decision = await (submitter ? dispatch(parts, passing, submitter) : receive(parts, passing))
    if (decision.action === 'accept') await this.#readOnArrival(passing)
    return decision
  }

  /** Pays for a message that its caller will send. */
  async attach(passing: Passing): Promise<Attached> {
    const { arrival, recipients } = passing
    const franking = await frank(this.#parts, passing, 'trusted')
    const outcomes = franking.outcomes.map((outcome, index) => sentOutcome(recipients[index] ?? '', outcome))
    this.#parts.history.note('sent', { arrival, message: mailIn(passing)?.message }, outcomes)
    await noteCorrespondents(this.#parts, passing, 'trusted')
    return franking
  }

  /** Checks a message that its caller will deliver. No policy applies. */
  async check(passing: Passing): Promise<Assessment[]> {
    const { judge, history } = this.#parts
    const assessments = await judge.assess(passing, judge.proofOf(passing))
    const outcomes = assessments.map((one) => outcomeOf(delivered(one)))
    history.note('received', { arrival: passing.arrival, message: mailIn(passing)?.message }, outcomes)
    await this.#readOnArrival(passing)
    return assessments
  }

  async feedback(
    passing: Passing,
    verdict: 'spam' | 'ok',
    source: FeedbackSource,
  ): Promise<(PostageKind | Refusal)[]> {
    const outcomes: (PostageKind | Refusal)[] = []
    for (const given of passing.recipients)
      outcomes.push(await takeFeedback(this.#parts, passing, given, verdict, source))
    return outcomes
  }

  recipientFor(message: Passing['message'], mailbox: string): Promise<string> {
    return recipientFor(this.#parts, message, mailbox)
  }

  async #asOurCopy({ message, recipients }: Passing): Promise<'unchanged' | 'changed' | undefined> {
    if (message instanceof Refusal || recipients.length !== 1) return undefined
    for (const id of copyIdsIn(message)) {
      // If the store cannot say, it could not take a copy either.
      const copy = await this.#parts.spool.trace(id).catch(() => undefined)
      if (copy && copy.recipient === recipients[0])
        return copy.digest === message.digest ? 'unchanged' : 'changed'
    }
    return undefined
  }

  /** Mail to a honeypot is spam, and mail to the abuse desk may be a report. Either is delivered as usual. */
  async #readOnArrival(passing: Passing): Promise<void> {
    const { context, config, desk, complaints } = this.#parts
    const mail = mailIn(passing)
    if (!mail) return
    try {
      const traps = passing.recipients.filter((given) => honeypotAt(config, given, 0))
      await this.feedback({ ...passing, recipients: traps }, 'spam', 'honeypot')
      const isDesk = (given: string): boolean =>
        isListed(config.complaints.addresses, given) && desk.senders.serves(given.toLowerCase())
      if (passing.recipients.some(isDesk)) await complaints.count(await readReport(await startOf(mail)))
    } catch (error) {
      context.log.warn({ queueId: mail.arrival.queueId, error: messageOf(error) }, 'complaint not taken in')
    }
  }
}

async function startOf({ message, body }: Mail): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let length = 0
  for await (const chunk of bytesOf(message.fields, body)) {
    length += chunk.length
    chunks.push(chunk)
    if (length >= REPORT_BYTES) break
  }
  return Buffer.concat(chunks)
}
