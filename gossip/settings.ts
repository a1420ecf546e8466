import { MINUTE, type Seconds } from '../bonds/time.ts'

export interface Pace {
  /** How long sightings and revocations wait for company, in seconds. A conviction never waits. */
  readonly batchDelay: number
  /** The time between rounds of dialling, catching up and retrying releases, in seconds. */
  readonly roundInterval: number
}

export const DEFAULT_PACE: Pace = { batchDelay: 1, roundInterval: 20 }
export const TEST_PACE: Pace = { batchDelay: 0.05, roundInterval: 1 }

/** The peers to which a node forwards each message: gossipsub's D. */
export const MESH_DEGREE = 6

/** A node dials until it has this many peers, so that the mesh has some to choose from. */
export const PEERS_WANTED = 12

export const MAX_MESSAGE_BYTES = 64 * 1024
export const MAX_BATCH = 64

/**
 * The statements that one ISP may publish, over all of its hosts: a second on average, and at once.
 * At one sighting in 64, that is room for about 500 million bonded messages a day. What a node sets
 * aside as too fast it gets later by catching up.
 */
export const MEMBER_RATE = { perSecond: 100, burst: 2000 }

/** The catch-up requests and parcels of releases that one peer may send. */
export const REQUEST_RATE = { perSecond: 50, burst: 500 }

export const REQUEST_TIMEOUT: Seconds = 10

/** The longest wait before an ISP that did not answer is dialled again. */
export const MAX_BACKOFF: Seconds = 10 * MINUTE
