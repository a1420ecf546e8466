import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { type BoundStamp, checkBoundStamp, stampShape } from './bound-stamp.ts'
import { conflict, isSurrender, type Signed, signedShape } from './conflict.ts'
import { type Hash, hashOf, hashShape } from './hash.ts'
import { checkHints, type Hints, hintsId, hintsShape } from './hints.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import type { Membership } from './membership.ts'
import { type Claim, type Network, signClaim } from './network.ts'
import { checkPledge, type Pledge, pledgeShape } from './pledge.ts'
import { checkRevoked, checkSurrender } from './surrender.ts'
import { checkBegun } from './window.ts'
import { record, type Shape, time, union } from './wire.ts'

/**
 * A pledge as gossip carries it. The origin's domain stamp comes too, so that nobody can fill other
 * nodes' stores with statements about keys that cost nothing to make.
 */
export interface Exhibit {
  readonly pledge: Pledge
  readonly domainStamp: string
}

/** "We were shown this pledge." */
export interface Sighting extends Exhibit {
  readonly kind: 'sighting'
}

/** "This was spam", signed by the pledge's receiver. It kills the bond. */
export interface Revocation extends Exhibit {
  readonly kind: 'revocation'
  readonly at: Seconds
  readonly signature: Signature
}

/** A pledge, and another or a surrender with which it conflicts. It kills the key that signed them. */
export interface Conviction extends Exhibit {
  readonly kind: 'conviction'
  readonly other: Signed
}

/** What nodes tell each other. Each proves itself, so it does not matter who passes it on. */
export type Statement = Sighting | Revocation | Conviction

/** "This key has a domain stamp." It goes ahead of the key's revocations, which do not say so themselves. */
export interface MemberStatement {
  readonly kind: 'member'
  readonly key: Key
  readonly domainStamp: string
}

/** All that a journal holds: the statements that show a pledge, and those that a member makes about itself. */
export type AnyStatement = Statement | Hints | MemberStatement

const exhibit = { pledge: pledgeShape, domainStamp: stampShape }

const STATEMENT_KINDS = {
  sighting: record<Exhibit>(exhibit),
  revocation: record<Omit<Revocation, 'kind'>>({ ...exhibit, at: time, signature: signatureShape }),
  conviction: record<Omit<Conviction, 'kind'>>({ ...exhibit, other: signedShape }),
}

export const statementShape = union<Statement>(STATEMENT_KINDS)

/** Statements with the same effect share an id: one conviction of a key is as good as another. */
export function statementId(statement: Pick<Statement, 'kind' | 'pledge'> & { other?: Signed }): Hash {
  const { kind, pledge, other } = statement
  if (kind !== 'conviction') return hashOf(`${kind}-id`, hashShape.write(pledge.id))
  return convictionIds(pledge.origin)[other && isSurrender(other) ? 1 : 0]
}

/** One by a surrender has an id of its own, so that it never stands in for one that every node can read. */
export function convictionIds(key: Key): [ofTwoPledges: Hash, bySurrender: Hash] {
  return [
    hashOf('conviction-id', hashShape.write(key)),
    hashOf('surrender-conviction-id', hashShape.write(key)),
  ]
}

/** When a statement stops mattering. A conviction never does. */
export function statementExpiry({ kind, pledge }: Statement): Seconds | undefined {
  return { sighting: pledge.window.until, revocation: pledge.bondExpires, conviction: undefined }[kind]
}

const revoked = (pledge: Pledge, at: Seconds): Claim => ['revocation', hashShape.write(pledge.id), at]

export function signRevocation(
  network: Network,
  signer: Signer,
  { pledge, domainStamp }: Exhibit,
  at: Seconds,
): Revocation {
  const signature = signClaim(network, signer, revoked(pledge, at))
  return { kind: 'revocation', pledge, domainStamp, at, signature }
}

/** Whether the statement is true, whatever the date. If so, the domain stamp that it was made under. */
export async function checkStatement(network: Network, statement: Statement): Promise<BoundStamp | Refusal> {
  const { pledge, domainStamp } = statement
  return (
    checkPledge(network, pledge) ??
    checkParticulars(network, statement) ??
    checkBoundStamp(network, pledge.origin, 'domain', domainStamp, pledge.window.from)
  )
}

function checkParticulars(network: Network, statement: Statement): Refusal | undefined {
  if (statement.kind === 'sighting') return undefined
  if (statement.kind === 'revocation')
    return checkRevoked(network, statement, revoked(statement.pledge, statement.at))
  const { pledge, other } = statement
  if (!conflict(network, pledge, other))
    return new Refusal('no-conflict', 'an honest wallet could have signed both')
  return isSurrender(other) ? checkSurrender(network, other) : checkPledge(network, other)
}

/** Whether the statement is worth keeping and passing on now. */
export function checkTimely(statement: Statement, now: Seconds): Refusal | undefined {
  const expiry = statementExpiry(statement)
  if (expiry === undefined) return undefined
  if (expiry <= now) return new Refusal('expired', `the ${statement.kind} no longer matters`)
  return checkBegun(statement.pledge.window, now)
}

/** A conviction's two pledges, the earlier first, or its one. */
export function pledgesOf({ pledge, other }: Conviction): Pledge[] {
  return isSurrender(other) ? [pledge] : [pledge, other].sort((a, b) => a.window.from - b.window.from)
}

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
    const name = JSON.stringify(kind.slice(0, 32))
    return new Refusal('unknown-kind', `this node knows no statement of the kind ${name}`)
  },
}

export function showsPledge(statement: AnyStatement): statement is Statement {
  return statement.kind !== 'hints' && statement.kind !== 'member'
}

/** Whether a node that takes no additions could not read it. Such a node would lower the score of whoever sent it. */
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

/** The member statement to send ahead of these statements, if any of them is that member's revocation. */
export function introduction(
  { key, domainStamp }: Omit<Membership, 'signature'>,
  statements: readonly AnyStatement[],
): MemberStatement[] {
  const hasRevoked = statements.some((one) => one.kind === 'revocation' && one.pledge.receiver === key)
  return hasRevoked && domainStamp !== undefined ? [{ kind: 'member', key, domainStamp }] : []
}
