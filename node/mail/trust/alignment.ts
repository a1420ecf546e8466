import { Readable } from 'node:stream'
import { Fault } from '../../../base/fault.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { canonicalDomain, domainOf } from '../../../bonds/address.ts'
import type { Dns } from '../../directory/dns.ts'
import { searchAmong } from '../../message/addresses.ts'
import type { Message } from '../../message/message.ts'

/** Each costs a look-up of the sender's choosing. */
const MAX_SIGNATURES = 4

/** Longer than mail waits in a queue. */
const SIGNATURE_LIFE = 7 * DAY

/**
 * Whether SPF or DKIM shows that a message is from the domain in its From, or another of the same
 * organisation (RFC 7489 section 3.1). That costs look-ups, so each is asked late, and once.
 */
export interface SenderProof {
  /** Whether it was sent to this canonical address. Throws a `dns` fault if that cannot be known now. */
  holdsFor(recipient: string): Promise<boolean>
  /** Whether the client is itself one of the sender's servers, and not someone with a copy of their mail. */
  isFromSender(): Promise<boolean>
}

/** For a sender who is known by other means, or cannot be. */
export function settledProof(isProven: boolean): SenderProof {
  return { holdsFor: async () => isProven, isFromSender: async () => isProven }
}

type Aligns = (domain: string) => boolean

/** `at` is when the message arrived. */
export function alignmentOf(dns: Dns, message: Message, at: Seconds): SenderProof {
  const { sender } = message
  if (sender === undefined) return settledProof(false)
  let spf: Promise<string> | undefined
  let dkim: Promise<Signed[]> | undefined
  const bySpf = (): Promise<string> =>
    (spf ??= alignedWith(sender).then((aligns) => testSpf(dns, message, aligns)))
  return {
    isFromSender: async () => (await bySpf()) === 'pass',
    async holdsFor(recipient) {
      if ((await bySpf()) === 'pass') return true
      dkim ??= alignedWith(sender).then((aligns) => testDkim(dns, message, aligns))
      // Anyone can send a signed message on, so a signature proves only recent mail to those whom it names.
      const signed = (await dkim).filter(
        ({ names, signedAt = at }) => names(recipient) && at < signedAt + SIGNATURE_LIFE,
      )
      const results = [await bySpf(), ...signed.map(({ result }) => result)]
      if (results.includes('pass') || !results.includes('temperror')) return results.includes('pass')
      throw new Fault('dns', `DNS could not say who may send as ${sender}`)
    },
  }
}

async function alignedWith(sender: string): Promise<Aligns> {
  const { getDomain } = await import('tldts')
  const organisation = (domain: string): string => getDomain(domain, { allowPrivateDomains: true }) ?? domain
  return (domain) => organisation(canonicalDomain(domain) ?? '') === organisation(domainOf(sender))
}

async function testSpf(dns: Dns, { envelope }: Message, aligns: Aligns): Promise<string> {
  const { client, helo = '', returnPath } = envelope
  const domain = returnPath ? domainOf(returnPath) : helo
  if (!client || !aligns(domain)) return 'none'
  // SPF knows a domain by its A-labels (RFC 8616 section 4).
  const sender = `${returnPath ? returnPath.slice(0, -domain.length) : 'postmaster@'}${canonicalDomain(domain)}`
  const { spf } = await import('mailauth')
  return (await spf({ ip: client, helo, sender, resolver: dns.resolve })).status.result
}

interface Signed {
  readonly result: string
  readonly signedAt: Seconds | undefined
  /** Whether the To and Cc that it signs show an address. */
  names(address: string): boolean
}

async function testDkim(dns: Dns, message: Message, aligns: Aligns): Promise<Signed[]> {
  const signatures = message.fields.filter(({ name }) => name.toLowerCase() === 'dkim-signature')
  if (signatures.length === 0) return []
  const passedOver = new Set(signatures.slice(MAX_SIGNATURES))
  const fields = message.fields.filter((field) => !passedOver.has(field) && !/^arc-/i.test(field.name))
  const { dkimVerify } = await import('mailauth')
  const { results } = await dkimVerify(Readable.from(message.bytes(fields), { objectMode: false }), {
    resolver: dns.resolve,
  })
  return results.flatMap(
    (found: (typeof results)[number] & { signingHeaders?: { keys?: string }; signTime?: unknown }) => {
      const keys = (found.signingHeaders?.keys ?? '').toLowerCase().split(/\s*:\s*/)
      // A signature covers the lowest fields of each name (RFC 6376 section 5.4.2).
      const signed = (name: string): string[] =>
        message
          .values(name)
          .toReversed()
          .slice(0, keys.filter((key) => key === name).length)
      // One that leaves out From, or the end of the body (`l=`), lets anyone write in the signer's name.
      if (!aligns(found.signingDomain ?? '') || found.status.underSized || signed('from').length === 0)
        return []
      const signedAt = Date.parse(String(found.signTime ?? signed('date')[0])) / 1000 || undefined
      return { result: found.status.result, signedAt, names: searchAmong([...signed('to'), ...signed('cc')]) }
    },
  )
}
