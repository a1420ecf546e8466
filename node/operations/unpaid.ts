/** Why mail left without postage: the recipient takes no part, we had no bond to give, or anything else. */
export type UnpaidCause = 'notTakingPart' | 'noBond' | 'otherUnpaid'

export function unpaidCause(reason: string | undefined): UnpaidCause {
  if (reason === 'not-taking-part') return 'notTakingPart'
  return ['no-free-bond', 'toll-too-high', 'price-too-high', 'no-domain-stamp', 'suspended'].includes(
    reason ?? '',
  )
    ? 'noBond'
    : 'otherUnpaid'
}
