import { HOUR, type Seconds } from '../base/time.ts'
import type { RevocationCause } from './surrender.ts'
import type { Window } from './window.ts'

/** The part of a window, at its end, in which a toll is taken. */
const TOLL_TIME = HOUR

export function tollDue({ until }: Window): Seconds {
  return until - TOLL_TIME
}

/**
 * A revocation for gossip has no field for its cause, and must stay readable to every node. So its signed date
 * says it: a toll bears the first second of the last hour, and a complaint never does.
 */
export function revocationDate(cause: RevocationCause, window: Window, now: Seconds): Seconds {
  const due = tollDue(window)
  if (cause === 'toll') return due
  return now === due ? due - 1 : Math.max(window.from, now)
}

export function causeOf({ pledge, at }: { pledge: { window: Window }; at: Seconds }): RevocationCause {
  return at === tollDue(pledge.window) ? 'toll' : 'spam'
}

/** What a receiver adds to its list of features. Rounded up, so that it never takes more than it says. */
export function tollWords(share: number): string[] {
  return share > 0 ? [`toll=${Math.ceil(Number((share * 1e6).toFixed(3))) / 1e6 || 1e-6}`] : []
}

/** The share that these features announce. One that cannot be read counts as the highest. */
export function announcedShare(features: readonly string[]): number {
  const shares = features
    .filter((word) => word.startsWith('toll='))
    .map((word) => (/^toll=0(?:\.\d+)?$/.test(word) ? Number(word.slice(5)) : 1))
  return Math.max(0, ...shares)
}
