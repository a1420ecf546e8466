import type { Pacer } from '../../base/pacer.ts'
import { DAY, isoTime, type Seconds } from '../../base/time.ts'
import { compareLocks, type TableName } from './catalogue.ts'
import { type Store, scan, type Table, type Transaction } from './store.ts'

// Finds, exports and erases what the store has of one user. Each feature gives the rules for its own tables.

/** Whose records are wanted. */
export interface Subject {
  readonly mailbox: string
  readonly now: Seconds
  /** Whether an address, in any spelling and with any `+detail`, is of this mailbox. A login counts as its address. */
  is(name: string | undefined): boolean
  /** The canonical address that a spelling or a login stands for. */
  spell(name: string): string
}

/** Stands where a record that stays once named a user. No address or login is read as this. */
export const ERASED = ''

/** How long the node remembers that an erased user has had what is given only once. */
export const ALLOWANCE_KEPT = 365 * DAY

/** One kind of record that can name a user. Without `names`, `isOf` or `keyOf`, such records cannot be found, and only expire. */
export interface UserRecords<T = unknown> {
  readonly table: Table<T>
  /** Further tables, whose rows come and go with these. */
  readonly along?: readonly TableName[]
  /** For a person, in the plural. */
  readonly what: string
  /** Whom a record names. The whole table is read for this. */
  names?(record: T): readonly (string | undefined)[]
  /** The same, for a record that has only a hash of the mailbox. */
  isOf?(record: T, mailbox: string): boolean
  /** The key of an address's record, or with a final slash, the start of its records' keys. */
  keyOf?(address: string): string
  /** The lock that guards a record. */
  lock?(key: string): string
  /** What the user may see of a record, if that is not all of it. With `undefined` it is left out. */
  show?(record: T, subject: Subject): unknown
  /** They belong to other users, and so are neither exported nor changed. */
  readonly areOthers?: true
  /** What is left of a record after an erasure. By default nothing is. */
  left?(record: T, subject: Subject): T | undefined
  /** Why what is left still tells of the user. Without this, it no longer does. */
  readonly why?: string
  /** How long that stays, if it has no expiry of its own. */
  readonly keptFor?: Seconds
  /** What else must change with a record, in the same transaction. */
  onErase?(transaction: Transaction, record: T, left: T | undefined, key: string): unknown
  /** What the operator must know of the erasure of a record. */
  warning?(record: T): string | undefined
}

/** Lets the compiler check a rule against its table. */
export function userRecords<T>(rule: UserRecords<T>): UserRecords {
  return rule
}

export interface Erasure {
  readonly erased: { table: string; what: string; count: number }[]
  /** `count` is null where records cannot be found, and `until` where some have no expiry. */
  readonly kept: { table: string; what: string; count: number | null; why: string; until: string | null }[]
  readonly warnings: string[]
}

export interface Exported {
  readonly table: string
  readonly what: string
  readonly records: unknown[]
}

const SCANNED_AT_ONCE = 256

/** One user's records. It yields to mail, and an erasure that was cut short can be run again. */
export class UserSearch {
  readonly #store: Store
  readonly #pacer: Pacer
  readonly #subject: Subject

  constructor(store: Store, pacer: Pacer, subject: Subject) {
    this.#store = store
    this.#pacer = pacer
    this.#subject = subject
  }

  async export(rules: readonly UserRecords[], named: Iterable<string>): Promise<Exported[]> {
    const exported: Exported[] = []
    for await (const [{ table, what, show, areOthers }, keys] of this.#find(rules, named)) {
      const records: unknown[] = []
      await this.#pacer.inPages(areOthers ? [] : keys, async (page) => {
        for (const record of await Promise.all(page.map((key) => this.#store.get(table, key)))) {
          const shown = record !== undefined && show ? await show(record, this.#subject) : record
          if (shown !== undefined) records.push(shown)
        }
      })
      if (records.length > 0) exported.push({ table: table.name, what, records })
    }
    return exported
  }

  /** The rules are applied in their order. */
  async erase(rules: readonly UserRecords[], named: Iterable<string>, isDry: boolean): Promise<Erasure> {
    const report: Erasure = { erased: [], kept: [], warnings: [] }
    for await (const [rule, keys] of this.#find(rules, named)) {
      const { table, what, why = '', keptFor = 0 } = rule
      const [about, ends] = [{ table: table.name, what }, [] as Seconds[]]
      let erased = 0
      await this.#pacer.inPages(keys, (page) =>
        this.#store.transact(undefined, async (transaction) => {
          const locks = new Set(isDry ? [] : page.flatMap((key) => rule.lock?.(key) ?? []))
          for (const lock of [...locks].sort(compareLocks)) await transaction.lock(lock)
          for (const key of page) {
            const record = await transaction.get(table, key)
            if (record === undefined) continue
            const left = rule.areOthers ? record : rule.left?.(record, this.#subject)
            const before = left === undefined ? 0 : await transaction.expiry(table, key)
            const expires = before || (keptFor && this.#subject.now + keptFor)
            if (why && left !== undefined) ends.push(expires || Number.POSITIVE_INFINITY)
            else erased++
            const warning = rule.warning?.(record)
            if (warning && !report.warnings.includes(warning)) report.warnings.push(warning)
            if (isDry || (left === record && expires === before)) continue
            if (left === undefined) transaction.delete(table, key)
            else transaction.put(table, key, left, expires)
            await rule.onErase?.(transaction, record, left, key)
          }
        }),
      )
      if (erased > 0) report.erased.push({ ...about, count: erased })
      const last = ends.reduce((a, b) => Math.max(a, b), 0)
      if (last > 0)
        report.kept.push({ ...about, count: ends.length, why, until: last < Infinity ? isoTime(last) : null })
      if (
        !(rule.names ?? rule.isOf ?? rule.keyOf) &&
        (await this.#store.range(table, { limit: 1 })).length > 0
      )
        report.kept.push({ ...about, count: null, why, until: isoTime(this.#subject.now + keptFor) })
    }
    return report
  }

  /**
   * The keys of each rule's records. A hash hides which subaddresses have any, so the tables that spell addresses
   * out are read first, each once. `named` are the addresses that are known from elsewhere.
   */
  async *#find(
    rules: readonly UserRecords[],
    named: Iterable<string>,
  ): AsyncGenerator<[UserRecords, string[]]> {
    const { mailbox, is, spell } = this.#subject
    const addresses = new Set([mailbox, ...named])
    const found = new Map(rules.map((rule) => [rule, new Set<string>()]))
    const naming = rules.filter(({ names, isOf }) => names ?? isOf)
    for (const name of new Set(naming.map(({ table }) => table.name))) {
      const alike = naming.filter(({ table }) => table.name === name)
      for await (const [key, record] of this.#scan({ name }, ''))
        for (const rule of alike) {
          const theirs = rule.names?.(record).filter(is) ?? []
          for (const address of theirs) addresses.add(spell(address as string))
          if (theirs.length > 0 || rule.isOf?.(record, mailbox)) found.get(rule)?.add(key)
        }
    }
    for (const [rule, keys] of found) {
      for (const key of new Set([...addresses].flatMap((address) => rule.keyOf?.(address) ?? [])))
        if (key.endsWith('/')) for await (const [one] of this.#scan(rule.table, key)) keys.add(one)
        else if ((await this.#store.get(rule.table, key)) !== undefined) keys.add(key)
      yield [rule, [...keys]]
    }
  }

  #scan(table: Table<unknown>, prefix: string) {
    return this.#pacer.through(scan(this.#store, table, prefix, SCANNED_AT_ONCE))
  }
}

/** The rule for tables whose keys are hashes of an address together with something else, such as a message. */
export function unsearchable(
  what: string,
  keptFor: Seconds,
  ...[name, ...along]: [TableName, ...TableName[]]
): UserRecords {
  const why = 'their keys are hashes that cannot be found from the address alone'
  return { table: { name }, along, what, why, keptFor }
}
