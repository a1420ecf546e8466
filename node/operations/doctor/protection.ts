import { sentence } from '../../../base/words.ts'
import type { Protection } from '../../mail/levels/protection.ts'
import { type Config, levelGaps, paymentGaps } from '../../settings.ts'
import type { PostfixConfig } from '../site/postfix-config.ts'
import { filtersOutside } from '../site/postfix-filters.ts'
import { SiteMilters } from '../site/postfix-milters.ts'
import { type Finding, fail, ok, skip, warn } from './finding.ts'

/** What is missing for the configured level, and how protected the running node says that the site is. */
export function checkProtection(config: Config, running: Protection | undefined): Finding[] {
  const gaps = levelGaps(config).map(({ detail, fix, isNeeded }) =>
    (isNeeded ? fail : warn)('protection', detail, fix),
  )
  gaps.push(...paymentGaps(config).map(({ detail, fix }) => warn('protection', detail, fix)))
  if (!running) return [...gaps, skip('protection', 'what a spam costs needs a running node of this version')]
  const { level, cheapestCents, why, seesFilter } = running
  const { lift, dry_run, none } = config.policy
  // Here the price rests on the filter, so the sentence itself says if there is none. What it misses is free by design.
  const asksInDoubt = level === 'ask' && lift && !dry_run && none === 'mark'
  const [costs = why, next = ''] = why.split('; next, ')
  const isProtected = asksInDoubt ? seesFilter : cheapestCents > 0
  return [
    isProtected ? ok('protection', why) : warn('protection', costs, sentence(next.replace(/\.$/, ''))),
    ...(level !== 'watch' && !seesFilter && !asksInDoubt ? [NO_SCORE] : []),
    ...gaps,
  ]
}

const NO_SCORE = warn(
  'protection',
  "no spam filter's score has been seen lately, so paid mail that the filter flags stays in Junk",
  'Run SpamAssassin or Rspamd between the two milter listeners.',
)

/** A milter between the listeners may be the spam filter, unless the running node has seen no score from it. */
export function checkFilterPlace(
  postfix: PostfixConfig,
  { policy, milter }: Config,
  running: Protection | undefined,
): Finding[] {
  if (policy.level === 'watch') return []
  if (new SiteMilters(postfix, milter).hasOthers && running?.seesFilter !== false) return []
  return filtersOutside(postfix).map(({ detail, fix }) => warn('protection', detail, fix))
}
