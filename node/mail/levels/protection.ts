import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import { table } from '../../store/store.ts'
import type { MailContext } from '../context.ts'
import type { HistoryEvent } from '../history/history.ts'
import type { MailConfig } from '../settings.ts'
import { type Level, levelInForce, missingToAsk } from './levels.ts'

/** How protected the site is, for a recipient who has no level of their own and is not exempt. */
export interface Protection {
  readonly level: Level
  /** What the cheapest spam into an inbox costs, on rented hardware. */
  readonly cheapestCents: number
  /** One sentence: that price, by which way it is had, and the next step. */
  readonly why: string
  /** What it costs at least to pass by postage, or to lift a message. */
  readonly passCents: number
  /** Whether the last listener has lately read a spam filter's score or flag. */
  readonly seesFilter: boolean
}

/** When a score was last read, to the hour. */
const seen = table<Seconds>('filter-seen')
const FILTER_DAYS = 7

/** A listener for the history. */
export function filterWatcher({ history }: Pick<MailContext, 'history'>): (event: HistoryEvent) => void {
  let last = 0
  return ({ at, outcomes }) => {
    if (Math.abs(at - last) < HOUR || !outcomes.some(({ score }) => score)) return
    last = at
    history.writes.put(seen, 'at', at, at + FILTER_DAYS * DAY)
  }
}

export async function protectionOf(mail: MailContext): Promise<Protection> {
  const { config, postage, guests, store, history, clock } = mail
  await history.writes.flush()
  const seesFilter = clock() < ((await store.get(seen, 'at')) ?? -Infinity) + FILTER_DAYS * DAY
  const pass = [...guests.prices(), ...postage.prices()].reduce((a, b) => (b.cents < a.cents ? b : a))
  const level = levelInForce(config)
  const { costs, next } = inWords(config, `${centsInWords(pass.cents)}, by ${pass.way}`, seesFilter)
  const why = `At "${level}", ${costs}; next, ${next}.`
  return {
    level,
    cheapestCents: freeWay(config.policy) ? 0 : pass.cents,
    why,
    passCents: pass.cents,
    seesFilter,
  }
}

function inWords(config: MailConfig, price: string, seesFilter: boolean): { costs: string; next: string } {
  const { level, dry_run: isDry, none, lift } = config.policy
  const [free, missing] = [freeWay(config.policy), missingToAsk(config).join(' and ')]
  const costs = free ?? `the cheapest spam into an inbox costs ${price}`
  if (levelInForce(config) !== level)
    return { costs, next: `set ${missing}, without which "${level}" cannot start, and restart the node` }
  if (!free) return { costs, next: nextForPasses(config) ?? 'nothing is left to switch on' }
  if (isDry) return { costs, next: 'turn policy.dry_run off' }
  if (level === 'strict' || none !== 'mark')
    return { costs, next: 'set policy.level = "strict", and take out the actions in [policy]' }
  if (!lift)
    return {
      costs,
      next: `read "poebond report" after a week, then set ${missing && `${missing} and `}policy.level = "ask"`,
    }
  if (!seesFilter)
    return {
      costs: `no spam filter's score has been seen in ${FILTER_DAYS} days, so nothing is in doubt and all spam is free`,
      next: 'run SpamAssassin or Rspamd between the two milter listeners',
    }
  return {
    costs: `spam that the filter misses is free, and spam that it doubts costs ${price}`,
    next: nextForPasses(config) ?? 'offer "strict" to users who want more',
  }
}

/** How spam reaches an inbox for nothing, if it can. */
function freeWay(policy: MailConfig['policy']): string | undefined {
  const ways: [isOpen: boolean, how: string][] = [
    [policy.dry_run, 'because this is a dry run'],
    [policy.none === 'mark', 'because unpaid mail is only marked'],
    [policy.none === 'hold' && policy.unpaid === 'deliver', 'because held mail is delivered in the end'],
    [policy.bounces === 'mark', 'if it has an empty return path'],
    [policy.fail === 'mark', 'if it has forged postage'],
    [policy.temperror === 'mark', 'if its name server fails'],
  ]
  const how = ways.find(([isOpen]) => isOpen)?.[1]
  return how && `spam that the filter misses is free ${how}`
}

/** The price of a pass rests on the toll, and on taking back a convict's mail. */
function nextForPasses({ toll, recall }: MailConfig): string | undefined {
  if (toll.share === 0 || toll.dry_run) return 'set toll.share = 0.5, with no dry run'
  if (!recall.dovecot_url && !recall.webhook)
    return 'set up mail recall, or an ISP that cheats pays half of that'
  return undefined
}

function centsInWords(cents: number): string {
  if (cents === 0) return 'nothing'
  if (cents < 1e-6) return 'under a millionth of a cent'
  return `${cents.toLocaleString('en', { maximumSignificantDigits: 2 })} cents`
}
