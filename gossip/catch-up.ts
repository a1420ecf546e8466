import { messageOf } from '../bonds/fault.ts'
import type { Hash } from '../bonds/hash.ts'
import { Refusal } from '../bonds/refusal.ts'
import { statementShape } from '../bonds/statement.ts'
import { decode } from '../bonds/wire.ts'
import type { Exchanges } from './exchanges.ts'
import type { Home } from './home.ts'
import { FETCH, isBlameworthy, LIST } from './messages.ts'
import type { Peer } from './peers.ts'
import { PAGE, PAGES_PER_ROUND, REQUEST_TIMEOUT } from './settings.ts'

// Gossipsub forgets a message within seconds. So each node also reads its peers' journals: first the
// ids, which is cheap, and then only the statements that it lacks.

export async function serveJournal({ journal }: Home, exchanges: Exchanges): Promise<void> {
  await exchanges.serve(LIST, (cursor) => journal.list(cursor, PAGE))
  await exchanges.serve(FETCH, async (ids) => {
    const statements = await Promise.all(ids.map((id) => journal.read(id)))
    return statements.filter((statement) => statement !== undefined)
  })
}

/** Reads the members' journals one after another, so that a statement that they all have is fetched once. */
export async function catchUp(
  home: Home,
  exchanges: Exchanges,
  peers: readonly Peer[],
  signal: AbortSignal,
): Promise<void> {
  for (const peer of peers.filter(({ stamp }) => stamp)) {
    try {
      await readJournal(home, exchanges, peer, signal)
    } catch (error) {
      if (signal.aborted) return
      home.log.info({ key: peer.key, error: messageOf(error) }, 'catching up was cut short')
    }
  }
}

async function readJournal(home: Home, exchanges: Exchanges, peer: Peer, signal: AbortSignal): Promise<void> {
  const host = peer.id.toString()
  const turnEnds = performance.now() + REQUEST_TIMEOUT * 1000
  let cursor = await home.contacts.cursor(host)
  for (let pages = 0; pages < PAGES_PER_ROUND && performance.now() < turnEnds; pages++) {
    signal.throwIfAborted()
    const page = await exchanges.ask(peer.id, LIST, cursor)
    const missing: Hash[] = []
    for (const id of page.ids) if (!(await home.journal.read(id))) missing.push(id)
    if (missing.length > 0) await takeIn(home, await exchanges.ask(peer.id, FETCH, missing))
    if (page.cursor !== cursor) await home.contacts.saveCursor(host, page.cursor)
    if (page.ids.length < PAGE) return
    cursor = page.cursor
  }
}

/** Throws unless the cursor may move past these statements. */
async function takeIn(home: Home, encoded: readonly Uint8Array[]): Promise<void> {
  const refusals = await Promise.all(
    encoded.map((data) => {
      const statement = decode(statementShape, data)
      return statement instanceof Refusal ? statement : home.hear(statement)
    }),
  )
  // What is early by our clock will be right later, so it is read again.
  const stop = refusals.find(
    (refusal) => refusal && (isBlameworthy(refusal) || refusal.reason === 'premature'),
  )
  if (stop) throw new Error(`${stop.reason}: ${stop.detail}`)
}
