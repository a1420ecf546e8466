import { randomUUID } from 'node:crypto'
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Fault, messageOf } from '../../base/fault.ts'

const IN_MEMORY = 1024 * 1024
const READ_BYTES = 256 * 1024

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/** What follows a message's header section and the blank line after it. It can be read any number of times. */
export interface Body {
  readonly size: number
  chunks(): Chunks
}

/** A body on its way through. A large one goes to a file with no name, which not even a crash leaves behind. */
export class BufferedBody implements Body {
  size = 0
  readonly #folder: string | undefined
  #held: Uint8Array[] = []
  #file: number | undefined
  /** Why it can no longer be read. */
  #lost: string | undefined

  /** With no folder, all of it stays in memory. */
  constructor(folder?: string) {
    this.#folder = folder
  }

  /** Never throws, since most bodies are not read again. A failure is kept for whoever does read. */
  add(chunk: Uint8Array): void {
    this.size += chunk.length
    if (this.#lost) return
    this.#held.push(chunk)
    if (this.size <= IN_MEMORY || this.#folder === undefined) return
    try {
      this.#file ??= openNameless(this.#folder)
      for (const held of this.#held.splice(0)) writeFileSync(this.#file, held)
    } catch (error) {
      this.discard(messageOf(error))
    }
  }

  *chunks(): Generator<Uint8Array> {
    if (this.#file === undefined && !this.#lost) return yield* this.#held
    for (let position = 0; position < this.size; ) {
      if (this.#file === undefined)
        throw new Fault('storage', `the message's body was not kept: ${this.#lost}`)
      const chunk = Buffer.allocUnsafe(READ_BYTES)
      const length = readSync(this.#file, chunk, { position })
      position += length
      yield chunk.subarray(0, length)
    }
  }

  discard(cause = 'it has passed'): void {
    if (this.#file !== undefined) closeSync(this.#file)
    this.#file = undefined
    this.#held = []
    this.#lost ??= cause
  }
}

function openNameless(folder: string): number {
  const path = join(folder, `.body-${randomUUID()}`)
  const file = openSync(path, 'wx+', 0o600)
  unlinkSync(path)
  return file
}
