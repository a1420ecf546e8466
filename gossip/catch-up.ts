import type { PeerId } from '@libp2p/interface'
import { LRUCache } from 'lru-cache'
import { messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import type { Hash } from '../bonds/hash.ts'
import { statementId, statementShape } from '../bonds/statement.ts'
import { decode } from '../bonds/wire.ts'
import type { Exchanges } from './exchanges.ts'
import type { LocalNode } from './local-node.ts'
import { FETCH, isBlameworthy, LIST } from './messages.ts'
import type { Peer } from './peers.ts'
import { PAGE, PAGES_PER_ROUND, REQUEST_TIMEOUT } from './settings.ts'

// Gossipsub forgets a message within seconds. So each node also reads its peers' journals: first the
// ids, which is cheap, and then only the statements that it lacks.

export async function serveJournal({ journal }: LocalNode, exchanges: Exchanges): Promise<void> {
  await exchanges.serve(LIST, (cursor) => journal.list(cursor, PAGE))
  await exchanges.serve(FETCH, async (ids) => {
    const statements = await Promise.all(ids.map((id) => journal.read(id)))
    return statements.filter((statement) => statement !== undefined)
  })
}

/** How far a peer's journal has been read past statements that were early by our clock. */
interface Lead {
  readonly cursor: string
  /** These will be right later, so they are asked for again, and the stored cursor waits for them. */
  readonly early: readonly Hash[]
}

export class CatchUp {
  readonly #node: LocalNode
  readonly #exchanges: Exchanges
  readonly #informed: (by: PeerId) => void
  readonly #leads = new LRUCache<string, Lead>({ max: 1000 })

  constructor(node: LocalNode, exchanges: Exchanges, informed: (by: PeerId) => void) {
    this.#informed = informed
    this.#node = node
    this.#exchanges = exchanges
  }

  /** Reads the members' journals one after another, so that a statement that they all have is fetched once. */
  async round(peers: readonly Peer[], signal: AbortSignal): Promise<void> {
    for (const peer of peers) {
      try {
        await this.#read(peer, signal)
      } catch (error) {
        if (signal.aborted) return
        this.#node.log.info({ key: peer.key, error: messageOf(error) }, 'catching up was cut short')
      }
    }
  }

  async #read(peer: Peer, signal: AbortSignal): Promise<void> {
    const { contacts } = this.#node
    const host = peer.id.toString()
    const turnEnds = performance.now() + REQUEST_TIMEOUT * 1000
    let saved = await contacts.cursor(host)
    let { cursor, early } = this.#leads.get(host) ?? { cursor: saved, early: [] }
    early = await this.#takeIn(peer, early)
    for (let pages = 0; pages < PAGES_PER_ROUND && performance.now() < turnEnds; pages++) {
      signal.throwIfAborted()
      const page = await this.#exchanges.ask(peer.id, LIST, cursor)
      early = [...early, ...(await this.#takeIn(peer, page.ids))]
      if (early.length > PAGE) throw new Error("too much is dated ahead: is this host's clock slow?")
      cursor = page.cursor
      if (early.length > 0) this.#leads.set(host, { cursor, early })
      else {
        if (cursor !== saved) await contacts.saveCursor(host, cursor)
        saved = cursor
        this.#leads.delete(host)
      }
      if (page.ids.length < PAGE) return
    }
  }

  /** Fetches those of the statements that we lack, and gives the ids of the early ones. Throws at a false one. */
  async #takeIn(peer: Peer, ids: readonly Hash[]): Promise<Hash[]> {
    const missing: Hash[] = []
    for (const id of ids) if (!(await this.#node.journal.read(id))) missing.push(id)
    if (missing.length === 0) return []
    const hear = async (data: Uint8Array): Promise<Hash[]> => {
      const statement = decode(statementShape, data)
      if (statement instanceof Refusal) throw falsehood(statement)
      const refusal = await this.#node.hear(statement)
      if (refusal && isBlameworthy(refusal)) throw falsehood(refusal)
      if (!refusal) this.#informed(peer.id)
      return refusal?.reason === 'premature' ? [statementId(statement)] : []
    }
    const heard = await Promise.allSettled((await this.#exchanges.ask(peer.id, FETCH, missing)).map(hear))
    return heard.flatMap((one) => {
      if (one.status === 'rejected') throw one.reason
      return one.value
    })
  }
}

const falsehood = ({ reason, detail }: Refusal): Error => new Error(`${reason}: ${detail}`)
