import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { type BoundStamp, checkBoundStamp, stampShape } from './bound-stamp.ts'
import { isSurrender } from './conflict.ts'
import { type Hash, hashOf } from './hash.ts'
import { checkHints, type Hints, hintsId, hintsShape } from './hints.ts'
import { type Key, keyShape } from './keys.ts'
import type { Membership } from './membership.ts'
import type { Network } from './network.ts'
import { checkStatement, checkTimely, STATEMENT_KINDS, type Statement, statementId } from './statement.ts'
import { record, type Shape, union } from './wire.ts'

/** "This key has a domain stamp." It goes ahead of the key's revocations, which do not say so themselves. */
export interface MemberStatement {
  readonly kind: 'member'
  readonly key: Key
  readonly domainStamp: string
}

/** All that a journal holds: the statements that show a pledge, and those that a member makes about itself. */
export type AnyStatement = Statement | Hints | MemberStatement

const KINDS = {
  ...STATEMENT_KINDS,
  hints: hintsShape,
  member: record<Omit<MemberStatement, 'kind'>>({ key: keyShape, domainStamp: stampShape }),
}

export const anyStatementShape = union<AnyStatement>(KINDS)

/** Reads a statement from a peer. A kind that a later release has added is refused alone, unread. */
export const heardShape: Shape<AnyStatement | Refusal> = {
  write: anyStatementShape.write,
  read(raw) {
    const [kind] = Array.isArray(raw) && raw.length === 2 ? raw : []
    if (typeof kind !== 'string' || Object.hasOwn(KINDS, kind)) return anyStatementShape.read(raw)
    return new Refusal(
      'unknown-kind',
      `this node knows no statement of the kind ${JSON.stringify(kind.slice(0, 32))}`,
    )
  },
}

export function showsPledge(statement: AnyStatement): statement is Statement {
  return statement.kind !== 'hints' && statement.kind !== 'member'
}

/** Whether a node that takes no additions could not read it. Such a node would mark down whoever sent it. */
export function isAddition(statement: AnyStatement): boolean {
  return !showsPledge(statement) || (statement.kind === 'conviction' && isSurrender(statement.other))
}

export function anyStatementId(statement: AnyStatement): Hash {
  if (showsPledge(statement)) return statementId(statement)
  return statement.kind === 'hints' ? hintsId(statement) : hashOf('member-id', statement.domainStamp)
}

/** Whether it is true, and worth keeping and passing on now. If so, the domain stamp that it was made under. */
export async function checkAnyStatement(
  network: Network,
  statement: AnyStatement,
  now: Seconds,
): Promise<BoundStamp | Refusal> {
  if (showsPledge(statement)) return checkTimely(statement, now) ?? checkStatement(network, statement)
  if (statement.kind === 'hints') return checkHints(network, statement, now)
  return checkBoundStamp(network, statement.key, 'domain', statement.domainStamp, now)
}

/** What a member's own revocations among these need ahead of them, if it has any. */
export function introduction(
  { key, domainStamp }: Omit<Membership, 'signature'>,
  statements: readonly AnyStatement[],
): MemberStatement[] {
  const hasRevoked = statements.some((one) => one.kind === 'revocation' && one.pledge.receiver === key)
  return hasRevoked && domainStamp !== undefined ? [{ kind: 'member', key, domainStamp }] : []
}
