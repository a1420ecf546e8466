import { LRUCache } from 'lru-cache'
import { messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import type { Hash } from '../bonds/hash.ts'
import { type AnyStatement, anyStatementId, heardShape, introduction } from '../bonds/statement.ts'
import { decode } from '../bonds/wire.ts'
import type { Connections } from './connections.ts'
import type { Exchanges } from './exchanges.ts'
import type { LocalNode } from './local-node.ts'
import { FETCH, isBlameworthy, LIST, LIST_ALL } from './messages.ts'
import type { Peer } from './peers.ts'
import { PAGE, PAGES_PER_ROUND, REQUEST_TIMEOUT } from './settings.ts'

// Gossipsub forgets a message within seconds. So each node also reads its peers' journals: first the
// ids, which is cheap, and then only the statements that it lacks.

export async function serveJournal({ journal }: LocalNode, exchanges: Exchanges): Promise<void> {
  await exchanges.serve(LIST, (cursor) => journal.list(cursor, PAGE))
  await exchanges.serve(LIST_ALL, (cursor) => journal.listAll(cursor, PAGE))
  await exchanges.serve(FETCH, async (ids) => {
    const statements = await Promise.all(ids.map((id) => journal.read(id)))
    return statements.filter((statement) => statement !== undefined)
  })
}

/** How far a peer's journal has been read beyond statements that are dated in the future by our clock. */
interface ReadAhead {
  readonly cursor: string
  /** These will be valid later, so they are asked for again, and the stored cursor waits for them. */
  readonly early: readonly Hash[]
}

interface Deps {
  readonly node: LocalNode
  readonly exchanges: Exchanges
  readonly connections: Connections
}

export class CatchUp {
  readonly #deps: Deps
  /** What was heard lately. Some of it found no room in the journal, and every peer will offer it. */
  readonly #heard = new LRUCache<Hash, true>({ max: 50_000 })
  readonly #readAhead = new LRUCache<string, ReadAhead>({ max: 1000 })

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Reads the members' journals one after another, so that a statement that they all have is fetched once. */
  async round(signal: AbortSignal): Promise<void> {
    const { node, connections } = this.#deps
    for (const peer of connections.followed()) {
      try {
        await this.#read(peer, signal)
      } catch (error) {
        if (signal.aborted) return
        node.log.info({ key: peer.key, error: messageOf(error) }, 'catching up was cut short')
      }
    }
  }

  async #read(peer: Peer, signal: AbortSignal): Promise<void> {
    const { node, exchanges } = this.#deps
    const list = peer.features.includes('hints') ? LIST_ALL : LIST
    // Each listing has its own cursor, or an upgrade would skip the additions that came before it.
    const host = list === LIST ? peer.id.toString() : `${peer.id}/all`
    const deadline = performance.now() + REQUEST_TIMEOUT * 1000
    let saved = await node.contacts.cursor(host)
    let { cursor, early } = this.#readAhead.get(host) ?? { cursor: saved, early: [] }
    early = await this.#fetchMissing(peer, early)
    for (let pages = 0; pages < PAGES_PER_ROUND && performance.now() < deadline; pages++) {
      signal.throwIfAborted()
      const page = await exchanges.ask(peer.id, list, cursor)
      early = [...early, ...(await this.#fetchMissing(peer, page.ids))]
      if (early.length > PAGE) throw new Error("too much is dated ahead: is this host's clock slow?")
      cursor = page.cursor
      if (early.length > 0) this.#readAhead.set(host, { cursor, early })
      else {
        if (cursor !== saved) await node.contacts.saveCursor(host, cursor)
        saved = cursor
        this.#readAhead.delete(host)
      }
      if (page.ids.length < PAGE) return
    }
  }

  /** Fetches the statements that we lack, and returns the ids of those that are dated ahead. Throws if one is false. */
  async #fetchMissing(peer: Peer, ids: readonly Hash[]): Promise<Hash[]> {
    const { node, exchanges, connections } = this.#deps
    const missing: Hash[] = []
    for (const id of ids) if (!this.#heard.has(id) && !(await node.journal.read(id))) missing.push(id)
    if (missing.length === 0) return []
    const fetched = (await exchanges.ask(peer.id, FETCH, missing)).map((data) => decode(heardShape, data))
    const statements = fetched.filter((one): one is AnyStatement => !(one instanceof Refusal))
    const refusals = fetched.filter((one) => one instanceof Refusal)
    const early: Hash[] = []
    const hear = async (statement: AnyStatement): Promise<void> => {
      const refusal = await node.hear(statement)
      if (refusal) refusals.push(refusal)
      if (refusal?.reason === 'premature') early.push(anyStatementId(statement))
      if (refusal) return
      this.#heard.set(anyStatementId(statement), true)
      connections.noteNews(peer.id)
    }
    // A revocation counts against its signer's storage quota only if the signer is already known to be a member.
    for (const member of introduction({ key: peer.key, domainStamp: peer.stamp?.text }, statements))
      await node.hear(member)
    for (const isMember of [true, false]) {
      const heard = await Promise.allSettled(
        statements.filter(({ kind }) => (kind === 'member') === isMember).map(hear),
      )
      for (const one of heard) if (one.status === 'rejected') throw one.reason
    }
    const invalid = refusals.find(isBlameworthy)
    if (invalid) throw new Error(`${invalid.reason}: ${invalid.detail}`)
    for (const refusal of new Map(refusals.map((one) => [one.reason, one])).values())
      node.log.debug({ key: peer.key, ...refusal }, 'statement refused')
    return early
  }
}
