import { Refusal } from '../../../base/refusal.ts'
import { isoTime, MINUTE, type Seconds } from '../../../base/time.ts'
import { asSeen } from '../../../base/typed-text.ts'
import { parseMoment } from '../../../base/typed-time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { readDomain, readParty } from '../../config/typed-address.ts'
import type { MailContext } from '../context.ts'
import type { Condition, Search } from './search.ts'

const KEYS = ['from', 'to', 'since', 'until'] as const

/** A search as it was typed. `text` is such as `anna@example.com to:bob since:2h`. */
export type TypedSearch = Partial<Record<(typeof KEYS)[number] | 'text', string>> & {
  /** Of the writer's time zone, in minutes east of UTC. */
  readonly offset?: number
}

type Term = [key: (typeof KEYS)[number] | undefined, value: string]

/** A key with its value, or a value alone. A time of day belongs to its date, and a unit to its number. */
const TERM = new RegExp(
  `(?:\\b(${KEYS.join('|')})(?::\\s*|\\s+))?([\\d-]{10} \\d\\d:\\S+|\\d+ ?[a-z]+ ago\\b|\\d+ (?:minute|hour|day|week)s?\\b|(?:"[^"]*"|[^\\s,;])+)`,
  'gi',
)
/** An address in brackets, after a name that may have been pasted with it. */
const NAMED = new RegExp(
  `(?:"[^"]*" ?|(?<![^\\s:])(?:(?!(?:${KEYS.join('|')})\\b)[^\\s\\d:@<>.]+\\.? ){1,5})?<([^<>]+)>`,
  'gi',
)
const MAX_PARTIES = 4

function termsIn(typed: TypedSearch): Term[] {
  const words = asSeen(typed.text ?? '').replace(NAMED, '$1')
  return [
    ...[...words.matchAll(TERM)].map(([, key, value = '']) => [key?.toLowerCase(), value] as Term),
    ...KEYS.flatMap((key): Term[] => (typed[key] === undefined ? [] : [[key, typed[key]]])),
  ]
}

/** An address or an `@domain`. A name with no dot is one of our users'. */
function partyIn(typed: string, domain: string): string | Refusal {
  if (typed.includes('@')) return readParty(typed)
  if (!typed.includes('.')) return readParty(`${typed.trim()}@${domain}`)
  const found = readDomain(typed)
  return found instanceof Refusal ? found : `@${found}`
}

/** The search, and the same in words. Mail to a mailbox includes mail to its aliases. */
export async function readSearch(
  { aliases, clock, config }: MailContext,
  typed: TypedSearch,
): Promise<(Pick<Search, 'conditions' | 'since' | 'until'> & { words: string }) | Refusal> {
  const conditions: Condition[] = []
  const times: { since?: Seconds; until?: Seconds } = {}
  const words = ['mail']
  const shown = (time: Seconds): string =>
    typed.offset === undefined
      ? isoTime(time)
      : isoTime(time + typed.offset * MINUTE)
          .slice(0, 16)
          .replace('T', ' ')
  const terms = termsIn(typed)
  if (
    terms.filter(
      ([key, value]) => !key && /^[^\d@.]+$/.test(value) && typeof parseMoment(value, 0) !== 'number',
    ).length > 1
  )
    return new Refusal(
      'malformed',
      'the history keeps no names. Give an address or a domain, or for two of your users write "from:ann to:bob"',
    )
  for (const [key, value] of terms) {
    const time = parseMoment(value, clock(), { offset: typed.offset, isEnd: key === 'until' })
    if (key === 'since' || key === 'until' || (!key && typeof time === 'number')) {
      if (time instanceof Refusal) return new Refusal('malformed', `"${key}" ${time.detail}`)
      times[key ?? 'since'] = time
      continue
    }
    const party = partyIn(value, config.domain)
    if (party instanceof Refusal) return party
    const leading = key !== 'from' && party === mailboxOf(party) && !party.startsWith('@')
    const to = [
      party,
      ...(leading ? await aliases.leadingTo(party) : []).filter((one) => !one.startsWith('@')),
    ]
    // A login may be only the local part.
    const from = [
      party,
      party.endsWith(`@${config.domain}`) ? party.slice(0, party.lastIndexOf('@')) : '',
    ].filter(Boolean)
    if (conditions.push(key === 'from' ? { from } : key ? { to } : { from, to }) > MAX_PARTIES)
      return new Refusal('malformed', `a search takes at most ${MAX_PARTIES} addresses or domains`)
    words.push(`${key ?? 'from or to'} ${party.replace(/^@/, '')}`)
  }
  const { since = 0, until = Infinity } = times
  if (since > Math.min(until, clock()))
    return new Refusal(
      'malformed',
      `the search begins at ${shown(since)}, which is ${since > clock() ? 'in the future' : 'after its end'}`,
    )
  for (const [key, time] of Object.entries(times)) words.push(`${key} ${shown(time)}`)
  return { conditions, ...times, words: words.join(' ') }
}
