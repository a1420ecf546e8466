import type { Field } from '../../../bonds/digest.ts'
import type { MailConfig } from '../settings.ts'

// Reads what SpamAssassin, Amavis and Rspamd write.

/** What the site's spam filter made of a message. */
export interface Score {
  /** Without the reward that our own rules give for a pass. It is absent if the filter gave only a flag. */
  readonly points?: number
  /** Whether the filter marked it as spam. */
  readonly isFlagged: boolean
  /** It is not flagged, and would have been without that reward. */
  readonly isRewarded?: boolean
  /** A score is there, but is no number, or is given twice with two values. */
  readonly isUnreadable?: boolean
}

/** `below` is mail that the filter would deliver. From `above` on it is sure, and no payment changes that. */
export type Band = 'below' | 'doubt' | 'above'

const FILTER_FIELD = /^(?:x-spamd?(?:-.*)?|x-rspamd-(?:score|action)|x-poebond-score|deliver-to)$/i

/** By field, the values that mean spam. */
const FLAGS: Record<string, RegExp> = {
  'x-spam': /^(?:yes|true)\b/i,
  'x-spam-flag': /^(?:yes|true)\b/i,
  'x-spam-status': /^yes\b/i,
  'x-spamd-result': /^\S+: true\b/i,
  'x-rspamd-action': /^(?:add.header|rewrite.subject|quarantine|reject)/i,
  'deliver-to': /^junk\b/i,
}

const NUMBER = '([-+]?\\d{1,9}(?:\\.\\d+)?)(?![\\w.])'
const after = (start: string): RegExp => new RegExp(start + NUMBER, 'i')

/** By field, where its score stands. The last is written by contrib/rspamd, since Rspamd writes none by default. */
const POINTS: Record<string, RegExp> = {
  'x-spam-status': after('^\\w+,? (?:score|hits)='),
  'x-spamd-result': after('^\\S+: \\w+ \\['),
  'x-spam-score': after('^'),
  'x-rspamd-score': after('^'),
  'x-poebond-score': after('^score='),
}
/** The filter's own line for junk. The second number in X-Spamd-Result is not that: it is where Rspamd rejects. */
const LINE = after('\\b(?:required|tag2)=')
const REWARD = new RegExp(`\\bPOEBOND_(PASS|DEAR|TRUSTED)\\b(?:[=(]${NUMBER})?`, 'g')

/** SpamAssassin names its rules without their scores, so those of contrib/spamassassin are assumed. */
export const SPAMASSASSIN_REWARDS: Record<string, number> = { PASS: -2, DEAR: -1, TRUSTED: -3.5 }

/** Whether a spam filter writes fields of this name, or a site sorts on them. */
export function isFilterField(name: string): boolean {
  return FILTER_FIELD.test(name)
}

/** Nothing, if no filter has left a score or a flag. Of two filters' scores, the higher counts. What is `forged` is passed over. */
export function readScore(fields: readonly Field[], forged: readonly Field[] = []): Score | undefined {
  const known = new Set(filterFieldsIn(forged).map(({ name, text }) => `${name}:${text}`))
  const given = filterFieldsIn(fields).filter(({ name, text }) => !known.has(`${name}:${text}`))
  const isFlagged = given.some(({ name, text }) => FLAGS[name]?.test(text))
  // "X-Spam-Status: Yes" alone is a flag.
  const scores = given.filter(({ name, text }) => name in POINTS && !/^(?:yes|no)$/i.test(text))
  if (scores.length === 0)
    return isFlagged || given.some(({ name }) => name in FLAGS) ? { isFlagged } : undefined

  const byName = new Map<string, number>()
  let isRewarded = false
  for (const { name, text } of scores) {
    const reward = rewardIn(text)
    const points = Math.round(1000 * (Number(POINTS[name]?.exec(text)?.[1]) - reward)) / 1000
    if (Number.isNaN(points) || (byName.get(name) ?? points) !== points)
      return { isFlagged, isUnreadable: true }
    byName.set(name, points)
    isRewarded ||= !isFlagged && reward < 0 && points >= Number(LINE.exec(text)?.[1])
  }
  return { points: Math.max(...byName.values()), isFlagged, ...(isRewarded && { isRewarded }) }
}

function filterFieldsIn(fields: readonly Field[]): { name: string; text: string }[] {
  return fields
    .filter(({ name }) => isFilterField(name))
    .map(({ name, value }) => ({ name: name.toLowerCase(), text: value.replace(/\s+/g, ' ').trim() }))
}

/** Zero or less. A sender can put such a name in Rspamd's list of symbols, and only raises their own score by it. */
function rewardIn(text: string): number {
  const rewards = [...text.matchAll(REWARD)].map(([, name = '', score]) =>
    Math.min(0, Number(score ?? SPAMASSASSIN_REWARDS[name])),
  )
  return rewards.reduce((sum, reward) => sum + reward, 0)
}

export function bandOf(
  score: Score | undefined,
  { doubt_from: from, doubt_until: until }: Pick<MailConfig['filter'], 'doubt_from' | 'doubt_until'>,
): Band {
  if (!score) return 'below'
  const { points, isFlagged, isRewarded, isUnreadable } = score
  if (points === undefined) return !isFlagged ? 'below' : isUnreadable ? 'above' : 'doubt'
  if (from === undefined ? !isFlagged && !isRewarded : points < from) return 'below'
  return points < until ? 'doubt' : 'above'
}
