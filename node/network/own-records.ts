import { setTimeout as sleep } from 'node:timers/promises'
import type { Key } from '../../bonds/keys.ts'
import type { Directory } from './directory.ts'

/** For how long a message waits to learn what its own domain publishes. */
const PATIENCE_MS = 500

/** What other ISPs find when they look up the domains that we serve. */
export class OwnRecords {
  readonly #directory: Pick<Directory, 'keysOf'>
  /** The domains whose last look-up failed or was slow. No mail waits for these until one has been answered. */
  readonly #troubled = new Set<string>()

  constructor(directory: Pick<Directory, 'keysOf'>) {
    this.#directory = directory
  }

  /** True only on DNS's own word, since a fault here says nothing of what others can see. It never throws. */
  async lacks(domain: string, key: Key): Promise<boolean> {
    const patience = this.#troubled.has(domain) ? 0 : PATIENCE_MS
    const asking = this.#directory.keysOf(domain).then((keys) => {
      this.#troubled.delete(domain)
      return keys
    })
    const keys = await Promise.race([asking, sleep(patience, undefined, { ref: false })]).catch(() => {})
    if (keys) return !keys.includes(key)
    this.#troubled.add(domain)
    return false
  }
}
