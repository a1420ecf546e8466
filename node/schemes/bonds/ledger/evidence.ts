import type { BoundStamp } from '../../../../bonds/bound-stamp.ts'
import type { Exhibit, Statement } from '../../../../bonds/statement.ts'
import type { Context } from '../../../context.ts'
import type { Transaction } from '../../../store/store.ts'
import { checkStanding, recordConviction } from './convictions.ts'
import { Journal } from './journal.ts'
import type { Keyring } from './keyring.ts'
import { type RegisterEntry, withEntry } from './register.ts'
import { raiseAlarm } from './suspension.ts'
import type { Wallet } from './wallet.ts'

/** What can be done in the transaction in which a pledge is met. */
export interface Meeting {
  readonly entry: RegisterEntry
  readonly transaction: Transaction
  /** Makes a statement of our own. It goes in the journal, and out to the network once it is durable. */
  say(statement: Statement): void
}

export interface EvidenceListeners {
  /** A statement that this node made, for its peers. */
  announce(statement: Statement): void
  /** A statement that was news here, whoever made it. */
  learn?(statement: Statement): void
}

/** The one way in for pledges and statements, by mail or by gossip. The caller has checked their signatures. */
export class Evidence {
  readonly journal: Journal
  readonly #context: Context
  readonly #keyring: Keyring
  readonly #wallet: Wallet
  readonly #listeners: EvidenceListeners

  constructor(context: Context, keyring: Keyring, wallet: Wallet, listeners: EvidenceListeners) {
    this.journal = new Journal(context)
    this.#context = context
    this.#keyring = keyring
    this.#wallet = wallet
    this.#listeners = listeners
  }

  /** Compares a pledge with those that we hold, convicts on a conflict, and runs `work` in the same transaction. */
  meet<T>(exhibit: Exhibit, stamp: BoundStamp, work: (meeting: Meeting) => Promise<T>): Promise<T> {
    return this.#file(exhibit, stamp, [], work)
  }

  /** Takes in a peer's statement. Of a key that is convicted or blocked only a conviction is kept, or it could go on filling stores. */
  async hear(statement: Statement, stamp: BoundStamp): Promise<void> {
    const { kind, pledge } = statement
    if (kind !== 'conviction' && (await checkStanding(this.#context.store, pledge.origin))) return
    await this.#file(statement, stamp, [statement], async () => {})
  }

  async #file<T>(
    { pledge, domainStamp }: Exhibit,
    stamp: BoundStamp,
    heard: readonly Statement[],
    work: (meeting: Meeting) => Promise<T>,
  ): Promise<T> {
    const { network, store, clock, log } = this.#context
    const ours = this.#keyring.find(pledge.origin) !== undefined
    if (ours && !(await this.#wallet.accountsFor(pledge))) {
      await raiseAlarm(
        this.#context,
        `this node did not make pledge ${pledge.id}, which bears its key`,
        pledge.window.until,
      )
    }
    const news: Statement[] = []
    const result = await withEntry(store, pledge, clock(), async (entry, transaction) => {
      const said: Statement[] = []
      const other = entry.hold(network, pledge)
      if (other) said.push({ kind: 'conviction', pledge, domainStamp, other })
      const result = await work({ entry, transaction, say: (statement) => said.push(statement) })
      const statements = [...heard, ...said]
      if (statements.some(({ kind }) => kind === 'revocation')) {
        entry.revoke(pledge)
        // The wallet goes first: once the journal has a revocation, no peer will send it again.
        if (ours) await this.#wallet.revoke(pledge.bond, pledge.id)
      }
      for (const statement of statements) {
        const isNew = await this.journal.append(transaction, statement)
        if ((await this.#convict(transaction, statement, stamp)) || isNew) news.push(statement)
      }
      return result
    })
    for (const statement of news) {
      const level = ({ sighting: 'debug', revocation: 'info', conviction: 'warn' } as const)[statement.kind]
      log[level](
        { origin: pledge.origin, domain: stamp.owner, bond: pledge.bond, pledge: pledge.id },
        statement.kind,
      )
      if (!heard.includes(statement)) this.#listeners.announce(statement)
      this.#listeners.learn?.(statement)
    }
    return result
  }

  /** Whether the statement has convicted its key. A key that was pardoned can be convicted again. */
  async #convict(transaction: Transaction, statement: Statement, stamp: BoundStamp): Promise<boolean> {
    if (statement.kind !== 'conviction') return false
    const { pledge, other } = statement
    const convict = { key: pledge.origin, domain: stamp.owner, since: this.#context.clock() }
    return recordConviction(transaction, convict, Math.max(pledge.window.from, other.window.from))
  }
}
