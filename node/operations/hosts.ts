import { Fault } from '../../base/fault.ts'
import { DAY, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Context } from '../context.ts'
import { hashed, type Reader, scan, table } from '../store/store.ts'
import type { KeyRole } from './keys.ts'

/** One of the nodes that use a store. Its keys are in its own folder, so hosts can come to differ in them. */
export interface StoreHost {
  readonly name: string
  readonly domain: string
  readonly keys: readonly { key: Key; role: KeyRole }[]
}

export interface HostReport extends StoreHost {
  readonly seen: string
  /** Whether it has been seen in the last few minutes. */
  readonly running: boolean
}

const hosts = table<StoreHost & { seen: Seconds }>('host')

export const HEARTBEAT = MINUTE
const REMEMBERED = 30 * DAY

export function noteHost({ store, clock }: Context, host: StoreHost): Promise<void> {
  return store.transact('hosts', async (transaction) =>
    transaction.put(hosts, hashed(host.name), { ...host, seen: clock() }, clock() + REMEMBERED),
  )
}

export async function listHosts(reader: Reader, now: Seconds): Promise<HostReport[]> {
  const found: HostReport[] = []
  for await (const [, { seen, ...host }] of scan(reader, hosts))
    found.push({ ...host, seen: isoTime(seen), running: now < seen + 3 * HEARTBEAT })
  return found.sort((a, b) => a.name.localeCompare(b.name, 'en'))
}

/** Refuses a node that has none of the keys of a store's hosts, unless it is one of them and has changed all of its own. */
export async function assertBelongs({ store, clock }: Context, host: StoreHost): Promise<void> {
  const known = await listHosts(store, clock())
  const isKin = ({ name, domain, keys }: StoreHost): boolean =>
    (name === host.name && domain === host.domain) ||
    keys.some(({ key }) => host.keys.some((ours) => ours.key === key))
  const [other] = known
  if (!other || known.some(isKin)) return
  const advice = `To join it, copy the key files from ${other.name}. Another ISP needs a database of its own`
  throw new Fault(
    'usage',
    `store.url: the store is ${other.domain}'s, and this node has none of its keys. ${advice}.`,
  )
}
