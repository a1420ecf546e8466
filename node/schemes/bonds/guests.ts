import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { appraise, type Backing, type Bond } from '../../../bonds/bond.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { windowFrom } from '../../../bonds/window.ts'
import type { Context } from '../../context.ts'
import type { GuestDelivery, GuestPostage } from '../../postage/postage.ts'
import { hashed, scan, table } from '../../store/store.ts'

interface GuestBond {
  readonly id: Hash
  readonly expires: Seconds
  readonly revoked: boolean
  /** The messages for which it is at risk: a hash of each, and the end of its window. */
  readonly uses: readonly (readonly [delivery: string, until: Seconds])[]
}

/** By owner, then id. A revoked one is kept until it expires, so that it cannot be paid in again. */
const bonds = table<GuestBond>('guest-bond')

export interface GuestBalance {
  readonly bonds: number
  readonly revoked: number
  /** How many more messages they cover now. */
  readonly room: number
}

const keyOf = ({ recipient, name, digest }: GuestDelivery): string => hashed(recipient, name, digest)

/** The bonds of senders whose own ISP takes no part. They stay here, and no other node hears of them. */
export class Guests implements GuestPostage {
  readonly #context: Context
  readonly #messagesPerBond: number

  constructor(context: Context, messagesPerBond: number) {
    this.#context = context
    this.#messagesPerBond = messagesPerBond
  }

  async add(backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> {
    const { network, signer, clock } = this.#context
    const bond = await appraise(network, signer.key, backing, clock())
    if (bond instanceof Refusal) return bond
    return this.#withBonds(bond.owner, async (held, save) => {
      const known = held.find(({ id }) => id === bond.id)
      if (known?.revoked) return new Refusal('revoked', 'a recipient has revoked this bond')
      if (!known) save({ id: bond.id, expires: bond.expires, revoked: false, uses: [] })
      return { bond, added: !known }
    })
  }

  async knows(owner: string): Promise<boolean> {
    return (await this.#context.store.range(bonds, { prefix: `${hashed(owner)}/`, limit: 1 })).length > 0
  }

  balance(owner: string): Promise<GuestBalance> {
    return this.#withBonds(owner, async (held) => {
      const live = held.filter(({ revoked }) => !revoked)
      const room = live.reduce((sum, { uses }) => sum + Math.max(0, this.#messagesPerBond - uses.length), 0)
      return { bonds: live.length, revoked: held.length - live.length, room }
    })
  }

  cover(delivery: GuestDelivery, dryRun: boolean): Promise<boolean> {
    const key = keyOf(delivery)
    return this.#withBonds(delivery.sender, async (held, save) => {
      const live = held.filter(({ revoked }) => !revoked)
      const bond = live.find(({ uses }) => uses.length < this.#messagesPerBond)
      // Even a retry takes a place, or one message could be delivered any number of times.
      if (bond && !dryRun)
        save({ ...bond, uses: [...bond.uses, [key, windowFrom(this.#context.clock()).until]] })
      return bond !== undefined
    })
  }

  settle(delivery: GuestDelivery, action: 'forfeit' | 'refund'): Promise<boolean> {
    const key = keyOf(delivery)
    return this.#withBonds(delivery.sender, async (held, save) => {
      const bond = held.find(({ uses }) => uses.some(([used]) => used === key))
      if (bond && action === 'forfeit') save({ ...bond, revoked: true })
      else if (bond) save({ ...bond, uses: bond.uses.filter(([used]) => used !== key) })
      return bond !== undefined
    })
  }

  #withBonds<T>(
    owner: string,
    work: (held: GuestBond[], save: (bond: GuestBond) => void) => Promise<T>,
  ): Promise<T> {
    const prefix = `${hashed(owner)}/`
    return this.#context.store.transact(`guest/${prefix}`, async (transaction) => {
      const now = this.#context.clock()
      const held: GuestBond[] = []
      for await (const [, bond] of scan(transaction, bonds, prefix)) {
        if (now < bond.expires) held.push({ ...bond, uses: bond.uses.filter(([, until]) => now < until) })
      }
      return work(held, (bond) => transaction.put(bonds, prefix + bond.id, bond, bond.expires))
    })
  }
}
