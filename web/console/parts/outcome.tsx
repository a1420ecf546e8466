import type { JSX } from 'preact'
import type { HistoryEvent, Outcome } from '../../../node/mail/history/history.ts'
import { type UnpaidCause, unpaidCause } from '../../../node/operations/unpaid.ts'
import { Badge, type Tone } from './layout.tsx'

export const KINDS: Record<HistoryEvent['kind'], string> = {
  received: 'Arrived',
  sent: 'Sent',
  spool: 'In the spool',
  feedback: 'Reported',
  complaint: 'Complaint',
  recall: 'Recalled',
}

const TONES: Record<string, Tone> = {
  pass: 'good',
  ok: 'good',
  release: 'good',
  'handed-back': 'good',
  lift: 'good',
  temperror: 'warn',
  hold: 'warn',
  wait: 'warn',
  defer: 'warn',
  retry: 'warn',
  junk: 'warn',
  fail: 'bad',
  spam: 'bad',
  reject: 'bad',
  drop: 'bad',
  discard: 'bad',
  recall: 'bad',
}

/** The actions whose name in the history does not say enough. */
const ACTIONS: Record<string, string> = {
  'handed-back': 'handed to the mail server',
  ok: 'not spam',
  lift: 'lifted out of Junk',
}

const UNPAID: Record<UnpaidCause, { words: string; tone?: Tone }> = {
  notTakingPart: { words: 'unpaid · recipient takes no part' },
  noBond: { words: 'unpaid · we had no bond', tone: 'bad' },
  otherUnpaid: { words: 'unpaid' },
}

/** The verdict in the words of Authentication-Results, and what was done, unless that was the usual thing. */
export function OutcomeBadge({ outcome }: { outcome: Outcome }): JSX.Element {
  const { action, result, postage, reason } = outcome
  const unpaid = UNPAID[unpaidCause(reason)]
  const grounds = postage ?? reason
  return (
    <span class="badges">
      {result && <Badge tone={TONES[result]}>{grounds ? `${result} · ${grounds}` : result}</Badge>}
      {action === 'send' && (
        <Badge tone={postage ? 'good' : unpaid.tone}>{postage ? `paid · ${postage}` : unpaid.words}</Badge>
      )}
      {action !== 'send' && !(result && action === 'deliver') && (
        <Badge tone={TONES[action]}>{ACTIONS[action] ?? action}</Badge>
      )}
    </span>
  )
}
