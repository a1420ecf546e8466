import { Refusal } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import { appraise, type Backing, gradeOf } from '../../bonds/bond.ts'
import { HONEST_RATES } from '../../bonds/hardware.ts'
import type { Hash } from '../../bonds/hash.ts'
import { BOND_USES } from '../../bonds/price.ts'
import { type Grade, meets, tariffInWords, tariffOf, usualGrade, workIn } from '../../bonds/tariff.ts'
import { tollDue } from '../../bonds/toll.ts'
import { windowFrom } from '../../bonds/window.ts'
import { WORK_NAMES } from '../../bonds/work/work.ts'
import type { Context } from '../context.ts'
import type { OwnTariff } from '../postage/own-tariff.ts'
import type { Correspondents, GuestDelivery, GuestPostage, Price } from '../postage/postage.ts'
import { hashed, type Reader, scan, table, type Writer } from '../store/store.ts'
import { ERASED, userRecords } from '../store/user-records.ts'
import { bondPrices } from './prices.ts'
import { isWelcomedBy, isWholeDomain, shareOf } from './toll/toll.ts'
import type { Added } from './wallet/owned-bonds.ts'

interface GuestBond {
  readonly id: Hash
  readonly expires: Seconds
  /** Absent in an older record, whose grade is the network's usual one. */
  readonly grade?: Grade
  readonly revoked: boolean
  /** The messages for which it is at risk: a hash of each, and the end of its window. */
  readonly uses: readonly (readonly [delivery: string, until: Seconds])[]
  /** The messages that nobody has welcomed. Each has used up its share of the bond, for good once it is due. */
  readonly tolls?: readonly GuestToll[]
}

interface GuestToll extends Correspondents {
  readonly delivery: string
  readonly share: number
  readonly due: Seconds
}

interface GuestTerms {
  readonly messagesPerBond: number
  /** The toll's share. */
  readonly share: number
  readonly onlyIfNeeded?: boolean
  readonly bondSeconds: number
  /** By default, the network's bond is asked for. */
  readonly tariff?: Pick<OwnTariff, 'current' | 'accepted' | 'scale'>
}

/** So that ten tenths make a whole. */
const ROUNDING = 1e-9

/** By owner, then id. A revoked one is kept until it expires, so that it cannot be paid in again. */
const bonds = table<GuestBond>('guest-bond')

export interface GuestBalance {
  readonly bonds: number
  readonly revoked: number
  /** How many more messages they cover now. */
  readonly room: number
}

type Edit<T> = (held: GuestBond[], save: (bond: GuestBond) => void) => Promise<T>

function without(bond: GuestBond, deliveries: readonly string[]): GuestBond {
  return {
    ...bond,
    uses: bond.uses.filter(([delivery]) => !deliveries.includes(delivery)),
    tolls: (bond.tolls ?? []).filter(({ delivery }) => !deliveries.includes(delivery)),
  }
}

const keyOf = ({ recipient, name, digest }: GuestDelivery): string => hashed(recipient, name, digest)

/**
 * The bonds of senders whose own ISP takes no part. They stay here, and no other node hears of them. One covers
 * many messages at once, so a drawn toll would take it once for them all. Each message uses up its share instead.
 */
export class Guests implements GuestPostage {
  readonly #context: Context
  readonly #terms: GuestTerms

  constructor(context: Context, terms: GuestTerms) {
    this.#context = context
    this.#terms = terms
  }

  get cost(): number {
    return this.#costAt(this.#terms.share)
  }

  get workSeconds(): number {
    const tariff = this.#terms.tariff?.current ?? tariffOf(this.#context.network)
    return Math.min(...WORK_NAMES.map((work) => 2 ** tariff[work] / HONEST_RATES.phone[work]))
  }

  get roomInNewBond(): number {
    return Math.min(this.#terms.messagesPerBond, this.#tollsLeft([]))
  }

  async countPaid(owner: string): Promise<number> {
    return (await this.#heldBy(owner, this.#context.store)).length
  }

  prices(): Price[] {
    const { network } = this.#context
    const { tariff, share } = this.#terms
    return bondPrices(
      network,
      tariff?.accepted ?? tariffOf(network),
      "an outside sender's bond",
      1 / this.#passesAt(share),
    )
  }

  async add(backing: Backing): Promise<Added> {
    const { network, signer, clock } = this.#context
    const bond = await appraise(network, signer.key, backing, clock(), 'user', this.#terms.tariff?.accepted)
    if (bond instanceof Refusal) return bond
    return this.#withBonds(bond.owner, async (held, save) => {
      const known = held.find(({ id }) => id === bond.id)
      if (known?.revoked) return new Refusal('revoked', 'a recipient has revoked this bond')
      if (!known)
        save({ id: bond.id, expires: bond.expires, grade: gradeOf(backing), revoked: false, uses: [] })
      return { bond, added: !known }
    })
  }

  async knows(owner: string): Promise<boolean> {
    return (await this.#context.store.range(bonds, { prefix: `${hashed(owner)}/`, limit: 1 })).length > 0
  }

  balance(owner: string): Promise<GuestBalance> {
    return this.#withBonds(owner, async (all) => {
      const held = all.filter((bond) => this.#meetsPrice(bond))
      const now = this.#context.clock()
      const live = held.filter(
        ({ revoked, tolls = [] }) => !revoked && this.#tollsLeft(tolls.filter(({ due }) => due <= now)) > 0,
      )
      const room = live.reduce((sum, bond) => sum + this.#roomIn(bond), 0)
      return { bonds: live.length, revoked: held.length - live.length, room }
    })
  }

  async hasRoom(owner: string): Promise<boolean> {
    return (await this.#heldBy(owner, this.#context.store)).some((bond) => this.#roomIn(bond) > 0)
  }

  async checkPrice(owner: string): Promise<Refusal | undefined> {
    const { network, store } = this.#context
    const { tariff } = this.#terms
    const held = (await this.#heldBy(owner, store)).filter(({ revoked }) => !revoked)
    if (!tariff || !held[0] || held.some((bond) => this.#meetsPrice(bond))) return undefined
    const stamp = workIn(held[0].grade ?? usualGrade(network))
    const worth = stamp ? `${stamp.bits} bits of ${stamp.work}` : 'a CAPTCHA'
    return new Refusal(
      'weak',
      `the sender's bond is worth ${worth}, and this ISP asks for ${tariffInWords(tariff.accepted)}`,
    )
  }

  cover(delivery: GuestDelivery, writer?: Writer, isNeeded = true): Promise<number | undefined> {
    const key = keyOf(delivery)
    const { sender, recipient } = delivery
    const work: Edit<number | undefined> = async (held, save) => {
      const bond = held.find((one) => this.#roomIn(one) > 0)
      if (!bond) return undefined
      const share = shareOf(this.#terms, isNeeded)
      const window = windowFrom(this.#context.clock())
      const owed = share > 0 ? [{ sender, recipient, delivery: key, share, due: tollDue(window) }] : []
      // Even a retry takes a place, or one message could be delivered any number of times.
      save({ ...bond, uses: [...bond.uses, [key, window.until]], tolls: [...(bond.tolls ?? []), ...owed] })
      return this.#costAt(share, bond.grade)
    }
    return this.#withBonds(sender, work, writer)
  }

  settle(delivery: GuestDelivery, action: 'forfeit' | 'refund'): Promise<boolean> {
    const key = keyOf(delivery)
    return this.#withBonds(delivery.sender, async (held, save) => {
      const bond = held.find(({ uses }) => uses.some(([used]) => used === key))
      if (bond && action === 'forfeit') save({ ...bond, revoked: true })
      else if (bond) save(without(bond, [key]))
      return bond !== undefined
    })
  }

  /** Gives back the places and the tolls of all mail between these two. */
  async welcome(pair: Correspondents): Promise<void> {
    const welcomed = ({ tolls = [] }: GuestBond): GuestToll[] =>
      tolls.filter((one) => isWelcomedBy(pair, one))
    const owners = new Set<string>()
    const prefix = isWholeDomain(pair.sender) ? '' : `${hashed(pair.sender)}/`
    for await (const [, bond] of scan(this.#context.store, bonds, prefix))
      for (const { sender } of welcomed(bond)) owners.add(sender)
    for (const owner of owners)
      await this.#withBonds(owner, async (held, save) => {
        for (const bond of held) {
          const deliveries = welcomed(bond).map(({ delivery }) => delivery)
          save(without(bond, deliveries))
        }
      })
  }

  /** How many messages one bond pays for in its life, at this toll. */
  #passesAt(share: number): number {
    return Math.min(this.#terms.messagesPerBond * BOND_USES, Math.floor(1 / share + ROUNDING))
  }

  #costAt(share: number, grade?: Grade): number {
    const { bondSeconds, tariff } = this.#terms
    return (bondSeconds * (tariff?.scale(grade) ?? 1)) / this.#passesAt(share)
  }

  /** A bond that was paid in before a rise may no longer be enough. */
  #meetsPrice({ grade = usualGrade(this.#context.network) }: GuestBond): boolean {
    const { tariff } = this.#terms
    return !tariff || meets(grade, tariff.accepted)
  }

  #roomIn(bond: GuestBond): number {
    const { revoked, uses, tolls = [] } = bond
    if (revoked || !this.#meetsPrice(bond)) return 0
    return Math.max(0, Math.min(this.#terms.messagesPerBond - uses.length, this.#tollsLeft(tolls)))
  }

  /** How many more tolls a bond can pay after these. */
  #tollsLeft(tolls: readonly GuestToll[]): number {
    const left = 1 - tolls.reduce((sum, { share }) => sum + share, 0)
    return left < ROUNDING ? 0 : Math.floor(left / this.#terms.share + ROUNDING)
  }

  #withBonds<T>(owner: string, work: Edit<T>, writer: Writer = this.#context.store): Promise<T> {
    const prefix = `${hashed(owner)}/`
    return writer.transact(`guest/${prefix}`, async (transaction) =>
      work(await this.#heldBy(owner, transaction), (bond) =>
        transaction.put(bonds, prefix + bond.id, bond, bond.expires),
      ),
    )
  }

  async #heldBy(owner: string, reader: Reader): Promise<GuestBond[]> {
    const now = this.#context.clock()
    const held: GuestBond[] = []
    for await (const [, bond] of scan(reader, bonds, `${hashed(owner)}/`))
      if (now < bond.expires) held.push({ ...bond, uses: bond.uses.filter(([, until]) => now < until) })
    return held
  }
}

export const guestRecords = userRecords({
  table: bonds,
  what: "deliveries to them that an outside sender's bond paid for",
  names: ({ tolls = [] }) => tolls.map(({ recipient }) => recipient),
  lock: (key) => `guest/${key.split('/', 1)[0]}/`,
  show: ({ tolls = [] }, { is }) => tolls.filter(({ recipient }) => is(recipient)),
  // The share of the bond that each has used up stays used up.
  left: (bond, { is }) => ({
    ...bond,
    tolls: bond.tolls?.map((toll) => (is(toll.recipient) ? { ...toll, recipient: ERASED } : toll)),
  }),
})
