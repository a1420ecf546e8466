import { Refusal } from '../../../base/refusal.ts'
import { Mistyped } from '../../../base/typed-text.ts'
import { canonicalAddress, canonicalDomain } from '../../../bonds/address.ts'
import { bareAddress, readDomain, readParty } from '../../config/typed-address.ts'
import { BOUND_TO, type RelayKind, relayParty } from './party.ts'

const DOT_ATOM = /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)+$/
const WANTED = {
  list: "a List-Id, such as dev.lists.example.org. Copy it from the header of the list's mail",
  forwarder: "a forwarder's domain, such as alumni.example.edu",
}

/** The identifier in a List-Id field (RFC 2919 section 3), from the whole field, its value or the bare name. Some lists write an address there, whose `@` stands for a dot. */
export function canonicalListId(text: string): string | undefined {
  const bracketed = /<([^<>]*)>[^<>]*$/.exec(text.slice(-1000))?.[1]?.replace(/\s+/g, '')
  const id = (bracketed ?? text.replace(/^\s*list-id:/i, '').trim()).toLowerCase().replace('@', '.')
  return id.length <= 255 && DOT_ATOM.test(id) ? id : undefined
}

/** A bare domain stands for all of its addresses. A bare word is more likely a person's name. */
export function readSender(typed: string): string | Mistyped {
  if (bareAddress(typed).includes('@')) return readParty(typed)
  const domain = readDomain(typed)
  if (typeof domain === 'string' && domain.includes('.')) return `@${domain}`
  const cause = domain instanceof Mistyped ? domain.cause : 'it has no @ and no dot. Give the whole address'
  return new Mistyped(`"${typed}" is neither a mail address nor a domain`, typed, cause)
}

/** The one spelling of what a person typed. */
export function partyFrom(kind: RelayKind | 'sender', typed: string): string | Refusal {
  const text = typed.trim()
  if (kind === 'sender') return readSender(text)
  const domain = canonicalDomain(bareAddress(text).replace(/^\*?@/, ''))
  const name = kind === 'list' ? typedList(text) : domain?.includes('.') && domain
  if (name) return relayParty(kind, name)
  return new Refusal('malformed', `"${text.slice(0, 100)}" is not ${WANTED[kind]}`)
}

/** A List-Id, or a list that is bound to its sender, as `trust list` prints one. */
function typedList(text: string): string | undefined {
  const [id = '', sender = '', more] = text.toLowerCase().split(BOUND_TO)
  const isBound = more === undefined && canonicalListId(id) === id && DOT_ATOM.test(sender)
  return isBound ? id + BOUND_TO + sender : canonicalListId(text)
}

/** A sender to search for. What is no address is searched for as it is. */
export function typedSender(typed: string): string {
  return canonicalAddress(bareAddress(typed)) ?? typed
}
