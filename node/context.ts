import type { Log } from '../base/log.ts'
import type { Clock } from '../base/time.ts'
import type { Signer } from '../bonds/keys.ts'
import type { Network } from '../bonds/network.ts'
import type { Store } from './store/store.ts'

/** All that a scheme knows of the world. A node passes the real things, and a simulation its own. */
export interface Context {
  readonly network: Network
  readonly signer: Signer
  readonly store: Store
  readonly clock: Clock
  /** Bytes that no other party can predict. */
  readonly random: (length: number) => Uint8Array
  readonly log: Log
}
