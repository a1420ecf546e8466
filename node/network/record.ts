import { KEY, type Key } from '../../bonds/keys.ts'

/** What a domain says of its ISP. No keys means that it takes no part. */
export interface Listing {
  readonly keys: readonly Key[]
  /** Multiaddrs of the ISP's gossip listeners. */
  readonly addresses: readonly string[]
}

/** A domain's owner chooses what its records say, so only this many of each are read. */
const MAX_LISTED = 8

/** The multiaddrs that can be dialled, as kind, host and port. A peer id may follow, and is not needed. */
export const ADDRESS = /^\/(ip4|ip6|dns|dns4|dns6)\/([\w.:-]+)\/tcp\/(\d{1,5})(?:\/p2p\/\w+)?$/

export function recordName(domain: string): string {
  return `_poebond.${domain}`
}

export function formatRecord(key: Key, address: string): string {
  return `v=poebond1; k=${key}; a=${address}`
}

/** Reads a name's TXT records. Other versions, unknown tags and values that make no sense are passed over. */
export function parseRecords(records: readonly string[]): Listing {
  const tags = records
    .map((record) => record.split(';').map((tag) => tag.replace(/\s+/g, '')))
    .filter(([version]) => version?.toLowerCase() === 'v=poebond1')
    .flat()
  const values = (name: string): string[] =>
    tags.filter((tag) => tag.slice(0, 2).toLowerCase() === `${name}=`).map((tag) => tag.slice(2))
  // Sorted, because DNS shuffles records and a resubmission should meet the same key.
  const some = (all: string[], form: RegExp): string[] =>
    [...new Set(all.filter((value) => form.test(value)))].sort().slice(0, MAX_LISTED)
  return {
    keys: some(
      values('k').map((key) => key.toLowerCase()),
      KEY,
    ),
    addresses: some(values('a'), ADDRESS),
  }
}
