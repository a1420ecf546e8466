import { Refusal } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { type BondHeader, checkBacking, isAddressedTo } from '../../bonds/bond.ts'
import { type BoundStamp, checkBoundStamp } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import type { BondRelease } from '../../bonds/parcel.ts'
import { checkPledgeAside, type Pledge, signRelease } from '../../bonds/pledge.ts'
import { type AnyStatement, checkAnyStatement, type Exhibit } from '../../bonds/statement.ts'
import type { RevocationCause } from '../../bonds/surrender.ts'
import type { Tariff } from '../../bonds/tariff.ts'
import { causeOf } from '../../bonds/toll.ts'
import { checkBegun, checkDeliverable } from '../../bonds/window.ts'
import type { Context } from '../context.ts'
import { Outbox } from '../store/outbox.ts'
import type { Transaction, Writer } from '../store/store.ts'
import { DomainStamps } from './domain-stamps.ts'
import { checkStanding } from './evidence/convictions.ts'
import { Evidence, type EvidenceOptions, type Recording } from './evidence/evidence.ts'
import type { Hearsay } from './evidence/hearsay.ts'
import type { Journal } from './evidence/journal.ts'
import { markDelivered, readEntry } from './evidence/register.ts'
import { type SightingOptions, Sightings } from './evidence/sightings.ts'
import { Keyring } from './keyring.ts'
import { DirectLog } from './revocation/direct-log.ts'
import { type RevocationOptions, Revocations } from './revocation/revocations.ts'
import { BondPool } from './wallet/pool.ts'
import type { PoolLimits } from './wallet/pool-shares.ts'
import { giveUpPool } from './wallet/rollback.ts'
import { checkNotSuspended, endAlarm, hasAlarm } from './wallet/suspension.ts'
import { type Submission, Wallet } from './wallet/wallet.ts'

export interface LedgerOptions extends EvidenceOptions, SightingOptions, RevocationOptions {
  /** The keys that a domain publishes. Throws a fault if that cannot be known. */
  keysOf(domain: string): Promise<readonly Key[]>
  /** Called in the transaction in which a pledge first passes. */
  delivered?(transaction: Transaction, header: BondHeader): void
  /** What we ask of a bond that was pledged at this time. By default, the network's bond. */
  tariffAt?(time: Seconds): Tariff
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

export interface CheckedPledge {
  readonly refusal: Refusal | undefined
  /** Records the delivery, or why there is none. A pledge that pays for nothing here may still be evidence. */
  commit?(writer: Writer): Promise<Refusal | undefined>
}

const NO_DOMAIN_STAMP = new Refusal('no-domain-stamp', 'this node is still minting its domain stamp')

/** The bond scheme: what an ISP does as a sender, as a receiver and as a witness. It knows nothing of mail's syntax. */
export class Ledger {
  readonly keyring: Keyring
  readonly wallet: Wallet
  readonly pool: BondPool
  readonly domainStamps: DomainStamps
  readonly outbox: Outbox<BondRelease>
  readonly journal: Journal
  readonly hearsay: Hearsay
  readonly sightings: Sightings
  readonly revocations: Revocations
  readonly directLog: DirectLog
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
    this.hearsay = this.#evidence.hearsay
    this.sightings = new Sightings({ ...options, context, evidence: this.#evidence })
    this.directLog = new DirectLog(context.store)
    const { keyring, wallet, pool, domainStamps, sightings, directLog } = this
    const parts = { keyring, wallet, pool, domainStamps, sightings, directLog, evidence: this.#evidence }
    this.revocations = new Revocations({ ...options, ...parts, context })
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

  /** Whether an arriving message has paid. It only reads, and leaves the rest to its `commit`. */
  async check(arrival: PledgedMessage): Promise<CheckedPledge> {
    const { refusal, commit } = await this.#examine(arrival)
    return { refusal: refusal ?? (await this.#evidence.checkUnspent(arrival.header.pledge)), commit }
  }

  /** `check` and its `commit` in one step. */
  async receive(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const { refusal, commit } = await this.#examine(arrival)
    return commit ? commit(this.#context.store) : refusal
  }

  /** For a pledge that came in a message of ours but is meant for someone else. Its `commit` compares it with what we hold. */
  async checkOthers(header: BondHeader, sender: string): Promise<CheckedPledge['commit']> {
    const stamp = await this.#checkOrigin(header, sender)
    return stamp instanceof Refusal ? undefined : (writer) => this.#witness(header, stamp, writer)
  }

  /** `checkOthers` and its `commit` in one step. */
  async notice(header: BondHeader, sender: string): Promise<void> {
    await (await this.checkOthers(header, sender))?.(this.#context.store)
  }

  /** Takes the bond for good. That is possible even after a release, while the window is open. */
  async revoke(arrival: PledgedMessage, cause: RevocationCause = 'spam'): Promise<Refusal | undefined> {
    const stamp = await this.#checkSettleable(arrival)
    if (stamp instanceof Refusal) return stamp
    return this.revocations.revoke(arrival.header, arrival.sender, stamp, cause)
  }

  /** The recipient wanted the message, so its bond may be used again at once. */
  async release(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const { network } = this.#context
    const { pledge } = arrival.header
    const { origin, bond, window } = pledge
    const stamp = await this.#checkSettleable(arrival)
    if (stamp instanceof Refusal) return stamp
    const refusal = await this.#evidence.record(arrival.header, stamp, async ({ entry, transaction }) => {
      if (entry.revoked) return new Refusal('revoked', 'the bond has been revoked, and that is final')
      const release = signRelease(network, this.keyring.receiverOf(pledge), pledge.id)
      entry.release(pledge)
      if (this.keyring.find(origin)) return this.wallet.release(bond, release)
      this.outbox.post(transaction, { origin, domain: domainOf(arrival.sender), bond, release }, window.until)
      return undefined
    })
    if (!refusal) this.#options.posted()
    return refusal
  }

  /** Checks and takes in a statement from a peer. Without a refusal, it is true and fit to pass on. */
  async hear(statement: AnyStatement): Promise<Refusal | undefined> {
    const stamp = await checkAnyStatement(this.#context.network, statement, this.#context.clock())
    if (stamp instanceof Refusal) return stamp
    if (statement.kind === 'hints')
      return this.keyring.find(statement.key) ? undefined : this.sightings.hear(statement, stamp)
    if (statement.kind === 'member') await this.#evidence.hearMember(statement, stamp)
    else await this.#evidence.hear(statement, stamp)
    return undefined
  }

  /** Puts the queued hints in the journal. Without a domain stamp they stay queued. */
  async publishHints(): Promise<void> {
    const stamp = await this.domainStamps.current()
    if (stamp) await this.sightings.publish(stamp.text)
  }

  /** Frees the space of the statements that a sweep has deleted, and brings the rest within the cap. */
  async tidy(signal?: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    await this.hearsay.tidy(Math.min(clock(), await store.sweptUntil()), signal)
  }

  /** Ends an alarm, and gives up every pool bond. Resolves to when pledging starts again, or to nothing if there was no alarm. */
  async resume(): Promise<Seconds | undefined> {
    if (!(await hasAlarm(this.#context.store))) return undefined
    const bonds = await giveUpPool(this.#context)
    if (bonds > 0) this.#context.log.warn({ bonds }, 'pool given up')
    await this.pool.readGeneration()
    return endAlarm(this.#context)
  }

  /** The pledge of every gossiped complaint that this node holds. It reads the whole journal. */
  async *revoked(): AsyncGenerator<Pledge> {
    for await (const { statement } of this.journal.entries())
      if (statement.kind === 'revocation' && causeOf(statement) === 'spam') yield statement.pledge
  }

  /** Makes every check that does not need the register. */
  async #examine(arrival: PledgedMessage): Promise<CheckedPledge> {
    const { network, clock } = this.#context
    const { header, sender } = arrival
    const stamp = await this.#checkOrigin(header, sender)
    if (stamp instanceof Refusal) return { refusal: stamp }
    const refusal =
      this.#checkMatch(arrival) ??
      checkDeliverable(header.pledge.window, clock()) ??
      (await checkBacking(network, header, sender, this.#options.tariffAt?.(header.pledge.window.from)))
    if (!refusal) return { refusal, commit: (writer) => this.#deliver(header, stamp, writer) }
    return { refusal, commit: (writer) => this.#witness(header, stamp, writer).then(() => refusal) }
  }

  /** Whether an ISP in good standing, which the sender's domain vouches for, made this pledge. */
  async #checkOrigin(header: BondHeader, sender: string): Promise<BoundStamp | Refusal> {
    const { network, store } = this.#context
    const { pledge } = header
    const refusal = (await checkStanding(store, pledge.origin)) ?? (await checkPledgeAside(network, pledge))
    if (refusal) return refusal
    if ((await this.#options.keysOf(domainOf(sender))).includes(pledge.origin))
      return this.#checkStamp(header)
    return new Refusal('unknown-key', `${domainOf(sender)} does not publish the key that signed the pledge`)
  }

  #checkStamp({ pledge, domainStamp }: BondHeader): Promise<BoundStamp | Refusal> {
    return checkBoundStamp(this.#context.network, pledge.origin, 'domain', domainStamp, pledge.window.from)
  }

  /** Since the pledge was examined its origin may have been convicted, and its time may have run out. */
  async #deliver(header: BondHeader, stamp: BoundStamp, writer: Writer): Promise<Refusal | undefined> {
    const { pledge } = header
    const lapsed =
      (await checkStanding(writer, pledge.origin)) ?? checkDeliverable(pledge.window, this.#context.clock())
    if (lapsed) return lapsed
    const deliver = async (recording: Recording): Promise<Refusal | undefined> => {
      const { entry, transaction } = recording
      const refusal = entry.deliver(pledge)
      if (refusal || entry.deliveries(pledge) > 1) return refusal
      this.#options.delivered?.(transaction, header)
      markDelivered(transaction, pledge)
      await this.sightings.sample(recording, header, stamp)
      if (await this.sightings.compare(recording, pledge))
        transaction.afterCommit(() => this.#options.posted())
      return undefined
    }
    return this.#evidence.record(header, stamp, deliver, writer)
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

  /** Whether the pledge was made for this ISP, this recipient and this message. */
  #checkMatch({ header, recipient, digest }: PledgedMessage): Refusal | undefined {
    if (!this.keyring.find(header.pledge.receiver) || !isAddressedTo(header, recipient)) {
      return new Refusal('not-for-us', 'the pledge is for another recipient')
    }
    if (header.digest === digest) return undefined
    return new Refusal('altered', 'the message has changed since it was bonded')
  }

  async #witness(exhibit: Exhibit, stamp: BoundStamp, writer: Writer): Promise<undefined> {
    // Pledges dated ahead are not kept, or one key could have us hold any number of them.
    if (checkBegun(exhibit.pledge.window, this.#context.clock())) return
    await this.#evidence.record(exhibit, stamp, async () => {}, writer)
  }

  /** Only a message that passed here can be settled. One that was never checked is checked first. */
  async #checkSettleable(arrival: PledgedMessage): Promise<BoundStamp | Refusal> {
    const { network, store } = this.#context
    const { pledge } = arrival.header
    const refusal =
      this.#checkMatch(arrival) ??
      (await checkPledgeAside(network, pledge)) ??
      ((await readEntry(store, pledge)).deliveries(pledge) > 0 ? undefined : await this.receive(arrival))
    return refusal ?? this.#checkStamp(arrival.header)
  }
}
