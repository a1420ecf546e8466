import { Refusal } from '../../../../base/refusal.ts'
import { type AnyStatement, anyStatementId, type MemberStatement } from '../../../../bonds/any-statement.ts'
import type { BoundStamp } from '../../../../bonds/bound-stamp.ts'
import { isSurrender, sameBond } from '../../../../bonds/conflict.ts'
import { bondMark } from '../../../../bonds/hints.ts'
import type { Key } from '../../../../bonds/keys.ts'
import type { Pledge } from '../../../../bonds/pledge.ts'
import { parseStamp } from '../../../../bonds/stamp.ts'
import type { Exhibit, Revocation, Sighting, Statement } from '../../../../bonds/statement.ts'
import { causeOf } from '../../../../bonds/toll.ts'
import { DEFAULT_MAX_MEGABYTES } from '../../../../gossip/settings.ts'
import type { Context } from '../../../context.ts'
import { type Reader, type Transaction, table } from '../../../store/store.ts'
import { checkStanding, recordConviction } from './convictions.ts'
import { type Heard, Hearsay } from './hearsay.ts'
import { JOURNAL_LOCK, Journal, journalLife, readStatement } from './journal.ts'
import type { Keyring } from './keyring.ts'
import { findMember, recordMember } from './members.ts'
import { findSurrender, type RegisterEntry, withEntry } from './register.ts'
import { type Holder, MEGABYTE } from './shares.ts'
import { raiseAlarm } from './suspension.ts'
import type { Wallet } from './wallet.ts'

/** What can be done in the transaction in which a pledge is met. */
export interface Meeting {
  readonly entry: RegisterEntry
  readonly transaction: Transaction
  /** What others have said of the bond, since this pledge began. */
  readonly heard: Heard
  /** Makes a statement of our own. It goes in the journal, and out to the network once it is durable. */
  say(statement: Statement): void
}

export interface EvidenceOptions {
  /** A statement that this node made, for its peers. */
  announce(statement: Statement): void
  /** A statement that was news here, whoever made it. */
  learn?(statement: Statement): void
  /** The journal has gained this. */
  journaled?(statement: AnyStatement): void
  /** The cap on what is kept of other ISPs' statements. */
  readonly maxMegabytes?: number
}

const upgrades = table<true>('bond-upgrade')

/** The one way in for pledges and statements, by mail or by gossip. The caller has checked their signatures. */
export class Evidence {
  readonly journal: Journal
  readonly hearsay: Hearsay
  readonly #context: Context
  readonly #keyring: Keyring
  readonly #wallet: Wallet
  readonly #options: EvidenceOptions

  constructor(context: Context, keyring: Keyring, wallet: Wallet, options: EvidenceOptions) {
    this.journal = new Journal(context)
    this.hearsay = new Hearsay(
      context.store,
      this.journal,
      (options.maxMegabytes ?? DEFAULT_MAX_MEGABYTES) * MEGABYTE,
    )
    this.#context = context
    this.#keyring = keyring
    this.#wallet = wallet
    this.#options = options
  }

  /** Compares a pledge with all that we hold, convicts on a conflict, and runs `work` in the same transaction. */
  meet<T>(exhibit: Exhibit, stamp: BoundStamp, work: (meeting: Meeting) => Promise<T>): Promise<T> {
    return this.#file(exhibit, stamp, undefined, work)
  }

  /** Takes in a peer's statement. Of a key that is convicted or blocked only a conviction is kept. */
  async hear(statement: Statement, stamp: BoundStamp): Promise<void> {
    const { kind, pledge } = statement
    if (kind !== 'conviction' && (await checkStanding(this.#context.store, pledge.origin))) return
    await this.#file(statement, stamp, statement, async () => {})
  }

  async hearMember(member: MemberStatement, stamp: BoundStamp): Promise<void> {
    const { store } = this.#context
    if (await this.journal.read(anyStatementId(member))) return
    const isNew = await store.transact(JOURNAL_LOCK, (transaction) =>
      recordMember(transaction, this.journal, member, stamp),
    )
    if (isNew) this.#options.journaled?.(member)
  }

  /** Stops all pledging if this pledge bears our key and the wallets know nothing of it. */
  async checkOwn(pledge: Pledge): Promise<void> {
    if (!this.#keyring.find(pledge.origin) || (await this.#wallet.accountsFor(pledge))) return
    const cause = `this node did not make pledge ${pledge.id}, which bears its key`
    await raiseAlarm(this.#context, cause, pledge.window.until)
  }

  /** Brings under the cap what a release without one has kept. It does so once. That release kept no members. */
  async chargeEarlier(domainOf: (key: Key) => string | undefined, signal?: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    if (await store.get(upgrades, 'shares')) return
    for await (const { id, position, statement } of this.journal.entries()) {
      if (signal?.aborted) return
      if (!this.#isHearsay(statement)) continue
      const { pledge, domainStamp } = statement
      const stamp = parseStamp(domainStamp)
      await withEntry(store, pledge, clock(), async (entry, transaction) => {
        await transaction.lock(JOURNAL_LOCK)
        if (entry.deliveries(pledge) > 0 && statement.kind === 'sighting') return
        if (!(await readStatement(transaction, id)) || (await this.hearsay.has(transaction, statement)))
          return
        const domain = statement.kind === 'revocation' ? domainOf(pledge.receiver) : undefined
        const holder = domain
          ? { key: pledge.receiver, domain }
          : { key: pledge.origin, domain: stamp instanceof Refusal ? '' : stamp.resource }
        entry.forgetHearsay(pledge)
        this.journal.remove(transaction, id, position)
        await this.hearsay.keep(transaction, statement, holder)
      })
    }
    await store.transact('bond-upgrade', async (transaction) => transaction.put(upgrades, 'shares', true))
  }

  async #file<T>(
    { pledge, domainStamp }: Exhibit,
    stamp: BoundStamp,
    told: Statement | undefined,
    work: (meeting: Meeting) => Promise<T>,
  ): Promise<T> {
    const { network, store, clock } = this.#context
    await this.checkOwn(pledge)
    const hearsay = told && this.#isHearsay(told) ? told : undefined
    const journaled: Statement[] = []
    const news = new Set<Statement>()
    const result = await withEntry(store, pledge, clock(), async (entry, transaction) => {
      const own = told && !hearsay ? [told] : []
      const [heard, surrender] = await Promise.all([
        this.hearsay.about(transaction, pledge, pledge.window.from),
        findSurrender(transaction, bondMark(pledge)),
      ])
      if (heard.revoked || (surrender && sameBond(surrender, pledge))) entry.hearOfRevocation()
      const elsewhere = [...heard.pledges, ...(surrender ? [surrender] : [])]
      const isKept = !hearsay && told?.kind !== 'conviction'
      const other = isKept
        ? entry.hold(network, pledge, elsewhere)
        : entry.rivalOf(network, pledge, elsewhere)
      if (other) own.push({ kind: 'conviction', pledge, domainStamp, other })
      const result = await work({ entry, transaction, heard, say: (statement) => own.push(statement) })
      const revocation = own.find((statement) => statement.kind === 'revocation')
      if (revocation) {
        entry.revoke(pledge.bondExpires)
        // The wallet goes first: once the journal has a revocation, no peer will send it again.
        if (this.#keyring.find(pledge.origin))
          await this.#wallet.revoke(pledge.bond, pledge.id, causeOf(revocation))
      }
      if (
        hearsay &&
        (await this.hearsay.keep(transaction, hearsay, await holderOf(transaction, hearsay, stamp)))
      )
        journaled.push(hearsay)
      for (const statement of own) {
        if (await this.journal.append(transaction, statement, journalLife(statement)))
          journaled.push(statement)
        if (await this.#convict(transaction, statement, stamp)) news.add(statement)
      }
      return result
    })
    for (const statement of new Set([...journaled, ...news]))
      this.#report(statement, stamp, statement !== told)
    for (const statement of journaled) this.#options.journaled?.(statement)
    return result
  }

  /** Convictions, and what bears our own signature, are kept whatever the cap. */
  #isHearsay(statement: Statement): statement is Sighting | Revocation {
    const { kind, pledge } = statement
    if (kind === 'conviction' || this.#keyring.find(pledge.origin)) return false
    return kind === 'sighting' || !this.#keyring.find(pledge.receiver)
  }

  #report(statement: Statement, stamp: BoundStamp, isOurs: boolean): void {
    const { kind, pledge } = statement
    const level = ({ sighting: 'debug', revocation: 'info', conviction: 'warn' } as const)[kind]
    this.#context.log[level](
      { origin: pledge.origin, domain: stamp.owner, bond: pledge.bond, pledge: pledge.id },
      kind,
    )
    if (isOurs) this.#options.announce(statement)
    this.#options.learn?.(statement)
  }

  /** Whether the statement has convicted its key. A key that was pardoned can be convicted again. */
  async #convict(transaction: Transaction, statement: Statement, stamp: BoundStamp): Promise<boolean> {
    if (statement.kind !== 'conviction') return false
    const { pledge, other } = statement
    const convict = { key: pledge.origin, domain: stamp.owner, since: this.#context.clock() }
    return recordConviction(
      transaction,
      convict,
      Math.max(pledge.window.from, isSurrender(other) ? 0 : other.window.from),
    )
  }
}

/** If a revocation were charged to its origin, that could wash out the real ones with made-up ones. */
async function holderOf(reader: Reader, { kind, pledge }: Statement, stamp: BoundStamp): Promise<Holder> {
  const signer = kind === 'revocation' ? await findMember(reader, pledge.receiver) : undefined
  return signer ?? { key: pledge.origin, domain: stamp.owner }
}
