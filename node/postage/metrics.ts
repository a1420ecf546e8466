import { Refusal } from '../../base/refusal.ts'
import type { Metrics } from '../http/metrics.ts'
import type { PostageEvent } from './chain.ts'

export function postageCounter(metrics: Metrics): (event: PostageEvent) => void {
  const checked = metrics.counter('checked', 'Recipients of arriving mail.', ['result', 'postage', 'reason'])
  const attached = metrics.counter('attached', 'Recipients of outgoing mail.', ['postage', 'reason'])
  const settled = metrics.counter('settled', 'Postage forfeited or refunded.', ['action', 'postage'])
  return (event) => {
    if (event.action === 'check') {
      const { result, postage, reason } = { postage: 'none', reason: '', ...event.verdict }
      return checked.inc({ result, postage, reason })
    }
    const { action, outcome } = event
    const [postage, reason] = outcome instanceof Refusal ? ['none', outcome.reason] : [outcome, '']
    if (action === 'attach') attached.inc({ postage, reason })
    else if (!reason) settled.inc({ action, postage })
  }
}
