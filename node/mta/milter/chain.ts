import type { Arrived } from '../../mail/filter.ts'
import type { Arrival } from '../../message/message.ts'

/** The last listener's part in a message that the first has not yet finished with. */
export interface Follower {
  /** Those whom every filter has let through. */
  recipients(): string[]
  /** It must call `release` when it has done with the message. */
  takeOver(arrived: Arrived, release: () => void): void
}

/**
 * How the two listeners find each other. A mail server takes all of its milters through DATA before it shows
 * any of them the message, so by then the first can tell whether the last is in the chain.
 */
export class MilterChain {
  readonly #followers = new Map<string, Follower>()

  /** Returns the function that ends the offer. */
  offer(arrival: Arrival, follower: Follower): () => void {
    const key = keyOf(arrival)
    if (arrival.queueId) this.#followers.set(key, follower)
    return () => this.#followers.get(key) === follower && this.#followers.delete(key)
  }

  followerOf(arrival: Arrival): Follower | undefined {
    return this.#followers.get(keyOf(arrival))
  }
}

function keyOf({ host, queueId, client, returnPath }: Arrival): string {
  return JSON.stringify([host, queueId, client, returnPath])
}
