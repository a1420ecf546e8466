import { ByteQueue } from '../../../base/byte-queue.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { type Key, keyShape } from '../../../bonds/keys.ts'
import { bytes, convert, decode, encode, list, record, text, time, uint, union } from '../../../bonds/wire.ts'
import type { Row } from '../../store/engine.ts'

// A backup is the line "poebond backup 1", then these parts as frames in one gzip stream, whose checksum
// covers them all: the folder's files, a heading, any number of pages of rows, and an end.

export const MAGIC = 'poebond backup '
export const VERSION = 1
export const FIRST_LINE = `${MAGIC}${VERSION}\n`

export interface BackupHeading {
  readonly domain: string
  /** The key that was the current one. */
  readonly key: Key
  readonly takenAt: Seconds
  /** The version of the records in the rows. */
  readonly storeFormat: number
}

export type Part =
  | { readonly kind: 'files'; readonly files: readonly Row[] }
  | ({ readonly kind: 'heading' } & BackupHeading)
  | { readonly kind: 'rows'; readonly rows: readonly Row[] }
  | { readonly kind: 'end'; readonly records: number }

/** Only the length of a frame limits what is in it. */
const ANY = Number.MAX_SAFE_INTEGER

const named = list(
  convert(
    record({ name: text(ANY), content: bytes(0, ANY) }),
    ({ name, content }): Row => [name, content],
    ([name, content]) => ({ name, content }),
  ),
  ANY,
)

const partShape = union<Part>({
  files: record({ files: named }),
  heading: record<BackupHeading>({ domain: text(255), key: keyShape, takenAt: time, storeFormat: uint() }),
  rows: record({ rows: named }),
  end: record({ records: uint() }),
})

const LENGTH_BYTES = 4
const MAX_FRAME_BYTES = 512 * 1024 * 1024

/** A part in CBOR, after its length. */
export function frame(part: Part): Uint8Array {
  const body = encode(partShape, part)
  const length = Buffer.alloc(LENGTH_BYTES)
  length.writeUInt32BE(body.length)
  return Buffer.concat([length, body])
}

function checkLength(length: number): void {
  if (length > MAX_FRAME_BYTES) throw new Error('a part has an impossible length')
}

/** Reads frames one at a time, however the bytes were cut into chunks. It throws on anything else. */
export async function* readParts(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Part> {
  const queue = new ByteQueue()
  for await (const chunk of chunks) {
    queue.add(chunk)
    for (let body = queue.takeFrame(checkLength); body; body = queue.takeFrame(checkLength)) {
      const value = decode(partShape, body)
      if (value instanceof Refusal) throw new Error(value.detail)
      yield value
    }
  }
  if (queue.length > 0) throw new Error('it ends in the middle of a part')
}
