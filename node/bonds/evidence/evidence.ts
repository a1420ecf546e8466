import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import type { BoundStamp } from '../../../bonds/bound-stamp.ts'
import { isSurrender, type Signed, sameBond } from '../../../bonds/conflict.ts'
import { bondMark } from '../../../bonds/hints.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Pledge } from '../../../bonds/pledge.ts'
import { BOUND_LIFE, parseStamp } from '../../../bonds/stamp.ts'
import {
  type AnyStatement,
  anyStatementId,
  type Exhibit,
  type MemberStatement,
  type Revocation,
  type Sighting,
  type Statement,
} from '../../../bonds/statement.ts'
import { causeOf } from '../../../bonds/toll.ts'
import type { Context } from '../../context.ts'
import { type Reader, type Transaction, table, type Writer } from '../../store/store.ts'
import type { Keyring } from '../keyring.ts'
import { raiseAlarm } from '../wallet/suspension.ts'
import type { Wallet } from '../wallet/wallet.ts'
import { checkStanding, recordConviction } from './convictions.ts'
import { type Heard, Hearsay, type Holder } from './hearsay.ts'
import { JOURNAL_LOCK, Journal, journalLife, readStatement } from './journal.ts'
import { findSurrender, type RegisterEntry, readEntry, withEntry } from './register.ts'

/** By key, the keys that have shown a domain stamp with their revocations. Each record cost its ISP that stamp. */
const members = table<{ domain: string; expires: Seconds }>('member')

/** What is at hand in the transaction that records a pledge. */
export interface Recording {
  readonly entry: RegisterEntry
  readonly transaction: Transaction
  /** What others have said of the bond, since this pledge began. */
  readonly heard: Heard
  /** Makes a statement of our own. It goes in the journal, and out to the network once it is durable. */
  announce(statement: Statement): void
}

export interface EvidenceOptions {
  /** A statement that this node made, for its peers. */
  announce(statement: Statement): void
  /** A statement that was new here, whoever made it. */
  learn?(statement: Statement): void
  /** A statement that was added to the journal. */
  journaled?(statement: AnyStatement): void
  /** The cap on what is kept of other ISPs' statements. */
  readonly maxMegabytes?: number
}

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
    this.hearsay = new Hearsay(context.store, this.journal, options.maxMegabytes)
    this.#context = context
    this.#keyring = keyring
    this.#wallet = wallet
    this.#options = options
  }

  /** Compares a pledge with all that we hold, convicts on a conflict, and runs `work` in the same transaction. */
  record<T>(
    exhibit: Exhibit,
    stamp: BoundStamp,
    work: (recording: Recording) => Promise<T>,
    writer?: Writer,
  ): Promise<T> {
    return this.#record(exhibit, stamp, undefined, work, writer)
  }

  /** Why a delivery of this pledge would be refused if it were recorded now. It only reads. */
  async checkUnspent(pledge: Pledge): Promise<Refusal | undefined> {
    const { network, store } = this.#context
    const entry = await readEntry(store, pledge)
    entry.hold(network, pledge, (await this.#lookUp(store, entry, pledge)).elsewhere)
    return entry.deliver(pledge)
  }

  /**
   * Takes in a peer's statement. Nothing is kept on the account of a key that is convicted or blocked. Others' revocations
   * of its bonds are, since no peer would send them again after a pardon.
   */
  async hear(statement: Statement, stamp: BoundStamp): Promise<void> {
    const { store } = this.#context
    const isBarred = statement.kind !== 'conviction' && (await checkStanding(store, statement.pledge.origin))
    if (isBarred && (await checkStanding(store, (await holderOf(store, statement, stamp)).key))) return
    await this.#record(statement, stamp, statement, async () => {})
  }

  /** The journal passes it on ahead of the revocations that follow. */
  async hearMember(member: MemberStatement, { owner, expires }: BoundStamp): Promise<void> {
    if (await this.journal.read(anyStatementId(member))) return
    const isNew = await this.#context.store.transact(JOURNAL_LOCK, async (transaction) => {
      if (expires <= ((await transaction.get(members, member.key))?.expires ?? 0)) return false
      // A revocation may still be travelling when its signer's stamp expires.
      transaction.put(members, member.key, { domain: owner, expires }, expires + BOUND_LIFE)
      return this.journal.append(transaction, member, { offered: expires, kept: expires })
    })
    if (isNew) this.#options.journaled?.(member)
  }

  /** Stops all pledging if this pledge bears our key and the wallets know nothing of it. */
  async checkOwn(pledge: Pledge): Promise<void> {
    if (!this.#keyring.find(pledge.origin) || (await this.#wallet.accountsFor(pledge))) return
    const cause = `this node did not make pledge ${pledge.id}, which bears its key`
    await raiseAlarm(this.#context, cause, pledge.window.until)
  }

  /** A migration. It brings under the cap what was kept without one, and yields each statement that it has looked at. */
  async *chargeEarlier(domainOf: (key: Key) => Promise<string | undefined>): AsyncGenerator<unknown> {
    const { store, clock } = this.#context
    for await (const { id, position, statement } of this.journal.entries()) {
      yield statement
      if (!this.#isHearsay(statement) || (await this.hearsay.has(store, statement))) continue
      const { pledge, domainStamp } = statement
      const stamp = parseStamp(domainStamp)
      await withEntry(store, pledge, clock(), async (entry, transaction) => {
        await transaction.lock(JOURNAL_LOCK)
        if (entry.deliveries(pledge) > 0 && statement.kind === 'sighting') return
        if (!(await readStatement(transaction, id)) || (await this.hearsay.has(transaction, statement)))
          return
        const domain = statement.kind === 'revocation' ? await domainOf(pledge.receiver) : undefined
        const holder = domain
          ? { key: pledge.receiver, domain }
          : { key: pledge.origin, domain: stamp instanceof Refusal ? '' : stamp.resource }
        entry.forgetHearsay(pledge)
        this.journal.remove(transaction, id, position)
        await this.hearsay.keep(transaction, statement, holder)
      })
    }
  }

  /** `received` is the statement that brought the pledge, if it came by gossip. */
  async #record<T>(
    { pledge, domainStamp }: Exhibit,
    stamp: BoundStamp,
    received: Statement | undefined,
    work: (recording: Recording) => Promise<T>,
    writer: Writer = this.#context.store,
  ): Promise<T> {
    const { network, clock } = this.#context
    await this.checkOwn(pledge)
    const hearsay = received && this.#isHearsay(received) ? received : undefined
    const journaled: Statement[] = []
    const news = new Set<Statement>()
    return withEntry(writer, pledge, clock(), async (entry, transaction) => {
      const own = received && !hearsay ? [received] : []
      const { heard, elsewhere } = await this.#lookUp(transaction, entry, pledge)
      const isKept = !hearsay && received?.kind !== 'conviction'
      const other = isKept
        ? entry.hold(network, pledge, elsewhere)
        : entry.rivalOf(network, pledge, elsewhere)
      if (other) own.push({ kind: 'conviction', pledge, domainStamp, other })
      const result = await work({ entry, transaction, heard, announce: (statement) => own.push(statement) })
      const revocation = own.find((statement) => statement.kind === 'revocation')
      if (revocation) {
        entry.revoke(pledge.bondExpires)
        // The wallet goes first: once the journal has a revocation, no peer will send it again.
        if (this.#keyring.find(pledge.origin))
          await this.#wallet.revoke(pledge.bond, pledge, causeOf(revocation))
      }
      if (hearsay) {
        const holder = await holderOf(transaction, hearsay, stamp)
        if (await this.hearsay.keep(transaction, hearsay, holder, clock())) journaled.push(hearsay)
      }
      for (const statement of own) {
        if (await this.journal.append(transaction, statement, journalLife(statement)))
          journaled.push(statement)
        if (await this.#convict(transaction, statement, stamp)) news.add(statement)
      }
      transaction.afterCommit(() => {
        for (const statement of new Set([...journaled, ...news]))
          this.#report(statement, stamp, statement !== received)
        for (const statement of journaled) this.#options.journaled?.(statement)
      })
      return result
    })
  }

  /** What is known of a bond outside the register. If it is revoked, the entry is marked so. */
  async #lookUp(
    reader: Reader,
    entry: RegisterEntry,
    pledge: Pledge,
  ): Promise<{ heard: Heard; elsewhere: Signed[] }> {
    const [heard, surrender] = await Promise.all([
      this.hearsay.about(reader, pledge),
      findSurrender(reader, bondMark(pledge)),
    ])
    if (heard.revoked || (surrender && sameBond(surrender, pledge))) entry.hearOfRevocation()
    return { heard, elsewhere: [...heard.pledges, ...(surrender ? [surrender] : [])] }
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
    const fields = { origin: pledge.origin, domain: stamp.owner, bond: pledge.bond, pledge: pledge.id }
    this.#context.log[level](fields, kind)
    if (isOurs) this.#options.announce(statement)
    this.#options.learn?.(statement)
  }

  /** Whether the statement has convicted its key. A key that was pardoned can be convicted again. */
  async #convict(transaction: Transaction, statement: Statement, stamp: BoundStamp): Promise<boolean> {
    if (statement.kind !== 'conviction') return false
    const { pledge, other } = statement
    const convict = { key: pledge.origin, domain: stamp.owner, since: this.#context.clock() }
    const offence = Math.max(pledge.window.from, isSurrender(other) ? 0 : other.window.from)
    return recordConviction(transaction, convict, offence)
  }
}

/** A revocation is charged to its signer. If its origin were charged, it could push out real ones with made-up ones. */
async function holderOf(reader: Reader, { kind, pledge }: Statement, stamp: BoundStamp): Promise<Holder> {
  const signer = kind === 'revocation' && (await reader.get(members, pledge.receiver))
  if (signer) return { key: pledge.receiver, domain: signer.domain }
  return { key: pledge.origin, domain: stamp.owner }
}
