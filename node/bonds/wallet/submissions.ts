import { HOUR, type Seconds } from '../../../base/time.ts'
import { type BondHeader, SALT_BYTES, tagOf } from '../../../bonds/bond-header.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { type Hash, hashOf } from '../../../bonds/hash.ts'
import type { Key, Signer } from '../../../bonds/keys.ts'
import { pledgeShape, signPledge } from '../../../bonds/pledge.ts'
import { stillOpen } from '../../../bonds/reuse.ts'
import { checkDeliverable, windowFrom } from '../../../bonds/window.ts'
import { decodeStored, encode } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'
import { type Reader, table } from '../../store/store.ts'
import type { Keyring } from '../keyring.ts'
import { findHolding, type Holding } from './holdings.ts'
import type { OwnedBonds } from './owned-bonds.ts'

/** One message for one recipient. The same submission made again is given the same pledge. */
export interface Submission {
  readonly sender: string
  readonly recipient: string
  readonly receiver: Key
  readonly messageId: string
  readonly digest: Hash
  /** Whose share of the pool may pay. Absent if the receiver takes no pool bonds. */
  readonly poolUser?: string | undefined
}

/** What a submission was given, by the hash of the submission. */
const submissions = table<{ pledge: Uint8Array; salt: Uint8Array; domainStamp: string }>('submission')

export function submissionKey({ sender, recipient, receiver, messageId, digest }: Submission): Hash {
  return hashOf('submission', sender, recipient, receiver, messageId, digest)
}

/** A pledge is reused only if it could still be delivered after this long in a queue. */
const TRANSIT = HOUR

/** A submission, with the key that is to pledge for it and that key's domain stamp. */
export interface PledgeRequest {
  readonly submission: Submission
  readonly signer: Signer
  readonly domainStamp: string
}

/** Puts a free bond at risk: the only code that signs a pledge. Gives its header, and what the holding has become. */
export function pledgeHolding(
  { network, random }: Context,
  bonds: OwnedBonds,
  holding: Holding,
  { submission, signer, domainStamp }: PledgeRequest,
  now: Seconds,
): { header: BondHeader; pledged: Holding } {
  const { recipient, receiver, digest, poolUser } = submission
  const open = stillOpen(holding.uses, now)
  const window = windowFrom(now)
  const salt = random(SALT_BYTES)
  const pledge = signPledge(network, signer, {
    bond: holding.id,
    bondExpires: holding.expires,
    receiver,
    window,
    tag: tagOf(salt, recipient, digest),
    releases: open.flatMap((use) => use.release ?? []),
  })
  const use = { id: pledge.id, receiver, window, ...(holding.owner === POOL && { user: poolUser }) }
  const pledged = { ...holding, uses: [...open, use] }
  bonds.save(holding, pledged)
  const given = { pledge: encode(pledgeShape, pledge), salt, domainStamp }
  bonds.transaction.put(submissions, submissionKey(submission), given, window.until)
  return { header: { pledge, domainStamp, backing: holding.backing, salt, digest }, pledged }
}

/** The header that this submission was given before, if its bond is still at risk and there is time left. */
export async function findOpenPledge(
  reader: Reader,
  keyring: Keyring,
  submission: Submission,
  now: Seconds,
): Promise<BondHeader | undefined> {
  const { sender, digest, poolUser } = submission
  // With no id there is no telling a retry from a new message, such as the same alert again.
  const earlier = submission.messageId !== '' && (await reader.get(submissions, submissionKey(submission)))
  if (!earlier) return undefined
  const pledge = decodeStored(pledgeShape, earlier.pledge)
  if (!(await keyring.counted(reader)).includes(pledge.origin)) return undefined
  const holding =
    (await findHolding(reader, sender, pledge.bond)) ??
    (poolUser === undefined ? undefined : await findHolding(reader, POOL, pledge.bond))
  const atRisk =
    holding && !holding.revoked && holding.uses.some((use) => use.id === pledge.id && !use.release)
  if (!atRisk || checkDeliverable(pledge.window, now + TRANSIT)) return undefined
  return { ...earlier, pledge, backing: holding.backing, digest }
}
