import { DAY } from '../../base/time.ts'
import { RECIPIENT } from '../../node/schemes/streams/stream.ts'
import type { Random } from '../model/random.ts'
import type { Script } from '../model/timeline.ts'
import type { Provider } from './provider.ts'

export type Habits = Record<'days' | 'medianDaily' | 'plainShare' | 'plainPercent' | 'mistakeRate', number>

export interface UsersTally {
  /** Recipients. */
  wantedSent: number
  wantedRefused: number
  /** The times that someone had to stop and earn tokens. */
  interruptions: number
}

/** One user in six writes at over e times the median rate. */
const SPREAD = 1
/** Now and then someone invites everyone they know. */
const CIRCULAR = { chance: 0.002, recipients: 80 }

/** An ordinary user, who writes at random times and mostly to one person. */
export async function* writeMail(
  provider: Provider,
  account: string,
  habits: Habits,
  random: Random,
  tally: UsersTally,
): Script {
  const gap = DAY / random.logNormal(habits.medianDaily, SPREAD)
  for (let at = random.exponential(gap); at < habits.days * DAY; at += random.exponential(gap)) {
    yield at
    const count = Math.ceil(random.exponential(random.chance(CIRCULAR.chance) ? CIRCULAR.recipients : 1))
    const risk = random.chance(habits.plainShare) ? habits.plainPercent : RECIPIENT
    const isMistaken = random.chance(1 - (1 - habits.mistakeRate) ** count)
    const { goes, asked, complain } = await provider.send(account, count, risk)
    tally[goes ? 'wantedSent' : 'wantedRefused'] += count
    if (asked) tally.interruptions++
    if (goes && isMistaken) complain()
  }
}
