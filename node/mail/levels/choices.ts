import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { hashed, scan, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { LEVELS, type MailConfig } from '../settings.ts'
import { type Level, levelInForce } from './levels.ts'

/** What has been chosen for one mailbox, or for an `@domain`. */
export interface Choice {
  readonly owner: string
  readonly level?: Level
  /** Until then, proven mail passes unpaid. */
  readonly openUntil?: Seconds
}

/** By owner. */
const choices = table<Choice>('protection')

type Deps = Context & { readonly config: MailConfig }

/** The levels of single mailboxes and domains, and the inboxes that are open. */
export class Choices {
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
  }

  async of(owner: string): Promise<Choice> {
    return this.#current((await this.#deps.store.get(choices, hashed(owner))) ?? { owner })
  }

  #current({ owner, level, openUntil = 0 }: Choice): Choice {
    return { owner, level, ...(this.#deps.clock() < openUntil && { openUntil }) }
  }

  /** Those with a level or an open inbox. */
  async *list(): AsyncGenerator<Choice> {
    for await (const [, stored] of scan(this.#deps.store, choices)) {
      const choice = this.#current(stored)
      if (choice.level || choice.openUntil) yield choice
    }
  }

  change(owner: string, change: Omit<Choice, 'owner'>): Promise<void> {
    const key = hashed(owner)
    return this.#deps.store.transact(`protection/${key}`, async (transaction) => {
      const choice = { ...(await transaction.get(choices, key)), ...change, owner }
      if (choice.level) transaction.put(choices, key, choice)
      else if (choice.openUntil) transaction.put(choices, key, choice, choice.openUntil)
      else transaction.delete(choices, key)
    })
  }

  /**
   * What applies to an address, with these mailboxes behind it if it is an alias. With no level, the site's applies.
   * An alias with no level of its own has the lowest of its readers', so that none of them holds back another's mail.
   */
  async for(address: string, readers: readonly string[] = []): Promise<{ level?: Level; isOpen: boolean }> {
    const { config } = this.#deps
    const [[own, ofDomain], behind] = await Promise.all([
      Promise.all([this.of(mailboxOf(address)), this.of(`@${domainOf(address)}`)]),
      Promise.all(readers.map((reader) => this.for(reader))),
    ])
    const rankOf = (level = levelInForce(config)): number => LEVELS.indexOf(level)
    const [lowest = ofDomain] = behind.toSorted((a, b) => rankOf(a.level) - rankOf(b.level))
    const chosen = own.level ?? lowest.level
    return {
      level: chosen && levelInForce(config, chosen) === chosen ? chosen : undefined,
      isOpen: own.openUntil !== undefined || behind.some(({ isOpen }) => isOpen),
    }
  }
}

export const choiceRecords = userRecords({
  table: choices,
  what: 'levels of protection',
  keyOf: hashed,
  lock: (key) => `protection/${key}`,
})
