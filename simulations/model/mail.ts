import type { Reason } from '../../base/refusal.ts'
import { HOUR, MINUTE } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { type Verdict, verdictOf } from '../../node/postage/postage.ts'
import type { WorldSettings } from '../settings.ts'
import { Counts, type Environment } from './environment.ts'
import type { Isp } from './isp.ts'
import { actionAt, BONDED, isPassNeeded, reachesInbox } from './level.ts'
import type { Random } from './random.ts'
import type { Moment } from './timeline.ts'

/** How often a mail server tries a host that is down: Postfix's shortest wait. */
const RETRY = 5 * MINUTE

/** What becomes of a message once it is in the inbox. It is undefined if it has no pass, since there is then nothing to settle. */
export type Readers = (to: Isp, message: PledgedMessage | undefined, isDoubted: boolean) => void

/** Carries one kind of mail to its receivers' ledgers, and counts what they say. */
export class MailFlow {
  sent = 0
  delivered = 0
  /** Of those delivered, the ones with no pass. */
  unpaid = 0
  /** Those whose pledge failed, whether they were refused or only marked. */
  failed = 0
  readonly refused = new Counts<Reason>()
  readonly #env: Environment
  readonly #readers: Readers
  readonly #doubtRate: number

  /** `doubtRate` is the share of this mail that a receiver's filter doubts. There is a filter only at a level. */
  constructor(env: Environment, readers: Readers, doubtRate: number) {
    this.#doubtRate = env.settings.level ? doubtRate : 0
    this.#env = env
    this.#readers = readers
  }

  /** Resolves to whether it was delivered at once. */
  send(to: Isp, message: PledgedMessage): Promise<boolean> {
    this.sent++
    return this.#attempt(to, message, this.#env.filterDraws.chance(this.#doubtRate))
  }

  /** Counts a message that its own ISP would not bond. */
  fail(reason: Reason): undefined {
    this.sent++
    this.refused.add(reason)
  }

  /** A message with no postage at all. */
  sendUnpaid(to: Isp, isDoubted: boolean): void {
    this.sent++
    if (this.#refuses(to)) this.refused.add('no-postage')
    else this.#deliver(to, undefined, isDoubted, { result: 'none' })
  }

  #refuses(to: Isp): boolean {
    return this.#env.defence.asksPostage && to.policy === 'enforces' && !this.#env.settings.level
  }

  async #attempt(to: Isp, message: PledgedMessage, isDoubted: boolean): Promise<boolean> {
    const { defence, settings, timeline, now } = this.#env
    const outage = to.host.upAt(now) - now
    if (outage > 0) {
      timeline.at(now + Math.ceil(outage / RETRY) * RETRY, () => this.#attempt(to, message, isDoubted))
      return false
    }
    await to.sweep()
    if (!defence.asksPostage) return this.#deliver(to, message, isDoubted, { result: 'none' })
    if (to.policy === 'absent') return this.#deliver(to, undefined, isDoubted, { result: 'none' })
    const refusal = await to.toll.receive(message, isPassNeeded(settings.level, isDoubted))
    if (!refusal) return this.#deliver(to, message, isDoubted, BONDED.postage)
    this.failed++
    if (!this.#refuses(to)) return this.#deliver(to, undefined, isDoubted, verdictOf(refusal))
    this.refused.add(refusal.reason)
    return false
  }

  /** Mail that is held or filed in Junk counts as delivered, and nobody reads it. */
  #deliver(to: Isp, message: PledgedMessage | undefined, isDoubted: boolean, postage: Verdict): true {
    const { defence, settings } = this.#env
    // Where no node runs, the filter alone decides, as it does at `watch`.
    const level = settings.level && (defence.asksPostage && to.policy !== 'absent' ? settings.level : 'watch')
    this.delivered++
    if (!message) this.unpaid++
    if (!level || reachesInbox(actionAt(level, isDoubted, { postage }))) this.#readers(to, message, isDoubted)
    return true
  }
}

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
export function recalls(settings: Pick<WorldSettings, 'recallShare' | 'isps'>, index: number): boolean {
  return index < settings.recallShare * settings.isps
}

/** The chance that a honeypot or a filter catches a spam, and revokes it at once. */
export function catchRate({ honeypotRate, filterRate }: WorldSettings): number {
  return 1 - (1 - honeypotRate) * (1 - filterRate)
}

/** `doubtedRead` is the part of `read` that the filter doubted, and a pass lifted. */
export interface ReadCounts {
  read: number
  doubtedRead: number
}

interface Opening {
  readonly at: Moment
  readonly isDoubted: boolean
}

/** The people, honeypots and filters behind every ISP. */
export class Recipients {
  /** The spam whose pledge was revoked in time. */
  spamRevoked = 0
  readonly #env: Environment
  readonly #spamRandom: Random
  readonly #wantedRandom: Random
  /** When each spam will be opened, by ISP and origin. Only a complaint needs an event of its own. */
  readonly #openings = new Map<Isp, Map<Key, Opening[]>>()

  constructor(env: Environment) {
    this.#env = env
    this.#spamRandom = env.random.fork('spam-readers')
    this.#wantedRandom = env.random.fork('wanted-readers')
  }

  takeSpam(isp: Isp, message: PledgedMessage | undefined, isDoubted: boolean): void {
    const { settings, now } = this.#env
    const random = this.#spamRandom
    // Only mail that passed is known to be a convict's, and can be recalled.
    const origin = message?.header.pledge.origin ?? ''
    if (!message && this.#env.defence.asksPostage && !random.chance(settings.unpaidSpamRate)) return
    const opened = now + readingDelay(settings, random)
    const complains = random.chance(settings.complaintRate)
    const caught = random.chance(catchRate(settings))
    if (!caught) this.#openingsAt(isp, origin).push({ at: opened, isDoubted })
    if (!message || (!caught && !complains)) return
    this.#act(isp, caught ? now : opened, async () => {
      if (!caught && this.#recalledAt(isp, origin) <= opened) return
      if (!(await isp.toll.forfeit(message))) this.spamRevoked++
    })
  }

  /** `revocationRate` counts only revocations that come in time, as the paper's figure does. */
  takeWanted(isp: Isp, message: PledgedMessage, revocationRate: number): void {
    const { settings, now } = this.#env
    const random = this.#wantedRandom
    const delay = readingDelay(settings, random)
    const [revokes, releases] = [random.chance(revocationRate), random.chance(settings.releaseRate)]
    if (revokes) {
      const left = message.header.pledge.window.until - isp.clock()
      this.#act(isp, now + revocationDelay(delay, left), () => isp.toll.forfeit(message))
    } else if (releases) this.#act(isp, now + delay, () => isp.toll.refund(message))
  }

  /** Of the spam that reached people, how much they read and how much a conviction took back first. */
  count(): ReadCounts & { recalled: number } {
    const count = { read: 0, doubtedRead: 0, recalled: 0 }
    for (const [isp, origins] of this.#openings) {
      for (const [origin, openings] of origins) {
        const recalledAt = this.#recalledAt(isp, origin)
        for (const { at, isDoubted } of openings) {
          count[at < recalledAt ? 'read' : 'recalled']++
          if (at < recalledAt && isDoubted) count.doubtedRead++
        }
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

  #openingsAt(isp: Isp, origin: Key): Opening[] {
    const origins = this.#openings.get(isp) ?? new Map<Key, Opening[]>()
    const openings = origins.get(origin) ?? []
    if (openings.length === 0) this.#openings.set(isp, origins.set(origin, openings))
    return openings
  }
}
