import { HOUR } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { WorldSettings } from '../settings.ts'
import type { Environment } from './environment.ts'
import type { Isp } from './isp.ts'
import type { Random } from './random.ts'
import type { Moment } from './timeline.ts'

/** The wait before someone opens a message. It is log-normal, and so fixed by its median and mean. */
export function readingDelay(
  { readMedianHours, readMeanHours }: Pick<WorldSettings, 'readMedianHours' | 'readMeanHours'>,
  random: Random,
): number {
  return random.logNormal(readMedianHours * HOUR, Math.sqrt(2 * Math.log(readMeanHours / readMedianHours)))
}

/** When a reader with this delay revokes wanted mail, given that it is in time. */
export function revocationDelay(delay: number, windowLeft: number): number {
  return delay % (windowLeft - HOUR)
}

/** Whether the honest ISP with this index takes back a convicted key's unread mail. */
export function recalls(
  { recallShare, isps }: Pick<WorldSettings, 'recallShare' | 'isps'>,
  index: number,
): boolean {
  return index < recallShare * isps
}

/** The people, honeypots and filters behind every ISP. */
export class Recipients {
  /** The spam whose pledge was revoked in time. */
  spamRevoked = 0
  wantedRevoked = 0
  readonly #env: Environment
  readonly #spamRandom: Random
  readonly #wantedRandom: Random
  /** When each spam will be opened, by ISP and origin. Only a complaint needs an event of its own. */
  readonly #openings = new Map<Isp, Map<Key, Moment[]>>()

  constructor(env: Environment) {
    this.#env = env
    this.#spamRandom = env.random.fork('spam-readers')
    this.#wantedRandom = env.random.fork('wanted-readers')
  }

  takeSpam(isp: Isp, arrival: PledgedMessage | undefined): void {
    const { settings, now } = this.#env
    const random = this.#spamRandom
    // Only mail that passed is known to be a convict's, and can be recalled.
    const origin = arrival?.header.pledge.origin ?? ''
    if (!arrival && this.#env.defence.asksPostage && !random.chance(settings.unpaidSpamRate)) return
    const opened = now + readingDelay(settings, random)
    const complains = random.chance(settings.complaintRate)
    const caught = random.chance(1 - (1 - settings.honeypotRate) * (1 - settings.filterRate))
    if (!caught) this.#openingsAt(isp, origin).push(opened)
    if (!arrival || (!caught && !complains)) return
    this.#act(isp, caught ? now : opened, async () => {
      if (!caught && this.#recalledAt(isp, origin) <= opened) return
      if (!(await isp.toll.forfeit(arrival))) this.spamRevoked++
    })
  }

  /** `revocationRate` counts only revocations that come in time, as the paper's figure does. */
  takeWanted(isp: Isp, arrival: PledgedMessage, revocationRate: number): void {
    const { settings, now } = this.#env
    const random = this.#wantedRandom
    const delay = readingDelay(settings, random)
    const [revokes, releases] = [random.chance(revocationRate), random.chance(settings.releaseRate)]
    if (revokes) {
      const left = arrival.header.pledge.window.until - isp.clock()
      this.#act(isp, now + revocationDelay(delay, left), async () => {
        if (!(await isp.toll.forfeit(arrival))) this.wantedRevoked++
      })
    } else if (releases) this.#act(isp, now + delay, () => isp.toll.refund(arrival))
  }

  /** Of the spam that reached people, how much they read and how much a conviction took back first. */
  count(): { read: number; recalled: number } {
    const count = { read: 0, recalled: 0 }
    for (const [isp, origins] of this.#openings) {
      for (const [origin, openings] of origins) {
        const recalledAt = this.#recalledAt(isp, origin)
        for (const opened of openings) count[opened < recalledAt ? 'read' : 'recalled']++
      }
    }
    return count
  }

  #recalledAt(isp: Isp, origin: Key): Moment {
    return (recalls(this.#env.settings, isp.host.index) ? isp.convictions.get(origin) : undefined) ?? Infinity
  }

  /** Has the ISP's node do something at this moment, or when it is next up. */
  #act(isp: Isp, moment: Moment, action: () => Promise<unknown>): void {
    const { defence, timeline } = this.#env
    if (!defence.asksPostage) return
    timeline.at(moment, () => timeline.at(isp.host.upAt(timeline.now), action))
  }

  #openingsAt(isp: Isp, origin: Key): Moment[] {
    const origins = this.#openings.get(isp) ?? new Map<Key, Moment[]>()
    const openings = origins.get(origin) ?? []
    if (openings.length === 0) this.#openings.set(isp, origins.set(origin, openings))
    return openings
  }
}
