import type { Reason, Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { type Hash, hashShape } from '../bonds/hash.ts'
import { type Key, keyShape, type Signature, signatureShape } from '../bonds/keys.ts'
import { type Membership, membershipShape } from '../bonds/membership.ts'
import type { Network } from '../bonds/network.ts'
import { type AnyStatement, heardShape, isAddition, showsPledge } from '../bonds/statement.ts'
import { bytes, list, orAbsent, record, type Shape, text, time } from '../bonds/wire.ts'
import type { Channel } from './local-node.ts'
import { MAX_GOSSIP_BYTES, MAX_STATEMENTS, PAGE } from './settings.ts'

export function topicOf(network: Network): string {
  return `poebond/1/${network.name}`
}

/** Convictions by a surrender have a topic of their own, which a node that cannot read them never joins. */
export function topicsOf(network: Network): [first: string, surrenders: string] {
  return [topicOf(network), `${topicOf(network)}/surrenders`]
}

/** A statement that shows no pledge is never urgent, so it has no topic and travels only by catching up. */
export function topicFor(network: Network, statement: AnyStatement): string | undefined {
  return showsPledge(statement) ? topicsOf(network)[isAddition(statement) ? 1 : 0] : undefined
}

/** One gossipsub message. */
interface Batch {
  readonly membership: Membership
  readonly statements: readonly (AnyStatement | Refusal)[]
}

export const batchShape = record<Batch>({
  membership: membershipShape,
  statements: list(heardShape, MAX_STATEMENTS),
})

/** A question and its answer, on a stream of their own. */
export interface Exchange<Request, Reply> {
  readonly name: string
  readonly request: Shape<Request>
  readonly reply: Shape<Reply>
}

export function protocolOf(network: Network, { name }: { name: string }): string {
  return `/${topicOf(network)}/${name}`
}

const cursor = text(64)
const ids = list(hashShape, PAGE)

export const HELLO: Exchange<object, Membership> = {
  name: 'hello',
  request: record({}),
  reply: membershipShape,
}

/** "Do you speak for this key too?" The answer is that key's certificate of the host. */
export const ALSO: Exchange<Key, Signature | undefined> = {
  name: 'also',
  request: keyShape,
  reply: orAbsent(signatureShape),
}

/** A node that does not know this request takes no additions. */
export const FEATURES_REQUEST: Exchange<object, readonly string[]> = {
  name: 'features',
  request: record({}),
  reply: list(text(64), 32),
}

/** "Ask for my features again." A node that does not know this asks within minutes anyway. */
export const FEATURES_CHANGED: Exchange<object, object> = {
  name: 'features-changed',
  request: record({}),
  reply: record({}),
}

/** Only ever shown to the operator. No node sets its clock by another's. */
export const CLOCK: Exchange<object, Seconds> = { name: 'clock', request: record({}), reply: time }

export const LIST: Exchange<string, { ids: readonly Hash[]; cursor: string }> = {
  name: 'list',
  request: cursor,
  reply: record({ ids, cursor }),
}

/** The same, with the statements that are additions. */
export const LIST_ALL: typeof LIST = { ...LIST, name: 'list-all' }

/** Each statement is encoded by itself, as the journal keeps it. */
export const FETCH: Exchange<readonly Hash[], readonly Uint8Array[]> = {
  name: 'fetch',
  request: ids,
  reply: list(bytes(1, MAX_GOSSIP_BYTES), PAGE),
}

/** The reply has, for each parcel, the reason why it was refused, or else its answer if it has one. */
export function parcelsOf<Contents, Answer extends object = never>({
  name,
  shape,
  answer,
}: Pick<Channel<Contents, Answer>, 'name' | 'shape' | 'answer'>): Exchange<
  readonly Contents[],
  readonly (Answer | string | undefined)[]
> {
  const reason = orAbsent(text(64))
  const outcome: Shape<Answer | string | undefined> = {
    write: (value) => (typeof value === 'object' ? answer?.write(value) : reason.write(value)),
    read: (raw) => (answer && Array.isArray(raw) ? answer : reason).read(raw),
  }
  return { name, request: list(shape, MAX_STATEMENTS), reply: list(outcome, MAX_STATEMENTS) }
}

/** Refusals that depend on a node's clock, settings or knowledge. An honest peer may have judged otherwise. */
const LOCAL_REASONS: readonly Reason[] = [
  'premature',
  'expired',
  'weak',
  'convicted',
  'rate-limited',
  'false-hint',
  'unknown-kind',
]

/** Whether a peer that passed this on cannot have checked it. */
export function isBlameworthy(refusal: Refusal): boolean {
  return !LOCAL_REASONS.includes(refusal.reason)
}
