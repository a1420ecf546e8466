import { isTemporary, type Refusal } from '../../base/refusal.ts'
import { MAX_PER_COPY } from '../postage/postage.ts'
import type { MailConfig } from './settings.ts'

// What becomes of our users' mail. These functions read and write nothing: outbound.ts carries out their answers.

/** What is known of one address that a leaving message must pay for. Those that the message shows come first. */
export interface LeavingFacts {
  readonly address: string
  /** Whether all who get the message may know of it. */
  readonly isOpen: boolean
  /** Why it could not be paid for, even in a copy of its own. */
  readonly refusal?: Refusal
  /** Pledging is suspended, and its ISP would not deliver it unpaid. */
  readonly awaitsRecovery?: boolean
}

/** Why an address cannot be paid for in a leaving message as it is, in the words of the history. */
export const OBSTACLES = {
  'toll-too-high': 'the toll at its ISP is more than we risk',
  'price-too-high': 'its ISP asks for more expensive bonds than we mint',
  'no-free-bond': 'the sender has no free bond',
  fault: 'postage cannot be attached just now',
  recovering: 'pledging is suspended, and its ISP refuses unpaid mail',
  'needs-own-copy': 'it needs a copy of its own to be paid for',
}

/** Any other reason, such as a receiver that takes no part, is nothing that waiting or a new bond would help with. */
export function obstacleOf({ reason }: Refusal): keyof typeof OBSTACLES | undefined {
  if (isTemporary(reason)) return 'fault'
  return reason === 'no-free-bond' || reason === 'toll-too-high' || reason === 'price-too-high'
    ? reason
    : undefined
}

export interface LeavingAction {
  readonly address: string
  /** A `copy` goes to the spool and is paid for there, and to `wait` is to be tried there until a deadline. */
  readonly action: 'send' | 'copy' | 'wait' | 'defer' | 'reject'
  readonly obstacle?: keyof typeof OBSTACLES
}

export function decideLeaving(
  all: readonly LeavingFacts[],
  { no_bond, dry_run }: MailConfig['policy'],
): LeavingAction[] {
  const wanted = dry_run ? 'send' : no_bond
  let room = MAX_PER_COPY
  return all.map(({ address, isOpen, refusal, awaitsRecovery }): LeavingAction => {
    if (awaitsRecovery) return { address, action: dry_run ? 'send' : 'wait', obstacle: 'recovering' }
    if (!refusal && room-- > 0 && isOpen) return { address, action: 'send' }
    if (!refusal) return { address, action: 'copy', obstacle: 'needs-own-copy' }
    const obstacle = obstacleOf(refusal)
    if (!obstacle) return { address, action: 'send' }
    if (wanted === 'refuse') return { address, action: obstacle === 'fault' ? 'defer' : 'reject', obstacle }
    if (wanted === 'wait') return { address, action: 'wait', obstacle }
    // A hidden recipient whose ISP cannot be looked up just now gets one more try.
    return { address, action: obstacle === 'fault' && !isOpen ? 'copy' : 'send', obstacle }
  })
}
