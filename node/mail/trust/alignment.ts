import { Fault } from '../../../base/fault.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { canonicalDomain, domainOf } from '../../../bonds/address.ts'
import type { Dns } from '../../directory/dns.ts'
import { searchAmong } from '../../message/addresses.ts'
import type { Envelope, Message } from '../../message/message.ts'
import { partyInWords, relayParty, splitParty } from './party.ts'
import { claimedSealer, claimedSigners, type MailSignature, verifyArc, verifyDkim } from './signatures.ts'
import { canonicalListId } from './spelling.ts'

/** Longer than mail waits in a queue. */
export const SIGNATURE_LIFE = 7 * DAY

/** How a list or a forwarder is known to have passed a message on. */
export interface Relayed {
  /** As an entry names it. */
  readonly party: string
  /** Absent if its own server brought the message. Otherwise anyone with a copy may have. */
  readonly signature?: string
}

/**
 * What SPF, DKIM and ARC show of where a message is from. That costs look-ups, so each is asked late, and once.
 * All but `isFromSender` throw a `dns` fault if the answer cannot be known now.
 */
export interface SenderProof {
  /** Whether the organisation in From (RFC 7489 section 3.1) sent it to this canonical address. */
  holdsFor(recipient: string): Promise<boolean>
  /** Whether the client is itself one of the sender's servers, and not someone with a copy of their mail. */
  isFromSender(): Promise<boolean>
  /** The list in List-Id, if the organisation that owns that name passed the message on. */
  list(): Promise<Relayed | undefined>
  /** Whether this domain, or one under it, passed the message on. */
  forwarder(domain: string): Promise<Relayed | undefined>
}

/** For a sender who is known by other means, or cannot be. */
export function settledProof(isProven: boolean): SenderProof {
  const nobody = async (): Promise<undefined> => undefined
  return {
    holdsFor: async () => isProven,
    isFromSender: async () => isProven,
    list: nobody,
    forwarder: nobody,
  }
}

/** The list that a message says that it is from, as an entry names it. */
export function claimedList(message: Message): string | undefined {
  const [value, other] = message.values('List-Id')
  const id = value !== undefined && other === undefined && canonicalListId(value)
  return id ? relayParty('list', id) : undefined
}

type Aligns = (domain: string) => boolean

/** `at` is when the message arrived. */
export function alignmentOf(dns: Dns, message: Message, at: Seconds): SenderProof {
  const { sender, envelope } = message
  if (sender === undefined) return settledProof(false)
  const { helo = '', returnPath } = envelope
  const ofHost = once(() => testSpf(dns, envelope, `postmaster@${helo}`))
  const ofPath = returnPath ? once(() => testSpf(dns, envelope, returnPath)) : ofHost
  const dkim = once(() => verifyDkim(dns, message))
  const arc = once(() => verifyArc(dns, message))
  const byPath = async (aligns: Aligns): Promise<string> =>
    aligns(canonicalDomain(returnPath ? domainOf(returnPath) : helo) ?? '') ? ofPath() : 'none'
  const isRecent = ({ signedAt = at }: MailSignature): boolean => at < signedAt + SIGNATURE_LIFE

  /** A relay's signature names no reader. It must cover all of the fields that a replay would want to change. */
  async function relayed(party: string, aligns: Aligns, covered: string[]): Promise<Relayed | undefined> {
    const results = [await byPath(aligns)]
    // A forwarder that keeps the return path is known by its greeting (RFC 7208 section 2.3).
    if (results[0] !== 'pass' && aligns(canonicalDomain(helo) ?? '')) results.push(await ofHost())
    if (results.includes('pass')) return { party }
    for (const [claimed, verify] of [
      [claimedSigners(message), dkim],
      [[claimedSealer(message) ?? ''], arc],
    ] as const) {
      for (const one of claimed.some(aligns) ? await verify() : []) {
        const isWhole = covered.every((name) => one.signed(name).length === message.values(name).length)
        if (!aligns(one.domain) || !isRecent(one) || !isWhole) continue
        if (one.result === 'pass') return { party, signature: one.id }
        results.push(one.result)
      }
    }
    if (results.includes('temperror'))
      throw new Fault('dns', `DNS could not say who may send as ${partyInWords(party)}`)
    return undefined
  }

  const withSender = once(() => alignedWith(domainOf(sender)))
  const senderSigned = once(async () => {
    const aligns = await withSender()
    return (await dkim())
      .filter((one) => aligns(one.domain) && isRecent(one))
      .map(({ result, signed }) => ({ result, names: searchAmong([...signed('to'), ...signed('cc')]) }))
  })
  return {
    isFromSender: async () => (await byPath(await withSender())) === 'pass',
    async holdsFor(recipient) {
      const spf = await byPath(await withSender())
      if (spf === 'pass') return true
      // Anyone can send a signed message on, so a signature proves only recent mail to those whom it names.
      const signed = (await senderSigned()).filter(({ names }) => names(recipient))
      const results = [spf, ...signed.map(({ result }) => result)]
      if (results.includes('pass') || !results.includes('temperror')) return results.includes('pass')
      throw new Fault('dns', `DNS could not say who may send as ${sender}`)
    },
    list: once(async () => {
      const party = claimedList(message)
      if (!party) return undefined
      // The first label is the list's own, and need not be fit for DNS (RFC 2919 section 2).
      const { name } = splitParty(party)
      const owner = canonicalDomain(name) ?? canonicalDomain(name.replace(/^.*[^\w.-][^.]*\./, ''))
      return owner ? relayed(party, await alignedWith(owner), ['subject', 'list-id']) : undefined
    }),
    forwarder: (wanted) =>
      relayed(relayParty('forwarder', wanted), (domain) => `.${domain}`.endsWith(`.${wanted}`), ['subject']),
  }
}

function once<T>(find: () => Promise<T>): () => Promise<T> {
  let found: Promise<T> | undefined
  return () => (found ??= find())
}

async function alignedWith(own: string): Promise<Aligns> {
  const { getDomain } = await import('tldts')
  const organisation = (domain: string): string => getDomain(domain, { allowPrivateDomains: true }) ?? domain
  return (domain) => organisation(domain) === organisation(own)
}

async function testSpf(dns: Dns, { client, helo = '' }: Envelope, address: string): Promise<string> {
  if (!client) return 'none'
  const domain = domainOf(address)
  // SPF knows a domain by its A-labels (RFC 8616 section 4).
  const sender = address.slice(0, -domain.length) + canonicalDomain(domain)
  const { spf } = await import('mailauth')
  return (await spf({ ip: client, helo, sender, resolver: dns.resolve })).status.result
}
