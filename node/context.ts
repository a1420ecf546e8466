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

/** A key is made as the next, takes over as the current one, and is kept as a former one while its bonds last. */
export interface Keys {
  readonly current: Signer
  readonly next: Signer | undefined
  readonly former: readonly Signer[]
}

/** The node's folder, as features see it. */
export interface NodeFiles {
  readonly path: string
  readonly configPath: string
  readonly storePath: string
  keys(): Promise<Keys>
  /** The seed of this host's libp2p identity. */
  hostSeed(): Promise<Uint8Array>
  /** The text of a file that a setting names, by its full path or its name in this folder. */
  named(setting: string, file: string): Promise<string>
}
