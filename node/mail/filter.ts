import { LRUCache } from 'lru-cache'
import { Deadline } from '../../base/deadline.ts'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import { isRedirected, spaced } from '../message/fields.ts'
import { type Message, spellingOf } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import { asRefusal } from '../postage/postage.ts'
import { hashed } from '../store/store.ts'
import { FROZEN } from './accounts/frozen.ts'
import {
  type Accepted,
  type Answer,
  accept,
  failureIn,
  refuseWith,
  type SmtpRefused,
  submitterOf,
  type TakeCopies,
  UNCHANGED,
} from './answer.ts'
import type { MailContext } from './context.ts'
import { type Action, decide, outcomeOf } from './decide.ts'
import type { Feedback } from './feedback.ts'
import { gather, unchecked } from './gather.ts'
import { MailHealth } from './health.ts'
import * as inbound from './inbound.ts'
import { policyFor } from './levels/levels.ts'
import { editsToLift, unfilteredOf } from './levels/lift.ts'
import { bandOf, readScore, type Score } from './levels/score.ts'
import type { MarkKind, Marks } from './marks.ts'
import * as outbound from './outbound.ts'
import { noteSigning } from './own-mail.ts'
import type { Copy, Spooled } from './spool/copy.ts'
import { copyUnderWay } from './spool/forwarder.ts'
import { spoolCopies } from './spool/intake.ts'
import { LEASE } from './spool/spool.ts'

/** For all that one message waits for here, at both listeners together. Postfix gives a milter 30 s for a command. */
const DEADLINE_MS = 20_000

export function newDeadline(): Deadline {
  const detail = `the node could not finish with it in ${DEADLINE_MS / 1000} s`
  return new Deadline(DEADLINE_MS, () => new Fault('busy', detail))
}

/** A message as it arrived, before any other filter had it, and where it is from. */
export type Arrived = {
  readonly message: Message
  readonly deadline: Deadline
} /** `left` is the message as the first listener left it. */ & (
  | ({ readonly from: 'outside'; readonly left?: Message } & inbound.Progress)
  | ({ readonly from: 'user' } & outbound.Submission)
  /** It has had everything done to it, and these marks are ours. */
  | { readonly from: 'here'; readonly marks: readonly Field[]; readonly copy?: Copy }
)

/**
 * What the milter and the gateway ask about each message. Arriving mail takes three steps: the first listener gathers
 * the facts, and the last decides and commits. Leaving mail takes all three at the last, since filters may change it.
 */
export class MailFilter {
  readonly marks: Marks
  readonly health = new MailHealth()
  readonly #mail: MailContext
  readonly #feedback: Feedback
  /** Attempts that the next hop refused, with the recipients for whom they had been counted. */
  readonly #refused = new LRUCache<string, readonly string[]>({
    maxSize: 20_000,
    sizeCalculation: ({ length }) => length,
  })

  constructor(mail: MailContext, feedback: Feedback) {
    this.marks = mail.marks
    this.#mail = mail
    this.#feedback = feedback
  }

  /** At the head of a chain of filters whose end will `finish`. It signs, counts and keeps nothing. */
  async begin(message: Message): Promise<{ arrived: Arrived; answer: Accepted }> {
    const arrived = await this.#classify(message)
    if (arrived.from === 'here') return { arrived, answer: arrived.marks.length > 0 ? UNCHANGED : accept([]) }
    if (arrived.from === 'user') return { arrived, answer: accept([]) }
    const gathered = await arrived.deadline
      .within(gather(this.#mail, message, arrived.proof))
      .catch((error) => unchecked(message, asRefusal(error)))
    const { config } = this.#mail
    const actions = gathered.facts.map((facts) => decide(facts, config))
    const results = this.marks.results(message, actions, true)
    // No filter of ours has run yet, so a flag or a score is the sender's own. A score stays where it can change nothing.
    const readsScores = gathered.facts.some(({ level }) => policyFor(config.policy, level).lift)
    const removes: MarkKind[] = readsScores ? ['spam-flag', 'score'] : ['spam-flag']
    const left = this.marks.without(message, removes)
    return { arrived: { ...arrived, gathered, left }, answer: accept(results, [], removes) }
  }

  /** For a message that was begun, and that another filter then stopped. Its postage may be evidence. It never throws. */
  async abandon({ from, message }: Arrived): Promise<void> {
    if (from === 'outside') await this.#mail.postage.witness(message)
  }

  /** For a message that every other filter has let through, as they have left it. */
  async finish(message: Message, arrived: Arrived): Promise<Answer> {
    const isAlone = arrived.message === message
    const score = isAlone ? undefined : scoreSince(message, arrived)
    const answer = await this.#commit(message, { ...arrived, score })
    if (answer.action === 'refuse') return answer
    await this.#readOnArrival(message, arrived)
    if (isAlone) return answer
    const stage =
      arrived.from === 'here' && arrived.copy?.stage.state === 'ready' ? arrived.copy.stage : undefined
    if (stage?.expires !== undefined) noteSigning(this.#mail, message)
    // The filters see a lifted copy again as it is reinjected. By then they may have learned that it is spam.
    const liftsAgain = stage?.lift && bandOf(score, this.#mail.config.filter) !== 'above'
    const lift = liftsAgain ? unfilteredOf(arrived.message) : answer.lift
    if (!lift) return { ...answer, removes: ['ours'] }
    const edits = await editsToLift(message, lift).catch(() => undefined)
    return { ...answer, removes: ['ours', 'spam-flag', 'score'], edits }
  }

  /** Both steps at once, for a listener that is alone. */
  async handle(message: Message): Promise<Answer> {
    return this.finish(message, await this.#classify(message))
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
    const { spool } = this.#mail
    const { isTrusted, login, queueId } = given.envelope
    // Nothing of ours stands before a gateway, so any result under our name is forged.
    const message = isTrusted && login === undefined ? given : this.marks.without(given, ['result'])
    const arrived = await this.#classify(message, deadline)
    const postage = message.postageFields().map(({ value }) => value)
    const attempt = hashed(message.identity(), message.digest, ...message.recipients, ...postage)
    const copies: string[] = []
    const counted = this.#refused.get(attempt)
    this.#refused.delete(attempt)
    // Copies wait until the next hop has answered. After a crash they go without its answer.
    const answer = await this.#commit(message, { ...arrived, counted }, { delay: LEASE, ids: copies })
    this.health.note(answer.failure)
    if (answer.action === 'refuse') return answer

    const leaving = this.marks
      .without(message, answer.removes)
      .with(answer.fields.map(spaced))
      .except(answer.taken)
    try {
      const reply = leaving.recipients.length > 0 ? await send(leaving) : `2.0.0 Ok: spooled as ${queueId}`
      await this.#readOnArrival(message, arrived)
      return reply
    } catch (error) {
      if (isRefusal(error)) {
        if (answer.counted?.length) this.#refused.set(attempt, answer.counted)
        const undoing = [...copies.splice(0).map((id) => spool.remove(id, 'dropped')), answer.undo?.()]
        await deadline.within(Promise.allSettled(undoing)).catch(() => {})
      }
      throw error
    } finally {
      await deadline.within(spool.wakeMany(copies)).catch(() => {})
    }
  }

  /** Pays for a message that its caller will send. */
  attach(message: Message): Promise<Attached> {
    return outbound.attach(this.#mail, message)
  }

  /** Why a message that its caller will send must not go. */
  async checkFrozen(message: Message): Promise<Refusal | undefined> {
    const { frozen } = this.#mail
    await frozen.refresh().catch(() => {})
    return frozen.stops(message) ? FROZEN : undefined
  }

  /** Checks a message that its caller will deliver. */
  async check(message: Message): Promise<Action[]> {
    const { history, trust, clock } = this.#mail
    const actions = await inbound.check(this.#mail, message, trust.proofOf(message, clock()))
    await history.note('received', message, actions.map(outcomeOf))
    await this.#readOnArrival(message)
    return actions
  }

  async #classify(message: Message, deadline = newDeadline()): Promise<Arrived> {
    const { spool, deliveries, trust, names, pacer, clock } = this.#mail
    const submitter = submitterOf(message.envelope)
    const { login } = message.envelope
    if (login !== undefined) void names.note(login, 'login')
    // If the store cannot say, it could not take a copy either.
    const copy = await deadline.within(copyUnderWay(spool, message)).catch(() => undefined)
    if (!copy) pacer.noteUrgentWork()
    const common = { message, deadline }
    // What an outgoing copy has paid is of no use once a filter has added a footer.
    const sentBy = copy && submitterOf(copy.arrival)
    if (sentBy && copy.digest !== message.digest)
      return { ...common, from: 'user', submitter: sentBy, isCharged: true }
    // A content filter or a redirect gives mail back from a trusted network, whoever first sent it.
    const wayBack = submitter ? undefined : message.envelope.wayBack
    const provenance = submitter === 'trusted' || wayBack ? deliveries.provenanceOf(message) : undefined
    // On a filter's way back nobody can tell which user sent it, so it spends nothing. Only users can write to other domains.
    const isPassedOn = wayBack
      ? provenance || wayBack === 'users' || !this.#isForUs(message)
      : submitter === 'trusted' && isRedirected(message)
    if (copy || provenance === 'foreign' || isPassedOn)
      return {
        ...common,
        from: 'here',
        marks: copy || provenance ? this.marks.foundIn(message) : [],
        copy,
      }
    if (submitter) return { ...common, from: 'user', submitter, isCharged: false }
    return { ...common, from: 'outside', proof: trust.proofOf(message, clock()) }
  }

  /** It answers by the message's deadline, whatever is slow or broken. `copies.ids` gains those of the new copies. */
  async #commit(
    given: Message,
    arrived: Arrived & Pick<inbound.Progress, 'counted' | 'score'>,
    copies = { delay: 0, ids: [] as string[] },
  ): Promise<Answer> {
    const stopped = await this.#stopIfFrozen(given, arrived)
    if (stopped) return stopped
    if (arrived.from === 'here')
      return arrived.message === given && arrived.marks.length > 0 ? UNCHANGED : accept(arrived.marks)
    const mail = this.#mail
    const { deadline } = arrived
    // Postage signs a message as it arrived, and the spool keeps it as the filters have left it.
    const message = arrived.from === 'outside' ? arrived.message.to(given.recipients, given.envelope) : given
    const taken = new Set<string>()
    const keep = ({ ids, taken: recipients }: Spooled): void => {
      // By then the mail server has been told to deliver to these itself.
      if (deadline.hasPassed)
        return void Promise.allSettled(ids.map((id) => mail.spool.remove(id, 'dropped')))
      copies.ids.push(...ids)
      for (const recipient of recipients) taken.add(recipient)
    }
    const takeCopies: TakeCopies = async (requests, joint) => {
      deadline.throwIfPassed()
      const delayed = requests.map((one) => ({ ...one, due: one.due + copies.delay }))
      const spooled = await spoolCopies(mail, given, delayed, message, joint)
      if (joint) joint.afterCommit(() => keep(spooled))
      else keep(spooled)
      deadline.throwIfPassed()
      return spooled
    }
    // A copy that has come from the spool must not go back into it.
    const take = mail.isSpoolOn && !(arrived.from === 'user' && arrived.isCharged) ? takeCopies : undefined
    try {
      deadline.throwIfPassed()
      return await deadline.within(
        arrived.from === 'outside'
          ? inbound.commit(mail, message, arrived, take)
          : outbound.commit(mail, message, arrived, take),
      )
    } catch (error) {
      const fault = asRefusal(error)
      mail.log.error({ queueId: message.envelope.queueId, ...fault }, 'message not handled in full')
      mail.onGiveUp(fault)
      const answer = await (arrived.from === 'outside'
        ? inbound.giveUp(mail, message.except(taken), arrived, fault)
        : outbound.giveUp(mail, message.except(taken), arrived, fault))
      return { ...answer, ...(answer.action === 'accept' && { taken }), failure: failureIn([fault]) }
    }
  }

  /** It defers, since a freeze may be a mistake and must lose no mail. It costs one read, and holds if that fails. */
  async #stopIfFrozen(message: Message, arrived: Arrived): Promise<SmtpRefused | undefined> {
    const { frozen, deliveries, history, config } = this.#mail
    if (arrived.from === 'outside') return undefined
    if (arrived.from === 'here') {
      // The spool has checked its own copies. Anyone can add the fields that make mail seem to be passed on.
      const isArriving = deliveries.provenanceOf(message) === 'foreign' && this.#isForUs(message)
      if (arrived.copy || isArriving) return undefined
    }
    await arrived.deadline.within(frozen.refresh()).catch(() => {})
    // A filter may have rewritten From.
    if (!frozen.stops(message) && !frozen.stops(arrived.message)) return undefined
    const refused = { action: 'defer', reason: FROZEN.reason, why: FROZEN.detail }
    await history.note(
      'sent',
      message,
      message.recipients.map((given) => ({ recipient: spellingOf(given), ...refused })),
    )
    return refuseWith(
      'defer',
      `This account is frozen, and cannot send mail. Ask postmaster@${config.domain}`,
    )
  }

  #isForUs({ recipients }: Message): boolean {
    return recipients.every((given) => this.#mail.senders.serves(spellingOf(given)))
  }

  async #readOnArrival(message: Message, arrived?: Arrived): Promise<void> {
    if (arrived?.from === 'here') return
    const checked = arrived?.from === 'outside' ? arrived.message.to(message.recipients) : message
    const reading = this.#feedback.readOnArrival(checked).catch((error) => {
      const about = { queueId: message.envelope.queueId, error: messageOf(error) }
      this.#mail.log.warn(about, 'complaint not taken in')
    })
    await (arrived?.deadline.within(reading).catch(() => {}) ?? reading)
  }
}

/** The score in the fields that filters have added since the first listener. */
function scoreSince(filtered: Message, arrived: Arrived): Score | undefined {
  const before = arrived.from === 'outside' ? arrived.left : undefined
  return arrived.from === 'user' ? undefined : readScore(filtered.fields, before?.fields)
}
