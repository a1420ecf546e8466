import { statementShape } from '../../../bonds/statement.ts'
import { causeOf } from '../../../bonds/toll.ts'
import { decodeStored } from '../../../bonds/wire.ts'
import type { Isps } from '../../network/isps.ts'
import { table } from '../../store/store.ts'
import { hearRevocation } from './penalties.ts'
import type { StreamContext } from './rules.ts'

const cursors = table<string>('stream-cursor')
const PAGE = 200

type Sources = Pick<Isps, 'journal' | 'directRevocations'>

/** Ends streams for the revocations that have come, by gossip or directly. A toll is no complaint, and ends none. */
export async function followRevocations(
  context: StreamContext,
  isps: Sources,
  signal: AbortSignal,
): Promise<void> {
  await follow(context, 'direct', signal, async (cursor) => {
    const page = await isps.directRevocations(Number(cursor), PAGE)
    for (const { pledge, cause } of page) if (cause === 'spam') await hearRevocation(context, pledge)
    return page.at(-1)?.position.toString()
  })
  await follow(context, 'journal', signal, async (before) => {
    const { ids, cursor } = await isps.journal.list(before, PAGE)
    for (const id of ids) {
      const stored = await isps.journal.read(id)
      const statement = stored && decodeStored(statementShape, stored)
      if (statement?.kind === 'revocation' && causeOf(statement) === 'spam')
        await hearRevocation(context, statement.pledge.id)
    }
    return ids.length > 0 ? cursor : undefined
  })
}

/** Reads on until `readPage` gives no cursor. It keeps its place, so a crash misses nothing. */
async function follow(
  { store }: StreamContext,
  name: string,
  signal: AbortSignal,
  readPage: (cursor: string) => Promise<string | undefined>,
): Promise<void> {
  while (!signal.aborted) {
    const cursor = await readPage((await store.get(cursors, name)) ?? '')
    if (cursor === undefined) return
    await store.transact('stream-cursor', async (transaction) => transaction.put(cursors, name, cursor))
  }
}
