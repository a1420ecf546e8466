import { Refusal } from '../../../base/refusal.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import { appraise, type Backing, type BondHeader, SALT_BYTES, tagOf } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { type Hash, hashOf } from '../../../bonds/hash.ts'
import type { Key, Signer } from '../../../bonds/keys.ts'
import {
  isReleaseOf,
  type Pledge,
  pledgeShape,
  type Release,
  signPledge,
  stillOpen,
} from '../../../bonds/pledge.ts'
import type { RevocationCause } from '../../../bonds/surrender.ts'
import type { Tariff } from '../../../bonds/tariff.ts'
import { tollDue } from '../../../bonds/toll.ts'
import { checkDeliverable, SKEW, windowFrom } from '../../../bonds/window.ts'
import { decodeStored, encode } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import { Keyring } from '../keyring.ts'
import { notePaidToll } from '../toll/tolls-paid.ts'
import {
  type Balance,
  ERASED_OWNER,
  findHolding,
  type Holding,
  meeting,
  ownerOf,
  withGrade,
} from './holdings.ts'
import { type Added, balanceOf, countFreeBonds, OwnedBonds } from './owned-bonds.ts'
import { chargeLoss, noteRelease, type RevokedPledge } from './pool-shares.ts'
import { checkNotSuspended } from './suspension.ts'

/** One message for one recipient. The same submission made again is given the same pledge. */
export interface Submission {
  readonly sender: string
  readonly recipient: string
  readonly receiver: Key
  readonly messageId: string
  readonly digest: Hash
  /** Whose share of the pool may pay. Absent if the receiver takes no pool bonds. */
  readonly poolUser?: string | undefined
  /** The receiver's. Without it, the bond is of the network's own kind of work. */
  readonly tariff?: Tariff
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

export function noFreeBond(sender: string): Refusal {
  return new Refusal('no-free-bond', `${sender} has no free bond`)
}

/** The bonds of this ISP's senders. It also takes the releases and revocations of the pool's. */
export class Wallet {
  readonly #context: Context
  readonly #keyring: Keyring

  constructor(context: Context, keyring = new Keyring(context.signer)) {
    this.#context = context
    this.#keyring = keyring
  }

  async add(backing: Backing): Promise<Added> {
    const { network, clock } = this.#context
    const isp = this.#keyring.boundTo(backing).key
    const bond = await appraise(network, isp, backing, clock())
    if (bond instanceof Refusal) return bond
    return OwnedBonds.edit(this.#context, bond.owner, (bonds) =>
      bonds.add(withGrade(network, bond), isp, clock()),
    )
  }

  async balance(owner: string): Promise<Balance> {
    return balanceOf(this.#context, await this.#keyring.counted(this.#context.store), owner)
  }

  /** How many pledges the owner could have now at this tariff, counting no further than `enough`. */
  async countFree(owner: string, enough: number, tariff?: Tariff): Promise<number> {
    const { store, network } = this.#context
    return countFreeBonds(
      this.#context,
      await this.#keyring.counted(store),
      owner,
      enough,
      meeting(network, tariff),
    )
  }

  /** Whether this submission would be given an earlier pledge, and so needs no free bond. */
  async hasPledged(submission: Submission): Promise<boolean> {
    const { store, clock } = this.#context
    return (await findOpenPledge(store, this.#keyring, submission, clock())) !== undefined
  }

  /** Puts one of the sender's bonds under this key at risk. The pledge is on disk before anyone sees it. */
  pledge(
    submission: Submission,
    domainStamp: string,
    signer = this.#keyring.current,
  ): Promise<BondHeader | Refusal> {
    const { sender } = submission
    return OwnedBonds.edit(this.#context, sender, async (bonds) => {
      const now = this.#context.clock()
      const answer =
        (await checkNotSuspended(bonds.transaction, now)) ??
        (await findOpenPledge(bonds.transaction, this.#keyring, submission, now))
      if (answer) return answer
      const [holding] = await bonds.take(
        signer.key,
        1,
        now,
        meeting(this.#context.network, submission.tariff),
      )
      if (!holding) return noFreeBond(sender)
      return pledgeHolding(this.#context, bonds, holding, { submission, signer, domainStamp }, now).header
    })
  }

  /** A release of a pledge that is over, or of a bond that is gone, has nothing to do and is no error. */
  async release(bond: Hash, release: Release): Promise<Refusal | undefined> {
    return this.#withHolding(bond, async (holding, save, transaction) => {
      const use = holding.uses.find(({ id }) => id === release.pledge)
      if (!use || use.release) return undefined
      if (!isReleaseOf(this.#context.network, release, use)) {
        return new Refusal('bad-signature', "the release was not signed by the pledge's receiver")
      }
      save({ ...holding, uses: holding.uses.map((other) => (other === use ? { ...use, release } : other)) })
      if (use.user !== undefined && !holding.revoked) noteRelease(transaction, holding, use.user)
      return undefined
    })
  }

  /** Takes a bond out of use for good. The caller has checked the revocation, which was of this pledge. */
  async revoke(bond: Hash, pledge?: RevokedPledge, claimed: RevocationCause = 'spam'): Promise<void> {
    await this.#withHolding(bond, async (holding, save, transaction) => {
      if (holding.revoked) return
      const now = this.#context.clock()
      // A user may lose many more bonds to tolls, because those come no sooner than the end of a window.
      const cause = pledge && now + SKEW >= tollDue(pledge.window) ? claimed : 'spam'
      save({ ...holding, revoked: true })
      if (holding.owner === POOL) await chargeLoss(transaction, holding, pledge, cause, now)
      const use = cause === 'toll' && holding.uses.find(({ id }) => id === pledge?.id)
      if (use) await notePaidToll(transaction, use)
    })
  }

  /** False for a pledge that we did not make and that our next one could conflict with. */
  async accountsFor({ id, bond, window }: Pledge): Promise<boolean> {
    const known = await this.#withHolding(bond, async ({ uses }) =>
      uses.some((use) => use.id === id || window.until <= use.window.from),
    )
    const { store, clock } = this.#context
    return known || window.until <= clock() || (await ownerOf(store, bond)) === ERASED_OWNER
  }

  async #withHolding<T>(
    bond: Hash,
    work: (holding: Holding, save: (changed: Holding) => void, transaction: Transaction) => Promise<T>,
  ): Promise<T | undefined> {
    const owner = await ownerOf(this.#context.store, bond)
    if (owner === undefined) return undefined
    return OwnedBonds.edit(this.#context, owner, async (bonds) => {
      const { transaction } = bonds
      const holding = await findHolding(transaction, owner, bond)
      if (!holding) return undefined
      return work(holding, (changed) => bonds.save(holding, changed), transaction)
    })
  }
}
