import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { NodeConfig } from '../../config/node.ts'
import type { Senders } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { hashed, type Transaction, table } from '../../store/store.ts'
import { ERASED, userRecords } from '../../store/user-records.ts'

type AliasMap = NonNullable<NodeConfig['aliases']>

/** By alias: the mailboxes that its latest reported message reached, and when that came. A mailbox has no readers. */
const learned = table<{ readers: string[]; at: Seconds }>('alias')
/** Aliases, by a mailbox that they have led to. The table above has the last word. */
const byReader = table<string>('alias-reader')

/** A mailbox that no longer gets an alias's mail is forgotten with the next message, or after this long. */
const LEARNED_LIFE = 60 * DAY
const MAILBOX_LIFE = 365 * DAY
/** The reports of one message's deliveries, and of others that came with it, are taken together. */
const SAME_DELIVERY: Seconds = 60
/** A larger alias is a mailing list. Its members neither speak for it nor see its held mail. */
const MAX_READERS = 20
const MAX_ALIASES = 500

type Deps = Context & { readonly config: NodeConfig; readonly senders: Senders }

/** Which mailboxes are behind each alias: by the site's own map, or else by what the mailbox server has reported. */
export class Aliases {
  readonly #deps: Deps
  readonly #reversed = new WeakMap<AliasMap, Map<string, string[]>>()

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Our mailboxes behind a canonical address. There are none if it is no alias. */
  async readersOf(address: string): Promise<string[]> {
    const all = await this.allBehind(address)
    return all.length > MAX_READERS ? [] : all.filter((reader) => this.#deps.senders.serves(reader))
  }

  /** The same, with those at other ISPs, and however many there are. Of a very large alias only some are found. */
  async allBehind(address: string): Promise<string[]> {
    const { config, store, clock } = this.#deps
    const found = config.aliases ? undefined : await store.get(learned, hashed(mailboxOf(address)))
    const isCurrent = found && clock() < found.at + LEARNED_LIFE
    return config.aliases ? expand(config.aliases, address) : isCurrent ? found.readers : []
  }

  /** The aliases, and the `@domain` of each catch-all, that may lead to a mailbox. `readersOf` says whether one does. */
  async leadingTo(mailbox: string): Promise<string[]> {
    const { config, store } = this.#deps
    if (!config.aliases) {
      const rows = await store.range(byReader, { prefix: `${hashed(mailbox)}/`, limit: MAX_ALIASES })
      return rows.map(([, alias]) => alias)
    }
    const reversed = this.#reversed.get(config.aliases) ?? reverse(config.aliases)
    this.#reversed.set(config.aliases, reversed)
    const found = new Set([mailbox])
    for (const target of found) {
      const twins = (reversed.get(`@${domainOf(target)}`) ?? []).map((domain) => inDomain(target, domain))
      for (const alias of [...(reversed.get(target) ?? []), ...twins])
        if (found.size < MAX_ALIASES) found.add(alias)
    }
    return [...found].slice(1)
  }

  /** Someone has logged in under this address, or the mailbox server has named it. So it is no alias, and no report can give its held mail to another. */
  async noteMailbox(mailbox: string): Promise<void> {
    const { config, store, clock } = this.#deps
    if (config.aliases) return
    const [key, at] = [hashed(mailbox), clock()]
    const known = await store.get(learned, key)
    if (known?.readers.length === 0 && at < known.at + LEARNED_LIFE) return
    const write = async (transaction: Transaction): Promise<void> =>
      transaction.put(learned, key, { readers: [], at }, at + MAILBOX_LIFE)
    await store.transact(`alias/${key}`, write, 'unsynced')
  }

  /** A message that came at this time for this address alone has reached a mailbox. */
  async noteDelivered(address: string, mailbox: string, at: Seconds): Promise<void> {
    const { config, store } = this.#deps
    const [alias, key] = [mailboxOf(address), hashed(mailboxOf(address))]
    await this.noteMailbox(mailbox)
    if (config.aliases || alias === mailbox) return
    await store.transact(`alias/${key}`, async (transaction) => {
      const known = await transaction.get(learned, key)
      if (known && (known.readers.length === 0 || at < known.at - SAME_DELIVERY)) return
      const before = known && at <= known.at + SAME_DELIVERY ? known : { readers: [], at }
      const readers = [...new Set([...before.readers, mailbox])].slice(0, MAX_READERS + 1)
      transaction.put(learned, key, { ...before, readers }, at + LEARNED_LIFE)
      transaction.put(byReader, `${hashed(mailbox)}/${key}`, alias, at + LEARNED_LIFE)
    })
  }
}

function inDomain(address: string, domain: string): string {
  return address.slice(0, address.lastIndexOf('@')) + domain
}

/** As virtual(5) looks an address up: whole, without its `+detail`, then by domain. One that names itself ends there. */
function expand(map: AliasMap, address: string): string[] {
  const [seen, mailboxes] = [new Set([address]), new Set<string>()]
  for (const one of seen) {
    const targets = map.get(one) ?? map.get(mailboxOf(one)) ?? map.get(`@${domainOf(one)}`)
    if (!targets && one === address) return []
    for (const written of targets ?? [one]) {
      const target = written.startsWith('@') ? inDomain(one, written) : written
      if (mailboxOf(target) === mailboxOf(one)) mailboxes.add(mailboxOf(one))
      else seen.add(target)
    }
    if (seen.size > MAX_ALIASES) return [...seen]
  }
  return [...mailboxes]
}

function reverse(map: AliasMap): Map<string, string[]> {
  const reversed = new Map<string, string[]>()
  for (const [alias, targets] of map)
    for (const target of targets.map(mailboxOf))
      if (!reversed.get(target)?.push(mailboxOf(alias))) reversed.set(target, [mailboxOf(alias)])
  return reversed
}

export const aliasRecords = [
  userRecords({
    table: learned,
    what: 'notes that the address is a mailbox or an alias',
    keyOf: hashed,
    lock: (key) => `alias/${key}`,
    show: ({ readers, at }) => ({ isAlias: readers.length > 0, at }),
  }),
  userRecords({
    table: learned,
    what: 'places among the readers of an alias',
    names: ({ readers }) => readers,
    lock: (key) => `alias/${key}`,
    show: ({ at }) => ({ at }),
    // The count stays, so that a list does not become an alias whose readers see its held mail.
    left: (record, { is }) =>
      record.readers.every(is)
        ? undefined
        : { ...record, readers: record.readers.map((reader) => (is(reader) ? ERASED : reader)) },
  }),
  userRecords({
    table: byReader,
    what: 'aliases that led to them',
    keyOf: (mailbox) => `${hashed(mailbox)}/`,
    names: (alias) => [alias],
  }),
]
