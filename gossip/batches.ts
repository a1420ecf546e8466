import type { RateLimit } from '../base/rate-limit.ts'
import { Refusal } from '../base/refusal.ts'
import type { Key } from '../bonds/keys.ts'
import type { Membership } from '../bonds/membership.ts'
import {
  type AnyStatement,
  introduction,
  isAddition,
  type Statement,
  statementShape,
} from '../bonds/statement.ts'
import { encode } from '../bonds/wire.ts'
import type { LocalNode } from './local-node.ts'
import { isBlameworthy } from './messages.ts'
import { MAX_GOSSIP_BYTES, MAX_STATEMENTS } from './settings.ts'

// The rules for publishing and passing on batches of statements. The simulator runs them too, so libp2p is not loaded here.

/** What is left of a message after the largest membership. */
const MAX_BATCH_BYTES = MAX_GOSSIP_BYTES - 2048

interface Transport {
  send(statements: readonly Statement[]): unknown
  /** Calls `flush` after the batch delay. Returns a function that cancels the call. */
  schedule(flush: () => void): () => void
}

/** One node's statements that are queued for its next batch. */
export class BatchQueue {
  readonly #transport: Transport
  #statements: Statement[] = []
  #bytes = 0
  #cancelFlush: (() => void) | undefined

  constructor(transport: Transport) {
    this.#transport = transport
  }

  /** Best effort: the statement is already in our journal, where peers that miss it will find it. */
  add(statement: Statement): void {
    // An addition to the protocol has a topic of its own, so it goes alone.
    if (isAddition(statement)) return void this.#transport.send([statement])
    const size = encode(statementShape, statement).length
    if (this.#statements.length === MAX_STATEMENTS || this.#bytes + size > MAX_BATCH_BYTES) void this.flush()
    this.#statements.push(statement)
    this.#bytes += size
    if (statement.kind === 'conviction') void this.flush()
    else this.#cancelFlush ??= this.#transport.schedule(() => this.flush())
  }

  async flush(): Promise<void> {
    const statements = this.#statements
    this.#statements = []
    this.#bytes = 0
    this.#cancelFlush?.()
    this.#cancelFlush = undefined
    if (statements.length > 0) await this.#transport.send(statements)
  }
}

/** Whether a batch of `count` statements from this member may be read at all. */
export function checkPublisher(
  { key, domain, isConvicted }: { key: Key; domain: string; isConvicted: boolean },
  count: number,
  rate: Pick<RateLimit, 'allows'>,
): Refusal | undefined {
  if (isConvicted) return new Refusal('convicted', 'the publisher is convicted')
  return rate.allows(key, count) ? undefined : new Refusal('rate-limited', `${domain} publishes too fast`)
}

/** Gives a batch to a node. Without a refusal it is passed on: nothing in it is false, and something in it still matters. */
export async function hearBatch(
  node: Pick<LocalNode, 'hear'>,
  publisher: Omit<Membership, 'signature'>,
  statements: readonly AnyStatement[],
): Promise<Refusal | undefined> {
  for (const member of introduction(publisher, statements)) await node.hear(member)
  const refusals = await Promise.all(statements.map((statement) => node.hear(statement)))
  return (
    refusals.find((refusal) => refusal && isBlameworthy(refusal)) ??
    (refusals.includes(undefined) ? undefined : refusals[0])
  )
}
