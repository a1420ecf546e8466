import { isIP, isIPv6 } from 'node:net'
import ipaddr from 'ipaddr.js'
import { LRUCache } from 'lru-cache'
import { type Clock, MINUTE, type Seconds } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Dns } from './dns.ts'
import { ADDRESS, type Listing, parseRecords, recordName } from './record.ts'

interface DirectoryOptions {
  /** Consulted first. What the operator wrote here may be dialled, whatever the address. */
  readonly table: ReadonlyMap<string, Listing>
  readonly dns: Dns | undefined
  /** Whether a private or loopback address from DNS may be dialled. */
  readonly allowPrivate: boolean
  readonly clock: Clock
}

/** How long answers are kept. A failure is kept too, briefly, so that an outage does not slow every message. */
const KEPT: Record<'listed' | 'unlisted' | 'failed', Seconds> = {
  listed: 5 * MINUTE,
  unlisted: MINUTE,
  failed: 5,
}
const MAX_DIALLED = 8
const UNLISTED: Listing = { keys: [], addresses: [] }

function isPublic(ip: string): boolean {
  return ipaddr.process(ip).range() === 'unicast'
}

/** Answers "which keys and addresses has this domain?". When DNS cannot say, it throws a `dns` fault. */
export class Directory {
  readonly #options: DirectoryOptions
  readonly #answers = new LRUCache<string, { listing: Promise<Listing>; asked: Seconds; kept: Seconds }>({
    max: 50_000,
  })

  constructor(options: DirectoryOptions) {
    this.#options = options
  }

  async keysOf(domain: string): Promise<readonly Key[]> {
    return (await this.#lookUp(domain)).keys
  }

  /** Names are resolved here, and not by the dialler, so that none can lead it to a private address. */
  async addressesOf(domain: string): Promise<string[]> {
    const { table, allowPrivate } = this.#options
    const found: string[] = []
    let failure: unknown
    for (const address of (await this.#lookUp(domain)).addresses) {
      const [, kind = '', host = '', port] = ADDRESS.exec(address) ?? []
      const ips = await this.#resolve(kind, host).catch((error) => {
        failure = error
        return []
      })
      const allowed = ips.filter((ip) => table.has(domain) || allowPrivate || isPublic(ip))
      found.push(...allowed.map((ip) => `/${isIPv6(ip) ? 'ip6' : 'ip4'}/${ip}/tcp/${port}`))
    }
    if (found.length === 0 && failure) throw failure
    return found.slice(0, MAX_DIALLED)
  }

  async #resolve(kind: string, host: string): Promise<string[]> {
    const { dns } = this.#options
    if (kind.startsWith('ip')) return isIP(host) ? [host] : []
    const families = ([4, 6] as const).filter((family) => kind === 'dns' || kind === `dns${family}`)
    return (await Promise.all(families.map((family) => dns?.addresses(host, family) ?? []))).flat()
  }

  async #lookUp(domain: string): Promise<Listing> {
    const { table, dns, clock } = this.#options
    const listed = table.get(domain)
    if (listed || !dns) return listed ?? UNLISTED
    const known = this.#answers.get(domain)
    const asked = clock()
    if (known && known.asked <= asked && asked < known.asked + known.kept) return known.listing
    const answer = { listing: dns.texts(recordName(domain)).then(parseRecords), asked, kept: KEPT.unlisted }
    this.#answers.set(domain, answer)
    try {
      const listing = await answer.listing
      if (listing.keys.length > 0) answer.kept = KEPT.listed
      return listing
    } catch (error) {
      answer.kept = clock() - asked + KEPT.failed
      throw error
    }
  }
}
