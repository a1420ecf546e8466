import { setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import { DAY, MINUTE } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'

/** By key. It serves while that ISP's node is down, and after a restart. */
const said = table<readonly string[]>('features')

const REMEMBERED = 30 * DAY
const ASKED_EVERY = 5 * MINUTE
/** For how long a first message waits for the answer. */
const PATIENCE_MS = 3000

/** Which additions to the protocol other ISPs take. One that has never said takes none. */
export class IspFeatures {
  readonly #context: Context
  readonly #gossip: Pick<Gossip, 'peers' | 'reach'>
  readonly #stopping = new AbortController()
  readonly #asked = new LRUCache<Key, Promise<unknown>>({ max: 20_000, ttl: ASKED_EVERY * 1000 })

  constructor(context: Context, gossip: Pick<Gossip, 'peers' | 'reach'>) {
    this.#context = context
    this.#gossip = gossip
  }

  async of(key: Key, domain: string): Promise<readonly string[]> {
    const { store } = this.#context
    const asking =
      this.#asked.get(key) ??
      Promise.race([this.#ask(key, domain).catch(() => {}), sleep(PATIENCE_MS, 0, { ref: false })])
    this.#asked.set(key, asking, { noUpdateTTL: true })
    const known =
      this.#gossip.peers().find((peer) => peer.key === key)?.features ?? (await store.get(said, key))
    if (known) return known
    await asking
    return (await store.get(said, key)) ?? []
  }

  stop(): void {
    this.#stopping.abort()
  }

  async #ask(key: Key, domain: string): Promise<void> {
    const { store, clock } = this.#context
    const peer = await this.#gossip.reach(key, domain, this.#stopping.signal)
    if (peer)
      await store.transact(`features/${key}`, async (transaction) =>
        transaction.put(said, key, peer.features, clock() + REMEMBERED),
      )
  }
}
