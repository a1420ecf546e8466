import { RateLimit } from '../../base/rate-limit.ts'
import type { Reason, Refusal } from '../../base/refusal.ts'
import { type AnyStatement, introduction } from '../../bonds/any-statement.ts'
import { type Statement, statementShape } from '../../bonds/statement.ts'
import { decodeStored, encode, list } from '../../bonds/wire.ts'
import { isBlameworthy } from '../../gossip/messages.ts'
import { MAX_STATEMENTS, MEMBER_RATE } from '../../gossip/settings.ts'
import { Counts } from './counts.ts'
import type { Environment } from './environment.ts'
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

/** Gossipsub, as far as it decides who hears what and when. What a node makes of it is the ledger's affair. */
export class ModelGossip {
  /** The statements that honest nodes turned away. */
  readonly refused = new Counts<Reason>()
  readonly #env: Environment
  readonly #listeners: ReadonlyMap<ModelHost, Isp>
  readonly #random: Random
  readonly #waiting = new Map<Isp, Statement[]>()
  readonly #rate = new RateLimit(MEMBER_RATE, () => this.#env.now)

  constructor(env: Environment, listeners: ReadonlyMap<ModelHost, Isp>) {
    this.#listeners = listeners
    this.#env = env
    this.#random = env.random.fork('loss')
  }

  publish(publisher: Isp, statement: Statement): void {
    const { defence, settings, timeline } = this.#env
    if (!defence.carries.includes(statement.kind)) return
    const batch = this.#waiting.get(publisher) ?? []
    const send = (): void => {
      if (this.#waiting.get(publisher) !== batch) return
      this.#waiting.delete(publisher)
      this.#send(publisher, batch)
    }
    this.#waiting.set(publisher, batch)
    batch.push(statement)
    if (statement.kind === 'conviction' || batch.length === MAX_STATEMENTS) send()
    else if (batch.length === 1) timeline.at(timeline.now + settings.batchSeconds, send)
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
    const isp = this.#listeners.get(host)
    if (!isp || !this.#admits(isp, message)) return
    for (const member of introduction(message.publisher.membership, message.statements))
      await this.tell(isp, member)
    const refusals: (Refusal | undefined)[] = []
    for (const statement of message.statements) refusals.push(await this.tell(isp, statement))
    if (!refusals.includes(undefined) || refusals.some((refusal) => refusal && isBlameworthy(refusal))) return
    for (const peer of host.mesh) {
      if (peer !== from && peer !== message.publisher.host) this.#transmit(message, host, peer)
    }
  }

  #admits(isp: Isp, { publisher, statements }: Message): boolean {
    if (isp.convictions.has(publisher.key)) return false
    if (this.#rate.allows(`${isp.host.index}/${publisher.host.index}`, statements.length)) return true
    if (isp.identity.honest) this.refused.add('rate-limited', statements.length)
    return false
  }
}
