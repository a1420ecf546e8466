import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { isSurrender } from '../../bonds/conflict.ts'
import type { RevocationCause } from '../../bonds/direct-revocation.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { parseStamp } from '../../bonds/stamp.ts'
import { pledgesOf, statementShape } from '../../bonds/statement.ts'
import { causeOf } from '../../bonds/toll.ts'
import { decodeStored } from '../../bonds/wire.ts'
import { type KeyStanding, listStandings } from '../bonds/evidence/convictions.ts'
import { readStatement } from '../bonds/evidence/journal.ts'
import type { KeptShare } from '../bonds/evidence/shares.ts'
import type { Ledger } from '../bonds/ledger.ts'
import type { LoggedRevocation } from '../bonds/revocation/direct-log.ts'
import { ownerOf } from '../bonds/wallet/holdings.ts'
import type { Context } from '../context.ts'

export interface ShownRevocation {
  readonly pledge: Hash
  readonly bond: Hash
  /** As the receiver dated it. */
  readonly at: string
  readonly origin: Key
  /** What the origin's domain stamp says. */
  readonly domain: string
  readonly receiver: Key
  /** Known only of our own users' bonds. */
  readonly owner: string | null
  readonly cause: RevocationCause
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

/** Who holds what, of the room for other ISPs' statements. */
export interface ShownShares {
  readonly maxBytes: number
  readonly bytes: number
  /** The largest first. */
  readonly shares: readonly Omit<KeptShare, 'floor'>[]
}

/** The revocations and convictions that this node holds, laid out for a person. Each list has the latest first. */
export class EvidenceViews {
  readonly #store: Context['store']
  readonly #ledger: Ledger

  constructor({ store }: Context, ledger: Ledger) {
    this.#store = store
    this.#ledger = ledger
  }

  async revocations(limit: number): Promise<ShownRevocation[]> {
    const { journal, directLog, keyring } = this.#ledger
    const found = new Map<Hash, LoggedRevocation>()
    for (const id of await journal.latestRevocations(limit)) {
      const statement = await readStatement(this.#store, id)
      if (statement?.kind !== 'revocation') continue
      const { id: pledge, bond, origin, receiver } = statement.pledge
      const stamp = parseStamp(statement.domainStamp)
      const domain = stamp instanceof Refusal ? '' : stamp.resource
      found.set(pledge, {
        pledge,
        bond,
        at: statement.at,
        origin,
        domain,
        receiver,
        cause: causeOf(statement),
      })
    }
    const direct = (await directLog.latest(limit)).filter(({ pledge }) => !found.has(pledge))
    const latest = [...found.values(), ...direct]
    if (direct.length > 0) latest.sort((a, b) => b.at - a.at)
    const shown: ShownRevocation[] = []
    for (const { pledge, bond, at, origin, domain, receiver, cause } of latest.slice(0, limit)) {
      // Another ISP can name any bond in its pledges, and revoking those costs our user nothing.
      const owner = keyring.find(origin) && (await ownerOf(this.#store, bond))
      shown.push({
        pledge,
        bond,
        at: isoTime(at),
        origin,
        domain,
        receiver,
        owner: owner ?? null,
        cause,
        gossiped: found.has(pledge),
      })
    }
    return shown
  }

  async shares(limit: number): Promise<ShownShares> {
    const { shares } = this.#ledger
    const largest = (await shares.list()).slice(0, limit)
    return {
      maxBytes: shares.maxBytes,
      bytes: await shares.total(),
      shares: largest.map(({ key, domain, bytes, dropped }) => ({ key, domain, bytes, dropped })),
    }
  }

  async convictions(limit: number): Promise<ShownConviction[]> {
    const proved = (await listStandings(this.#store)).filter(({ proved }) => proved)
    const shown: ShownConviction[] = []
    for (const { key, domain, state, since } of proved.sort((a, b) => b.since - a.since).slice(0, limit)) {
      const stored = await this.#ledger.journal.readConviction(key)
      const statement = stored && decodeStored(statementShape, stored)
      if (statement?.kind !== 'conviction') continue
      const pledges = pledgesOf(statement).map(showPledge)
      const surrendered = isSurrender(statement.other) ? isoTime(statement.other.after) : null
      shown.push({ key, domain, state, since: isoTime(since), pledges, surrendered })
    }
    return shown
  }
}

function showPledge({ id, bond, receiver, signature, window, releases }: Pledge): ShownPledge {
  const [from, until] = [isoTime(window.from), isoTime(window.until)]
  const carried = releases.map(({ pledge }) => pledge)
  return {
    id,
    bond,
    receiver,
    signature: Buffer.from(signature).toString('hex'),
    from,
    until,
    releases: carried,
  }
}
