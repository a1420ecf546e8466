import { ByteQueue } from '../../../base/byte-queue.ts'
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

function checkLength(length: number): void {
  if (length > MAX_FRAME_BYTES) throw new Error('a part has an impossible length')
}

/** Reads frames one at a time, however the bytes were cut into chunks. It throws on anything else. */
export async function* readFrames<T>(shape: Shape<T>, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<T> {
  const queue = new ByteQueue()
  for await (const chunk of chunks) {
    queue.add(chunk)
    for (let body = queue.takeFrame(checkLength); body; body = queue.takeFrame(checkLength)) {
      const value = decode(shape, body)
      if (value instanceof Refusal) throw new Error(value.detail)
      yield value
    }
  }
  if (queue.length > 0) throw new Error('it ends in the middle of a part')
}
