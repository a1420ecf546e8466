import { DAY, type Seconds } from '../../../base/time.ts'
import { type Bond, gradeOf } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { type Hash, hashOf } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Network } from '../../../bonds/network.ts'
import { freeAt, type Use } from '../../../bonds/pledge.ts'
import {
  announcedTariff,
  type Grade,
  gradeCents,
  meets,
  type Tariff,
  usualGrade,
} from '../../../bonds/tariff.ts'
import { windowFrom } from '../../../bonds/window.ts'
import { type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'

/** A bond in a wallet, or in the pool. */
export interface Holding extends Bond {
  /** The key that it is bound to. */
  readonly isp: Key
  /** Absent if it is the network's usual one. */
  readonly grade?: Grade
  readonly revoked: boolean
  /** The latest pledge, and those before it that it overlapped. Each use of a pool bond names its user. */
  readonly uses: readonly (Use & { readonly user?: string })[]
}

export function withGrade(network: Network, bond: Bond): Bond & Pick<Holding, 'grade'> {
  const grade = gradeOf(bond.backing)
  return grade === usualGrade(network) ? bond : { ...bond, grade }
}

/** Of the grades that a wallet has, those that may be pledged, the best choice first. */
export type ChooseGrades = (held: Iterable<Holding['grade']>) => Holding['grade'][]

/** The cheapest that meet a receiver's tariff. With none, only those that every version of a node can read. */
export function meeting(network: Network, tariff: Tariff = announcedTariff(network)): ChooseGrades {
  const usual = usualGrade(network)
  return (held) =>
    [...new Set(held)]
      .filter((grade) => meets(grade ?? usual, tariff))
      .map((grade) => ({ grade, cents: gradeCents(grade ?? usual) }))
      .sort((a, b) => a.cents - b.cents)
      .map(({ grade }) => grade)
}

type BondState = 'free' | 'inUse' | 'revoked' | 'expired'

export type Balance = Record<BondState, number>

/** How long a wallet goes on showing a bond that has expired. */
const SHOWN_AFTER_EXPIRY = 30 * DAY

/** By owner, then bond. */
const holdings = table<Holding>('holding')
const owners = table<string>('bond-owner')

/** The owner of the bonds of a wallet that was erased. Their pledges are forgotten, so they must never be added again. */
export const ERASED_OWNER = '(erased)'

/** An address can be any text, and a key cannot. */
export function ownerKey(owner: string): string {
  return isPseudonym(owner) ? owner.slice(1) : hashOf('owner', owner).slice(0, 32)
}

/** Stands for an erased user of the pool, and has the same `ownerKey`. So their losses still count against the address. */
export const pseudonymOf = (user: string): string => `#${ownerKey(user)}`
export const isPseudonym = (user: string): boolean => /^#[0-9a-f]{32}$/.test(user)

export const POOL_LOCK = `wallet/${ownerKey(POOL)}`
/** For a key that begins with an `ownerKey`. */
export const walletLock = (key: string): string => `wallet/${key.split('/', 1)[0]}`

/** A bond that would expire inside the window is of no more use. */
export function lastsThroughWindow(bond: Pick<Bond, 'expires'>, from: Seconds): boolean {
  return windowFrom(from).until <= bond.expires
}

export function stateOf(holding: Holding, now: Seconds): BondState {
  if (holding.revoked) return 'revoked'
  if (now < freeAt(holding.uses)) return 'inUse'
  return lastsThroughWindow(holding, now) ? 'free' : 'expired'
}

export function forgottenAt(bond: Pick<Bond, 'expires'>): Seconds {
  return bond.expires + SHOWN_AFTER_EXPIRY
}

export function ownerOf(reader: Reader, bond: Hash): Promise<string | undefined> {
  return reader.get(owners, bond)
}

export function findHolding(reader: Reader, owner: string, bond: Hash): Promise<Holding | undefined> {
  return reader.get(holdings, `${ownerKey(owner)}/${bond}`)
}

export async function* holdingsOf(reader: Reader, owner: string): AsyncGenerator<Holding> {
  for await (const [, holding] of scan(reader, holdings, `${ownerKey(owner)}/`)) yield holding
}

export async function* allHoldings(reader: Reader): AsyncGenerator<Holding> {
  for await (const [, holding] of scan(reader, holdings)) yield holding
}

export async function firstHoldings(reader: Reader, owner: string, limit: number): Promise<Holding[]> {
  const rows = await reader.range(holdings, { prefix: `${ownerKey(owner)}/`, limit })
  return rows.map(([, holding]) => holding)
}

/** Everyone who has a holding, at one read each. `from` is an `ownerKey` to begin after. */
export async function* listOwners(reader: Reader, from?: string): AsyncGenerator<string> {
  for (let after = from && `${from}/~`; ; ) {
    const [first] = await reader.range(holdings, { after, limit: 1 })
    if (!first) return
    const { owner } = first[1]
    yield owner
    after = `${ownerKey(owner)}/~`
  }
}

/** How many of a key's bonds are neither revoked nor too old, and when the last of them expires. It reads them all. */
export async function bondsLeft(
  reader: Reader,
  isp: Key,
  now: Seconds,
): Promise<{ count: number; until: Seconds }> {
  const left = { count: 0, until: 0 }
  for await (const { isp: key, revoked, expires } of allHoldings(reader)) {
    if (key !== isp || revoked || expires <= now) continue
    left.count++
    left.until = Math.max(left.until, expires)
  }
  return left
}

export function saveHolding(transaction: Transaction, before: Holding | undefined, holding: Holding): void {
  const { id, owner } = holding
  transaction.put(holdings, `${ownerKey(owner)}/${id}`, holding, forgottenAt(holding))
  if (!before) transaction.put(owners, id, owner, forgottenAt(holding))
}

export const holdingRecords = [
  userRecords({
    table: holdings,
    along: ['bond-owner'],
    what: 'own bonds',
    names: ({ owner }) => [owner],
    lock: walletLock,
    // A restore must be able to find such a pledge in the store that it sets aside: see `keepLatePledges`.
    left: (holding, { now }) => (holding.uses.some(({ window }) => now < window.from) ? holding : undefined),
    why: 'they were pledged while the clock was ahead, and must not be pledged twice. Erase again when they are free',
    onErase: (transaction, holding) =>
      transaction.put(owners, holding.id, ERASED_OWNER, forgottenAt(holding)),
    warning: () =>
      'Their own bonds are lost. Each id stays without a name until the bond expires, so that it is never pledged twice.',
  }),
  userRecords({
    table: holdings,
    what: 'pledges of pool bonds',
    names: ({ uses }) => uses.map(({ user }) => user),
    lock: walletLock,
    show: ({ id, uses }, { is }) => ({ bond: id, uses: uses.filter(({ user }) => is(user)) }),
    left: (holding, { is, mailbox }) => ({
      ...holding,
      uses: holding.uses.map((use) => (is(use.user) ? { ...use, user: pseudonymOf(mailbox) } : use)),
    }),
    why: 'under a hash, so that none is pledged twice',
  }),
]
