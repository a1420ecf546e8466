/** Why something was refused. Scripts and mail filters match on these words, so they never change. */
export type Reason =
  | 'malformed'
  | 'unknown-version'
  | 'over-limit'
  | 'bad-signature'
  | 'unknown-key'
  | 'wrong-key'
  | 'wrong-resource'
  | 'wrong-work'
  | 'weak'
  | 'premature'
  | 'expired'
  | 'bad-window'
  | 'not-for-us'
  | 'altered'
  | 'replayed'
  | 'in-use'
  | 'revoked'
  | 'convicted'
  | 'blocked'
  | 'no-conflict'
  | 'no-surrender'
  | 'false-hint'
  | 'unknown-kind'
  | 'no-postage'
  | 'no-sender'
  | 'not-our-sender'
  | 'not-taking-part'
  | 'not-needed'
  | 'hidden-recipient'
  | 'no-free-bond'
  | 'toll-too-high'
  | 'price-too-high'
  | 'no-domain-stamp'
  | 'unpublished'
  | 'suspended'
  | 'frozen'
  | 'rate-limited'
  | 'untrusted-authority'
  | 'wrong-answer'
  | 'no-guesses-left'
  | 'unknown-captcha'
  | 'out-of-stock'
  | 'cut-off'
  | 'wrong-network'
  | 'duplicate'
  | 'single-use'
  | 'no-complaint'
  | 'unknown-copy'
  | 'spool-full'
  | 'not-configured'
  | 'uncertified'
  | 'bad-amount'
  | 'overdrawn'
  | 'returned'
  | 'unknown-order'
  | 'unaudited'
  | 'forged'
  | 'spent'
  | 'foreign'
  | 'stale-request'
  | 'not-canceller'
  | 'no-balance'
  | TemporaryReason

/** The reasons that say nothing about the input: the same request may succeed later. */
const TEMPORARY = ['dns', 'storage', 'busy', 'unreachable', 'internal'] as const
export type TemporaryReason = (typeof TEMPORARY)[number]

export function isTemporary(reason: Reason): reason is TemporaryReason {
  return TEMPORARY.some((temporary) => temporary === reason)
}

/** An expected "no". It is returned, never thrown. */
export class Refusal {
  readonly reason: Reason
  /** A sentence for a person, with what to do next where there is something to do. */
  readonly detail: string

  constructor(reason: Reason, detail: string) {
    this.reason = reason
    this.detail = detail
  }
}

/** For demonstrations and measurements, in which any refusal is a mistake. */
export function must<T>(answer: T | Refusal): T {
  if (answer instanceof Refusal) throw new Error(`${answer.reason}: ${answer.detail}`)
  return answer
}
