import type { LEVELS, MailConfig } from '../settings.ts'

export type Level = (typeof LEVELS)[number]

/** Why a recipient is waiting for a message, in the words of the history. */
export const EXPECTED = {
  reply: 'it answers mail that the recipient sent to that domain',
  open: 'the recipient has opened their inbox',
  list: 'the recipient has posted to this list',
  bounce: 'it is a bounce of mail that left here',
}

export type Expected = keyof typeof EXPECTED

type Policy = MailConfig['policy']
type Rules = Pick<Policy, (typeof RESULTS)[number] | 'cannot_ask' | 'pass_expected' | 'lift'>

/** The settings that name an action for arriving mail. */
export const RESULTS = ['none', 'fail', 'temperror', 'bounces'] as const

const WATCH: Rules = {
  none: 'mark',
  fail: 'mark',
  temperror: 'mark',
  bounces: 'mark',
  cannot_ask: 'hold',
  pass_expected: false,
  lift: false,
}
const ASK: Rules = { ...WATCH, pass_expected: true, lift: true }
/** A sender can cause a `temperror` with a broken name server, so that must be no way in. */
const STRICT: Rules = {
  ...ASK,
  none: 'hold',
  fail: 'junk',
  temperror: 'hold',
  bounces: 'junk',
  cannot_ask: 'junk',
}

/** What each level makes the default of `[policy]`. */
export const RULES: Record<Level, Rules> = { watch: WATCH, ask: ASK, strict: STRICT }

/** The share of the toll at `ask` and `strict`. It prices a spam at half a bond, which is more than one earns. */
export const LEVEL_TOLL = 0.5

/** For how long an inbox is opened. */
export const OPEN_MINUTES = { usual: 15, most: 24 * 60 }

/** The policy for a recipient. Their own level replaces the site's rules, but `strict` keeps what the site refuses. */
export function policyFor(site: Policy, own: Level | undefined): Policy {
  if (!own) return site
  const refusing = RESULTS.filter((name) => own === 'strict' && ['defer', 'reject'].includes(site[name]))
  return { ...site, ...RULES[own], ...Object.fromEntries(refusing.map((name) => [name, site[name]])) }
}

type LevelConfig = Pick<MailConfig, 'policy' | 'spool' | 'public'>

/** The settings that are missing for any level above `watch`. Without them no sender can be asked. */
export function missingToAsk({ spool, public: { url } }: LevelConfig): string[] {
  return [...(spool.deliver_to ? [] : ['spool.deliver_to']), ...(url ? [] : ['public.url'])]
}

/** The level that applies where this one is wanted, by default the site's. A dry run asks nobody, and so needs nothing. */
export function levelInForce(config: LevelConfig, wanted = config.policy.level): Level {
  return config.policy.dry_run || missingToAsk(config).length === 0 ? wanted : 'watch'
}
