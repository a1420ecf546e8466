import { LRUCache } from 'lru-cache'
import { messageOf } from '../../base/fault.ts'
import { DAY, HOUR } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Context } from '../context.ts'
import { type Store, table } from '../store/store.ts'
import type { Directory } from './directory.ts'

/** The domain under which each ISP was last met. One for each key, however many domains it hosts. */
const contacts = table<string>('contact')
const cursors = table<string>('cursor')

const REMEMBERED = 90 * DAY
const MAX_CONTACTS = 10_000

export function storedDomainOf(store: Store, key: Key): Promise<string | undefined> {
  return store.get(contacts, key)
}

interface ContactsOptions extends Pick<Context, 'store' | 'clock' | 'log'> {
  readonly directory: Directory
  /** Domains from the config, which are always worth dialling. */
  readonly configured: readonly string[]
  /** Called when there is a new one. */
  found(): void
}

/** The ISPs that we have met by mail or gossip, kept so that a restart depends on no bootstrap host. */
export class Contacts {
  readonly #options: ContactsOptions
  readonly #known = new LRUCache<Key, string>({ max: MAX_CONTACTS })
  readonly #metLately = new LRUCache<Key, true>({ max: MAX_CONTACTS, ttl: HOUR * 1000 })

  private constructor(options: ContactsOptions) {
    this.#options = options
  }

  static async load(options: ContactsOptions): Promise<Contacts> {
    const loaded = new Contacts(options)
    await loaded.reload()
    return loaded
  }

  /** Loads the ISPs that the store's other hosts have met, so that this one can go on without them. */
  async reload(): Promise<void> {
    for (const [key, domain] of await this.#options.store.range(contacts, { limit: MAX_CONTACTS }))
      this.#known.set(key, domain)
  }

  domains(): string[] {
    return [...new Set([...this.#options.configured, ...this.#known.values()])]
  }

  knows(key: Key): boolean {
    return this.#known.has(key)
  }

  domainOf(key: Key): string | undefined {
    return this.#known.peek(key)
  }

  /** Keeps the domain if it does publish this key. Nothing waits for that, and a failure costs little. */
  meet(domain: string, key: Key): void {
    if (this.#metLately.has(key)) return
    this.#metLately.set(key, true)
    this.#keep(domain, key).catch((error) =>
      this.#options.log.debug({ domain, error: messageOf(error) }, 'contact not kept'),
    )
  }

  keysOf(domain: string): Promise<readonly Key[]> {
    return this.#options.directory.keysOf(domain)
  }

  addressesOf(domain: string): Promise<string[]> {
    return this.#options.directory.addressesOf(domain)
  }

  async cursor(host: string): Promise<string> {
    return (await this.#options.store.get(cursors, host)) ?? ''
  }

  saveCursor(host: string, cursor: string): Promise<void> {
    const { store, clock } = this.#options
    return store.transact(`cursor/${host}`, async (transaction) =>
      transaction.put(cursors, host, cursor, clock() + REMEMBERED),
    )
  }

  async #keep(domain: string, key: Key): Promise<void> {
    const { store, clock, found } = this.#options
    if (!(await this.keysOf(domain)).includes(key)) {
      // Its mail may yet show a domain that does.
      this.#metLately.delete(key)
      return
    }
    const isNew = !this.#known.has(key)
    this.#known.set(key, domain)
    if (isNew) found()
    await store.transact(`contact/${key}`, async (transaction) =>
      transaction.put(contacts, key, domain, clock() + REMEMBERED),
    )
  }
}
