// What the store that a restore replaces has to do with the backup. A message that it lacks has been delivered or
// dropped only if that store once had it, and has lost nothing since.
import { randomBytes } from 'node:crypto'
import { isDeepStrictEqual } from 'node:util'
import { DAY, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { FORMAT_VERSION } from '../../store/format.ts'
import type { OldStore } from '../../store/level.ts'
import { about } from '../../store/rows.ts'
import { ordinal, type Reader, type Store, table } from '../../store/store.ts'
import { listHosts } from '../hosts.ts'

export type OldState =
  /** The backup was taken from it, or from a store that it was restored from. */
  | 'whole'
  /** It is this ISP's, and some of it cannot be read. */
  | 'damaged'
  /** It is this ISP's, but is not known to have held what the backup holds. It may be an older copy. */
  | 'diverged'
  /** It is this ISP's, and was begun empty. */
  | 'separate'
  | 'foreign'
  /** Not even whose it is can be read. */
  | 'unreadable'
  | 'missing'

/** The start of the keys, in the table `about`, that say which backups were taken from a store. */
export const MARKS = 'backup/'
const MARK_LIFE = 400 * DAY

const marksAt = (takenAt: Seconds): string => `${MARKS}${ordinal(takenAt)}/`

/** Leaves a record that only this backup, and the store as it is from now on, will have. */
export function markBackup(store: Store, takenAt: Seconds): Promise<void> {
  const key = marksAt(takenAt) + randomBytes(8).toString('hex')
  return store.transact(undefined, async (transaction) =>
    transaction.put(about, key, takenAt, takenAt + MARK_LIFE),
  )
}

/** `restored` holds the backup's records. `keys` are all that the ISP is known to have. */
export async function stateOfOld(
  restored: Reader,
  old: OldStore,
  { takenAt, keys }: { takenAt: Seconds; keys: readonly Key[] },
): Promise<OldState> {
  const secretOf = (reader: Reader): Promise<unknown> => reader.get(table('secret'), 'spool')
  const [format = FORMAT_VERSION, secret, hosts = []] = await Promise.all([
    old.get(about, 'format').catch(() => undefined),
    secretOf(old).catch(() => undefined),
    listHosts(old, takenAt).catch(() => undefined),
  ])
  if (format > FORMAT_VERSION) return 'unreadable'
  const isSameStore = secret !== undefined && isDeepStrictEqual(secret, await secretOf(restored))
  if (!isSameStore && !hosts.some((host) => host.keys?.some(({ key }) => keys.includes(key))))
    return hosts.length > 0 && secret !== undefined ? 'foreign' : 'unreadable'
  if (old.isDamaged || secret === undefined) return 'damaged'
  if (!isSameStore) return 'separate'
  return hasHeldBackup(old, restored, takenAt).then(
    (has) => (has ? 'whole' : 'diverged'),
    () => 'damaged',
  )
}

async function hasHeldBackup(old: Reader, restored: Reader, takenAt: Seconds): Promise<boolean> {
  const marks = await restored.range(about, { prefix: marksAt(takenAt), limit: 100 })
  if (marks.length > 0) return (await Promise.all(marks.map(([key]) => old.get(about, key)))).every(Boolean)
  // Version 0.1.0 left no mark. The last event in a backup's history serves as one, since its key is partly random.
  const history = table('history')
  const [last] = await restored.range(history, { limit: 1, reverse: true })
  return last !== undefined && (await old.get(history, last[0])) !== undefined
}
