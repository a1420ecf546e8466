import { HOUR, type Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Message } from '../../message/message.ts'
import type { Accepted } from '../answer.ts'
import type { MailContext } from '../context.ts'
import type { Action } from '../decide.ts'
import { DELIVERY_FIELD } from '../deliveries.ts'
import { policyFor } from '../levels/levels.ts'
import { unfilteredOf } from '../levels/lift.ts'
import { mayAnswer } from '../notice-limits.ts'
import type { CopyRequest } from './copy.ts'

// The copies that wait for their sender to pay, and when each is looked at.

/** How soon a held copy is judged again if nobody pays. A guest's bond may come free, and DNS soon recovers. */
const RECHECK = { usual: 6 * HOUR, afterFault: 15 }

/** For those whose mail has gone to Junk, and may be lifted. Each copy keeps the reference of that delivery. */
export function junkedCopies(
  mail: MailContext,
  message: Message,
  actions: readonly Action[],
  { accepted, requests }: { accepted: Accepted; requests: readonly CopyRequest[] },
): CopyRequest[] {
  const unpaid = unpaidRequests(mail, message)
  const copies = new Map(requests.map(({ recipient, stage }) => [recipient, stage]))
  return actions
    .filter(({ isAsked }) => isAsked)
    .map((one) => {
      const own = accepted.taken.has(one.recipient) ? copies.get(one.recipient) : undefined
      const { fields } = own?.state === 'ready' ? own : accepted
      return unpaid(
        'junked',
        one,
        fields.filter(({ name }) => name === DELIVERY_FIELD),
        one.isProven,
      )
    })
}

/** Makes the requests for one message's copies that wait to be paid for. */
export function unpaidRequests(
  mail: MailContext,
  message: Message,
): (
  state: 'held' | 'junked',
  one: Action,
  fields: readonly Field[],
  proven: boolean | undefined,
) => CopyRequest {
  const now = mail.clock()
  const deadline = now + mail.config.policy.hold_hours * HOUR
  let needsNotice: boolean | undefined
  return (state, one, fields, proven) => {
    const { recipient, list, facts } = one
    needsNotice ??= mayAnswer(mail, message)
    // One copy is checked again at once, which sends the notice. So no crash or rate limit can lose that.
    const [isNotified, owesNotice] = [!needsNotice, needsNotice && couldPay(one, proven)]
    needsNotice &&= !owesNotice
    const lifting = policyFor(mail.config.policy, facts.level).lift && {
      score: facts.score,
      unfiltered: unfilteredOf(message),
    }
    return {
      recipient,
      stage: { state, deadline, fields, proven: proven === true, isNotified, owesNotice, list, ...lifting },
      due: owesNotice ? now : Math.min(deadline, now + recheckDelay(one, proven, 0)),
    }
  }
}

export function recheckDelay({ verdict }: Action, proven: boolean | undefined, waited: Seconds): Seconds {
  if (verdict.result !== 'temperror' && proven !== undefined) return RECHECK.usual
  return Math.min(RECHECK.usual, Math.max(RECHECK.afterFault, Math.ceil(waited / 4)))
}

/** Whether the sender should be told how to pay. */
export function couldPay({ verdict, junk, isAsked, facts }: Action, proven: boolean | undefined): boolean {
  return proven === true && verdict.result !== 'temperror' && (isAsked || !junk) && !facts.isOverLiftLimit
}
