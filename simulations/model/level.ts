import { shareOf } from '../../node/bonds/toll/toll.ts'
import { type Action, decide, type Facts, type Settings } from '../../node/mail/decide.ts'
import { LEVEL_TOLL, type Level, RULES } from '../../node/mail/levels/levels.ts'
import type { Score } from '../../node/mail/levels/score.ts'
import { mailSections } from '../../node/mail/settings.ts'

// A receiver's spam filter and its level. The node's own `decide` says what becomes of each message.

export interface LevelTerms {
  readonly level?: Level | undefined
  readonly toll?: number | undefined
}

/** The filter flags what it doubts, and is never so sure that no pass could lift a message. */
const scoreOf = (isDoubted: boolean): Score => ({ isFlagged: isDoubted })

const DEFAULTS: Settings = {
  policy: mailSections.policy.parse({}),
  filter: mailSections.filter.parse({}),
  complaints: mailSections.complaints.parse({}),
}

export const BONDED = { postage: { result: 'pass', postage: 'bond' } } as const

/** What is done with a message from a person whose address is proven. Unless `facts` say more, it is a stranger's and unpaid. */
export function actionAt(level: Level, isDoubted: boolean, facts: Partial<Facts> = {}): Action {
  const usual = { recipient: 'reader@isp.test', isBounce: false, isFromPerson: true, isProven: true }
  return decide(
    { ...usual, postage: { result: 'none' }, score: scoreOf(isDoubted), ...facts },
    { ...DEFAULTS, policy: { ...DEFAULTS.policy, ...RULES[level] } },
  )
}

/** The site files in Junk whatever its filter has flagged, unless the node lifts it. */
export function reachesInbox({ action, junk, isLifted, facts }: Action): boolean {
  return action === 'deliver' && !junk && Boolean(isLifted || !facts.score?.isFlagged)
}

/** With no level, mail that has no pass is refused, so every pass is needed. */
export function isPassNeeded(level: Level | undefined, isDoubted: boolean): boolean {
  return !level || Boolean(actionAt(level, isDoubted, BONDED).isPassNeeded)
}

/** The receivers' toll. As in a node's config, a share that is written wins over the level's. */
export function tollOf({ level, toll }: LevelTerms): { share: number; onlyIfNeeded: boolean } {
  const asks = level !== undefined && level !== 'watch'
  return { share: toll ?? (asks ? LEVEL_TOLL : 0), onlyIfNeeded: asks }
}

/** The share of the toll that a stranger's bonded message is drawn for. */
export function tollOn(terms: LevelTerms, isDoubted: boolean): number {
  return shareOf(tollOf(terms), isPassNeeded(terms.level, isDoubted))
}
