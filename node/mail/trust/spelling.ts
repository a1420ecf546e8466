import { Refusal } from '../../../base/refusal.ts'
import { canonicalDomain } from '../../../bonds/address.ts'
import { bareAddress, readParty } from '../../config/typed-address.ts'
import { type RelayKind, relayParty } from './party.ts'

/** The identifier in a List-Id field (RFC 2919 section 3), from the whole field, its value or the bare name. */
export function canonicalListId(text: string): string | undefined {
  const bracketed = /<([^<>]*)>[^<>]*$/.exec(text.slice(-1000))?.[1]?.replace(/\s+/g, '')
  const id = (bracketed ?? text.replace(/^\s*list-id:/i, '').trim()).toLowerCase()
  return id.length <= 255 && /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)+$/.test(id)
    ? id
    : undefined
}

/** The one spelling of what a person typed. A bare domain stands for all of its addresses. */
export function partyFrom(kind: RelayKind | 'sender', typed: string): string | Refusal {
  const text = typed.trim()
  const bare = bareAddress(text)
  const domain = canonicalDomain(bare.replace(/^\*?@/, ''))
  const no = (wanted: string): Refusal => new Refusal('malformed', `"${text.slice(0, 100)}" is not ${wanted}`)
  if (kind === 'sender') return domain ? `@${domain}` : readParty(text)
  const name = kind === 'list' ? canonicalListId(text) : domain?.includes('.') && domain
  if (name) return relayParty(kind, name)
  return no(
    kind === 'list'
      ? "a List-Id, such as dev.lists.example.org. Copy it from the header of the list's mail"
      : "a forwarder's domain, such as alumni.example.edu",
  )
}
