import { RateLimit } from '../../base/rate-limit.ts'
import type { Reason, Refusal } from '../../base/refusal.ts'
import { type AnyStatement, type Statement, statementShape } from '../../bonds/statement.ts'
import { decodeStored, encode, list } from '../../bonds/wire.ts'
import { BatchQueue, checkPublisher, hearBatch } from '../../gossip/batches.ts'
import { MAX_STATEMENTS, MEMBER_RATE } from '../../gossip/settings.ts'
import { Counts, type Environment } from './environment.ts'
import type { Isp } from './isp.ts'
import type { ModelHost } from './links.ts'
import type { Random } from './random.ts'

const batchShape = list(statementShape, MAX_STATEMENTS)

/** Around each batch: the publisher's membership, and gossipsub's sender, number, topic and signature. */
const ENVELOPE_BYTES = 350

/** A published batch, on its way through the mesh. */
interface Message {
  readonly publisher: Isp
  readonly statements: readonly Statement[]
  readonly bytes: number
  /** When the first copy reaches each host, by its index. Later copies cost their bytes and do nothing. */
  readonly arrivals: Float64Array
}

/** Gossipsub, as far as it decides who hears what and when. What a node does with it is the real code. */
export class ModelGossip {
  /** The statements that honest nodes refused. */
  readonly refused = new Counts<Reason>()
  /** The nodes that take in gossip and pass it on. */
  readonly listeners = new Map<ModelHost, Isp>()
  readonly #env: Environment
  readonly #random: Random
  readonly #queues = new Map<Isp, BatchQueue>()
  /** One table for all nodes, since a table each would take too much memory. */
  readonly #rate = new RateLimit(MEMBER_RATE, () => this.#env.now)

  constructor(env: Environment) {
    this.#env = env
    this.#random = env.random.fork('loss')
  }

  publish(publisher: Isp, statement: Statement): void {
    if (!this.#env.defence.carries.includes(statement.kind)) return
    const queue = this.#queues.get(publisher) ?? this.#newQueue(publisher)
    this.#queues.set(publisher, queue)
    queue.add(statement)
  }

  publishAlone(publisher: Isp, statement: Statement): void {
    if (this.#env.defence.carries.includes(statement.kind)) this.#send(publisher, [statement])
  }

  /** Gives a statement to a node's ledger. */
  async tell(isp: Isp, statement: AnyStatement): Promise<Refusal | undefined> {
    const refusal = await isp.ledger.hear(statement)
    if (refusal && isp.identity.honest) this.refused.add(refusal.reason)
    return refusal
  }

  #newQueue(publisher: Isp): BatchQueue {
    const { timeline, settings } = this.#env
    return new BatchQueue({
      send: (batch) => this.#send(publisher, batch),
      schedule(flush) {
        let isCancelled = false
        timeline.at(timeline.now + settings.batchSeconds, () => isCancelled || flush())
        return () => {
          isCancelled = true
        }
      },
    })
  }

  #send(publisher: Isp, batch: readonly Statement[]): void {
    // Only bytes travel, so a forger cannot choose what is derived from them, such as a pledge's id.
    const bytes = encode(batchShape, batch)
    const message: Message = {
      publisher,
      statements: decodeStored(batchShape, bytes),
      bytes: bytes.length + ENVELOPE_BYTES,
      arrivals: new Float64Array(this.#env.links.hosts.length).fill(Infinity),
    }
    message.arrivals[publisher.host.index] = this.#env.now
    for (const peer of publisher.host.peers.keys()) this.#transmit(message, publisher.host, peer)
  }

  #transmit(message: Message, from: ModelHost, to: ModelHost): void {
    const { links, settings, timeline, now } = this.#env
    if (links.openAt(from, to, now) > now || this.#random.chance(settings.loss)) return
    to.bytesReceived += message.bytes
    const arrival = now + (from.peers.get(to) as number)
    const { arrivals } = message
    if ((arrivals[to.index] as number) <= arrival) return
    arrivals[to.index] = arrival
    timeline.at(arrival, () => arrivals[to.index] === arrival && this.#receive(message, from, to))
  }

  async #receive(message: Message, from: ModelHost, host: ModelHost): Promise<void> {
    const { publisher, statements } = message
    const isp = this.listeners.get(host)
    if (!isp) return
    const { key, identity } = publisher
    const member = { key, domain: identity.domain, isConvicted: isp.convictions.has(key) }
    const refusal = checkPublisher(member, statements.length, {
      allows: (_, count) => this.#rate.allows(`${host.index}/${publisher.host.index}`, count),
    })
    if (refusal?.reason === 'rate-limited' && isp.identity.honest)
      this.refused.add(refusal.reason, statements.length)
    const node = { hear: (statement: AnyStatement) => this.tell(isp, statement) }
    if (refusal || (await hearBatch(node, publisher.membership, statements))) return
    for (const peer of host.mesh) {
      if (peer !== from && peer !== publisher.host) this.#transmit(message, host, peer)
    }
  }
}
