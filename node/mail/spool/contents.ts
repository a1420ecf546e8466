import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Context } from '../../context.ts'
import type { Body } from '../../message/body.ts'
import { type Envelope, Message } from '../../message/message.ts'
import { isWithinFairLimit } from '../../store/quota.ts'
import { sizeOf } from '../../store/rows.ts'
import {
  hashed,
  ordinal,
  type Reader,
  type Store,
  scan,
  type Transaction,
  table,
  type Writer,
} from '../../store/store.ts'
import { isStranger } from './copy.ts'

/** The lock on everything in the spool but the pieces, which have one writer. */
export const SPOOL = 'spool'

export const PIECE_BYTES = 256 * 1024
/** Content that no copy has claimed by now was left by a crash. */
const TIME_TO_CLAIM = HOUR

interface Head {
  readonly digest: Hash
  readonly contentDigest?: Hash
  readonly size: number
  /** The JSON of each field's name and value, which is many times quicker than CBOR if there are thousands. */
  readonly header: string
}

const heads = table<Head>('spool-head')
const pieces = table<Uint8Array>('spool-piece')
/** `bytes` counts the copies too, until the last has gone. */
const uses = table<{ copies: number; bytes: number; party?: string }>('spool-use')
/** Content whose copies are still being written, and when that is taken to have been cut short. */
const unclaimed = table<Seconds>('spool-unclaimed')
/** The bytes of all, under `bytes`, and of each party. */
const totals = table<number>('spool-total')

/** What strangers may fill of the spool. The rest is kept for our own users. */
export const STRANGERS_PART = 3 / 4
/** The keys of a message's rows, and its small ones. */
const BYTES_OF_CONTENT_KEYS = 400

/** The size of each copy that is wanted, and whose quota they count against. */
type Wanted = { readonly party: string; readonly copyBytes: readonly number[] }

/** For how many of a message's copies there is room, what they take with its content, and why the rest do not fit. */
interface Room {
  readonly count: number
  readonly bytes: number
  readonly refusal?: Refusal
}

/** The messages in the spool. Each is stored once, however many recipients' copies share it. */
export class SpoolContents {
  readonly #context: Context
  readonly maxBytes: number
  readonly claim = claim

  constructor(context: Context, maxBytes: number) {
    this.#context = context
    this.maxBytes = maxBytes
  }

  /** Keeps a message, with room for as many of its copies as fit. Those must then claim the content by its `id`. */
  async save(
    message: Message,
    arrived: Message,
    wanted: Wanted,
    writer: Writer,
  ): Promise<Room & { id: string }> {
    const { fields, body } = message
    const { party } = wanted
    const head = {
      header: packFields(fields),
      digest: arrived.digest,
      contentDigest:
        arrived.postageFields().length > 0
          ? await (arrived.knownContentDigest ?? arrived.contentDigest())
          : undefined,
      size: body.size,
    }
    const { clock, random } = this.#context
    const id = Buffer.from(random(12)).toString('hex')
    const contentBytes = BYTES_OF_CONTENT_KEYS + sizeOf(head) + body.size
    // A flood is turned away without the lock, for which other mail is waiting.
    let room = await this.#findRoom(writer, wanted, contentBytes)
    if (room.count > 0)
      room = await writer.transact(SPOOL, async (transaction) => {
        const found = await this.#findRoom(transaction, wanted, contentBytes)
        if (found.count === 0) return found
        await addToTotals(transaction, found.bytes, party)
        transaction.put(heads, id, head)
        transaction.put(uses, id, { copies: 0, bytes: found.bytes, party })
        transaction.put(unclaimed, id, clock() + TIME_TO_CLAIM)
        return found
      })
    if (room.count === 0) return { ...room, id }
    let index = 0
    for await (const piece of inPieces(body)) {
      const key = `${id}/${ordinal(index++)}`
      // A joint transaction is run again until it knows all of its locks, so their names must not be random.
      await writer.transact(`spool/${head.digest}`, async (transaction) =>
        transaction.put(pieces, key, piece),
      )
    }
    return { ...room, id }
  }

  async open(id: string, envelope: Envelope): Promise<Message> {
    const { store } = this.#context
    const head = await store.get(heads, id)
    if (!head) throw lost(id)
    const { size } = head
    const chunks = (): AsyncGenerator<Uint8Array> => piecesOf(store, id, size)
    const fields = (JSON.parse(head.header) as [string, string][]).map(([name, value]) => ({ name, value }))
    return new Message(envelope, { ...head, fields, body: { size, chunks } })
  }

  async bytes(): Promise<number> {
    return (await this.#context.store.get(totals, 'bytes')) ?? 0
  }

  /** Deletes the content that no copy has claimed in time. */
  async deleteUnclaimed(): Promise<void> {
    const { store, clock } = this.#context
    for await (const [id, after] of scan(store, unclaimed)) {
      if (after > clock()) continue
      await store.transact(SPOOL, async (transaction) => {
        if (await transaction.get(uses, id)) await claim(transaction, id, 0, true)
      })
    }
  }

  async #findRoom(reader: Reader, { party, copyBytes }: Wanted, contentBytes: number): Promise<Room> {
    const keys = ['bytes', hashed(party)]
    const [all = 0, own = 0] = await Promise.all(keys.map((key) => reader.get(totals, key)))
    const limit = this.maxBytes * (isStranger(party) ? STRANGERS_PART : 1)
    let bytes = contentBytes
    for (const [count, more] of copyBytes.entries()) {
      if (!isWithinFairLimit(bytes + more, { own, all }, limit)) {
        const what =
          all + bytes + more > limit ? 'the spool is full' : "its sender's share of the spool is used up"
        return { count, bytes, refusal: new Refusal('spool-full', `${what}; see spool.max_megabytes`) }
      }
      bytes += more
    }
    return { count: copyBytes.length, bytes }
  }
}

/**
 * Counts copies that now use the content, or with a negative number, no longer do. It goes with the last of them,
 * but not before its writer has said that a claim `isLast`.
 */
export async function claim(
  transaction: Transaction,
  id: string,
  copies: number,
  isLast = false,
): Promise<void> {
  const use = await transaction.get(uses, id)
  if (!use) throw lost(id)
  transaction.put(uses, id, { ...use, copies: use.copies + copies })
  if (isLast) transaction.delete(unclaimed, id)
  if (use.copies + copies > 0 || (await transaction.get(unclaimed, id)) !== undefined) return
  for (let index = 0; index * PIECE_BYTES < use.bytes; index++)
    transaction.delete(pieces, `${id}/${ordinal(index)}`)
  for (const kept of [heads, uses]) transaction.delete<unknown>(kept, id)
  await addToTotals(transaction, -use.bytes, use.party)
}

/**
 * Brings a message from another store, unless this one has all of it. Resolves to false, and writes nothing, if it cannot
 * be read there. Its copies must then claim it.
 */
export async function bringContent(transaction: Transaction, from: Reader, id: string): Promise<boolean> {
  const known = await transaction.get(uses, id)
  // A backup may have been taken while the pieces were being written.
  if (known && (await transaction.get(unclaimed, id)) === undefined) return true
  const found = await readContent(from, id).catch(() => undefined)
  if (!found) return false
  transaction.put(heads, id, found.head)
  for (const [index, piece] of found.body.entries()) transaction.put(pieces, `${id}/${ordinal(index)}`, piece)
  if (known) return true
  transaction.put(uses, id, { ...found.use, copies: 0 })
  await addToTotals(transaction, found.use.bytes, found.use.party)
  return true
}

/** It reads either format, and throws if any part is missing. */
async function readContent(from: Reader, id: string) {
  const [stored, use] = await Promise.all([
    from.get<Head & { fields?: Field[] }>(heads, id),
    from.get(uses, id),
  ])
  if (!stored || !use || !Number.isSafeInteger(use.bytes)) throw lost(id)
  const { fields, ...head } = stored
  const body: Uint8Array[] = []
  for await (const piece of piecesOf(from, id, head.size)) body.push(piece)
  return { head: fields ? { ...head, header: packFields(fields) } : head, use, body }
}

async function* piecesOf(reader: Reader, id: string, size: number): AsyncGenerator<Uint8Array> {
  for (let index = 0, read = 0; read < size; index++) {
    const piece = await reader.get(pieces, `${id}/${ordinal(index)}`)
    if (!piece) throw lost(id)
    read += piece.length
    yield piece
  }
}

/** Whether the spool's totals agree with its messages, and with this many copies. They do not if records are missing. */
export async function addsUp(reader: Reader, copies: number): Promise<boolean> {
  const sum = { copies: 0, bytes: 0 }
  for await (const [, use] of scan(reader, uses)) {
    sum.copies += use.copies
    sum.bytes += use.bytes
  }
  return sum.copies === copies && sum.bytes === ((await reader.get(totals, 'bytes')) ?? 0)
}

function packFields(fields: readonly Field[]): string {
  return JSON.stringify(fields.map(({ name, value }) => [name, value]))
}

/** A migration: format 1 has a list of `fields` where `header` now is. It yields each content's id. */
export async function* repackHeads(store: Store): AsyncGenerator<string> {
  for await (const [id, { fields, ...head }] of scan<Head & { fields?: Field[] }>(store, heads, '', 32)) {
    yield id
    if (!fields) continue
    await store.transact(SPOOL, async (transaction) => {
      if (await transaction.get(uses, id)) transaction.put(heads, id, { ...head, header: packFields(fields) })
    })
  }
}

async function addToTotals(transaction: Transaction, bytes: number, party?: string): Promise<void> {
  for (const key of party === undefined ? ['bytes'] : ['bytes', hashed(party)]) {
    const total = ((await transaction.get(totals, key)) ?? 0) + bytes
    if (total > 0) transaction.put(totals, key, total)
    else transaction.delete(totals, key)
  }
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
