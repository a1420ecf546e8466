import { multiaddr } from '@multiformats/multiaddr'
import { LRUCache } from 'lru-cache'
import { messageOf } from '../base/fault.ts'
import type { Connections } from './connections.ts'
import type { Host } from './host.ts'
import type { LocalNode } from './local-node.ts'
import type { Peers } from './peers.ts'
import { MAX_ROUNDS_SKIPPED, type Pace, PEERS_WANTED, REQUEST_TIMEOUT } from './settings.ts'

export function shuffled<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item)
}

interface Deps {
  readonly host: Host
  readonly node: LocalNode
  readonly peers: Peers
  readonly connections: Connections
  readonly pace: Pace
}

/** Finds peers through the directory, among all the domains that we know, so that no one host is essential. */
export class Dialler {
  readonly #deps: Deps
  #nextTrial: number
  /** For each domain dialled lately: for how many rounds it is not dialled again, and until when. */
  readonly #backoffs = new LRUCache<string, { rounds: number; until: number }>({ max: 20_000 })

  constructor(deps: Deps) {
    this.#deps = deps
    this.#nextTrial = performance.now() + deps.pace.trialInterval * 1000
  }

  /** Now and then it dials one more than is wanted. That is how a node whose peers pass nothing on finds others. */
  async fillUp(signal: AbortSignal): Promise<void> {
    const { node, connections, pace } = this.#deps
    const isTrial = this.#nextTrial <= performance.now()
    if (isTrial) this.#nextTrial = performance.now() + pace.trialInterval * 1000
    const missing = PEERS_WANTED + Number(isTrial) - connections.chosen().length
    if (missing <= 0) return
    const candidates = shuffled(node.contacts.domains()).values()
    // Each of these takes domains from the one list until it has made one attempt.
    const attemptOne = async (): Promise<void> => {
      for (const domain of candidates) {
        if (signal.aborted) return
        const tried = await this.reach(domain, signal)
        const keys = this.#backoffs.has(domain) ? [] : await node.contacts.keysOf(domain).catch(() => [])
        if (connections.choose(keys) || tried) return
      }
    }
    await Promise.all(Array.from({ length: missing }, attemptOne))
  }

  /** Connects to a domain's ISP, unless there is no need or it failed too recently. Resolves to whether it tried. */
  async reach(domain: string, signal: AbortSignal, isUrgent = false): Promise<boolean> {
    const { node, pace } = this.#deps
    const backoff = this.#backoffs.get(domain)
    if (backoff && !isUrgent && performance.now() < backoff.until) return false
    try {
      if (!(await this.#isWanted(domain))) {
        this.#backoffs.delete(domain)
        return false
      }
      await this.#dial(domain, signal)
      if (await this.#isWanted(domain))
        throw new Error('the host that answered does not speak for the domain')
      this.#backoffs.delete(domain)
    } catch (error) {
      if (signal.aborted) return true
      const rounds = Math.min(2 * (backoff?.rounds ?? 0.25), MAX_ROUNDS_SKIPPED)
      const seconds = rounds * pace.roundInterval
      this.#backoffs.set(domain, { rounds, until: performance.now() + seconds * 1000 })
      node.log[backoff ? 'debug' : 'info']({ domain, error: messageOf(error) }, 'peer not reached')
    }
    return true
  }

  async #isWanted(domain: string): Promise<boolean> {
    const { node, peers } = this.#deps
    const keys = await node.contacts.keysOf(domain)
    if (keys.length === 0) throw new Error('the domain publishes no key')
    const isConnected = [node.signer, ...peers.all()].some(({ key }) => keys.includes(key))
    return !isConnected && (await Promise.all(keys.map((key) => node.isConvicted(key)))).includes(false)
  }

  async #dial(domain: string, stopping: AbortSignal): Promise<void> {
    const { host, node, peers } = this.#deps
    let failure: unknown = new Error('the domain publishes no address that may be dialled')
    for (const address of shuffled(await node.contacts.addressesOf(domain))) {
      stopping.throwIfAborted()
      try {
        const signal = AbortSignal.timeout(REQUEST_TIMEOUT * 1000)
        const connection = await host.dial(multiaddr(address), { signal })
        return await peers.greet(connection.remotePeer)
      } catch (error) {
        failure = error
      }
    }
    throw failure
  }
}
