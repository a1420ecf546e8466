import type { Network } from './network.ts'
import { isReleaseOf, type Pledge, pledgeShape } from './pledge.ts'
import { type Surrender, surrenderShape } from './surrender.ts'
import { overlap } from './window.ts'
import type { Shape } from './wire.ts'

/** What an origin signs about a bond. */
export type Signed = Pledge | Surrender

export function isSurrender(signed: Signed): signed is Surrender {
  return 'after' in signed
}

/** A pledge is a list of two, and a surrender of four. */
export const signedShape: Shape<Signed> = {
  write: (signed) => (isSurrender(signed) ? surrenderShape.write(signed) : pledgeShape.write(signed)),
  read: (raw) => (Array.isArray(raw) && raw.length === 4 ? surrenderShape : pledgeShape).read(raw),
}

/** Whether an honest wallet could not have signed both. Nothing else convicts. */
export function conflict(network: Network, a: Pledge, b: Signed): boolean {
  if (!sameBond(a, b)) return false
  if (isSurrender(b)) return b.after < a.window.from
  return (
    a.id !== b.id &&
    overlap(a.window, b.window) &&
    !carriesRelease(network, a, b) &&
    !carriesRelease(network, b, a)
  )
}

export function sameBond(a: Signed, b: Signed): boolean {
  return a.origin === b.origin && a.bond === b.bond
}

function carriesRelease(network: Network, later: Pledge, earlier: Pledge): boolean {
  return later.releases.some((release) => isReleaseOf(network, release, earlier))
}
