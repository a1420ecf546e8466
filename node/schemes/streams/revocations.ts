import { statementShape } from '../../../bonds/statement.ts'
import { decodeStored } from '../../../bonds/wire.ts'
import type { Isps } from '../../directory/isps.ts'
import { table } from '../../store/store.ts'
import { hearRevocation } from './penalties.ts'
import type { StreamContext } from './rules.ts'

const cursors = table<string>('stream-cursor')
const CURSOR = 'journal'
const PAGE = 200

/** Ends streams for the revocations that the journal has gained. It keeps its place, so a crash misses none. */
export async function followRevocations(
  context: StreamContext,
  journal: Isps['journal'],
  signal: AbortSignal,
): Promise<void> {
  const { store } = context
  while (!signal.aborted) {
    const { ids, cursor } = await journal.list((await store.get(cursors, CURSOR)) ?? '', PAGE)
    if (ids.length === 0) return
    for (const id of ids) {
      const stored = await journal.read(id)
      const statement = stored && decodeStored(statementShape, stored)
      if (statement?.kind === 'revocation') await hearRevocation(context, statement.pledge.id)
    }
    await store.transact('stream-cursor', async (transaction) => transaction.put(cursors, CURSOR, cursor))
  }
}
