import type { Signer } from '../../bonds/keys.ts'
import type { Log } from '../../bonds/log.ts'
import type { Network } from '../../bonds/network.ts'
import type { Clock } from '../../bonds/time.ts'
import type { Store } from '../store/store.ts'

/** All that the CAPTCHA scheme knows of the world. */
export interface Context {
  readonly network: Network
  /** It signs nothing, and only needs to know which ISP it works for. */
  readonly signer: Pick<Signer, 'key'>
  readonly store: Store
  readonly clock: Clock
  readonly random: (length: number) => Uint8Array
  readonly log: Log
}
