import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, canonicalDomain } from '../../../bonds/address.ts'
import { bareAddress, readParty } from '../../config/typed-address.ts'
import { type RelayKind, relayParty } from './party.ts'

const DOT_ATOM = /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)+$/
const WANTED = {
  list: "a List-Id, such as dev.lists.example.org. Copy it from the header of the list's mail",
  forwarder: "a forwarder's domain, such as alumni.example.edu",
}

/** The identifier in a List-Id field (RFC 2919 section 3), from the whole field, its value or the bare name. */
export function canonicalListId(text: string): string | undefined {
  const bracketed = /<([^<>]*)>[^<>]*$/.exec(text.slice(-1000))?.[1]?.replace(/\s+/g, '')
  const id = (bracketed ?? text.replace(/^\s*list-id:/i, '').trim()).toLowerCase()
  return id.length <= 255 && DOT_ATOM.test(id) ? id : undefined
}

/** The one spelling of what a person typed. A bare domain stands for all of its addresses. */
export function partyFrom(kind: RelayKind | 'sender', typed: string): string | Refusal {
  const text = typed.trim()
  const domain = canonicalDomain(bareAddress(text).replace(/^\*?@/, ''))
  if (kind === 'sender') return domain ? `@${domain}` : readParty(text)
  const name = kind === 'list' ? canonicalListId(text) : domain?.includes('.') && domain
  if (name) return relayParty(kind, name)
  return new Refusal('malformed', `"${text.slice(0, 100)}" is not ${WANTED[kind]}`)
}

/** A sender to search for. What is no address is searched for as it is. */
export function typedSender(typed: string): string {
  return canonicalAddress(bareAddress(typed)) ?? typed
}
