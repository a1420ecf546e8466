import { isDeepStrictEqual } from 'node:util'
import { isoTime } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { type Tariff, tariffInWords } from '../../bonds/tariff.ts'
import { listConvicts } from '../bonds/evidence/convictions.ts'
import type { Bonds } from '../bonds/start.ts'
import type { SupplyReport } from '../bonds/supply/supply.ts'
import { checkNotSuspended } from '../bonds/wallet/suspension.ts'
import type { StockLevel } from '../captchas/stock.ts'
import { formatEndpoint } from '../config/endpoint.ts'
import type { Context } from '../context.ts'
import type { Identity } from '../http/public.ts'
import type { MailContext } from '../mail/context.ts'
import { type Protection, protectionOf } from '../mail/levels/protection.ts'
import { listSignings, type Signing } from '../mail/own-mail.ts'
import type { SpoolMonitor, SpoolReport } from '../mail/spool/monitor.ts'
import type { Config } from '../settings.ts'

export interface Status extends Identity {
  /** The connected hosts of other ISPs, convicted ones aside. */
  readonly peers: number
  readonly convicted: readonly { domain: string; key: Key; since: string }[]
  readonly listeners: Record<'admin' | 'public' | 'milter' | 'gossip', string> & {
    readonly milterLast?: string
    readonly gateway?: string
  }
  readonly domainStamp: { readonly expires: string | null; readonly minting: boolean }
  /** Why pledging has stopped, if it has. */
  readonly suspended: string | null
  readonly captchas: StockLevel
  readonly supply: SupplyReport
  readonly spool: SpoolReport
  readonly protection: Protection
  readonly noticeSigning: readonly Signing[]
  /** What this receiver asks of a bond. For a day after a rise, `stillAccepted` is the old price in words. */
  readonly price: Tariff & { readonly inWords: string; readonly stillAccepted?: string }
}

/** The status of a node that is only a ticket server. */
export interface AloneStatus extends Identity {
  readonly alone: true
  readonly peers: 0
  readonly convicted: readonly never[]
  readonly listeners: Record<'admin' | 'public', string>
}

export function aloneStatusOf(config: Config, context: Context): AloneStatus {
  return {
    ...identityOf(config, context),
    alone: true,
    peers: 0,
    convicted: [],
    listeners: httpListeners(config),
  }
}

function httpListeners(config: Config): AloneStatus['listeners'] {
  return { admin: formatEndpoint(config.admin.listen), public: formatEndpoint(config.public.listen) }
}

export function identityOf({ domain }: Config, { signer, network }: Context): Identity {
  const { name, work, userBits, domainBits } = network
  return { domain, key: signer.key, network: { name, work: work.name, userBits, domainBits } }
}

export async function statusOf(
  config: Config,
  context: Context,
  { ledger, gossip, captchas, keeper, supply, tariff }: Bonds,
  { mail, spoolMonitor }: { mail: MailContext; spoolMonitor: SpoolMonitor },
): Promise<Status> {
  const { store, clock } = context
  const stamp = await ledger.domainStamps.current()
  const { current, accepted } = tariff
  const convicts = await listConvicts(store)
  return {
    ...identityOf(config, context),
    peers: gossip.peers().length,
    convicted: convicts.map(({ domain, key, since }) => ({ domain, key, since: isoTime(since) })),
    listeners: {
      ...httpListeners(config),
      milter: formatEndpoint(config.milter.listen),
      milterLast: config.milter.listen_last && formatEndpoint(config.milter.listen_last),
      gossip: formatEndpoint(config.gossip.listen),
      ...(config.gateway.listen && { gateway: formatEndpoint(config.gateway.listen) }),
    },
    domainStamp: { expires: stamp ? isoTime(stamp.expires) : null, minting: keeper.minting },
    suspended: (await checkNotSuspended(store, clock()))?.detail ?? null,
    captchas: await captchas.stock.level(),
    supply: await supply.report(),
    spool: await spoolMonitor.report(),
    price: {
      ...current,
      inWords: tariffInWords(current),
      ...(!isDeepStrictEqual(current, accepted) && { stillAccepted: tariffInWords(accepted) }),
    },
    noticeSigning: await listSignings(mail),
    protection: await protectionOf(mail),
  }
}
