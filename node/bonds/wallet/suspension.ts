import { Refusal } from '../../../base/refusal.ts'
import { isoTime, type Seconds } from '../../../base/time.ts'
import { SETTLING_TIME } from '../../../bonds/pledge.ts'
import { SKEW, windowFrom } from '../../../bonds/window.ts'
import type { Context } from '../../context.ts'
import { type Reader, type Store, table } from '../../store/store.ts'

/** Why no bond may be pledged. Without an end it is an alarm, which waits for the operator. */
interface Suspension {
  readonly cause: string
  readonly until?: Seconds
}

const suspensions = table<Suspension>('suspension')
const WALLETS = 'wallets'

/** When every pledge that could have been made up to this moment is over, even by a clock that ran ahead. */
export function allOverBy(now: Seconds): Seconds {
  return windowFrom(now + SKEW).until + SETTLING_TIME
}

export async function checkNotSuspended(reader: Reader, now: Seconds): Promise<Refusal | undefined> {
  const { cause, until } = (await reader.get(suspensions, WALLETS)) ?? { until: 0 }
  if (until === undefined) {
    const advice = 'Stop any other copy of this node, then run "poebond wallet resume"'
    return new Refusal('suspended', `pledging has stopped, because ${cause}. ${advice}`)
  }
  if (until <= now) return undefined
  return new Refusal('suspended', `pledging starts again at ${isoTime(until)}, because ${cause}`)
}

/** When the latest wait after a restore or an alarm ends, or ended. It is 0 if there has been none. */
export async function lastWaitEnd(reader: Reader): Promise<Seconds> {
  return (await reader.get(suspensions, WALLETS))?.until ?? 0
}

export async function hasAlarm(reader: Reader): Promise<boolean> {
  const current = await reader.get(suspensions, WALLETS)
  return current !== undefined && current.until === undefined
}

/** Stops all pledging, unless a wait that is already under way outlasts the pledge that caused this. */
export async function raiseAlarm({ store, log }: Context, cause: string, pledgeEnds: Seconds): Promise<void> {
  const raised = await store.transact('suspension', async (transaction) => {
    const current = await transaction.get(suspensions, WALLETS)
    if (current && (current.until === undefined || pledgeEnds <= current.until)) return false
    transaction.put(suspensions, WALLETS, { cause })
    return true
  })
  if (raised) log.error({ cause }, 'alarm: pledging has stopped')
}

/**
 * Ends an alarm. Any bond may have been pledged elsewhere up to this moment, so all of them wait out
 * one full window. Resolves to the end of the wait, or to nothing if there was no alarm.
 */
export function endAlarm({ store, clock }: Context): Promise<Seconds | undefined> {
  return store.transact('suspension', async (transaction) => {
    const current = await transaction.get(suspensions, WALLETS)
    if (!current || current.until !== undefined) return undefined
    const until = allOverBy(clock())
    transaction.put(suspensions, WALLETS, { cause: current.cause, until })
    return until
  })
}

/**
 * A restored store knows nothing of the pledges made since its backup, so every bond waits out one full
 * window. Resolves to the end of the wait, or to nothing if the backup holds an alarm, which stays.
 */
export function suspendAfterRestore(
  store: Store,
  now: Seconds,
  cause = 'this node was restored from a backup',
  notBefore: Seconds = 0,
): Promise<Seconds | undefined> {
  return store.transact('suspension', async (transaction) => {
    const current = await transaction.get(suspensions, WALLETS)
    if (current && current.until === undefined) return undefined
    const until = Math.max(allOverBy(now), current?.until ?? 0, notBefore)
    transaction.put(suspensions, WALLETS, { cause, until })
    return until
  })
}

/** When pledging starts again, if it has stopped. During an alarm, this is the soonest that it could. */
export async function endOfSuspension(reader: Reader, now: Seconds): Promise<Seconds | undefined> {
  const { until = allOverBy(now) } = (await reader.get(suspensions, WALLETS)) ?? { until: 0 }
  return now < until ? until : undefined
}
