import { Refusal } from '../../../../base/refusal.ts'
import { isoTime } from '../../../../base/time.ts'
import { domainOf } from '../../../../bonds/address.ts'
import { type BondHeader, checkBacking, isAddressedTo } from '../../../../bonds/bond-header.ts'
import { type BoundStamp, checkBoundStamp } from '../../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../../bonds/hash.ts'
import type { Key, Signer } from '../../../../bonds/keys.ts'
import type { BondRelease } from '../../../../bonds/parcel.ts'
import { checkPledgeAside, type Pledge, signRelease } from '../../../../bonds/pledge.ts'
import {
  checkStatement,
  checkTimely,
  type Exhibit,
  type Statement,
  signRevocation,
  statementShape,
} from '../../../../bonds/statement.ts'
import { checkBegun, checkDeliverable } from '../../../../bonds/window.ts'
import { decodeStored } from '../../../../bonds/wire.ts'
import type { Context } from '../../../context.ts'
import { Outbox } from '../../../store/outbox.ts'
import type { Transaction } from '../../../store/store.ts'
import { checkStanding } from './convictions.ts'
import { DomainStamps } from './domain-stamps.ts'
import { Evidence, type EvidenceListeners, type Meeting } from './evidence.ts'
import type { Journal } from './journal.ts'
import { Keyring } from './keyring.ts'
import { BondPool } from './pool.ts'
import type { PoolLimits } from './pool-shares.ts'
import { wasDelivered } from './register.ts'
import { DEFAULT_SAMPLING, isAmongFirst, isDrawn, type Sampling } from './sightings.ts'
import type { Submission } from './submissions.ts'
import { checkNotSuspended } from './suspension.ts'
import { Wallet } from './wallet.ts'

export interface LedgerOptions extends EvidenceListeners {
  /** The keys that a domain publishes. Throws a fault if that cannot be known. */
  keysOf(domain: string): Promise<readonly Key[]>
  /** Called when the outbox has something new. */
  posted(): void
  /** Called in the transaction in which a pledge first passes. */
  delivered?(transaction: Transaction, header: BondHeader): void
  readonly sampling?: Sampling
  readonly poolLimits?: PoolLimits
  /** Our keys besides the context's, around a change of key. */
  readonly otherKeys?: readonly Signer[]
}

/** A message at one of our recipients, with the header that is meant to pay for it. */
export interface PledgedMessage {
  readonly header: BondHeader
  readonly sender: string
  readonly recipient: string
  /** The digest of the message as it arrived. */
  readonly digest: Hash
}

const JOURNAL_PAGE = 1000
const NO_DOMAIN_STAMP = new Refusal('no-domain-stamp', 'this node is still minting its domain stamp')

/** The bond scheme: what an ISP does as a sender, as a receiver and as a witness. It knows nothing of mail's syntax. */
export class Ledger {
  readonly keyring: Keyring
  readonly wallet: Wallet
  readonly pool: BondPool
  readonly domainStamps: DomainStamps
  readonly outbox: Outbox<BondRelease>
  readonly journal: Journal
  readonly #context: Context
  readonly #options: LedgerOptions
  readonly #evidence: Evidence

  constructor(context: Context, options: LedgerOptions) {
    this.#context = context
    this.#options = options
    this.keyring = new Keyring(context.signer, options.otherKeys)
    this.wallet = new Wallet(context, this.keyring)
    this.pool = new BondPool(context, this.keyring, options.poolLimits)
    this.domainStamps = new DomainStamps(context, this.keyring)
    this.outbox = new Outbox(context.store, 'release', ({ release }) => release.pledge)
    this.#evidence = new Evidence(context, this.keyring, this.wallet, options)
    this.journal = this.#evidence.journal
  }

  /** Bonds a message for one recipient: from the pool if that may pay and can, and else from the sender's wallet. */
  async pledge(submission: Submission): Promise<BondHeader | Refusal> {
    const { poolUser } = submission
    const pooled =
      poolUser !== undefined &&
      (await this.#underEachKey((signer, domainStamp) =>
        this.pool.pledge({ submission, signer, domainStamp }, poolUser),
      ))
    if (pooled && !(pooled instanceof Refusal)) return pooled
    const own = await this.#underEachKey((signer, domainStamp) =>
      this.wallet.pledge(submission, domainStamp, signer),
    )
    if (!pooled || !(own instanceof Refusal) || own.reason !== 'no-free-bond') return own
    return new Refusal(own.reason, `${own.detail}, and ${pooled.detail}`)
  }

  /** Why no sender could pledge now, however many bonds they had. */
  async checkCanPledge(): Promise<Refusal | undefined> {
    const { store, clock } = this.#context
    const stamps = await Promise.all(this.keyring.all.map(({ key }) => this.#stampToPledgeUnder(key)))
    const refusals = stamps.filter((stamp) => stamp instanceof Refusal)
    return refusals.length === stamps.length ? refusals[0] : checkNotSuspended(store, clock())
  }

  /** Decides whether an arriving message has paid, and records the delivery if it has and this is no dry run. */
  async receive(arrival: PledgedMessage, dryRun = false): Promise<Refusal | undefined> {
    const { network, clock, random } = this.#context
    const { sampling = DEFAULT_SAMPLING } = this.#options
    const { header, sender } = arrival
    const { pledge, domainStamp } = header
    const stamp = await this.#checkOrigin(header, sender)
    if (stamp instanceof Refusal) return stamp
    const refusal =
      this.#checkMatch(arrival) ??
      checkDeliverable(pledge.window, clock()) ??
      (await checkBacking(network, header, sender))
    // A pledge that pays for nothing here is still evidence.
    if (refusal) return this.#witness(header, stamp).then(() => refusal)
    return this.#evidence.meet(header, stamp, async ({ entry, transaction, say }) => {
      const refusal = entry.deliver(pledge, dryRun)
      if (refusal || dryRun || entry.deliveries(pledge) > 1) return refusal
      this.#options.delivered?.(transaction, header)
      if (
        (await isAmongFirst(transaction, sampling, pledge.origin, stamp.expires)) ||
        isDrawn(sampling, random)
      ) {
        say({ kind: 'sighting', pledge, domainStamp })
      }
      return undefined
    })
  }

  /** Compares a pledge that came in a message of ours but is meant for someone else. */
  async notice(header: BondHeader, sender: string): Promise<void> {
    const stamp = await this.#checkOrigin(header, sender)
    if (!(stamp instanceof Refusal)) await this.#witness(header, stamp)
  }

  /** The recipient calls the message spam. That holds even after a release, while the window is open. */
  revoke(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const { network, clock } = this.#context
    const { from, until } = arrival.header.pledge.window
    return this.#settle(arrival, async ({ say }, signer) => {
      const at = Math.max(from, clock())
      if (until <= at)
        return new Refusal('expired', `the time to revoke this pledge ended at ${isoTime(until)}`)
      say(signRevocation(network, signer, arrival.header, at))
      return undefined
    })
  }

  /** The recipient wanted the message, so its bond may be used again at once. */
  async release(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const { network } = this.#context
    const { pledge } = arrival.header
    const { origin, bond, window } = pledge
    const refusal = await this.#settle(arrival, async ({ entry, transaction }, signer) => {
      if (entry.revoked) return new Refusal('revoked', 'the bond has been revoked, and that is final')
      const release = signRelease(network, signer, pledge.id)
      entry.release(pledge)
      if (this.keyring.find(origin)) return this.wallet.release(bond, release)
      this.outbox.post(transaction, { origin, domain: domainOf(arrival.sender), bond, release }, window.until)
      return undefined
    })
    if (!refusal) this.#options.posted()
    return refusal
  }

  /** Checks and takes in a statement from a peer. Without a refusal, it is true and fit to pass on. */
  async hear(statement: Statement): Promise<Refusal | undefined> {
    const { network, clock } = this.#context
    const stamp = checkTimely(statement, clock()) ?? (await checkStatement(network, statement))
    if (stamp instanceof Refusal) return stamp
    await this.#evidence.hear(statement, stamp)
    return undefined
  }

  /** The pledge of every revocation that this node holds. It reads the whole journal. */
  async *revoked(): AsyncGenerator<Pledge> {
    for (let cursor = ''; ; ) {
      const page = await this.journal.list(cursor, JOURNAL_PAGE)
      for (const id of page.ids) {
        const stored = await this.journal.read(id)
        const statement = stored && decodeStored(statementShape, stored)
        if (statement?.kind === 'revocation') yield statement.pledge
      }
      if (page.ids.length < JOURNAL_PAGE) return
      cursor = page.cursor
    }
  }

  async #underEachKey(
    pledge: (signer: Signer, domainStamp: string) => Promise<BondHeader | Refusal>,
  ): Promise<BondHeader | Refusal> {
    const under = async (signer: Signer): Promise<BondHeader | Refusal> => {
      const stamp = await this.#stampToPledgeUnder(signer.key)
      return stamp instanceof Refusal ? stamp : pledge(signer, stamp.text)
    }
    for (const signer of this.keyring.others) {
      const header = await under(signer)
      if (!(header instanceof Refusal)) return header
    }
    return under(this.keyring.current)
  }

  async #stampToPledgeUnder(key: Key): Promise<BoundStamp | Refusal> {
    const stamp = await this.domainStamps.current(key)
    return stamp ? ((await checkStanding(this.#context.store, key)) ?? stamp) : NO_DOMAIN_STAMP
  }

  /** Whether an ISP in good standing, which the sender's domain vouches for, made this pledge. */
  async #checkOrigin(exhibit: Exhibit, sender: string): Promise<BoundStamp | Refusal> {
    const { network, store } = this.#context
    const { pledge } = exhibit
    const refusal = (await checkStanding(store, pledge.origin)) ?? (await checkPledgeAside(network, pledge))
    if (refusal) return refusal
    if ((await this.#options.keysOf(domainOf(sender))).includes(pledge.origin))
      return this.#checkStamp(exhibit)
    return new Refusal('unknown-key', `${domainOf(sender)} does not publish the key that signed the pledge`)
  }

  #checkStamp({ pledge, domainStamp }: Exhibit): Promise<BoundStamp | Refusal> {
    return checkBoundStamp(this.#context.network, pledge.origin, 'domain', domainStamp, pledge.window.from)
  }

  /** Whether the pledge was made for this ISP, this recipient and this message. */
  #checkMatch({ header, recipient, digest }: PledgedMessage): Refusal | undefined {
    if (!this.keyring.find(header.pledge.receiver) || !isAddressedTo(header, recipient)) {
      return new Refusal('not-for-us', 'the pledge is for another recipient')
    }
    return header.digest === digest
      ? undefined
      : new Refusal('altered', 'the message has changed since it was bonded')
  }

  async #witness(exhibit: Exhibit, stamp: BoundStamp): Promise<void> {
    // Pledges dated ahead are not kept, or one key could have us hold any number of them.
    if (checkBegun(exhibit.pledge.window, this.#context.clock())) return
    await this.#evidence.meet(exhibit, stamp, async () => {})
  }

  /** Only a message that passed here can be settled. One that was never checked is checked first. */
  async #settle(
    arrival: PledgedMessage,
    work: (meeting: Meeting, receiver: Signer) => Promise<Refusal | undefined>,
  ): Promise<Refusal | undefined> {
    const { header } = arrival
    const refusal =
      this.#checkMatch(arrival) ??
      (await checkPledgeAside(this.#context.network, header.pledge)) ??
      ((await wasDelivered(this.#context.store, header.pledge)) ? undefined : await this.receive(arrival))
    const stamp = refusal ?? (await this.#checkStamp(header))
    if (stamp instanceof Refusal) return stamp
    const receiver = this.keyring.find(header.pledge.receiver) ?? this.keyring.current
    return this.#evidence.meet(header, stamp, (meeting) => work(meeting, receiver))
  }
}
