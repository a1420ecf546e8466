import { listening } from '../config/endpoint.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { MailFilter } from '../mail/filter.ts'
import type { Dns } from '../network/dns.ts'
import type { Runtime } from '../runtime.ts'
import { readCertificate } from './gateway/certificate.ts'
import { MilterChain } from './milter/chain.ts'
import { startMilter } from './milter/server.ts'
import type { mtaSections } from './settings.ts'

type MtaRuntime = Runtime<ConfigOf<typeof mtaSections>>

/** Opens the milter, and the gateway if there is one. */
export async function startMta(runtime: MtaRuntime, filter: MailFilter, dns: Dns | undefined): Promise<void> {
  const { folder, config, context, onStop } = runtime
  const { socket_mode: socketMode, trusted_networks: trustedNetworks } = config.milter
  const common = { filter, trustedNetworks, folder: folder.path, chain: new MilterChain(), log: context.log }
  // The last starts first and so stops last, since it finishes what the first has begun.
  for (const place of ['last', 'first'] as const) {
    const setting = place === 'last' ? 'listen_last' : 'listen'
    const endpoint = config.milter[setting]
    if (!endpoint) continue
    const milter = startMilter(endpoint, socketMode, { ...common, place })
    onStop(await listening(`milter.${setting}`, endpoint, milter))
  }
  await openGateway(runtime, filter, dns)
}

async function openGateway(runtime: MtaRuntime, filter: MailFilter, dns: Dns | undefined): Promise<void> {
  const { folder, config, context, senders, onStop, onReload } = runtime
  const { listen, next_hop: nextHop, trusted_networks: trustedNetworks, behind } = config.gateway
  if (!listen || !nextHop) return
  const { startGateway } = await import('./gateway/server.ts')
  let pem = await readCertificate(folder, config.gateway.tls_file)
  const tls = (): string | undefined => pem
  onReload(async (next) => {
    const renewed = await readCertificate(folder, next.gateway.tls_file)
    return () => {
      pem = renewed
    }
  })
  const listener = { filter, trustedNetworks, folder: folder.path }
  const name = filter.marks.name({})
  const gateway = startGateway({ ...listener, ...context, name, listen, nextHop, behind, tls, senders, dns })
  onStop(await listening('gateway.listen', listen, gateway))
}
