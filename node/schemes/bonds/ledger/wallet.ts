import { Refusal } from '../../../../base/refusal.ts'
import { HOUR, type Seconds } from '../../../../base/time.ts'
import { appraise, type Backing, type Bond } from '../../../../bonds/bond.ts'
import { type BondHeader, SALT_BYTES, tagOf } from '../../../../bonds/bond-header.ts'
import { type Hash, hashOf } from '../../../../bonds/hash.ts'
import type { Key } from '../../../../bonds/keys.ts'
import { isReleaseOf, type Pledge, pledgeShape, type Release, signPledge } from '../../../../bonds/pledge.ts'
import { stillOpen } from '../../../../bonds/reuse.ts'
import { checkDeliverable, windowFrom } from '../../../../bonds/window.ts'
import { decodeStored, encode } from '../../../../bonds/wire.ts'
import type { Context } from '../../../context.ts'
import { type Reader, type Transaction, table } from '../../../store/store.ts'
import {
  type BondState,
  findHolding,
  forgottenAt,
  freeBonds,
  type Holding,
  holdingsOf,
  lastsThroughWindow,
  nextFree,
  ownerKey,
  ownerOf,
  saveHolding,
  stateOf,
} from './holdings.ts'
import { Keyring } from './keyring.ts'
import { checkNotSuspended } from './suspension.ts'

/** One message for one recipient. The same submission made again is given the same pledge. */
export interface Submission {
  readonly sender: string
  readonly recipient: string
  readonly receiver: Key
  readonly messageId: string
  readonly digest: Hash
}

export type Balance = Record<BondState, number>

/** What a submission was given, by the hash of the submission. */
const submissions = table<{ pledge: Uint8Array; salt: Uint8Array; domainStamp: string }>('submission')

function keyOf({ sender, recipient, receiver, messageId, digest }: Submission): Hash {
  return hashOf('submission', sender, recipient, receiver, messageId, digest)
}

export function noFreeBond(sender: string): Refusal {
  return new Refusal('no-free-bond', `${sender} has no free bond`)
}

/** A pledge is reused only if it could still be delivered after this long in a queue. */
const TRANSIT = HOUR

/** The bonds of this ISP's senders, and the only code that pledges them. */
export class Wallet {
  readonly #context: Context
  readonly #keyring: Keyring

  constructor(context: Context, keyring = new Keyring(context.signer)) {
    this.#context = context
    this.#keyring = keyring
  }

  /** Adding a bond that is already here changes nothing, least of all its being in use. */
  async add(backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> {
    const { network, clock } = this.#context
    const isp = this.#keyring.boundTo(backing).key
    const bond = await appraise(network, isp, backing, clock())
    if (bond instanceof Refusal) return bond
    return this.#withOwner(bond.owner, async (transaction) => {
      // A CAPTCHA can be offered for two owners at once, and one bond in two wallets would convict us.
      await transaction.lock(`bond/${bond.id}`)
      if (await ownerOf(transaction, bond.id)) return { bond, added: false }
      // If the clock has been far ahead, this may be a bond whose pledges were swept away with it.
      if (!lastsThroughWindow(bond, clock()) || forgottenAt(bond) <= (await transaction.sweptUntil())) {
        return new Refusal('expired', 'the bond is too near its expiry to be pledged')
      }
      saveHolding(transaction, undefined, { ...bond, isp, revoked: false, uses: [] })
      return { bond, added: true }
    })
  }

  /** While pledging is suspended, any bond may be in use elsewhere. Those of a key that is gone have expired. */
  async balance(owner: string): Promise<Balance> {
    const balance = { free: 0, inUse: 0, revoked: 0, expired: 0 }
    const { store, clock } = this.#context
    const now = clock()
    const keys = await this.#keyring.counted(store)
    for await (const holding of holdingsOf(store, owner)) {
      balance[holding.revoked || keys.includes(holding.isp) ? stateOf(holding, now) : 'expired']++
    }
    if (!(await checkNotSuspended(store, now))) return balance
    return { ...balance, free: 0, inUse: balance.inUse + balance.free }
  }

  /** Quicker than `balance` for a large wallet, since it stops counting when it has enough. */
  async countFree(owner: string, enough: number): Promise<number> {
    const { store, clock } = this.#context
    let count = 0
    for (const isp of await this.#keyring.counted(store)) {
      for await (const _ of freeBonds(store, isp, owner, clock())) if (++count >= enough) return count
    }
    return count
  }

  /** Whether this submission would be given an earlier pledge, and so needs no free bond. */
  async hasPledged(submission: Submission): Promise<boolean> {
    return (
      (await findOpen(this.#context.store, this.#keyring, submission, this.#context.clock())) !== undefined
    )
  }

  /** Puts one of the sender's bonds under this key at risk. The pledge is on disk before anyone sees it. */
  pledge(
    submission: Submission,
    domainStamp: string,
    signer = this.#keyring.current,
  ): Promise<BondHeader | Refusal> {
    const { sender, recipient, receiver, digest } = submission
    const { network, clock, random } = this.#context
    return this.#withOwner(sender, async (transaction) => {
      const now = clock()
      const answer =
        (await checkNotSuspended(transaction, now)) ??
        (await findOpen(transaction, this.#keyring, submission, now))
      if (answer) return answer
      const holding = await nextFree(transaction, signer.key, sender, now)
      if (!holding) return noFreeBond(sender)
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
      saveHolding(transaction, holding, { ...holding, uses: [...open, { id: pledge.id, receiver, window }] })
      transaction.put(
        submissions,
        keyOf(submission),
        { pledge: encode(pledgeShape, pledge), salt, domainStamp },
        window.until,
      )
      return { pledge, domainStamp, backing: holding.backing, salt, digest }
    })
  }

  /** A release of a pledge that is over, or of a bond that is gone, has nothing to do and is no error. */
  async release(bond: Hash, release: Release): Promise<Refusal | undefined> {
    return this.#withHolding(bond, (transaction, holding) => {
      const use = holding.uses.find(({ id }) => id === release.pledge)
      if (!use || use.release) return undefined
      if (!isReleaseOf(this.#context.network, release, use)) {
        return new Refusal('bad-signature', "the release was not signed by the pledge's receiver")
      }
      const uses = holding.uses.map((other) => (other === use ? { ...use, release } : other))
      saveHolding(transaction, holding, { ...holding, uses })
      return undefined
    })
  }

  /** Takes a bond out of use for good. The caller has checked the revocation. */
  async revoke(bond: Hash): Promise<void> {
    await this.#withHolding(bond, (transaction, holding) => {
      if (!holding.revoked) saveHolding(transaction, holding, { ...holding, revoked: true })
    })
  }

  /** False for a pledge that we did not make and that our next one could conflict with. */
  async accountsFor({ id, bond, window }: Pledge): Promise<boolean> {
    const known = await this.#withHolding(bond, (_, { uses }) =>
      uses.some((use) => use.id === id || window.until <= use.window.from),
    )
    return known || window.until <= this.#context.clock()
  }

  #withOwner<T>(owner: string, work: (transaction: Transaction) => Promise<T>): Promise<T> {
    return this.#context.store.transact(`wallet/${ownerKey(owner)}`, work)
  }

  async #withHolding<T>(
    bond: Hash,
    work: (transaction: Transaction, holding: Holding) => T,
  ): Promise<T | undefined> {
    const owner = await ownerOf(this.#context.store, bond)
    if (owner === undefined) return undefined
    return this.#withOwner(owner, async (transaction) => {
      const holding = await findHolding(transaction, owner, bond)
      return holding && work(transaction, holding)
    })
  }
}

/** The header that this submission was given before, if its bond is still at risk and there is time left. */
async function findOpen(
  reader: Reader,
  keyring: Keyring,
  submission: Submission,
  now: Seconds,
): Promise<BondHeader | undefined> {
  const { sender, digest } = submission
  // With no id there is no telling a retry from a new message, such as the same alert again.
  const earlier = submission.messageId !== '' && (await reader.get(submissions, keyOf(submission)))
  if (!earlier) return undefined
  const pledge = decodeStored(pledgeShape, earlier.pledge)
  if (!(await keyring.counted(reader)).includes(pledge.origin)) return undefined
  const holding = await findHolding(reader, sender, pledge.bond)
  const atRisk =
    holding && !holding.revoked && holding.uses.some((use) => use.id === pledge.id && !use.release)
  if (!atRisk || checkDeliverable(pledge.window, now + TRANSIT)) return undefined
  return { ...earlier, pledge, backing: holding.backing, digest }
}
