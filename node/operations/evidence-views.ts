import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { parseStamp } from '../../bonds/stamp.ts'
import { convictionId, type Statement, statementShape } from '../../bonds/statement.ts'
import { decodeStored } from '../../bonds/wire.ts'
import type { Context } from '../context.ts'
import { type KeyStanding, listStandings } from '../schemes/bonds/ledger/convictions.ts'
import { ownerOf } from '../schemes/bonds/ledger/holdings.ts'
import type { Ledger } from '../schemes/bonds/ledger/ledger.ts'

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
    const shown: ShownRevocation[] = []
    for (const id of await this.#ledger.journal.latestRevocations(limit)) {
      const statement = await this.#read(id)
      if (statement?.kind !== 'revocation') continue
      const { id: pledge, bond, origin, receiver } = statement.pledge
      const stamp = parseStamp(statement.domainStamp)
      // Another ISP can name any bond in its pledges, and revoking those costs our user nothing.
      const owner = this.#ledger.keyring.find(origin) && (await ownerOf(this.#store, bond))
      const domain = stamp instanceof Refusal ? '' : stamp.resource
      shown.push({ pledge, bond, at: isoTime(statement.at), origin, domain, receiver, owner: owner ?? null })
    }
    return shown
  }

  async convictions(limit: number): Promise<ShownConviction[]> {
    const proved = (await listStandings(this.#store)).filter(({ proved }) => proved)
    const shown: ShownConviction[] = []
    for (const { key, domain, state, since } of proved.sort((a, b) => b.since - a.since).slice(0, limit)) {
      const statement = await this.#read(convictionId(key))
      if (statement?.kind !== 'conviction') continue
      const pledges = [statement.pledge, statement.other].sort((a, b) => a.window.from - b.window.from)
      shown.push({ key, domain, state, since: isoTime(since), pledges: pledges.map(showPledge) })
    }
    return shown
  }

  async #read(id: Hash): Promise<Statement | undefined> {
    const bytes = await this.#ledger.journal.read(id)
    return bytes && decodeStored(statementShape, bytes)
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
