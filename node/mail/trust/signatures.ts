import { Readable } from 'node:stream'
import type { DKIMResult } from 'mailauth'
import { codeOf } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { compact, type Field } from '../../../bonds/digest.ts'
import type { Dns } from '../../directory/dns.ts'
import type { Message } from '../../message/message.ts'

/** Each signature and each ARC set costs look-ups of the sender's choosing. */
const MAX_SIGNATURES = 4
const MAX_ARC_SETS = 5

/** A DKIM signature, or the last of an ARC chain, that covers From and the whole body. */
export interface MailSignature {
  /** The same for every copy that bears it. */
  readonly id: string
  readonly domain: string
  readonly result: string
  readonly signedAt: Seconds | undefined
  /** The values that it covers, of the fields with this lower-case name. */
  signed(name: string): string[]
}

type Verified = DKIMResult & { id?: string; signingHeaders?: { keys?: string }; signTime?: unknown }

const isDkim = ({ name }: Field): boolean => name.toLowerCase() === 'dkim-signature'
const isArc = ({ name }: Field): boolean => /^arc-/i.test(name)

function tagIn(value: string, tag: 'd' | 'i'): string {
  return new RegExp(`(?:^|;)${tag}=([^;]*)`).exec(compact(value))?.[1] ?? ''
}

/** The domains that say that they signed a message. Nothing is verified. */
export function claimedSigners(message: Message): string[] {
  return message
    .values('DKIM-Signature')
    .slice(0, MAX_SIGNATURES)
    .flatMap((value) => canonicalDomain(tagIn(value, 'd')) ?? [])
}

/** The domain that says that it sealed a message last. What earlier ones sealed may have changed since. */
export function claimedSealer(message: Message): string | undefined {
  const seals = message.values('ARC-Seal')
  const last =
    seals.length <= MAX_ARC_SETS && seals.find((value) => Number(tagIn(value, 'i')) === seals.length)
  return last ? canonicalDomain(tagIn(last, 'd')) : undefined
}

export async function verifyDkim(dns: Dns, message: Message): Promise<MailSignature[]> {
  const signatures = message.fields.filter(isDkim)
  if (signatures.length === 0) return []
  const passedOver = new Set(signatures.slice(MAX_SIGNATURES))
  const { results } = await verifyWith(
    dns.resolve,
    message,
    (field) => !passedOver.has(field) && !isArc(field),
  )
  return results.flatMap((found) => signatureOf(message, found, found.status.result))
}

/** RFC 8617 section 5.2. The last seal and its message signature must be by one domain. */
export async function verifyArc(dns: Dns, message: Message): Promise<MailSignature[]> {
  // ARC calls every failure permanent, and ours must not refuse mail for good.
  let isUnsure = false
  const resolver: Dns['resolve'] = (name, type) =>
    dns.resolve(name, type).catch((error) => {
      isUnsure ||= !['ENOTFOUND', 'ENODATA', 'EBADNAME'].includes(codeOf(error) ?? '')
      throw error
    })
  const { arc } = await import('mailauth')
  const chain = (
    (await verifyWith(resolver, message, (field) => !isDkim(field))) as { arc?: Parameters<typeof arc>[0] }
  ).arc
  const found = (chain?.lastEntry as { messageSignature?: Verified } | undefined)?.messageSignature
  if (!chain || !found || canonicalDomain(found.signingDomain) !== claimedSealer(message)) return []
  // mailauth throws on a seal with a short key.
  const result = await arc(chain, { resolver }).then(
    ({ status }) => status.result,
    () => 'fail',
  )
  return signatureOf(message, found, result !== 'pass' && isUnsure ? 'temperror' : result)
}

async function verifyWith(resolver: Dns['resolve'], message: Message, isShown: (field: Field) => boolean) {
  const { dkimVerify } = await import('mailauth')
  return dkimVerify(Readable.from(message.bytes(message.fields.filter(isShown)), { objectMode: false }), {
    resolver,
  })
}

function signatureOf(message: Message, found: Verified, result: string): MailSignature[] {
  const keys = (found.signingHeaders?.keys ?? '').toLowerCase().split(/\s*:\s*/)
  // A signature covers the lowest fields of each name (RFC 6376 section 5.4.2).
  const signed = (name: string): string[] =>
    message
      .values(name)
      .toReversed()
      .slice(0, keys.filter((key) => key === name).length)
  const domain = canonicalDomain(found.signingDomain ?? '')
  // One that leaves out From, or the end of the body (`l=`), lets anyone write in the signer's name.
  if (!domain || found.status.underSized || signed('from').length === 0) return []
  const signedAt = Date.parse(String(found.signTime ?? signed('date')[0])) / 1000 || undefined
  return [{ id: found.id ?? '', domain, result, signedAt, signed }]
}
