import { HOUR, type Seconds } from '../base/time.ts'
import type { Hash } from './hash.ts'
import type { Key } from './keys.ts'
import { MAX_CARRIED_RELEASES, type Release } from './pledge.ts'
import type { Window } from './window.ts'

/** What an origin remembers of a pledge that it made. */
export interface Use {
  readonly id: Hash
  readonly receiver: Key
  readonly window: Window
  readonly release?: Release
}

/** The wait after a window closes in silence, for a last-minute revocation to arrive. */
export const SETTLING_TIME = HOUR

/**
 * The earliest time at which a bond with these uses may be pledged again. That is never before its
 * last use began, whatever the clock says, so a use that has ended can be forgotten for good.
 */
export function freeAt(uses: readonly Use[]): Seconds {
  const settled = uses.map(({ window, release }) => (release ? window.from : window.until + SETTLING_TIME))
  const endings = uses.map((use) => use.window.until).sort((a, b) => b - a)
  return Math.max(0, ...settled, endings[MAX_CARRIED_RELEASES] ?? 0)
}

/** The uses that a pledge beginning at `from` overlaps. If the bond is free, each has its release. */
export function stillOpen(uses: readonly Use[], from: Seconds): Use[] {
  return uses.filter((use) => use.window.until > from)
}
