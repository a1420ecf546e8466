import { createHash } from 'node:crypto'
import { ByteQueue } from '../base/byte-queue.ts'
import { Refusal } from '../base/refusal.ts'
import { type Imprint, imprintShape } from './captcha.ts'
import { type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { bytes, decode, encode, record, type Shape, text, uint } from './wire.ts'

// A batch is a line of text, then frames: a signed heading, the puzzles, and a signature over all that
// came before. The heading is signed apart so that a reader can believe it before it has read the rest.

export const MAX_BATCH_COUNT = 1_000_000

const FIRST_LINE = 'poebond captcha batch 1\n'
const LENGTH_BYTES = 2

export interface BatchHeading {
  /** The first CAPTCHA's imprint. The others differ only in their serials, which count up from it. */
  readonly first: Imprint
  readonly count: number
}

/** What a batch holds of one CAPTCHA. */
export interface Puzzle {
  readonly seal: Uint8Array
  /** A PNG file. */
  readonly picture: Uint8Array
}

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

const headingShape = record<BatchHeading>({ first: imprintShape, count: uint(MAX_BATCH_COUNT) })
const openingShape = record<{ network: string; heading: BatchHeading; signature: Signature }>({
  network: text(32),
  heading: headingShape,
  signature: signatureShape,
})
const puzzleShape = record<Puzzle>({ seal: signatureShape, picture: bytes(1, 65_000) })

const opened = (heading: BatchHeading): Claim => ['captcha-batch', headingShape.write(heading)]
const closed = (digest: Uint8Array): Claim => ['captcha-batch-end', digest]

function frame<T>(shape: Shape<T>, value: T): Uint8Array {
  const body = encode(shape, value)
  const length = Buffer.alloc(LENGTH_BYTES)
  length.writeUInt16BE(body.length)
  return Buffer.concat([length, body])
}

export async function* writeBatch(
  network: Network,
  authority: Signer,
  heading: BatchHeading,
  puzzles: AsyncIterable<Puzzle> | Iterable<Puzzle>,
): AsyncGenerator<Uint8Array> {
  const hash = createHash('sha256')
  function hashed(chunk: Uint8Array): Uint8Array {
    hash.update(chunk)
    return chunk
  }
  const signature = signClaim(network, authority, opened(heading))
  yield hashed(Buffer.from(FIRST_LINE))
  yield hashed(frame(openingShape, { network: network.name, heading, signature }))
  for await (const puzzle of puzzles) yield hashed(frame(puzzleShape, puzzle))
  yield frame(signatureShape, signClaim(network, authority, closed(hash.digest())))
}

function altered(how: string): Refusal {
  return new Refusal('altered', `the batch has changed since it was issued: ${how}. Fetch it again`)
}

/** Reads an untrusted batch in constant memory: `heading`, then `puzzle` for each of its count, then `end`. */
export class BatchReader {
  readonly #network: Network
  readonly #chunks: AsyncIterator<Uint8Array> | Iterator<Uint8Array>
  readonly #hash = createHash('sha256')
  readonly #unread = new ByteQueue()
  #puzzlesRead = 0

  constructor(network: Network, chunks: Chunks) {
    this.#network = network
    this.#chunks = Symbol.asyncIterator in chunks ? chunks[Symbol.asyncIterator]() : chunks[Symbol.iterator]()
  }

  /** What the authority that it names has signed. Whether that authority is trusted is for the caller to say. */
  async heading(): Promise<BatchHeading | Refusal> {
    const opening = checkFirstLine(await this.#take(FIRST_LINE.length)) ?? (await this.#frame(openingShape))
    if (opening instanceof Refusal) return opening
    const { network: name, heading, signature } = opening
    if (!verifyClaim({ ...this.#network, name }, heading.first.authority, opened(heading), signature))
      return altered('its heading does not match its signature')
    if (name === this.#network.name) return heading
    const detail = `the batch is for the network "${name}", and this node is in "${this.#network.name}"`
    return new Refusal('wrong-network', detail)
  }

  /** No puzzle can be believed until `end` has passed. */
  async puzzle(): Promise<Puzzle | Refusal> {
    const puzzle = await this.#frame(puzzleShape)
    if (!(puzzle instanceof Refusal)) this.#puzzlesRead++
    return puzzle
  }

  async end({ first }: BatchHeading): Promise<Refusal | undefined> {
    const claim = closed(this.#hash.copy().digest())
    const signature = await this.#frame(signatureShape)
    if (signature instanceof Refusal) return signature
    if (!verifyClaim(this.#network, first.authority, claim, signature))
      return altered('its contents do not match its signature')
    return (await this.#take(1)).length > 0 ? altered('something follows its end') : undefined
  }

  async #frame<T>(shape: Shape<T>): Promise<T | Refusal> {
    const prefix = await this.#take(LENGTH_BYTES)
    const length = prefix.length === LENGTH_BYTES ? prefix.readUInt16BE() : undefined
    const body = await this.#take(length ?? 0)
    if (body.length !== length) {
      const detail = `the batch is cut off after ${this.#puzzlesRead} of its CAPTCHAs. Fetch it again`
      return new Refusal('cut-off', detail)
    }
    const value = decode(shape, body)
    return value instanceof Refusal ? altered('a part of it cannot be read') : value
  }

  /** This many bytes, or all that are left. */
  async #take(length: number): Promise<Buffer> {
    while (this.#unread.length < length) {
      const next = await this.#chunks.next()
      if (next.done) break
      this.#unread.add(next.value)
    }
    const taken = this.#unread.take(Math.min(length, this.#unread.length))
    this.#hash.update(taken)
    return taken
  }
}

function checkFirstLine(start: Buffer): Refusal | undefined {
  const line = start.toString('latin1')
  if (line === '') return new Refusal('cut-off', 'the file is empty. Fetch it again')
  // A first line that is only cut short is reported with the frame that is missing after it.
  if (FIRST_LINE.startsWith(line)) return undefined
  if (line === FIRST_LINE.replace('\n', '\r'))
    return altered('it was copied as text, with its line ends changed')
  if (/^poebond captcha batch \d/.test(line))
    return new Refusal('unknown-version', 'this release reads only batches of version 1. Upgrade poebond')
  return new Refusal('malformed', 'the file is not a batch as "poebond authority issue" writes them')
}
