import { isoTime } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { isConvicted } from '../bonds/evidence/convictions.ts'
import { countOpenPledges } from '../bonds/evidence/register.ts'
import type { Ledger } from '../bonds/ledger.ts'
import { bondsLeft } from '../bonds/wallet/holdings.ts'
import type { Context, Keys } from '../context.ts'

export type KeyRole = 'current' | 'next' | 'former'

/** One of the keys that a running node holds. */
export interface KeyReport {
  readonly key: Key
  readonly role: KeyRole
  readonly convicted: boolean
  readonly domainStampExpires: string | null
}

/** What would be lost with a key. */
export interface KeyUse {
  readonly bonds: number
  readonly lastBondExpires: string | null
  /** Messages that were pledged to it, and can still be called spam. */
  readonly openPledges: number
}

export function rolesOf({ current, next, former }: Keys): { key: Key; role: KeyRole }[] {
  return [
    { key: current.key, role: 'current' },
    ...(next ? [{ key: next.key, role: 'next' as const }] : []),
    ...former.map(({ key }) => ({ key, role: 'former' as const })),
  ]
}

export function reportKeys({ store }: Context, { domainStamps }: Ledger, keys: Keys): Promise<KeyReport[]> {
  return Promise.all(
    rolesOf(keys).map(async ({ key, role }) => {
      const stamp = await domainStamps.current(key)
      const domainStampExpires = stamp ? isoTime(stamp.expires) : null
      return { key, role, convicted: await isConvicted(store, key), domainStampExpires }
    }),
  )
}

export async function useOfKey({ store, clock }: Context, key: Key): Promise<KeyUse> {
  const { count, until } = await bondsLeft(store, key, clock())
  const openPledges = await countOpenPledges(store, key, clock())
  return { bonds: count, lastBondExpires: count > 0 ? isoTime(until) : null, openPledges }
}
