import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { spellingOf } from '../../message/message.ts'
import { hashed, type Reader, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { hasJunkMark } from '../marks.ts'
import { SPOOL } from './contents.ts'
import { type Copy, isUnpaid } from './copy.ts'

// What became of the copies that waited for their sender to pay, for the page at that sender's link.

export interface Fate {
  /** The copy's id. While the spool has that, the mail server has not taken it. */
  readonly id: string
  /** It never says why, since that could show that the sender is blocked. */
  readonly end: 'delivered' | 'junked' | 'left-in-junk' | 'discarded'
  /** The recipient's domain. */
  readonly domain: string
  readonly arrived: Seconds
  readonly expires: Seconds
}

/** By sender, the latest last. The spool's lock guards them. */
const fates = table<Fate[]>('spool-fate')

export const MAX_FATES = 50
/** As long as a payment link, which is sent before its copy ends. */
const LIFE = 7 * DAY

export async function fatesOf(reader: Reader, sender: string, now: Seconds): Promise<Fate[]> {
  return ((await reader.get(fates, hashed(sender))) ?? []).filter(({ expires }) => now < expires)
}

/** Notes that a copy has become ready, or with no `after`, that it is given up. */
export async function noteFate(
  transaction: Transaction,
  before: Copy,
  after: Copy | undefined,
  now: Seconds,
): Promise<void> {
  const { id, sender, recipient, since } = before
  if (sender === undefined || (after && (after.stage.state !== 'ready' || !isUnpaid(before)))) return
  // Mail that only claims to be from this address is none of its business.
  if (isUnpaid(before) && !before.stage.proven) return
  const known = await fatesOf(transaction, sender, now)
  // A copy that is dropped once it is ready corrects what was noted of it.
  if (!isUnpaid(before) && !known.some((fate) => fate.id === id)) return
  const domain = domainOf(spellingOf(recipient))
  const fate = { id, end: endOf(before, after), domain, arrived: since, expires: now + LIFE }
  const kept = [...known.filter((one) => one.id !== id), fate].slice(-MAX_FATES)
  transaction.put(fates, hashed(sender), kept, fate.expires)
}

function endOf({ stage }: Copy, after: Copy | undefined): Fate['end'] {
  if (after?.stage.state === 'ready') return hasJunkMark(after.stage.fields) ? 'junked' : 'delivered'
  return stage.state === 'junked' || (stage.state === 'ready' && stage.inJunk) ? 'left-in-junk' : 'discarded'
}

export const fateRecords = userRecords({
  table: fates,
  what: 'lists of what became of their unpaid mail',
  keyOf: hashed,
  lock: () => SPOOL,
})
