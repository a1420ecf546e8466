import type { Seconds } from '../base/time.ts'
import { SURRENDER_PATIENCE } from '../bonds/surrender.ts'

export interface Pace {
  /** How long sightings and revocations are queued for the next batch, in seconds. A conviction never waits. */
  readonly batchDelay: number
  /** The time between rounds of dialling, catching up and retrying releases, in seconds. */
  readonly roundInterval: number
  /** How long a connection that was made for a parcel outlasts its use, and a new peer is on trial, in seconds. */
  readonly idleTime: number
  /** The time between trials of a new peer, in seconds. */
  readonly trialInterval: number
  /** How long hints are queued for the next batch, in seconds. Each batch costs a signature and a domain stamp. */
  readonly hintInterval: number
  /** How long an origin has to surrender a bond before its revocation is gossiped, in seconds. */
  readonly patience: number
}

export const DEFAULT_PACE: Pace = {
  batchDelay: 1,
  roundInterval: 20,
  idleTime: 60,
  trialInterval: 600,
  hintInterval: 180,
  patience: SURRENDER_PATIENCE,
}
export const TEST_PACE: Pace = {
  batchDelay: 0.05,
  roundInterval: 1,
  idleTime: 3,
  trialInterval: 5,
  hintInterval: 0.2,
  patience: 5,
}

/** The peers to which a node forwards each message: gossipsub's D. */
export const MESH_DEGREE = 6

/** A node dials until it has this many peers of its own choosing. Those that dial it could all be one attacker. */
export const PEERS_WANTED = 8

export const MAX_GOSSIP_BYTES = 64 * 1024
export const MAX_STATEMENTS = 64

/**
 * The rate limit on the statements that one ISP publishes, over all of its hosts.
 * At one sighting in 64, that is room for about 500 million bonded messages a day. A node gets
 * the statements that were over the limit later, by catching up.
 */
export const MEMBER_RATE = { perSecond: 100, burst: 2000 }

/** The catch-up requests and parcels of releases that one peer may send. */
export const REQUEST_RATE = { perSecond: 50, burst: 500 }

/** The most statements taken from one peer's journal at a time, and the most pages in a round. */
export const PAGE = 256
export const PAGES_PER_ROUND = 40

/** Room for a page of the largest statements. */
export const MAX_REPLY_BYTES = 1024 * 1024

export const REQUEST_TIMEOUT: Seconds = 10

/** The wait before an ISP that did not answer is dialled again doubles, up to this many rounds. */
export const MAX_ROUNDS_SKIPPED = 8

/** Room for all that a node hears in a network of a billion messages a day, if they are paid by pool bonds. */
export const DEFAULT_MAX_MEGABYTES = 40_000
