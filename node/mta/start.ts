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

  const {
    listen,
    listen_last: last,
    socket_mode: socketMode,
    trusted_networks: trustedNetworks,
  } = config.milter
  const common = { filter, trustedNetworks, folder: folder.path, chain: new MilterChain(), log: context.log }
  // The last stops last, since it finishes what the first has begun.
  if (last)
    onStop(
      await listening(
        'milter.listen_last',
        last,
        startMilter(last, socketMode, { ...common, place: 'last' }),
      ),
    )
  onStop(
    await listening('milter.listen', listen, startMilter(listen, socketMode, { ...common, place: 'first' })),
  )
  await openGateway(runtime, filter, dns)
}

async function openGateway(
  { folder, config, context, senders, onStop, onReload }: MtaRuntime,
  filter: MailFilter,
  dns: Dns | undefined,
): Promise<void> {
  const {
    listen,
    next_hop: nextHop,
    trusted_networks: trustedNetworks,
    behind,
    tls_file: file,
  } = config.gateway
  if (!listen || !nextHop) return
  const { startGateway } = await import('./gateway/server.ts')
  let pem = await readCertificate(folder, file)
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
