import { Resolver } from 'node:dns/promises'
import { codeOf, Fault } from '../../base/fault.ts'

/** A name with no such record gives an empty list. Any other failure is a `dns` fault. */
export interface Dns {
  texts(name: string): Promise<string[]>
  addresses(name: string, family: 4 | 6): Promise<string[]>
  pointers(name: string): Promise<string[]>
  /** For libraries that ask for themselves: as Node's own, errors and all. */
  readonly resolve: (name: string, type: string) => Promise<string[] | string[][]>
  /** Abandons the questions that are under way. */
  cancel(): void
}

const NO_SUCH_RECORD = ['ENOTFOUND', 'ENODATA', 'EBADNAME']
const TRIES = 3
/** How long one try listens, how soon the next joins it or follows its failure, and when all are given up. */
const MS = { listening: 5000, afterSilence: 1500, afterFailure: 100, inAll: 8000 }

/** Asks these servers, or the system's if there are none. It gives up well before a mail server would. */
export function systemDns(servers: readonly string[]): Dns {
  const underWay = new Set<(code: string) => void>()

  /** A resolver shortens its time-out after quick answers, so each try has a new one. Each begins at the next server. */
  function resolverFor(turn: number): Resolver {
    const resolver = new Resolver({ timeout: MS.listening, tries: 1 })
    const all = servers.length > 0 ? servers : resolver.getServers()
    const first = turn % all.length
    if (servers.length > 0 || first > 0) resolver.setServers([...all.slice(first), ...all.slice(0, first)])
    return resolver
  }

  /** The first answer to any try counts, so a lost packet is soon made good and a slow answer is still heard. */
  function resolve(name: string, type: string): Promise<string[] | string[][]> {
    return new Promise((answer, fail) => {
      const tries: Resolver[] = []
      let failures = 0
      let next: NodeJS.Timeout | undefined
      const deadline = setTimeout(giveUp, MS.inAll, 'ETIMEOUT')

      function end(settle: () => void): void {
        if (!underWay.delete(giveUp)) return
        clearTimeout(next)
        clearTimeout(deadline)
        for (const resolver of tries) resolver.cancel()
        settle()
      }
      function giveUp(code: string): void {
        end(() => fail(Object.assign(new Error(`${code} ${name}`), { code })))
      }
      function askIn(ms: number): void {
        clearTimeout(next)
        if (tries.length < TRIES && underWay.has(giveUp)) next = setTimeout(ask, ms)
      }
      async function ask(): Promise<void> {
        try {
          const resolver = resolverFor(tries.length)
          tries.push(resolver)
          askIn(MS.afterSilence)
          const records = (await resolver.resolve(name, type)) as string[]
          end(() => answer(records))
        } catch (error) {
          if (NO_SUCH_RECORD.includes(codeOf(error) ?? '') || ++failures === TRIES) end(() => fail(error))
          else askIn(MS.afterFailure)
        }
      }
      underWay.add(giveUp)
      void ask()
    })
  }

  async function records<T>(name: string, type: string): Promise<T[]> {
    try {
      return (await resolve(name, type)) as T[]
    } catch (error) {
      if (NO_SUCH_RECORD.includes(codeOf(error) ?? '')) return []
      throw new Fault('dns', `the DNS look-up of ${name} failed with ${codeOf(error)}`, error)
    }
  }

  return {
    // A long record comes in pieces of 255 bytes (RFC 1035 section 3.3.14).
    texts: async (name) => (await records<string[]>(name, 'TXT')).map((pieces) => pieces.join('')),
    addresses: (name, family) => records(name, family === 4 ? 'A' : 'AAAA'),
    pointers: (name) => records(name, 'PTR'),
    resolve,
    cancel() {
      for (const giveUp of underWay) giveUp('ECANCELLED')
    },
  }
}
