import { Refusal } from '../base/refusal.ts'
import { DAY, isoTime, type Seconds } from '../base/time.ts'
import type { Order, WorkName } from './work/work.ts'

/** A hashcash stamp: `0:date:resource:rand` or `1:bits:date:resource:extension:rand:counter`. */
export interface Stamp {
  readonly text: string
  /** What a version 1 stamp says that it is worth. Version 0 makes no claim. */
  readonly claimedBits: number | undefined
  /** `YYMMDD[hhmm[ss]]`, UTC. */
  readonly date: string
  readonly resource: string
  readonly extension: string
}

export const MAX_STAMP_BYTES = 1024
/** The length of a SHA-1 hash. */
export const MAX_BITS = 160
/** The life of a stamp that is bound to an ISP's key. */
export const BOUND_LIFE = 365 * DAY
/** The life of any other stamp, and the allowance for wrong clocks, as the reference tool has them. */
const CLASSIC_LIFE = 28 * DAY
export const GRACE = 2 * DAY

export function parseStamp(text: string): Stamp | Refusal {
  // A UTF-16 unit takes at most three bytes, so a short stamp need not be encoded.
  if (text.length * 3 > MAX_STAMP_BYTES && new TextEncoder().encode(text).length > MAX_STAMP_BYTES) {
    return new Refusal('over-limit', `a stamp has at most ${MAX_STAMP_BYTES} bytes`)
  }
  if (/\p{Cc}/u.test(text)) return malformed('a stamp holds no control characters')
  const stamp = splitFields(text)
  if (stamp instanceof Refusal) return stamp
  if (instant(stamp.date, 2000) === undefined) {
    return malformed(`"${stamp.date}" is not a date of the form YYMMDD, YYMMDDhhmm or YYMMDDhhmmss`)
  }
  return stamp
}

function splitFields(text: string): Stamp | Refusal {
  const [version, ...fields] = text.split(':')
  if (version === '0' && fields.length >= 3) {
    const [date = '', ...rest] = fields
    return { text, claimedBits: undefined, date, resource: rest.slice(0, -1).join(':'), extension: '' }
  }
  if (version === '1' && fields.length === 6) {
    const [bits = '', date = '', resource = '', extension = ''] = fields
    if (!/^\d{1,3}$/.test(bits) || Number(bits) > MAX_BITS) {
      return malformed(`"${bits}" is not a number of bits from 0 to ${MAX_BITS}`)
    }
    return { text, claimedBits: Number(bits), date, resource, extension }
  }
  return malformed('a stamp is 1:bits:date:resource:extension:rand:counter, or 0:date:resource:rand')
}

function malformed(detail: string): Refusal {
  return new Refusal('malformed', detail)
}

function instant(date: string, century: number): Seconds | undefined {
  const match = /^(\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?$/.exec(date)
  if (!match) return undefined
  const part = (index: number): number => Number(match[index] ?? 0)
  const [month, day, hour, minute, second] = [part(2) - 1, part(3), part(4), part(5), part(6)]
  const time = new Date(Date.UTC(century + part(1), month, day, hour, minute, second))
  // A day or a month that is out of range is carried over, into another month.
  const isReal = time.getUTCMonth() === month && hour < 24 && minute < 60 && second < 60
  return isReal ? time.getTime() / 1000 : undefined
}

/** When the stamp was minted. Its year has two digits, so it is read in the century nearest to `now`. */
export function mintedAt(stamp: Stamp, now: Seconds): Seconds {
  const thisYear = new Date(now * 1000).getUTCFullYear()
  const century = Math.round((thisYear - Number(stamp.date.slice(0, 2))) / 100) * 100
  return instant(stamp.date, century) ?? 0
}

/** The date field of a stamp minted at this time. */
export function stampDate(time: Seconds): string {
  return isoTime(time).slice(2, 10).replaceAll('-', '')
}

/** One value from the extension field, which reads `name=value;name2=value2`. */
export function extensionValue(stamp: Pick<Stamp, 'extension'>, name: string): string | undefined {
  const entry = stamp.extension.split(';').find((candidate) => candidate.startsWith(`${name}=`))
  return entry?.slice(name.length + 1)
}

/** The kind of work that a stamp claims. One that does not say `work=argon2id` is ordinary hashcash. */
export function workOf(stamp: Pick<Stamp, 'extension'>): WorkName {
  return extensionValue(stamp, 'work') === 'argon2id' ? 'argon2id' : 'sha1'
}

/** The whole extension field of the stamp that fills this order. */
export function extensionFor(order: Order): string {
  if (order.work === 'sha1' || workOf(order) === order.work) return order.extension
  return [order.extension, `work=${order.work}`].filter((part) => part !== '').join(';')
}

/** Version 0 is worth its hash's zero bits. Version 1 is worth its claim, or nothing if it falls short. */
export function worth(stamp: Stamp, zeroBits: number): number {
  if (stamp.claimedBits === undefined) return zeroBits
  return zeroBits >= stamp.claimedBits ? stamp.claimedBits : 0
}

/** When a stamp with this life ends, provided that it is alive now. */
export function checkLife(stamp: Stamp, life: Seconds, now: Seconds): Seconds | Refusal {
  const minted = mintedAt(stamp, now)
  const expires = minted + life
  if (minted > now + GRACE) return new Refusal('premature', `the stamp is dated ${isoTime(minted)}`)
  if (expires <= now) return new Refusal('expired', `the stamp expired at ${isoTime(expires)}`)
  return expires
}

/** How long a stamp is accepted after its date. */
export function lifeOf(stamp: Stamp): Seconds {
  return extensionValue(stamp, 'poebond') === undefined ? CLASSIC_LIFE + GRACE : BOUND_LIFE
}

/** A command for a POSIX shell that fills this order with our own minter, which is the quicker. */
export function ownMintCommand({ work, resource, bits, extension }: Order): string {
  // A leading dash would read as an option. In quotes, the local part names the same mailbox.
  const undashed = resource.replace(/^(-.*)@/, '"$1"@')
  return ['poebond', 'mint', undashed, '--work', work, '--bits', `${bits}`, '--ext', extension]
    .map(shellWord)
    .join(' ')
}

/** The same for someone who may not have poebond: the stock tool's, for the work that it knows. */
export function mintCommand(order: Order): string {
  const { work, resource, bits, extension } = order
  if (work !== 'sha1') return ownMintCommand(order)
  return ['hashcash', '-mq', '-b', `${bits}`, '-x', extension, '-r', resource].map(shellWord).join(' ')
}

export function shellWord(text: string): string {
  return /^[\w@%+,./-][\w@%+=,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
}
