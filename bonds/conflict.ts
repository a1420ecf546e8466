import type { Network } from './network.ts'
import { isReleaseOf, type Pledge } from './pledge.ts'
import { overlap } from './window.ts'

/** Two pledges that an honest wallet could not both have signed. Nothing else convicts. */
export function conflict(network: Network, a: Pledge, b: Pledge): boolean {
  return (
    sameBond(a, b) &&
    a.id !== b.id &&
    overlap(a.window, b.window) &&
    !carriesRelease(network, a, b) &&
    !carriesRelease(network, b, a)
  )
}

function sameBond(a: Pledge, b: Pledge): boolean {
  return a.origin === b.origin && a.bond === b.bond
}

function carriesRelease(network: Network, later: Pledge, earlier: Pledge): boolean {
  return later.releases.some((release) => isReleaseOf(network, release, earlier))
}
