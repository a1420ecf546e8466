import { Refusal } from '../../../base/refusal.ts'
import { decode, encode, type Shape } from '../../../bonds/wire.ts'

const LENGTH_BYTES = 4
const MAX_FRAME_BYTES = 512 * 1024 * 1024

/** A value in CBOR, after its length. */
export function frame<T>(shape: Shape<T>, value: T): Uint8Array {
  const body = encode(shape, value)
  const length = Buffer.alloc(LENGTH_BYTES)
  length.writeUInt32BE(body.length)
  return Buffer.concat([length, body])
}

/** Reads frames one at a time, however the bytes were cut into chunks. It throws on anything else. */
export async function* readFrames<T>(shape: Shape<T>, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<T> {
  let waiting: Uint8Array[] = []
  let have = 0
  let bodyLength: number | undefined
  for await (const chunk of chunks) {
    waiting.push(chunk)
    have += chunk.length
    for (let need = bodyLength ?? LENGTH_BYTES; have >= need; need = bodyLength ?? LENGTH_BYTES) {
      const all = Buffer.concat(waiting)
      waiting = [all.subarray(need)]
      have -= need
      if (bodyLength === undefined) {
        bodyLength = all.readUInt32BE()
        if (bodyLength > MAX_FRAME_BYTES) throw new Error('a part has an impossible length')
        continue
      }
      const value = decode(shape, all.subarray(0, need))
      if (value instanceof Refusal) throw new Error(value.detail)
      bodyLength = undefined
      yield value
    }
  }
  if (have > 0 || bodyLength !== undefined) throw new Error('it ends in the middle of a part')
}
