import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Context } from '../../context.ts'
import { type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { JOURNAL_LOCK } from './journal.ts'

export interface Convict {
  readonly key: Key
  /** What its domain stamp says. Only the key is convicted: anyone can put any name in a stamp. */
  readonly domain: string
  /** When this node learned of it. */
  readonly since: Seconds
}

/** The whole network learns of a conviction. A block or a pardon is this operator's decision, and is never gossiped. */
export interface KeyStanding extends Convict {
  readonly state: 'convicted' | 'blocked' | 'pardoned'
  /** Whether a conviction is on file, whatever the operator has made of it. */
  readonly proved: boolean
}

/** A key in good standing has no record. Convictions are recorded under the journal's lock, so every change takes it. */
const standings = table<KeyStanding>('standing')

export async function isConvicted(reader: Reader, key: Key): Promise<boolean> {
  return (await reader.get(standings, key))?.state === 'convicted'
}

/** Why this key's mail and gossip are refused here, if they are. */
export async function checkStanding(reader: Reader, key: Key): Promise<Refusal | undefined> {
  const state = (await reader.get(standings, key))?.state
  if (state === 'blocked') return new Refusal('blocked', "this node's operator has blocked the ISP's key")
  if (state !== 'convicted') return undefined
  return new Refusal(
    'convicted',
    "the ISP's key is convicted of pledging a bond that was in use or surrendered",
  )
}

/** Resolves to whether it is new. A pardon covers the offences that came before it, and no later one. */
export async function recordConviction(
  transaction: Transaction,
  convict: Convict,
  offence: Seconds,
): Promise<boolean> {
  await transaction.lock(JOURNAL_LOCK)
  const before = await transaction.get(standings, convict.key)
  if (before?.proved && (before.state !== 'pardoned' || offence <= before.since)) return false
  transaction.put(standings, convict.key, { ...convict, state: 'convicted', proved: true })
  return true
}

/** Blocking a key that was pardoned takes the pardon back. */
export function block({ store, clock }: Context, key: Key, domain: string): Promise<KeyStanding> {
  return store.transact(JOURNAL_LOCK, async (transaction) => {
    const before = await transaction.get(standings, key)
    if (before && before.state !== 'pardoned') return before
    const proved = before !== undefined
    const state = proved ? 'convicted' : 'blocked'
    const after = { key, domain: before?.domain ?? domain, state, since: clock(), proved } as const
    transaction.put(standings, key, after)
    return after
  })
}

/** Lifts a block or a conviction. Resolves to whether there was one. */
export function pardon({ store, clock }: Context, key: Key): Promise<boolean> {
  return store.transact(JOURNAL_LOCK, async (transaction) => {
    const before = await transaction.get(standings, key)
    if (!before || before.state === 'pardoned') return false
    if (before.proved) transaction.put(standings, key, { ...before, state: 'pardoned', since: clock() })
    else transaction.delete(standings, key)
    return true
  })
}

export async function listStandings(reader: Reader): Promise<KeyStanding[]> {
  const found: KeyStanding[] = []
  for await (const [, standing] of scan(reader, standings)) found.push(standing)
  return found
}

export async function listConvicts(reader: Reader): Promise<Convict[]> {
  return (await listStandings(reader)).filter(({ state }) => state === 'convicted')
}
