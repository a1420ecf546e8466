import { type Message, TopicValidatorResult } from '@libp2p/gossipsub'
import type { PeerId } from '@libp2p/interface'
import { messageOf } from '../base/fault.ts'
import { RateLimit } from '../base/rate-limit.ts'
import { Refusal } from '../base/refusal.ts'
import { checkMember, type Membership } from '../bonds/membership.ts'
import { type AnyStatement, isAddition, type Statement } from '../bonds/statement.ts'
import { decode, encode } from '../bonds/wire.ts'
import { BatchQueue, checkPublisher, hearBatch } from './batches.ts'
import type { Connections } from './connections.ts'
import type { Host } from './host.ts'
import type { LocalNode } from './local-node.ts'
import { batchShape, isBlameworthy, topicFor, topicsOf } from './messages.ts'
import { MAX_GOSSIP_BYTES, MEMBER_RATE, type Pace } from './settings.ts'

interface Deps {
  readonly host: Host
  readonly node: LocalNode
  readonly pace: Pace
  readonly connections: Connections
  membership(): Promise<Membership>
}

/** Subscribes to the gossipsub topics, and checks each message before it is forwarded. Returns the queue for publishing. */
export function joinTopics({ host, node, pace, connections, membership: ownMembership }: Deps): BatchQueue {
  const { network, log } = node
  const { pubsub } = host.services
  const rate = new RateLimit(MEMBER_RATE)

  async function send(statements: readonly Statement[]): Promise<void> {
    try {
      const membership = await ownMembership()
      if (membership.domainStamp === undefined) return
      const topic = topicsOf(network)[statements.some(isAddition) ? 1 : 0]
      await pubsub.publish(topic, encode(batchShape, { membership, statements }))
    } catch (error) {
      log.warn({ error: messageOf(error) }, 'gossip not published')
    }
  }

  async function validate(from: PeerId, message: Message): Promise<TopicValidatorResult> {
    const peer = from.toString()
    try {
      const refusal = await receive(node, rate, message)
      if (!refusal) {
        connections.noteNews(from)
        return TopicValidatorResult.Accept
      }
      const blamed = isBlameworthy(refusal)
      log[blamed ? 'warn' : 'debug']({ peer, ...refusal }, 'gossip refused')
      return blamed ? TopicValidatorResult.Reject : TopicValidatorResult.Ignore
    } catch (error) {
      log.warn({ peer, error: messageOf(error) }, 'gossip not checked')
      return TopicValidatorResult.Ignore
    }
  }

  for (const topic of topicsOf(network)) {
    pubsub.topicValidators.set(topic, validate)
    pubsub.subscribe(topic)
  }
  return new BatchQueue({
    send,
    schedule(flush) {
      const timer = setTimeout(flush, pace.batchDelay * 1000)
      return () => clearTimeout(timer)
    },
  })
}

async function receive(node: LocalNode, rate: RateLimit, message: Message): Promise<Refusal | undefined> {
  const { network, clock, contacts } = node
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
      return new Refusal('unknown-kind', `this kind of ${statement.kind} statement has no place on the topic`)
    statements.push(statement)
  }
  if (statements.length === 0) return new Refusal('malformed', 'the batch is empty')
  const stamp = await checkMember(network, membership, message.from.toMultihash().bytes, clock())
  if (stamp instanceof Refusal) return stamp
  const { key } = membership
  const publisher = { key, domain: stamp.owner, isConvicted: await node.isConvicted(key) }
  const refusal = checkPublisher(publisher, statements.length, rate)
  if (refusal) return refusal
  contacts.meet(stamp.owner, key)
  return hearBatch(node, membership, statements)
}
