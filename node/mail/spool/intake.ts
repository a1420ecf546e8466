import type { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Face } from '../../http/site.ts'
import { compose, type Draft } from '../../message/compose.ts'
import type { Message } from '../../message/message.ts'
import { asRefusal } from '../../postage/postage.ts'
import type { Joint } from '../../store/joint.ts'
import type { MailContext } from '../context.ts'
import type { CopyRequest, Spooled } from './copy.ts'

// The way into the spool, for copies and for mail of our own. The caller has made sure that the spool is on.

/** It never throws. `arrived` is the message before any filter rewrote it, which is what its postage signs. */
export async function spoolCopies(
  { spool, marks, log, onSpoolRefusal }: MailContext,
  message: Message,
  requests: readonly CopyRequest[],
  arrived = message,
  joint?: Joint,
): Promise<Spooled> {
  const none = (refusal?: Refusal): Spooled => ({ taken: [], ids: [], refusal })
  if (requests.length === 0) return none()
  if (message.overLimit) return none(message.overLimit)
  const spooled = await spool
    .add(marks.without(message, ['ours']), requests, arrived, joint)
    .catch((error) => none(asRefusal(error)))
  if (spooled.refusal) {
    log.error({ queueId: message.envelope.queueId, error: spooled.refusal.detail }, 'copies not spooled')
    onSpoolRefusal(spooled.refusal)
  }
  return spooled
}

/** It leaves at its date, and is given up when it `expires`. Resolves to whether the spool took it. */
export async function sendDraft(mail: MailContext, draft: Draft, expires?: Seconds): Promise<boolean> {
  const message = await compose(draft)
  const stage = { state: 'ready', fields: [], expires } as const
  const requests = message.recipients.map((recipient) => ({ recipient, stage, due: draft.date }))
  return !(await spoolCopies(mail, message, requests)).refusal
}

/** Plain text from the postmaster of the face's domain. It is given up if the mail server has not taken it within its `life`. */
export function sendAsPostmaster(
  mail: MailContext,
  { face, fields, ...header }: Pick<Draft, 'to' | 'subject' | 'date' | 'fields'> & { readonly face: Face },
  lines: readonly string[],
  life: Seconds,
): Promise<boolean> {
  const from = { from: `postmaster@${face.domain}`, fromName: face.name }
  const text = { type: 'text/plain; charset=utf-8', content: `${lines.join('\n')}\n` }
  return sendDraft(
    mail,
    { ...header, ...from, ...text, fields: { ...fields, 'Content-Language': face.language } },
    header.date + life,
  )
}
