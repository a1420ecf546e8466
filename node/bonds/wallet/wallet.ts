import { Refusal } from '../../../base/refusal.ts'
import { appraise, type Backing, type Bond } from '../../../bonds/bond.ts'
import type { BondHeader } from '../../../bonds/bond-header.ts'
import type { RevocationCause } from '../../../bonds/direct-revocation.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { isReleaseOf, type Pledge, type Release } from '../../../bonds/pledge.ts'
import type { Context } from '../../context.ts'
import type { Transaction } from '../../store/store.ts'
import { Keyring } from '../keyring.ts'
import { notePaidToll } from '../toll/tolls-paid.ts'
import { type Balance, findHolding, type Holding, ownerOf } from './holdings.ts'
import { balanceOf, countFreeBonds, OwnedBonds } from './owned-bonds.ts'
import { chargeLoss, listIfReleased } from './pool-shares.ts'
import { findOpenPledge, pledgeHolding, type Submission } from './submissions.ts'
import { checkNotSuspended } from './suspension.ts'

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

  /** Adding a bond that is already here changes nothing, least of all its being in use. */
  async add(backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> {
    const { network, clock } = this.#context
    const isp = this.#keyring.boundTo(backing).key
    const bond = await appraise(network, isp, backing, clock())
    if (bond instanceof Refusal) return bond
    const added = await OwnedBonds.edit(this.#context, bond.owner, (bonds) => bonds.add(bond, isp, clock()))
    return added instanceof Refusal ? added : { bond, added }
  }

  async balance(owner: string): Promise<Balance> {
    return balanceOf(this.#context, await this.#keyring.counted(this.#context.store), owner)
  }

  /** How many pledges the owner could have now, counting no further than `enough`. */
  async countFree(owner: string, enough: number): Promise<number> {
    const { store, clock } = this.#context
    return countFreeBonds(store, await this.#keyring.counted(store), owner, enough, clock())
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
      const [holding] = await bonds.take(signer.key, 1, now)
      if (!holding) return noFreeBond(sender)
      return pledgeHolding(this.#context, bonds, holding, { submission, signer, domainStamp }, now).header
    })
  }

  /** A release of a pledge that is over, or of a bond that is gone, has nothing to do and is no error. */
  async release(bond: Hash, release: Release): Promise<Refusal | undefined> {
    return this.#withHolding(bond, async (holding, save) => {
      const use = holding.uses.find(({ id }) => id === release.pledge)
      if (!use || use.release) return undefined
      if (!isReleaseOf(this.#context.network, release, use)) {
        return new Refusal('bad-signature', "the release was not signed by the pledge's receiver")
      }
      save({ ...holding, uses: holding.uses.map((other) => (other === use ? { ...use, release } : other)) })
      return undefined
    })
  }

  /** Takes a bond out of use for good. The caller has checked the revocation, which was of this pledge. */
  async revoke(bond: Hash, pledge?: Hash, cause: RevocationCause = 'spam'): Promise<void> {
    await this.#withHolding(bond, async (holding, save, transaction) => {
      if (holding.revoked) return
      save({ ...holding, revoked: true })
      await chargeLoss(transaction, holding, pledge, cause, this.#context.clock())
      const use = cause === 'toll' && holding.uses.find(({ id }) => id === pledge)
      if (use) await notePaidToll(transaction, use)
    })
  }

  /** False for a pledge that we did not make and that our next one could conflict with. */
  async accountsFor({ id, bond, window }: Pledge): Promise<boolean> {
    const known = await this.#withHolding(bond, async ({ uses }) =>
      uses.some((use) => use.id === id || window.until <= use.window.from),
    )
    return known || window.until <= this.#context.clock()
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
      const save = (changed: Holding): void => {
        bonds.save(holding, changed)
        listIfReleased(transaction, holding, changed)
      }
      return work(holding, save, transaction)
    })
  }
}
