import { isoTime } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import type { Captchas } from '../captchas/captchas.ts'
import type { StockLevel } from '../captchas/stock.ts'
import { formatEndpoint } from '../config/endpoint.ts'
import type { Config } from '../config/schema.ts'
import type { Context } from '../context.ts'
import { listConvicts } from '../schemes/bonds/ledger/convictions.ts'
import type { Ledger } from '../schemes/bonds/ledger/ledger.ts'
import { checkNotSuspended } from '../schemes/bonds/ledger/suspension.ts'

/** What anyone may know of a node. */
export interface Identity {
  readonly domain: string
  readonly key: Key
  readonly network: { name: string; work: string; userBits: number; domainBits: number }
}

export interface Status extends Identity {
  /** The connected hosts of other ISPs, convicted ones aside. */
  readonly peers: number
  readonly convicted: readonly { domain: string; key: Key; since: string }[]
  readonly listeners: Record<'admin' | 'public' | 'milter' | 'gossip', string>
  readonly domainStamp: { readonly expires: string | null; readonly minting: boolean }
  /** Why pledging has stopped, if it has. */
  readonly suspended: string | null
  readonly captchas: StockLevel
}

export function identityOf({ domain }: Config, { signer, network }: Context): Identity {
  const { name, work, userBits, domainBits } = network
  return { domain, key: signer.key, network: { name, work: work.name, userBits, domainBits } }
}

export async function statusOf(
  config: Config,
  context: Context,
  {
    ledger,
    gossip,
    captchas,
    minting,
  }: { ledger: Ledger; gossip: Gossip; captchas: Captchas; minting: boolean },
): Promise<Status> {
  const { store, clock } = context
  const stamp = await ledger.domainStamps.current()
  return {
    ...identityOf(config, context),
    peers: gossip.peers().length,
    convicted: (await listConvicts(store)).map(({ domain, key, since }) => ({
      domain,
      key,
      since: isoTime(since),
    })),
    listeners: {
      admin: formatEndpoint(config.admin.listen),
      public: formatEndpoint(config.public.listen),
      milter: formatEndpoint(config.milter.listen),
      gossip: formatEndpoint(config.gossip.listen),
    },
    domainStamp: { expires: stamp ? isoTime(stamp.expires) : null, minting },
    suspended: (await checkNotSuspended(store, clock()))?.detail ?? null,
    captchas: await captchas.stock.level(),
  }
}
