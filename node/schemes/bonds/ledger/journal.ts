import type { Hash } from '../../../../bonds/hash.ts'
import { type Statement, statementExpiry, statementId, statementShape } from '../../../../bonds/statement.ts'
import { encode } from '../../../../bonds/wire.ts'
import type { Context } from '../../../context.ts'
import { ordinal, type Transaction, table } from '../../../store/store.ts'

const statements = table<Uint8Array>('statement')
/** Statement ids by position. */
const positions = table<Hash>('journal')
const heads = table<{ name: string; length: number }>('journal-head')
const HEAD = 'head'
/** The ids of revocations, the latest first. */
const revocations = table<Hash>('journal-revocation')

/** Every statement that still matters, in the order in which we learned of it, for peers to catch up from. */
export class Journal {
  readonly #context: Pick<Context, 'store' | 'random'>

  constructor(context: Pick<Context, 'store' | 'random'>) {
    this.#context = context
  }

  /** Whether the statement was news. This takes the journal's lock, which must be the last one taken. */
  async append(transaction: Transaction, statement: Statement): Promise<boolean> {
    await transaction.lock('journal')
    const id = statementId(statement)
    if (await transaction.get(statements, id)) return false
    const head = await transaction.get(heads, HEAD)
    const name = head?.name ?? this.#newName()
    const length = (head?.length ?? 0) + 1
    const expires = statementExpiry(statement)
    transaction.put(statements, id, encode(statementShape, statement), expires)
    transaction.put(positions, ordinal(length), id, expires)
    if (statement.kind === 'revocation')
      transaction.put(revocations, ordinal(Number.MAX_SAFE_INTEGER - length), id, expires)
    transaction.put(heads, HEAD, { name, length })
    return true
  }

  /** After a restore the same positions are filled again with other statements, so every cursor must start afresh. */
  disownCursors(): Promise<void> {
    return this.#context.store.transact('journal', async (transaction) => {
      const head = await transaction.get(heads, HEAD)
      if (head) transaction.put(heads, HEAD, { ...head, name: this.#newName() })
    })
  }

  /** The encoded statement with this id. */
  read(id: Hash): Promise<Uint8Array | undefined> {
    return this.#context.store.get(statements, id)
  }

  /** The ids of the revocations that we learned of last, the latest first. */
  async latestRevocations(limit: number): Promise<Hash[]> {
    return (await this.#context.store.range(revocations, { limit })).map(([, id]) => id)
  }

  /**
   * The ids that follow a cursor, and the cursor after them. A cursor that is not of this journal, or is
   * past its end, means that the store was replaced, and the listing starts again.
   */
  async list(cursor: string, limit: number): Promise<{ ids: Hash[]; cursor: string }> {
    const { store } = this.#context
    const head = await store.get(heads, HEAD)
    if (!head) return { ids: [], cursor: '' }
    const [, name, position] = /^(\w+)\.(\d{1,15})$/.exec(cursor) ?? []
    const start = name === head.name && Number(position) <= head.length ? Number(position) : 0
    const page = await store.range(positions, { after: ordinal(start), limit })
    return { ids: page.map(([, id]) => id), cursor: `${head.name}.${Number(page.at(-1)?.[0] ?? start)}` }
  }

  #newName(): string {
    return Buffer.from(this.#context.random(8)).toString('hex')
  }
}
