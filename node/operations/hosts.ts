import { Fault } from '../../base/fault.ts'
import { DAY, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import type { Context } from '../context.ts'
import { hashed, type Reader, scan, table } from '../store/store.ts'
import type { HeldKey } from './keys.ts'

/** One of the nodes that use a store. Its keys are in its own folder, so hosts can come to differ in them. */
interface StoreHost {
  readonly name: string
  readonly domain: string
  readonly keys: readonly HeldKey[]
}

export interface HostReport extends StoreHost {
  readonly seen: string
  /** Whether it has been seen in the last few minutes. */
  readonly running: boolean
}

const hosts = table<StoreHost & { seen: Seconds }>('host')

export const HEARTBEAT = MINUTE
const RETENTION = 30 * DAY

export function recordHost({ store, clock }: Context, host: StoreHost): Promise<void> {
  return store.transact('hosts', async (transaction) =>
    transaction.put(hosts, hashed(host.name), { ...host, seen: clock() }, clock() + RETENTION),
  )
}

export async function listHosts(reader: Reader, now: Seconds): Promise<HostReport[]> {
  const found: HostReport[] = []
  for await (const [, { seen, ...host }] of scan(reader, hosts))
    found.push({ ...host, seen: isoTime(seen), running: now < seen + 3 * HEARTBEAT })
  return found.sort((a, b) => a.name.localeCompare(b.name, 'en'))
}

/** Refuses a node that shares no key with the store's hosts. A known host may have replaced all of its keys, so it is let in. */
export async function assertBelongs({ store, clock }: Context, host: StoreHost): Promise<void> {
  const known = await listHosts(store, clock())
  const isSameIsp = ({ name, domain, keys }: StoreHost): boolean =>
    (name === host.name && domain === host.domain) ||
    keys.some(({ key }) => host.keys.some((ours) => ours.key === key))
  const [other] = known
  if (!other || known.some(isSameIsp)) return
  const advice = `To join it, copy the key files from ${other.name}. Another ISP needs a database of its own`
  throw new Fault(
    'usage',
    `store.url: the store is ${other.domain}'s, and this node has none of its keys. ${advice}.`,
  )
}
