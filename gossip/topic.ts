import { type Message, TopicValidatorResult } from '@libp2p/gossipsub'
import type { PeerId } from '@libp2p/interface'
import { messageOf } from '../base/fault.ts'
import { RateLimit } from '../base/rate-limit.ts'
import { Refusal } from '../base/refusal.ts'
import { type AnyStatement, introduction, isAddition } from '../bonds/any-statement.ts'
import { checkMember, type Membership } from '../bonds/membership.ts'
import { type Statement, statementShape } from '../bonds/statement.ts'
import { decode, encode } from '../bonds/wire.ts'
import type { Host } from './host.ts'
import type { LocalNode } from './local-node.ts'
import { batchShape, isBlameworthy, topicFor, topicOf, topicsOf } from './messages.ts'
import { MAX_GOSSIP_BYTES, MAX_STATEMENTS, MEMBER_RATE, type Pace } from './settings.ts'

/** What is left of a message after the largest membership. */
const ROOM = MAX_GOSSIP_BYTES - 2048

/** Our side of the gossipsub topics: publishing in batches, and checking each message before it is forwarded. */
export class Topic {
  readonly #host: Host
  readonly #node: LocalNode
  readonly #pace: Pace
  readonly #membership: () => Promise<Membership>
  readonly #informed: (by: PeerId) => void
  readonly #rate = new RateLimit(MEMBER_RATE)
  #waiting: Statement[] = []
  #waitingBytes = 0
  #timer: NodeJS.Timeout | undefined

  constructor(
    host: Host,
    node: LocalNode,
    pace: Pace,
    membership: () => Promise<Membership>,
    informed: (by: PeerId) => void,
  ) {
    this.#host = host
    this.#node = node
    this.#pace = pace
    this.#membership = membership
    this.#informed = informed
  }

  join(): void {
    const { pubsub } = this.#host.services
    for (const topic of topicsOf(this.#node.network)) {
      pubsub.topicValidators.set(topic, (peer, message) => this.#validate(peer, message))
      pubsub.subscribe(topic)
    }
  }

  /** Best effort: the statement is already in our journal, where peers that miss it will find it. */
  publish(statement: Statement): void {
    if (isAddition(statement)) return void this.#send(topicsOf(this.#node.network)[1], [statement])
    const size = encode(statementShape, statement).length
    if (this.#waiting.length === MAX_STATEMENTS || this.#waitingBytes + size > ROOM) void this.flush()
    this.#waiting.push(statement)
    this.#waitingBytes += size
    if (statement.kind === 'conviction') void this.flush()
    else this.#timer ??= setTimeout(() => this.flush(), this.#pace.batchDelay * 1000)
  }

  async flush(): Promise<void> {
    const statements = this.#waiting
    this.#waiting = []
    this.#waitingBytes = 0
    clearTimeout(this.#timer)
    this.#timer = undefined
    if (statements.length > 0) await this.#send(topicOf(this.#node.network), statements)
  }

  async #send(topic: string, statements: readonly Statement[]): Promise<void> {
    try {
      const membership = await this.#membership()
      if (membership.domainStamp === undefined) return
      await this.#host.services.pubsub.publish(topic, encode(batchShape, { membership, statements }))
    } catch (error) {
      this.#node.log.warn({ error: messageOf(error) }, 'gossip not published')
    }
  }

  async #validate(from: PeerId, message: Message): Promise<TopicValidatorResult> {
    const peer = from.toString()
    try {
      const refusal = await this.#takeIn(message)
      if (!refusal) {
        this.#informed(from)
        return TopicValidatorResult.Accept
      }
      const blamed = isBlameworthy(refusal)
      this.#node.log[blamed ? 'warn' : 'debug']({ peer, ...refusal }, 'gossip refused')
      return blamed ? TopicValidatorResult.Reject : TopicValidatorResult.Ignore
    } catch (error) {
      this.#node.log.warn({ peer, error: messageOf(error) }, 'gossip not checked')
      return TopicValidatorResult.Ignore
    }
  }

  async #takeIn(message: Message): Promise<Refusal | undefined> {
    const { network, clock, contacts } = this.#node
    if (message.type !== 'signed') return new Refusal('bad-signature', 'the message names no publisher')
    if (message.data.length > MAX_GOSSIP_BYTES)
      return new Refusal('over-limit', `the message is over ${MAX_GOSSIP_BYTES} bytes`)
    const batch = decode(batchShape, message.data)
    if (batch instanceof Refusal) return batch
    const { membership } = batch
    const statements: AnyStatement[] = []
    for (const statement of batch.statements) {
      if (statement instanceof Refusal) return statement
      // Passing it on would have us marked down by each peer that cannot read it.
      if (topicFor(network, statement) !== message.topic)
        return new Refusal(
          'unknown-kind',
          `this kind of ${statement.kind} statement has no place on the topic`,
        )
      statements.push(statement)
    }
    if (statements.length === 0) return new Refusal('malformed', 'the batch is empty')
    const stamp = await checkMember(network, membership, message.from.toMultihash().bytes, clock())
    if (stamp instanceof Refusal) return stamp
    if (await this.#node.isConvicted(membership.key))
      return new Refusal('convicted', 'the publisher is convicted')
    if (!this.#rate.allows(membership.key, statements.length))
      return new Refusal('rate-limited', `${stamp.owner} publishes too fast`)
    contacts.meet(stamp.owner, membership.key)
    for (const member of introduction(membership, statements)) await this.#node.hear(member)
    const refusals = await Promise.all(statements.map((statement) => this.#node.hear(statement)))
    // A batch goes on if nothing in it is false and something in it still matters.
    return (
      refusals.find((refusal) => refusal && isBlameworthy(refusal)) ??
      (refusals.includes(undefined) ? undefined : refusals[0])
    )
  }
}
