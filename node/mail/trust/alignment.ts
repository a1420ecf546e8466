import { Readable } from 'node:stream'
import { Fault } from '../../../base/fault.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Dns } from '../../directory/dns.ts'
import type { Message } from '../../message/message.ts'

/** Each costs a look-up of the sender's choosing. */
const MAX_SIGNATURES = 4

type Finding = { readonly domain: string; readonly result: string }

/**
 * Whether DKIM or SPF shows that a message is from the domain in its From, or another of the same
 * organisation (RFC 7489 section 3.1). Throws a `dns` fault if that cannot be known now.
 */
export async function isAligned(dns: Dns, message: Message): Promise<boolean> {
  const { sender } = message
  if (sender === undefined) return false
  const { getDomain } = await import('tldts')
  const organisation = (domain: string): string =>
    getDomain(domain, { allowPrivateDomains: true }) ?? domain.toLowerCase()
  const aligns = (domain: string): boolean => organisation(domain) === organisation(domainOf(sender))

  const results: string[] = []
  for (const test of [testSpf, testDkim]) {
    const findings = await test(dns, message, aligns)
    results.push(...findings.filter(({ domain }) => aligns(domain)).map(({ result }) => result))
    if (results.includes('pass')) return true
  }
  if (results.includes('temperror')) throw new Fault('dns', `DNS could not say who may send as ${sender}`)
  return false
}

async function testSpf(
  dns: Dns,
  { envelope }: Message,
  aligns: (domain: string) => boolean,
): Promise<Finding[]> {
  const { client, helo = '', returnPath } = envelope
  const domain = returnPath ? domainOf(returnPath) : helo
  if (!client || !aligns(domain)) return []
  const { spf } = await import('mailauth')
  const { status } = await spf({ ip: client, helo, sender: returnPath, resolver: dns.resolve })
  return [{ domain, result: status.result }]
}

async function testDkim(dns: Dns, message: Message): Promise<Finding[]> {
  const signatures = message.fields.filter(({ name }) => name.toLowerCase() === 'dkim-signature')
  if (signatures.length === 0) return []
  const passedOver = new Set(signatures.slice(MAX_SIGNATURES))
  const fields = message.fields.filter((field) => !passedOver.has(field) && !/^arc-/i.test(field.name))
  const { dkimVerify } = await import('mailauth')
  const { results } = await dkimVerify(Readable.from(message.bytes(fields), { objectMode: false }), {
    resolver: dns.resolve,
  })
  // A signature that leaves out From, or the end of the body (`l=`), lets anyone write in the signer's name.
  const isWhole = (found: (typeof results)[number] & { signingHeaders?: { keys?: string } }): boolean =>
    !found.status.underSized && /(?:^|:)\s*from\s*(?::|$)/i.test(found.signingHeaders?.keys ?? '')
  return results
    .filter(isWhole)
    .map(({ signingDomain, status }) => ({ domain: signingDomain, result: status.result }))
}
