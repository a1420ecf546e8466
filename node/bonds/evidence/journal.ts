import { DAY, type Seconds } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { type Hints, lastWindow } from '../../../bonds/hints.ts'
import type { Key } from '../../../bonds/keys.ts'
import {
  type AnyStatement,
  anyStatementId,
  anyStatementShape,
  convictionIds,
  isAddition,
  type Statement,
  showsPledge,
  statementExpiry,
} from '../../../bonds/statement.ts'
import { borrowedCbor, decodeStored, encode } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'
import { ordinal, type Reader, scan, type Table, type Transaction, table } from '../../store/store.ts'

const statements = table<Uint8Array>('statement')
/** Statement ids by position. Statements that an older node cannot read are listed apart. Both lists share one count. */
const positions = table<Hash>('journal')
const additions = table<Hash>('journal-addition')
const heads = table<{ name: string; length: number }>('journal-head')
const HEAD = 'head'
/** The ids of revocations, the latest first. */
const revocations = table<Hash>('journal-revocation')

/** It must be the last lock taken. */
export const JOURNAL_LOCK = 'journal'

/** A pledge is kept this long after its window, for a conflicting one that a revocation brings late. */
export const KEPT_AFTER_WINDOW = 7 * DAY

interface JournalPage {
  readonly ids: Hash[]
  readonly cursor: string
}

/** Until when a statement is offered to peers, and until when it is kept. */
export interface Life {
  readonly offered: Seconds | undefined
  readonly kept: Seconds | undefined
}

export function journalLife(statement: Statement | Hints): Life {
  const offered = statement.kind === 'hints' ? lastWindow(statement).until : statementExpiry(statement)
  const kept = statement.kind === 'sighting' ? statement.pledge.window.until + KEPT_AFTER_WINDOW : offered
  return { offered, kept }
}

export async function readStatement(reader: Reader, id: Hash): Promise<AnyStatement | undefined> {
  const stored = await reader.get(statements, id)
  return stored && decodeStored(anyStatementShape, stored)
}

const fromEnd = (position: number): string => ordinal(Number.MAX_SAFE_INTEGER - position)

/** Every statement that still matters, in the order in which we learned of it, for peers to catch up from. */
export class Journal {
  readonly #context: Pick<Context, 'store' | 'random'>

  constructor(context: Pick<Context, 'store' | 'random'>) {
    this.#context = context
  }

  /** Where the statement went and the space that it takes, unless it was there already. */
  async append(
    transaction: Transaction,
    statement: AnyStatement,
    { offered, kept }: Life,
  ): Promise<{ position: number; bytes: number } | undefined> {
    await transaction.lock(JOURNAL_LOCK)
    const id = anyStatementId(statement)
    if (await transaction.get(statements, id)) return undefined
    const head = await transaction.get(heads, HEAD)
    const position = (head?.length ?? 0) + 1
    transaction.put(heads, HEAD, { name: head?.name ?? this.#newName(), length: position })
    let bytes = 0
    function put<T>(table: Table<T>, key: string, value: T, expires: Seconds | undefined): void {
      transaction.put(table, key, value, expires)
      bytes += recordSize(table, key, value, expires)
    }
    put(statements, id, encode(anyStatementShape, statement), kept)
    put(isAddition(statement) ? additions : positions, ordinal(position), id, offered)
    if (statement.kind === 'revocation') put(revocations, fromEnd(position), id, offered)
    return { position, bytes }
  }

  /** The caller holds the lock. */
  remove(transaction: Transaction, id: Hash, position: number): void {
    transaction.delete(statements, id)
    for (const list of [positions, additions]) transaction.delete(list, ordinal(position))
    transaction.delete(revocations, fromEnd(position))
  }

  /** After a restore the same positions are filled again with other statements, so every cursor must start afresh. */
  disownCursors(): Promise<void> {
    return this.#context.store.transact(JOURNAL_LOCK, async (transaction) => {
      const head = await transaction.get(heads, HEAD)
      if (head) transaction.put(heads, HEAD, { ...head, name: this.#newName() })
    })
  }

  /** The encoded statement with this id. */
  read(id: Hash): Promise<Uint8Array | undefined> {
    return this.#context.store.get(statements, id)
  }

  /** The encoded conviction of a key: of two pledges, if we hold both kinds. */
  async readConviction(key: Key): Promise<Uint8Array | undefined> {
    const [ofTwoPledges, bySurrender] = convictionIds(key)
    return (await this.read(ofTwoPledges)) ?? this.read(bySurrender)
  }

  /** The ids of the revocations that we learned of last, the latest first. */
  async latestRevocations(limit: number): Promise<Hash[]> {
    return (await this.#context.store.range(revocations, { limit })).map(([, id]) => id)
  }

  /** Each statement that every node can read, with its position. */
  async *entries(): AsyncGenerator<{ id: Hash; position: number; statement: Statement }> {
    const { store } = this.#context
    for await (const [position, id] of scan(store, positions)) {
      const statement = await readStatement(store, id)
      if (statement && showsPledge(statement)) yield { id, position: Number(position), statement }
    }
  }

  /** The ids that follow a cursor, of the statements that every node can read, and the cursor after them. */
  list(cursor: string, limit: number): Promise<JournalPage> {
    return this.#list([positions], cursor, limit)
  }

  /** The same, with the additions. */
  listAll(cursor: string, limit: number): Promise<JournalPage> {
    return this.#list([positions, additions], cursor, limit)
  }

  /** A cursor that is not of this journal, or is past its end, means that the store was replaced, and the listing starts again. */
  async #list(lists: readonly Table<Hash>[], cursor: string, limit: number): Promise<JournalPage> {
    const { store } = this.#context
    const head = await store.get(heads, HEAD)
    if (!head) return { ids: [], cursor: '' }
    const [, name, position] = /^(\w+)\.(\d{1,15})$/.exec(cursor) ?? []
    const start = name === head.name && Number(position) <= head.length ? Number(position) : 0
    const pages = await Promise.all(lists.map((list) => store.range(list, { after: ordinal(start), limit })))
    // What was appended between the two reads could make the cursor skip entries of one list.
    const page = pages
      .flat()
      .filter(([at]) => Number(at) <= head.length)
      .sort(([a], [b]) => Number(a) - Number(b))
      .slice(0, limit)
    return { ids: page.map(([, id]) => id), cursor: `${head.name}.${Number(page.at(-1)?.[0] ?? start)}` }
  }

  #newName(): string {
    return Buffer.from(this.#context.random(8)).toString('hex')
  }
}

/** A row's expiry and separators, and what an engine or a backup adds to it. */
const ROW_BYTES = 24
/** What a row's entry in the index of expiries has, besides the row's key. */
const INDEX_BYTES = 24

/** The space that a record takes in a store, before compression. */
export function recordSize<T>({ name }: Table<T>, key: string, value: T, expires?: Seconds): number {
  const row = ROW_BYTES + name.length + key.length
  return row + borrowedCbor(value).length + (expires ? INDEX_BYTES + row : 0)
}
