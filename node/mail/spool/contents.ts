import { Fault } from '../../../base/fault.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Context } from '../../context.ts'
import type { Body } from '../../message/body.ts'
import { type Envelope, Message } from '../../message/message.ts'
import { ordinal, scan, type Transaction, table } from '../../store/store.ts'

/** The lock on everything in the spool but the pieces, which have one writer. */
export const SPOOL = 'spool'

const PIECE_BYTES = 256 * 1024
/** Content that no copy has claimed by now was left by a crash. */
const TIME_TO_CLAIM = HOUR

const heads = table<{ fields: readonly Field[]; digest: Hash; contentDigest?: Hash; size: number }>(
  'spool-head',
)
const pieces = table<Uint8Array>('spool-piece')
const uses = table<{ copies: number; bytes: number }>('spool-use')
/** When content with no copy may be deleted. */
const unclaimed = table<Seconds>('spool-unclaimed')
const totals = table<number>('spool-total')

/** The messages in the spool. Each is stored once, however many recipients' copies share it. */
export class SpoolContents {
  readonly #context: Context
  readonly #maxBytes: number

  constructor(context: Context, maxBytes: number) {
    this.#context = context
    this.#maxBytes = maxBytes
  }

  /** Resolves to the content's id, which copies must then claim. Throws a `storage` fault if there is no room. */
  async save({ fields, body }: Message, arrived: Message): Promise<string> {
    const digests = {
      digest: arrived.digest,
      contentDigest: arrived.postageFields().length > 0 ? await arrived.contentDigest() : undefined,
    }
    const { store, clock, random } = this.#context
    const id = Buffer.from(random(12)).toString('hex')
    const bytes = fields.reduce((sum, { name, value }) => sum + name.length + value.length, body.size)
    await store.transact(SPOOL, async (transaction) => {
      if ((await addToTotal(transaction, bytes)) > this.#maxBytes)
        throw new Fault('storage', 'the spool is full; see spool.max_megabytes')
      transaction.put(heads, id, { fields, ...digests, size: body.size })
      transaction.put(uses, id, { copies: 0, bytes })
      transaction.put(unclaimed, id, clock() + TIME_TO_CLAIM)
    })
    let index = 0
    for await (const piece of inPieces(body)) {
      const key = `${id}/${ordinal(index++)}`
      await store.transact(`spool/${id}`, async (transaction) => transaction.put(pieces, key, piece))
    }
    return id
  }

  /** Counts copies that now use the content, or with a negative number, no longer do. */
  async claim(transaction: Transaction, id: string, copies: number): Promise<void> {
    const use = await transaction.get(uses, id)
    if (!use) throw lost(id)
    transaction.put(uses, id, { ...use, copies: use.copies + copies })
    if (use.copies + copies > 0) transaction.delete(unclaimed, id)
    else transaction.put(unclaimed, id, 0)
  }

  async open(id: string, envelope: Envelope): Promise<Message> {
    const { store } = this.#context
    const head = await store.get(heads, id)
    if (!head) throw lost(id)
    const { size } = head
    async function* chunks(): AsyncGenerator<Uint8Array> {
      for (let index = 0, read = 0; read < size; index++) {
        const piece = await store.get(pieces, `${id}/${ordinal(index)}`)
        if (!piece) throw lost(id)
        read += piece.length
        yield piece
      }
    }
    return new Message(envelope, { ...head, body: { size, chunks } })
  }

  async bytes(): Promise<number> {
    return (await this.#context.store.get(totals, 'bytes')) ?? 0
  }

  /** Deletes the content that no copy uses. */
  async tidy(): Promise<void> {
    const { store, clock } = this.#context
    for await (const [id, after] of scan(store, unclaimed)) {
      if (after <= clock()) await store.transact(SPOOL, (transaction) => remove(transaction, id))
    }
  }
}

async function remove(transaction: Transaction, id: string): Promise<void> {
  const use = await transaction.get(uses, id)
  if (!use || use.copies > 0) return
  for (let index = 0; index * PIECE_BYTES < use.bytes; index++)
    transaction.delete(pieces, `${id}/${ordinal(index)}`)
  for (const kept of [heads, uses, unclaimed]) transaction.delete<unknown>(kept, id)
  await addToTotal(transaction, -use.bytes)
}

async function addToTotal(transaction: Transaction, bytes: number): Promise<number> {
  const total = ((await transaction.get(totals, 'bytes')) ?? 0) + bytes
  transaction.put(totals, 'bytes', total)
  return total
}

/** Every piece but the last has at least `PIECE_BYTES`. */
async function* inPieces(body: Body): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = []
  let length = 0
  for await (const chunk of body.chunks()) {
    held.push(chunk)
    length += chunk.length
    if (length < PIECE_BYTES) continue
    yield Buffer.concat(held)
    held = []
    length = 0
  }
  if (length > 0) yield Buffer.concat(held)
}

function lost(id: string): Fault {
  return new Fault('storage', `the spool no longer has the content ${id}`)
}
