import { Resolver } from 'node:dns/promises'
import { codeOf, Fault } from '../../base/fault.ts'

/** A name with no such record gives an empty list. Any other failure is a `dns` fault. */
export interface Dns {
  texts(name: string): Promise<string[]>
  addresses(name: string, family: 4 | 6): Promise<string[]>
  /** For libraries that ask for themselves: as Node's own, errors and all. */
  readonly resolve: (name: string, type: string) => Promise<string[] | string[][]>
  /** Abandons the questions that are under way. */
  cancel(): void
}

const NO_SUCH_RECORD = ['ENOTFOUND', 'ENODATA', 'EBADNAME']

/** Asks these servers, or the system's if there are none. It gives up well before a mail server would. */
export function systemDns(servers: readonly string[]): Dns {
  const resolver = new Resolver({ timeout: 2000, tries: 2 })
  if (servers.length > 0) resolver.setServers(servers)

  async function ask<T>(name: string, question: Promise<T[]>): Promise<T[]> {
    try {
      return await question
    } catch (error) {
      if (NO_SUCH_RECORD.includes(codeOf(error) ?? '')) return []
      throw new Fault('dns', `the DNS look-up of ${name} failed with ${codeOf(error)}`, error)
    }
  }

  return {
    // A long record comes in pieces of 255 bytes (RFC 1035 section 3.3.14).
    texts: async (name) => (await ask(name, resolver.resolveTxt(name))).map((pieces) => pieces.join('')),
    addresses: (name, family) => ask(name, family === 4 ? resolver.resolve4(name) : resolver.resolve6(name)),
    resolve: (name, type) => resolver.resolve(name, type) as Promise<string[]>,
    cancel: () => resolver.cancel(),
  }
}
