import { Refusal } from '../../base/refusal.ts'
import { isoTime, type Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { type AnyStatement, checkAnyStatement } from '../../bonds/any-statement.ts'
import { isPoolBacking } from '../../bonds/bond.ts'
import { type BondHeader, checkBacking, isAddressedTo } from '../../bonds/bond-header.ts'
import { type BoundStamp, checkBoundStamp } from '../../bonds/bound-stamp.ts'
import {
  checkDirectRevocation,
  type DirectRevocation,
  type RevocationCause,
  signDirectRevocation,
} from '../../bonds/direct-revocation.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import type { BondRelease } from '../../bonds/parcel.ts'
import { checkPledgeAside, type Pledge, signRelease } from '../../bonds/pledge.ts'
import { type Exhibit, signRevocation } from '../../bonds/statement.ts'
import type { Surrender } from '../../bonds/surrender.ts'
import { causeOf, revocationDate } from '../../bonds/toll.ts'
import { checkBegun, checkDeliverable } from '../../bonds/window.ts'
import type { Context } from '../context.ts'
import { Outbox } from '../store/outbox.ts'
import type { Transaction, Writer } from '../store/store.ts'
import { DomainStamps } from './domain-stamps.ts'
import { checkStanding } from './evidence/convictions.ts'
import { Evidence, type EvidenceOptions, type Meeting } from './evidence/evidence.ts'
import { Hinting } from './evidence/hinting.ts'
import { type Journal, KEPT_AFTER_WINDOW } from './evidence/journal.ts'
import { markDelivered, readEntry } from './evidence/register.ts'
import type { Shares } from './evidence/shares.ts'
import { DEFAULT_SAMPLING, isAmongFirst, isDrawn, type Sampling } from './evidence/sightings.ts'
import { Keyring } from './keyring.ts'
import { DirectLog, forgottenAfter } from './revocation/direct-log.ts'
import { type SurrenderOptions, Surrenders } from './revocation/surrenders.ts'
import { BondPool } from './wallet/pool.ts'
import { giveUpPool } from './wallet/pool-generation.ts'
import type { PoolLimits } from './wallet/pool-shares.ts'
import type { Submission } from './wallet/submissions.ts'
import { checkNotSuspended, endAlarm, hasAlarm } from './wallet/suspension.ts'
import { Wallet } from './wallet/wallet.ts'

export interface LedgerOptions extends EvidenceOptions, SurrenderOptions {
  /** The keys that a domain publishes. Throws a fault if that cannot be known. */
  keysOf(domain: string): Promise<readonly Key[]>
  /** Called in the transaction in which a pledge first passes. */
  delivered?(transaction: Transaction, header: BondHeader): void
  readonly sampling?: Sampling
  /** Whether hints would reach all of our peers. They do by default. */
  peersTakeHints?(): boolean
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
  readonly shares: Shares
  readonly hinting: Hinting
  readonly surrenders: Surrenders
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
    this.shares = this.#evidence.hearsay.shares
    this.hinting = new Hinting(context, this.#evidence, options)
    this.directLog = new DirectLog(context.store)
    this.surrenders = new Surrenders(
      context,
      {
        evidence: this.#evidence,
        hinting: this.hinting,
        log: this.directLog,
        gossip: (...revoked) => this.#gossipRevocation(...revoked),
      },
      options,
    )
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
    const examined = await this.#examine(arrival)
    return {
      ...examined,
      refusal: examined.refusal ?? (await this.#evidence.checkUnspent(arrival.header.pledge)),
    }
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

  /** Takes the bond. That holds even after a release, while the window is open. A pool bond's origin alone is told. */
  async revoke(arrival: PledgedMessage, cause: RevocationCause = 'spam'): Promise<Refusal | undefined> {
    const { network, clock } = this.#context
    const { pledge, backing } = arrival.header
    const stamp = await this.#checkSettleable(arrival)
    if (stamp instanceof Refusal) return stamp
    const { until } = pledge.window
    const at = revocationDate(cause, pledge.window, clock())
    if (until <= clock())
      return new Refusal('expired', `the time to revoke this pledge ended at ${isoTime(until)}`)
    if (!isPoolBacking(backing)) return this.#gossipRevocation(pledge, stamp, at).then(() => undefined)
    const revocation = signDirectRevocation(network, this.#receiverOf(pledge), { pledge, at, cause })
    if (!this.keyring.find(pledge.origin))
      await this.surrenders.ask(revocation, stamp, domainOf(arrival.sender))
    else {
      await this.#evidence.meet(arrival.header, stamp, async ({ entry }) =>
        entry.revoke(until + KEPT_AFTER_WINDOW),
      )
      await this.#retire(revocation)
    }
    return undefined
  }

  /** Takes a direct revocation of one of our bonds. The bond is retired on disk before its surrender is signed. */
  async surrender(revocation: DirectRevocation): Promise<Surrender | Refusal> {
    const { network, clock } = this.#context
    const { pledge } = revocation
    if (!this.keyring.find(pledge.origin))
      return new Refusal('not-for-us', 'the pledge was made by another ISP')
    if (forgottenAfter(pledge) <= clock()) return new Refusal('expired', 'the revocation has come too late')
    const refusal = checkDirectRevocation(network, revocation)
    if (refusal) return refusal
    await this.#evidence.checkOwn(pledge)
    await this.#retire(revocation)
    return this.pool.surrender(pledge.bond)
  }

  /** The recipient wanted the message, so its bond may be used again at once. */
  async release(arrival: PledgedMessage): Promise<Refusal | undefined> {
    const { network } = this.#context
    const { pledge } = arrival.header
    const { origin, bond, window } = pledge
    const stamp = await this.#checkSettleable(arrival)
    if (stamp instanceof Refusal) return stamp
    const refusal = await this.#evidence.meet(arrival.header, stamp, async ({ entry, transaction }) => {
      if (entry.revoked) return new Refusal('revoked', 'the bond has been revoked, and that is final')
      const release = signRelease(network, this.#receiverOf(pledge), pledge.id)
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
      return this.keyring.find(statement.key) ? undefined : this.hinting.hear(statement, stamp)
    await (statement.kind === 'member'
      ? this.#evidence.hearMember(statement, stamp)
      : this.#evidence.hear(statement, stamp))
    return undefined
  }

  /** Puts the hints that wait in the journal. Without a domain stamp they go on waiting. */
  async publishHints(): Promise<void> {
    const stamp = await this.domainStamps.current()
    if (stamp) await this.hinting.publish(stamp.text)
  }

  /** Gives back the room of what a sweep has deleted, and brings all that was heard within the cap. */
  async tidy(signal?: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    await this.shares.tidy(Math.min(clock(), await store.sweptUntil()), signal)
  }

  /** Ends an alarm, at the price of the pool. Resolves to when pledging starts again, or to nothing if there was no alarm. */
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

  /** All that the register has no say in. */
  async #examine(arrival: PledgedMessage): Promise<CheckedPledge> {
    const { network, clock } = this.#context
    const { header, sender } = arrival
    const stamp = await this.#checkOrigin(header, sender)
    if (stamp instanceof Refusal) return { refusal: stamp }
    const refusal =
      this.#checkMatch(arrival) ??
      checkDeliverable(header.pledge.window, clock()) ??
      (await checkBacking(network, header, sender))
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
    const deliver = async (meeting: Meeting): Promise<Refusal | undefined> => {
      const { entry, transaction } = meeting
      const refusal = entry.deliver(pledge)
      if (refusal || entry.deliveries(pledge) > 1) return refusal
      this.#options.delivered?.(transaction, header)
      markDelivered(transaction, pledge)
      await this.#sample(meeting, header, stamp)
      if (await this.hinting.compare(meeting, pledge)) transaction.afterCommit(() => this.#options.posted())
      return undefined
    }
    return this.#evidence.meet(header, stamp, deliver, writer)
  }

  /** A new key's first pledges go out whole and at once. So does any that a node without hints may have a rival of. */
  async #sample({ transaction, say }: Meeting, header: BondHeader, stamp: BoundStamp): Promise<void> {
    const { sampling = DEFAULT_SAMPLING, peersTakeHints = () => true } = this.#options
    const { pledge, domainStamp, backing } = header
    const isFirst = await isAmongFirst(transaction, sampling, pledge.origin, stamp.expires)
    if (!isFirst && !isDrawn(sampling, this.#context.random)) return
    const mayHint =
      pledge.receiver === this.keyring.current.key && (isPoolBacking(backing) || peersTakeHints())
    if (isFirst || !mayHint) say({ kind: 'sighting', pledge, domainStamp })
    else this.hinting.add(transaction, header)
  }

  /** Our domain stamp goes ahead of it, so that others keep the revocation on our account and not the origin's. */
  async #gossipRevocation(pledge: Pledge, stamp: BoundStamp, at: Seconds): Promise<void> {
    const signer = this.#receiverOf(pledge)
    const ours = await this.domainStamps.current(signer.key)
    if (ours)
      await this.#evidence.hearMember({ kind: 'member', key: signer.key, domainStamp: ours.text }, ours)
    const revocation = signRevocation(this.#context.network, signer, { pledge, domainStamp: stamp.text }, at)
    await this.#evidence.meet(revocation, stamp, async ({ say }) => say(revocation))
  }

  async #retire(revocation: DirectRevocation): Promise<void> {
    const { store, log } = this.#context
    const { pledge, cause } = revocation
    await this.wallet.revoke(pledge.bond, pledge.id, cause)
    const domain = (await this.domainStamps.current(pledge.origin))?.owner ?? ''
    if (
      !(await store.transact('direct-revocation', (transaction) =>
        this.directLog.add(transaction, revocation, domain),
      ))
    )
      return
    log.info({ receiver: pledge.receiver, bond: pledge.bond, pledge: pledge.id, cause }, 'direct revocation')
    this.#options.revokedDirectly?.(revocation)
  }

  #receiverOf({ receiver }: Pledge): Signer {
    return this.keyring.find(receiver) ?? this.keyring.current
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
    return header.digest === digest
      ? undefined
      : new Refusal('altered', 'the message has changed since it was bonded')
  }

  async #witness(exhibit: Exhibit, stamp: BoundStamp, writer: Writer): Promise<undefined> {
    // Pledges dated ahead are not kept, or one key could have us hold any number of them.
    if (checkBegun(exhibit.pledge.window, this.#context.clock())) return
    await this.#evidence.meet(exhibit, stamp, async () => {}, writer)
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
