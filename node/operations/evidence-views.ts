import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { isSurrender } from '../../bonds/conflict.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { parseStamp } from '../../bonds/stamp.ts'
import { pledgesOf, statementShape } from '../../bonds/statement.ts'
import { causeOf } from '../../bonds/toll.ts'
import { decodeStored } from '../../bonds/wire.ts'
import { type KeyStanding, listStandings } from '../bonds/evidence/convictions.ts'
import type { KeptShare } from '../bonds/evidence/hearsay.ts'
import { readStatement } from '../bonds/evidence/journal.ts'
import type { Ledger } from '../bonds/ledger.ts'
import type { LoggedRevocation } from '../bonds/revocation/direct-log.ts'
import { ownerOf } from '../bonds/wallet/holdings.ts'
import type { Store } from '../store/store.ts'

// The revocations and convictions that this node holds, laid out for a person. Each list has the latest first.

export interface ShownRevocation extends Omit<LoggedRevocation, 'at'> {
  /** As the receiver dated it. */
  readonly at: string
  /** Known only for our own users' bonds. */
  readonly owner: string | null
  /** False for one that went straight from the receiver to the origin. */
  readonly gossiped: boolean
}

export interface ShownPledge extends Pick<Pledge, 'id' | 'bond' | 'receiver'> {
  readonly signature: string
  readonly from: string
  readonly until: string
  /** The pledges whose releases it carries. */
  readonly releases: readonly Hash[]
}

export interface ShownConviction extends Pick<KeyStanding, 'key' | 'domain' | 'state'> {
  readonly since: string
  /** The earlier first. */
  readonly pledges: readonly ShownPledge[]
  /** If there is one pledge: when the key had surrendered its bond. */
  readonly surrendered: string | null
}

/** How much each ISP uses of the space for other ISPs' statements. */
export interface ShownShares {
  readonly maxBytes: number
  readonly bytes: number
  /** The largest first. */
  readonly shares: readonly Omit<KeptShare, 'floor'>[]
}

export async function listRevocations(
  store: Store,
  ledger: Ledger,
  limit: number,
): Promise<ShownRevocation[]> {
  const gossiped = new Map<Hash, LoggedRevocation>()
  for (const id of await ledger.journal.latestRevocations(limit)) {
    const statement = await readStatement(store, id)
    if (statement?.kind !== 'revocation') continue
    const { id: pledge, bond, origin, receiver } = statement.pledge
    const stamp = parseStamp(statement.domainStamp)
    const domain = stamp instanceof Refusal ? '' : stamp.resource
    const cause = causeOf(statement)
    gossiped.set(pledge, { pledge, bond, at: statement.at, origin, domain, receiver, cause })
  }
  const direct = (await ledger.directLog.latest(limit)).filter(({ pledge }) => !gossiped.has(pledge))
  const latest = [...gossiped.values(), ...direct]
  if (direct.length > 0) latest.sort((a, b) => b.at - a.at)
  const shown: ShownRevocation[] = []
  for (const { pledge, bond, at, origin, domain, receiver, cause } of latest.slice(0, limit)) {
    // Another ISP can name any bond in its pledges, and revoking those costs our user nothing.
    const owner = (ledger.keyring.find(origin) && (await ownerOf(store, bond))) ?? null
    const revocation = { pledge, bond, at: isoTime(at), origin, domain, receiver, owner, cause }
    shown.push({ ...revocation, gossiped: gossiped.has(pledge) })
  }
  return shown
}

export async function listShares({ hearsay }: Ledger, limit: number): Promise<ShownShares> {
  const largest = (await hearsay.list()).slice(0, limit)
  return {
    maxBytes: hearsay.maxBytes,
    bytes: await hearsay.total(),
    shares: largest.map(({ key, domain, bytes, dropped }) => ({ key, domain, bytes, dropped })),
  }
}

export async function listConvictions(
  store: Store,
  { journal }: Ledger,
  limit: number,
): Promise<ShownConviction[]> {
  const proved = (await listStandings(store)).filter(({ proved }) => proved)
  const shown: ShownConviction[] = []
  for (const { key, domain, state, since } of proved.sort((a, b) => b.since - a.since).slice(0, limit)) {
    const stored = await journal.readConviction(key)
    const statement = stored && decodeStored(statementShape, stored)
    if (statement?.kind !== 'conviction') continue
    const pledges = pledgesOf(statement).map(showPledge)
    const surrendered = isSurrender(statement.other) ? isoTime(statement.other.after) : null
    shown.push({ key, domain, state, since: isoTime(since), pledges, surrendered })
  }
  return shown
}

function showPledge({ id, bond, receiver, signature, window, releases }: Pledge): ShownPledge {
  return {
    id,
    bond,
    receiver,
    signature: Buffer.from(signature).toString('hex'),
    from: isoTime(window.from),
    until: isoTime(window.until),
    releases: releases.map(({ pledge }) => pledge),
  }
}
