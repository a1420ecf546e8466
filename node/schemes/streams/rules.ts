import type { Seconds } from '../../../base/time.ts'
import type { Context } from '../../context.ts'

export const MODES = ['off', 'log', 'enforce'] as const

/** What an account is held to. In Goodman and Rounthwaite's letters, `daily` is D, `every` is n and `times` is k. */
export interface StreamTerms {
  /** `log` keeps the books as if every token had been paid, and refuses nothing. */
  readonly mode: (typeof MODES)[number]
  /** The recipients that one stream carries in any 24 hours. */
  readonly daily: number
  /** The recipients that one token pays for. */
  readonly every: number
  /** The tokens after which a stream is free. */
  readonly times: number
  readonly maxStreams: number
}

/** The largest of each term, and of any grant. The least is 1. */
export const MOST = {
  daily: 1_000_000,
  every: 1_000_000,
  times: 1_000_000,
  maxStreams: 1000,
  tokens: 1_000_000,
}

/** A paid plan awards free streams, when an account joins it and each month after. */
export interface StreamPlan {
  readonly start: number
  readonly monthly: number
  readonly terms: Partial<StreamTerms>
}

export interface Rules {
  readonly terms: StreamTerms
  readonly plans: ReadonlyMap<string, StreamPlan>
  readonly startingTokens: number
  /** The complaints that one from a honeypot that was never used counts as. */
  readonly honeypotWeight: number
  /** For how long after a message a complaint about it still ends its stream. */
  readonly complaintWindow: Seconds
}

/** All that the scheme works with. */
export interface StreamContext extends Pick<Context, 'store' | 'clock' | 'random' | 'log'> {
  readonly rules: Rules
}
