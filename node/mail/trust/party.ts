/** What an entry can name besides a sender. It is kept as `list:ID` or `forwarder:DOMAIN`, which no address can be. */
export type RelayKind = 'list' | 'forwarder'

export function relayParty(kind: RelayKind, name: string): string {
  return `${kind}:${name}`
}

export function splitParty(party: string): { kind: RelayKind | 'sender'; name: string } {
  const [, kind, name] = /^(list|forwarder):([^@]+)$/.exec(party) ?? []
  return name ? { kind: kind as RelayKind, name } : { kind: 'sender', name: party }
}

/** Joins a List-Id that proves nothing to whoever sends that list: see `bound-lists.ts`. No List-Id has a space. */
export const BOUND_TO = ' from '

/** Such as "the list dev.example.org". */
export function partyInWords(party: string): string {
  const { kind, name } = splitParty(party)
  return kind === 'sender' ? name : `the ${kind} ${name}`
}

export const PARTY_KINDS = {
  sender: 'An address or a domain',
  list: 'A mailing list, by its List-Id',
  forwarder: 'A forwarder, by its domain',
}

/** What a person should know of an entry, besides its name. */
export function notesOnEntry(party: string, standing: string): string {
  const kind = party.startsWith('@')
    ? 'whole domain'
    : { sender: '', list: 'mailing list', forwarder: 'forwarder' }[splitParty(party).kind]
  return [kind, { wrote: 'correspondent', wanted: 'marked "not spam"' }[standing]].filter(Boolean).join(', ')
}
