const LENGTH_BYTES = 4

/** Takes a stream's bytes in chunks of any size, and gives them out in the sizes that its reader needs. */
export class ByteQueue {
  /** How many bytes have been added and not taken. */
  length = 0
  #joined: Buffer = Buffer.alloc(0)
  #at = 0
  /** These are joined on only when they are needed, so that tiny chunks cost no repeated copies. */
  readonly #later: Buffer[] = []

  add(chunk: Uint8Array): void {
    this.#later.push(Buffer.isBuffer(chunk) ? chunk : Buffer.from(chunk))
    this.length += chunk.length
  }

  /** `count` must be at most `length`. */
  take(count: number): Buffer {
    this.#join(count)
    this.length -= count
    this.#at += count
    return this.#joined.subarray(this.#at - count, this.#at)
  }

  /** The next frame, which follows its 32-bit length, if all of it has come. `check` throws to refuse a length. */
  takeFrame(check: (length: number) => void): Buffer | undefined {
    if (this.length < LENGTH_BYTES) return undefined
    this.#join(LENGTH_BYTES)
    const length = this.#joined.readUInt32BE(this.#at)
    check(length)
    if (this.length < LENGTH_BYTES + length) return undefined
    this.#at += LENGTH_BYTES
    this.length -= LENGTH_BYTES
    return this.take(length)
  }

  #join(count: number): void {
    if (this.#at + count <= this.#joined.length) return
    const pieces = this.#later.splice(0)
    if (this.#at < this.#joined.length) pieces.unshift(this.#joined.subarray(this.#at))
    this.#joined = pieces.length === 1 ? (pieces[0] as Buffer) : Buffer.concat(pieces)
    this.#at = 0
  }
}
