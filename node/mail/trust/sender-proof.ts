import { Fault } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { canonicalDomain, domainOf } from '../../../bonds/address.ts'
import { organisationOf, searchAmong } from '../../message/addresses.ts'
import type { Envelope, Message } from '../../message/message.ts'
import { Parsers } from '../../message/parsers.ts'
import type { Dns } from '../../network/dns.ts'
import { partyInWords, relayParty, splitParty } from './party.ts'
import { once, signaturesIn } from './signatures.ts'
import { canonicalListId } from './typed-party.ts'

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
export function fixedProof(isProven: boolean): SenderProof {
  const nobody = async (): Promise<undefined> => undefined
  const answer = async (): Promise<boolean> => isProven
  return { holdsFor: answer, isFromSender: answer, list: nobody, forwarder: nobody }
}

/** The list that a message says that it is from, as an entry names it. */
export function claimedList(message: Message): string | undefined {
  const [value, other] = message.values('List-Id')
  const id = value !== undefined && other === undefined && canonicalListId(value)
  return id ? relayParty('list', id) : undefined
}

type Aligns = (domain: string) => boolean

/** `at` is when the message arrived. What the parsers cannot read within their budget proves nothing. */
export function senderProof(dns: Dns, log: Log, message: Message, at: Seconds): SenderProof {
  const { sender, envelope } = message
  if (sender === undefined) return fixedProof(false)
  const { helo = '', returnPath, queueId } = envelope
  const parsers = new Parsers(envelope, dns.resolve)
  function orElse<T>(output: T | Refusal, instead: T): T {
    if (!(output instanceof Refusal)) return output
    log.warn({ queueId, sender, ...output }, 'sender not proven, since a parser was stopped')
    return instead
  }
  const spfOf = (address: string) =>
    once(async () => orElse(await testSpf(parsers, envelope, address), 'none'))
  const ofHost = spfOf(`postmaster@${helo}`)
  const ofPath = returnPath ? spfOf(returnPath) : ofHost
  const pathDomain = once(() => canonicalDomain(returnPath ? domainOf(returnPath) : helo) ?? '')
  const signatures = once(() =>
    signaturesIn(message, at, async (kind, fields) =>
      orElse(await parsers.run(kind, at, () => message.bytes(fields)), undefined),
    ),
  )

  /** A relay's signature names no reader. It must cover all of the fields that a replay would want to change. */
  async function relayed(party: string, aligns: Aligns, covered: string[]): Promise<Relayed | undefined> {
    const results = [aligns(pathDomain()) ? await ofPath() : 'none']
    // A forwarder that keeps the return path is known by its greeting (RFC 7208 section 2.3).
    if (results[0] !== 'pass' && aligns(canonicalDomain(helo) ?? '')) results.push(await ofHost())
    if (results.includes('pass')) return { party }
    for (const { domain, verify } of [...signatures().dkim, ...signatures().arc]) {
      const one = aligns(domain) && (await verify())
      if (!one || covered.some((name) => one.signed(name).length < message.values(name).length)) continue
      if (one.result === 'pass') return { party, signature: one.id }
      results.push(one.result)
    }
    if (results.includes('temperror'))
      throw new Fault('dns', `DNS could not say who may send as ${partyInWords(party)}`)
    return undefined
  }

  const author = domainOf(sender)
  const strictness = once(async () =>
    orElse(await parsers.run('strictAlignment', author), { spf: true, dkim: true }),
  )
  /** Another domain of the organisation speaks for From, unless DMARC says `aspf=s` or `adkim=s` (RFC 7489 section 3.1). */
  async function forAuthor(method: 'spf' | 'dkim', domain: string, result: string): Promise<string> {
    if (domain === author || (result !== 'pass' && result !== 'temperror')) return result
    const isStrict = await strictness()
    return !isStrict ? 'temperror' : isStrict[method] ? 'none' : result
  }
  const bySpf = once(async () =>
    alignedWith(author)(pathDomain()) ? forAuthor('spf', pathDomain(), await ofPath()) : 'none',
  )
  const byDkim = once(() =>
    signatures()
      .dkim.filter(({ domain }) => alignedWith(author)(domain))
      .map(({ domain, verify }) =>
        once(async () => {
          const one = await verify()
          const readers = one ? [...one.signed('to'), ...one.signed('cc')] : []
          const result = await forAuthor('dkim', domain, one?.result ?? 'none')
          return { result, names: searchAmong(readers) }
        }),
      ),
  )
  return {
    isFromSender: async () => (await bySpf()) === 'pass',
    async holdsFor(recipient) {
      const results = [await bySpf()]
      for (const verify of byDkim()) {
        if (results.includes('pass')) break
        // Anyone can send a signed message on, so a signature proves only mail to those whom it names.
        const { result, names } = await verify()
        if (names(recipient)) results.push(result)
      }
      if (results.includes('pass') || !results.includes('temperror')) return results.includes('pass')
      throw new Fault('dns', `DNS could not say who may send as ${sender}`)
    },
    list: once(async () => {
      const party = claimedList(message)
      if (!party) return undefined
      // The first label is the list's own, and need not be fit for DNS (RFC 2919 section 2).
      const { name } = splitParty(party)
      const owner = canonicalDomain(name) ?? canonicalDomain(name.replace(/^.*[^\w.-][^.]*\./, ''))
      return owner ? relayed(party, alignedWith(owner), ['subject', 'list-id']) : undefined
    }),
    forwarder: (wanted) =>
      relayed(relayParty('forwarder', wanted), (domain) => `.${domain}`.endsWith(`.${wanted}`), ['subject']),
  }
}

function alignedWith(own: string): Aligns {
  return (domain) => domain === own || organisationOf(domain) === organisationOf(own)
}

/** The result of RFC 7208 section 2.6, for this address at the envelope's client. */
export async function testSpf(
  parsers: Parsers,
  { client, helo = '' }: Pick<Envelope, 'client' | 'helo'>,
  address: string,
): Promise<string | Refusal> {
  // SPF knows a domain by its A-labels (RFC 8616 section 4).
  const domain = canonicalDomain(domainOf(address))
  if (!client || !domain) return 'none'
  const sender = address.slice(0, address.lastIndexOf('@') + 1) + domain
  return parsers.run('spf', { ip: client, helo, sender })
}
