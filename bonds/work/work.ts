export const WORK_NAMES = ['sha1', 'argon2id'] as const
export type WorkName = (typeof WORK_NAMES)[number]

/** A kind of work. Its parameters are its own: nothing in a stamp can change them. */
export interface Work {
  readonly name: WorkName
  /** How many zero bits the hash of this text begins with. Throws a `busy` fault rather than queue without end. */
  zeroBits(text: string): Promise<number>
}

/** A stamp to be found. */
export interface Order {
  readonly work: WorkName
  readonly resource: string
  readonly bits: number
  /** The date field: see `stampDate`. */
  readonly date: string
  /** Minting adds `work=argon2id` to this where it is due: see `extensionFor`. */
  readonly extension: string
}

/** Does the work. Resolves to a verified stamp, and rejects once the signal is aborted. */
export type Mint = (order: Order, signal?: AbortSignal) => Promise<string>

export function leadingZeroBits(hash: Uint8Array): number {
  const first = hash.findIndex((byte) => byte !== 0)
  return first < 0 ? hash.length * 8 : first * 8 + Math.clz32(hash[first] ?? 0) - 24
}
