import { domainToUnicode } from 'node:url'
import { addressParser } from 'postal-mime'
import { getDomain } from 'tldts'
import { canonicalAddress, domainOf, envelopeAddress } from '../../bonds/address.ts'
import { compact } from '../../bonds/digest.ts'

/** Parsing addresses is slow, and a stranger chooses how much of it there is. A longer field has none. */
const MAX_PARSED = 2048
/** Room for a thousand recipients. One who is named later than this counts as hidden. */
const MAX_SEARCHED = 64 * 1024

/** What can stand on either side of an address. */
const [BEFORE, AFTER] = [/^[\s<,;:()"]?$/, /^\.?(?:[\s>,;()"]|$)/]

/** One address, bare or in brackets after a plain name. That is nearly every From, and needs no parser. */
const ORDINARY =
  /^ ?(?:([\w.+-]+@[a-z\d.-]+)|(?:[a-z\d][a-z\d .-]*|"[a-z\d ,.-]*" ?)?<([\w.+-]+@[a-z\d.-]+)>)$/i

/** Fields are kept as bytes. Those beyond ASCII are UTF-8 (RFC 6532). */
export function asText(bytes: string): string {
  return Buffer.from(bytes, 'latin1').toString()
}

export function unfolded(value: string): string {
  return asText(value).replace(/\r?\n/g, '')
}

/** A mailbox that is no usable address is empty, so that it still counts. */
export function addressesIn(values: readonly string[]): string[] {
  if (values.reduce((sum, { length }) => sum + length, 0) > MAX_PARSED) return []
  const ordinary = ORDINARY.exec(values.join())
  if (ordinary) return [canonicalAddress(ordinary[1] ?? ordinary[2] ?? '') ?? '']
  return addressParser(unfolded(values.join()), { flatten: true }).map(
    ({ address }) => canonicalAddress(address ?? '') ?? '',
  )
}

/** The registered domain above a canonical one. Whoever has it has any number of subdomains. */
export function organisationOf(domain: string): string {
  return getDomain(domain, { allowPrivateDomains: true }) ?? domain
}

/** The address in From, if there is exactly one. */
export function senderIn(from: readonly string[]): string | undefined {
  const [address, ...others] = from.length === 1 ? addressesIn(from) : []
  return (others.length === 0 && address) || undefined
}

/** Whether this From could be made to name someone else by a change of whitespace, or could have been. */
export function hingesOnWhitespace(from: string, sender: string): boolean {
  // A backslash escapes a space or what follows it, and so decides where a quoted name ends.
  if (from.includes('\\') && from.indexOf('@') !== from.lastIndexOf('@')) return true
  return /\S\s+\S/.test(from) && senderIn([compact(from)]) !== sender
}

/** A test of whether these fields show a canonical address to whoever reads them. Nothing in them is parsed. */
export function searchAmong(values: readonly string[]): (address: string) => boolean {
  let searched = ''
  for (const value of values) if (searched.length < MAX_SEARCHED) searched += `${value},`
  const text = unfolded(searched.slice(0, MAX_SEARCHED)).toLowerCase()
  const isWord = (spelling: string): boolean => {
    for (let at = text.indexOf(spelling); at >= 0; at = text.indexOf(spelling, at + 1)) {
      const end = at + spelling.length
      if (BEFORE.test(text.charAt(at - 1)) && AFTER.test(text.slice(end, end + 2))) return true
    }
    return false
  }
  const isShown = (address: string): boolean => {
    const domain = domainOf(address)
    const locals = [
      envelopeAddress(address).slice(0, -domain.length),
      `"${address.slice(0, -domain.length - 1)}"@`,
    ]
    const spellings = locals
      .flatMap((local) => [local, local.normalize('NFD')])
      .flatMap((local) => [local + domain, local + domainToUnicode(domain)])
    return [...new Set(spellings)].some(isWord)
  }
  const known = new Map<string, boolean>()
  return (address) => {
    if (!known.has(address))
      known.set(address, address.includes('@') && (isWord(address) || isShown(address)))
    return known.get(address) === true
  }
}
