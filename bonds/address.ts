import { domainToASCII } from 'node:url'

const LABEL = '[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9_])?'
const DOMAIN = new RegExp(`^${LABEL}(?:\\.${LABEL})*$`)
/** Letters of any script, and nothing that a URL parser would treat as the end of a host. */
const SPELLED_DOMAIN = /^[\w.\u0080-\u{10ffff}-]+$/u
const MAX_DOMAIN = 253
const MAX_LOCAL_PART = 256

/** Nearly every address and domain is written as it is spelled: with no A-label, and not ending in a number. */
const PLAIN_DOMAIN = '(?!.{254}|.*xn--)(?:[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?\\.)*[a-z]{1,63}'
const AS_SPELLED = {
  domain: new RegExp(`^${PLAIN_DOMAIN}$`),
  address: new RegExp(`^[a-z0-9_.+=-]{1,64}@${PLAIN_DOMAIN}$`),
}

/** The one spelling of a domain: lower case, in ASCII (RFC 5890 A-labels), with no final dot. */
export function canonicalDomain(text: string): string | undefined {
  if (AS_SPELLED.domain.test(text)) return text
  // The cost of encoding a label grows with the square of its length.
  if (text.length > 2 * MAX_DOMAIN || !SPELLED_DOMAIN.test(text)) return undefined
  const domain = domainToASCII(text).replace(/\.$/, '')
  return domain.length <= MAX_DOMAIN && DOMAIN.test(domain) ? domain : undefined
}

/** The one spelling of a mailbox: the local part unquoted, in lower case and NFC, at a canonical domain. */
export function canonicalAddress(text: string): string | undefined {
  if (AS_SPELLED.address.test(text)) return text
  const at = text.lastIndexOf('@')
  const domain = canonicalDomain(text.slice(at + 1))
  if (at < 1 || at > MAX_LOCAL_PART || domain === undefined) return undefined
  const local = text
    .slice(0, at)
    .replace(/^"(.+)"$/, (_, quoted: string) => quoted.replace(/\\(.)/g, '$1'))
    .toLowerCase()
    .normalize('NFC')
  return /\p{Cc}/u.test(local) ? undefined : `${local}@${domain}`
}

export function domainOf(address: string): string {
  return address.slice(address.lastIndexOf('@') + 1)
}

/** The mailbox that an address leads to: `joe+shop@` is `joe@` (RFC 5233). */
export function mailboxOf(address: string): string {
  return address.replace(/^([^+]+)\+.*@/, '$1@')
}

const ATOM = "[\\w!#$%&'*+/=?^`{|}~\\u0080-\\u{10ffff}-]+"
const DOT_STRING = new RegExp(`^${ATOM}(?:\\.${ATOM})*$`, 'u')

/** A canonical address as SMTP needs it, in quotes if it must be (RFC 5321 section 4.1.2). */
export function envelopeAddress(address: string): string {
  const local = address.slice(0, address.lastIndexOf('@'))
  return DOT_STRING.test(local) ? address : `"${local.replace(/["\\]/g, '\\$&')}"@${domainOf(address)}`
}
