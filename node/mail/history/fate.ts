import type { HistoryEvent, Outcome } from './history.ts'

/** Where a message has got to, for one recipient. `delivered` and `sent` mean that the mail server has it. */
export const FATES = {
  delivered: 'delivered',
  junk: 'in Junk',
  sent: 'sent',
  held: 'held',
  waiting: 'waiting for a bond',
  ready: 'on its way',
  dropped: 'dropped',
  deferred: 'deferred',
  refused: 'refused',
} as const

export type Fate = keyof typeof FATES

/** By the first action, unless that left the message with the mail server. */
const KEPT_BACK: Record<string, Fate> = {
  hold: 'held',
  wait: 'waiting',
  copy: 'ready',
  defer: 'deferred',
  reject: 'refused',
}

/** What became of a message, from its first outcome and those that followed, and the reason for the last change. */
export function fateOf(
  kind: HistoryEvent['kind'],
  first: Outcome,
  sequel: readonly Outcome[],
): { fate: Fate; why: string } {
  const handedOver = (isJunk?: boolean): Fate => (kind === 'sent' ? 'sent' : isJunk ? 'junk' : 'delivered')
  const isFlagged = first.score?.isFlagged && !first.why.includes('spam filter')
  let fate = KEPT_BACK[first.action] ?? handedOver(first.isJunk)
  let why = isFlagged ? `${first.why}; the spam filter flagged it` : first.why
  let trouble: string | undefined
  for (const { action, why: reason, isJunk } of fate === 'deferred' || fate === 'refused' ? [] : sequel) {
    const isSpooled = fate === 'held' || fate === 'waiting' || fate === 'ready'
    if (action === 'retry') {
      trouble = reason
      continue
    }
    if (action === 'handed-back') {
      // A copy that only needed marks of its own keeps the spam filter's.
      fate = handedOver(isJunk || (first.action === 'copy' && first.isJunk && why === first.why))
      continue
    }
    if (action === 'lift' || action === 'ok') fate = handedOver()
    else if (action === 'spam' || action === 'recall') fate = handedOver(true)
    else if (isSpooled) fate = action === 'drop' || action === 'discard' ? 'dropped' : 'ready'
    // What is in Junk stays there when its copy is dropped.
    else if (action === 'drop' || fate !== 'junk') continue
    else fate = 'ready'
    why = reason
  }
  return { fate, why: fate === 'ready' && trouble ? `${why}; ${trouble}` : why }
}
