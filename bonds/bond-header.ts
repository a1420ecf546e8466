import { Refusal } from '../base/refusal.ts'
import { appraise, type Backing, backingShape, isPoolBacking } from './bond.ts'
import { stampShape } from './bound-stamp.ts'
import { type Hash, hashOf, hashShape } from './hash.ts'
import type { Network } from './network.ts'
import { pledgeShape } from './pledge.ts'
import type { Exhibit } from './statement.ts'
import { cborField } from './versioned-field.ts'
import { bytes, record } from './wire.ts'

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

export const { format: formatBondHeader, parse: parseBondHeader } = cborField(BOND_FIELD, 'b', headerShape)

export function tagOf(salt: Uint8Array, recipient: string, digest: Hash): Hash {
  return hashOf('tag', salt, recipient, hashShape.write(digest))
}

export function isAddressedTo({ pledge, salt, digest }: BondHeader, recipient: string): boolean {
  return pledge.tag === tagOf(salt, recipient, digest)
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
