import { DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { compact, type Field } from '../../../bonds/digest.ts'
import type { Message } from '../../message/message.ts'
import type { Verified } from '../../message/parsers-worker.ts'

/** Longer than mail waits in a queue. */
export const SIGNATURE_LIFE = 7 * DAY
/** How far ahead a signature may be dated: by its server's `t=`, or else by the Date that its author's program wrote. */
const MAX_AHEAD = { server: 15 * MINUTE, author: DAY }

/** Each signature and each ARC set costs look-ups of the sender's choosing. */
const MAX_SIGNATURES = 4
const MAX_ARC_SETS = 5
/**
 * What the verifier is given of a header, at most. Its time grows with names times fields, and with the square of the
 * lines. There is room for a To with a thousand addresses.
 */
const MAX = { signatureBytes: 8192, names: 256, bytes: 128 * 1024, lines: 2000 }

const ARC_FIELD = /^arc-(?:seal|message-signature|authentication-results)$/i

/** A DKIM signature, or the last of an ARC chain, that is recent and covers From and the whole body. */
interface MailSignature extends Pick<Verified, 'id' | 'result'> {
  /** The values that it covers, of the fields with this lower-case name. */
  signed(name: string): string[]
}

/** A signature that has not been verified yet. */
interface Unverified {
  readonly domain: string
  /** It costs a look-up and a pass over the body, so it is done only when it is asked for, and once. */
  verify(): Promise<MailSignature | undefined>
}

/** Verifies the one signature or chain among these fields. */
type Verifier = (kind: 'dkim' | 'arc', fields: readonly Field[]) => Promise<Verified | undefined>

/** Finds the value at the first call, and keeps it. */
export function once<T>(find: () => T): () => T {
  let found: T | undefined
  return () => (found ??= find())
}

/** A field that is too long has no tags. */
function tagIn(value: string, tag: 'd' | 'h' | 'i' | 't'): string | undefined {
  if (value.length > MAX.signatureBytes) return undefined
  return new RegExp(`(?:^|;)${tag}=([^;]*)`, 'i').exec(compact(value))?.[1]
}

/** A signature covers the lowest fields of each name (RFC 6376 section 5.4.2). They come lowest first. */
function covered(message: Message, names: readonly string[], name: string): string[] {
  const count = names.filter((one) => one === name).length
  return count === 0 ? [] : message.values(name).slice(-count).reverse()
}

/** The DKIM signatures of a message that arrived at this time, and then its ARC chain. */
export function signaturesIn(
  message: Message,
  at: Seconds,
  verifier: Verifier,
): Record<'dkim' | 'arc', Unverified[]> {
  function unverified(kind: 'dkim' | 'arc', signature: string, own: () => Field[]): Unverified[] {
    const domain = canonicalDomain(tagIn(signature, 'd') ?? '')
    if (!domain) return []
    async function verify(): Promise<MailSignature | undefined> {
      const fields = fieldsFor(message, signature, own())
      const found = fields && (await verifier(kind, fields))
      if (!found || canonicalDomain(found.domain) !== domain) return undefined
      const signed = (name: string): string[] => covered(message, found.covers, name)
      const isGood = signed('from').length > 0 && isRecent(tagIn(signature, 't'), signed('date')[0], at)
      return isGood ? { id: found.id, result: found.result, signed } : undefined
    }
    return [{ domain, verify: once(verify) }]
  }

  const dkim = message
    .values('DKIM-Signature')
    .slice(0, MAX_SIGNATURES)
    .flatMap((value) => unverified('dkim', value, () => [{ name: 'DKIM-Signature', value }]))
  const sets = message.values('ARC-Seal').length
  const lastOf = (name: string): string => {
    const values = message.values(name)
    const isWhole = values.length === sets && sets <= MAX_ARC_SETS
    return (isWhole && values.find((value) => Number(tagIn(value, 'i')) === sets)) || ''
  }
  // What earlier domains sealed may have changed since. The last seal and its message signature must be by one domain.
  const arcFields = (): Field[] => message.fields.filter(({ name }) => ARC_FIELD.test(name))
  const arc = unverified('arc', lastOf('ARC-Message-Signature'), arcFields).filter(
    ({ domain }) => domain === canonicalDomain(tagIn(lastOf('ARC-Seal'), 'd') ?? ''),
  )
  return { dkim, arc }
}

/** The signature's own fields and those that it covers, or nothing if they are over a limit. */
function fieldsFor(message: Message, signature: string, own: readonly Field[]): Field[] | undefined {
  const names = (tagIn(signature, 'h') ?? '').toLowerCase().split(':')
  if (names.length > MAX.names) return undefined
  const left = new Map<string, number>()
  for (const name of names) left.set(name, (left.get(name) ?? 0) + 1)
  const signed = message.fields.toReversed().filter((field) => {
    const name = field.name.toLowerCase()
    const count = left.get(name) ?? 0
    if (count === 0 || own.includes(field) || field.value === signature) return false
    left.set(name, count - 1)
    return true
  })
  const fields = [...own, ...signed.reverse()]
  const sum = (sizeOf: (field: Field) => number): number => fields.reduce((all, one) => all + sizeOf(one), 0)
  const fits =
    sum(({ name, value }) => name.length + value.length) <= MAX.bytes &&
    sum(({ value }) => value.split(/[\r\n]/, MAX.lines + 1).length) <= MAX.lines
  return fits ? fields : undefined
}

/** One with no date at all counts as recent. */
function isRecent(timestamp: string | undefined, date: string | undefined, at: Seconds): boolean {
  const [signedAt, ahead] =
    timestamp === undefined
      ? [Date.parse(date?.slice(0, 200) ?? '') / 1000 || at, MAX_AHEAD.author]
      : [Number(timestamp), MAX_AHEAD.server]
  return at - SIGNATURE_LIFE < signedAt && signedAt <= at + ahead
}
