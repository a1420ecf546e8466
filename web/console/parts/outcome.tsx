import type { JSX } from 'preact'
import type { HistoryEvent, Outcome } from '../../../node/mail/history/history.ts'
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
  temperror: 'warn',
  hold: 'warn',
  wait: 'warn',
  defer: 'warn',
  junk: 'warn',
  fail: 'bad',
  spam: 'bad',
  reject: 'bad',
  drop: 'bad',
  discard: 'bad',
  recall: 'bad',
}

/** The verdict in the words of Authentication-Results, and what was done, unless that was the usual thing. */
export function OutcomeBadge({ outcome }: { outcome: Outcome }): JSX.Element {
  const { action, result, postage, reason } = outcome
  const grounds = postage ?? reason
  return (
    <span class="badges">
      {result && <Badge tone={TONES[result]}>{grounds ? `${result} · ${grounds}` : result}</Badge>}
      {action === 'send' && (
        <Badge tone={postage && 'good'}>{postage ? `paid · ${postage}` : 'unpaid'}</Badge>
      )}
      {action !== 'send' && !(result && action === 'deliver') && (
        <Badge tone={TONES[action]}>{action === 'ok' ? 'not spam' : action}</Badge>
      )}
    </span>
  )
}
