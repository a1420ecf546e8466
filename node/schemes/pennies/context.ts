import type { Seconds } from '../../../base/time.ts'
import { hashOf } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { signClaim } from '../../../bonds/network.ts'
import type { Addressed } from '../../../bonds/parcel.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import type { Range, Reader, Store, Table, Transaction, Writer } from '../../store/store.ts'
import { bodyShape, claimOf, type Note, type NoteBody } from './formats.ts'

export interface Party {
  readonly key: Key
  readonly domain: string
}

/** What every part of the scheme works with. */
export interface PennyContext extends Context {
  readonly bank: Party
  readonly startingBalance: number
  readonly freeDaily: number
  readonly outbox: Notes
  keysOf(domain: string): Promise<readonly Key[]>
  /** Called when the outbox may have something new. */
  posted(): void
}

/** The expiry of a note that an e-penny depends on. */
const NEVER = Date.UTC(2200, 0) / 1000

export class Notes extends Outbox<Note> {
  constructor(store: Store) {
    super(store, 'penny', ({ body }) => hashOf('penny-note', bodyShape.write(body)))
  }

  /** A statement can fill half of a request, so a batch ends with its first. */
  override async waitingFor(origin: Key, limit: number): Promise<(Addressed & Note)[]> {
    const notes = await super.waitingFor(origin, limit)
    return notes.slice(0, notes.findIndex(({ body }) => body.kind === 'statement') + 1 || limit)
  }
}

/** Every change is made under one lock, together with the notes that tell of it. */
export function transact<T>(
  context: PennyContext,
  work: (transaction: Transaction) => Promise<T>,
  writer: Writer = context.store,
): Promise<T> {
  return writer.transact('pennies', (transaction) => {
    transaction.afterCommit(() => context.posted())
    return work(transaction)
  })
}

/** Signs a note and puts it in the outbox. */
export function post(
  { network, signer, outbox }: PennyContext,
  transaction: Transaction,
  { key, domain }: Party,
  body: NoteBody,
  expires: Seconds = NEVER,
): void {
  const signature = signClaim(network, signer, claimOf(key, body))
  outbox.post(transaction, { origin: key, domain, from: signer.key, to: key, body, signature }, expires)
}

export async function recordsOf<T>(reader: Reader, table: Table<T>, range: Range): Promise<T[]> {
  return (await reader.range(table, range)).map(([, record]) => record)
}
