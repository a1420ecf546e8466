import { Refusal } from '../base/refusal.ts'
import { appraise, type Backing, backingShape, isPoolBacking } from './bond.ts'
import { stampShape } from './bound-stamp.ts'
import { compact } from './digest.ts'
import { type Hash, hashOf, hashShape } from './hash.ts'
import type { Network } from './network.ts'
import { pledgeShape } from './pledge.ts'
import type { Exhibit } from './statement.ts'
import { bytes, decode, encode, record } from './wire.ts'

export const BOND_FIELD = 'POE-Bond'
export const SALT_BYTES = 16

/** What travels with a message for one recipient. Only the pledge and the domain stamp are ever gossiped. */
export interface BondHeader extends Exhibit {
  readonly backing: Backing
  readonly salt: Uint8Array
  /** The digest of the message as it was sent, to tell an altered message from someone else's pledge. */
  readonly digest: Hash
}

const headerShape = record<BondHeader>({
  pledge: pledgeShape,
  domainStamp: stampShape,
  backing: backingShape,
  salt: bytes(SALT_BYTES),
  digest: hashShape,
})

/** Over twice the length of a header with two stamps of the largest size. */
const MAX_LENGTH = 8192

export function tagOf(salt: Uint8Array, recipient: string, digest: Hash): Hash {
  return hashOf('tag', salt, recipient, hashShape.write(digest))
}

export function isAddressedTo({ pledge, salt, digest }: BondHeader, recipient: string): boolean {
  return pledge.tag === tagOf(salt, recipient, digest)
}

/** The field's value, folded with line feeds. */
export function formatBondHeader(header: BondHeader): string {
  const lines =
    Buffer.from(encode(headerShape, header))
      .toString('base64')
      .match(/.{1,72}/g) ?? []
  return `v=1;\n\tb=${lines.join('\n\t')}`
}

export function parseBondHeader(value: string): BondHeader | Refusal {
  const text = compact(value)
  if (text.length > MAX_LENGTH) return new Refusal('over-limit', `${BOND_FIELD} is over ${MAX_LENGTH} bytes`)
  const version = /^v=(\d{1,9});/.exec(text)?.[1]
  if (version !== undefined && version !== '1') {
    return new Refusal(
      'unknown-version',
      `${BOND_FIELD} has version ${version}, and this node reads version 1`,
    )
  }
  const base64 = /^v=1;b=([A-Za-z0-9+/]+={0,2})(?:;|$)/.exec(text)?.[1]
  if (base64 === undefined) return new Refusal('malformed', `${BOND_FIELD} is not of the form v=1; b=BASE64`)
  const header = decode(headerShape, Buffer.from(base64, 'base64'))
  return header instanceof Refusal ? new Refusal('malformed', `${BOND_FIELD}: ${header.detail}`) : header
}

/** Whether the backing is the bond that was pledged, and belongs to the sender or to the pool of the sender's ISP. */
export async function checkBacking(
  network: Network,
  { pledge, backing }: BondHeader,
  sender: string,
): Promise<Refusal | undefined> {
  const role = isPoolBacking(backing) ? 'pool' : 'user'
  const bond = await appraise(network, pledge.origin, backing, pledge.window.from, role)
  if (bond instanceof Refusal) return bond
  if (role === 'user' && bond.owner !== sender)
    return new Refusal('wrong-resource', 'the bond belongs to another address than From')
  if (bond.id === pledge.bond && bond.expires === pledge.bondExpires) return undefined
  return new Refusal('malformed', 'the pledge describes another bond than the one that came with it')
}
