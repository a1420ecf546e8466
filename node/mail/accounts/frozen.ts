import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { mailboxOf as withoutPlusDetail } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Senders } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { USER_LINKS } from '../../http/links.ts'
import { type Arrival, spellingOf } from '../../message/message.ts'
import { hashed, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'

export interface Freeze {
  readonly address: string
  /** The other logins that are frozen with it. */
  readonly logins: readonly string[]
  /** From when a thief may have had it. */
  readonly since: Seconds
  readonly at: Seconds
}

/** By mailbox. */
const freezes = table<Freeze>('frozen')
/** One record, with a mark for each frozen mailbox and login. So all the names on a message cost one read. */
const index = table<string>('frozen-index')
/** By mailbox or login: when a thief may have had it. Both ends are inside. It outlasts the freeze. */
const thefts = table<[since: Seconds, frozenAt: Seconds][]>('frozen-theft')

/** Each leaving message reads the whole index. */
const MAX_FROZEN = 5000

export const FROZEN = new Refusal('frozen', 'the account is frozen, and sends nothing until it is unfrozen')

const markOf = (name: string): string => `${hashed(withoutPlusDetail(name)).slice(0, 16)} `

/** A name that was frozen before `recipient_delimiter` changed stays frozen. */
const mailboxesFor = (name: string): string[] => [mailboxOf(name), withoutPlusDetail(name)]

/** What says who sent a message. */
export interface Sent {
  readonly sender: string | undefined
  readonly arrival: Arrival
}

type Deps = Context & { readonly senders: Senders; readonly historyKept: Seconds }

/** The accounts that may send nothing, and the times at which each was in a thief's hands. */
export class FrozenAccounts {
  readonly #deps: Deps
  #marks = ''

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Another host may have changed the index. */
  async refresh(): Promise<void> {
    this.#marks = (await this.#deps.store.get(index, 'all')) ?? ''
  }

  /** Whether mail of our own users is from a frozen account, as of the last `refresh`. So a store that fails unfreezes nobody. */
  stops(sent: Sent): boolean {
    return this.#marks !== '' && this.namesOn(sent).some((name) => this.#marks.includes(markOf(name)))
  }

  async has(address: string): Promise<boolean> {
    await this.refresh()
    return mailboxesFor(address).some((name) => this.#marks.includes(markOf(name)))
  }

  /** The mailboxes of its login, its From and its return path. */
  namesOn({ sender, arrival: { login, returnPath } }: Sent): string[] {
    const local = [login, returnPath].flatMap((name) => (name ? this.#deps.senders.userOf(name) : []))
    return [...new Set([...local, ...(sender ? [spellingOf(sender)] : [])].flatMap(mailboxesFor))]
  }

  list(): Promise<Freeze[]> {
    return listIn(this.#deps.store)
  }

  /** Freezing again can move `since` back, and never forward. */
  add(address: string, logins: readonly string[], since: Seconds): Promise<Refusal | undefined> {
    return this.#change(async (transaction, all) => {
      const before = all.get(address)
      if (!before && all.size >= MAX_FROZEN)
        return new Refusal('over-limit', `${MAX_FROZEN} accounts are frozen already. Unfreeze one first`)
      const now = this.#deps.clock()
      const freeze = {
        address,
        logins: [...new Set([...(before?.logins ?? []), ...logins])],
        since: Math.min(since, before?.since ?? since),
        at: before?.at ?? now,
      }
      all.set(address, freeze)
      transaction.put(freezes, hashed(address), freeze)
      // After this, no link and no Message-ID from that time counts anyway.
      const kept = Math.max(this.#deps.historyKept, USER_LINKS.life) + DAY
      for (const name of [address, ...logins]) {
        const earlier = ((await transaction.get(thefts, hashed(name))) ?? []).filter(
          ([, at]) => now < at + kept,
        )
        transaction.put(thefts, hashed(name), [...earlier, [since, now]], now + kept)
      }
      return undefined
    })
  }

  remove(address: string): Promise<void> {
    return this.#change(async (transaction, all) => {
      all.delete(address)
      transaction.delete(freezes, hashed(address))
    })
  }

  /** Whether a thief may have sent this. */
  async isByThief(sent: Sent, at: Seconds): Promise<boolean> {
    const found = await Promise.all(
      this.namesOn(sent).map((name) => this.#deps.store.get(thefts, hashed(name))),
    )
    return found.some((spans) => spans?.some(([since, until]) => since <= at && at <= until))
  }

  /** Whether the mailbox has been frozen since this time. A thief can read all that is in it, however old. */
  async wasFrozenSince(mailbox: string, time: Seconds): Promise<boolean> {
    return ((await this.#deps.store.get(thefts, hashed(mailbox))) ?? []).some(([, at]) => time <= at)
  }

  #change<T>(work: (transaction: Transaction, all: Map<string, Freeze>) => Promise<T>): Promise<T> {
    return this.#deps.store.transact('frozen', async (transaction) => {
      const all = new Map((await listIn(transaction)).map((one) => [one.address, one]))
      const result = await work(transaction, all)
      const marks = [...all.values()]
        .flatMap(({ address, logins }) => [address, ...logins].map(markOf))
        .join('')
      transaction.put(index, 'all', marks)
      transaction.afterCommit(() => {
        this.#marks = marks
      })
      return result
    })
  }
}

async function listIn(reader: Reader): Promise<Freeze[]> {
  const found: Freeze[] = []
  for await (const [, freeze] of scan(reader, freezes)) found.push(freeze)
  return found
}

export const frozenRecords = [
  userRecords({
    table: freezes,
    along: ['frozen-index'],
    what: 'freezes',
    names: ({ address, logins }) => [address, ...logins],
    left: (freeze) => freeze,
    why: 'erasing must not let a thief send again. It goes with "poebond user unfreeze"',
  }),
  userRecords({
    table: thefts,
    what: 'times at which the account was stolen',
    keyOf: hashed,
    left: (spans) => spans,
    why: "under a hash, so that a thief's link to the user's page stays void",
  }),
]
