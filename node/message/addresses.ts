import { domainToUnicode } from 'node:url'
import { addressParser } from 'postal-mime'
import { canonicalAddress, domainOf, envelopeAddress } from '../../bonds/address.ts'

/** Parsing addresses is slow, and a stranger chooses how much of it there is. A longer field has none. */
const MAX_PARSED = 2048
/** Room for a thousand recipients. One who is named later than this counts as hidden. */
const MAX_SEARCHED = 64 * 1024

export function compact(value: string): string {
  return value.replace(/[ \t\r\n]+/g, '')
}

/** Addresses beyond ASCII are UTF-8 (RFC 6532). */
function textOf(value: string): string {
  return Buffer.from(value, 'latin1').toString('utf8').replace(/\r?\n/g, '')
}

/** A mailbox that is no usable address is empty, so that it still counts. */
export function addressesIn(values: readonly string[]): string[] {
  const value = values.join()
  if (value.length > MAX_PARSED) return []
  return addressParser(textOf(value), { flatten: true }).map(
    ({ address }) => canonicalAddress(address ?? '') ?? '',
  )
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
  const text = textOf(values.join().slice(0, MAX_SEARCHED)).toLowerCase()
  const words = new Set(text.replace(/["\\]/g, '').split(/[\s<>,;:()]+/))
  return (address) => {
    if (words.has(address)) return true
    const domain = domainOf(address)
    const spellings = [domain, `${domain}.`, domainToUnicode(domain)].map(
      (one) => address.slice(0, -domain.length) + one,
    )
    const quoted = envelopeAddress(address)
    return (
      spellings.some((one) => words.has(one) || words.has(one.normalize('NFD'))) ||
      (quoted !== address && text.includes(quoted))
    )
  }
}
