import type { MailFilter } from '../mail/filter.ts'
import { listening, type Runtime } from '../runtime.ts'
import { startMilter } from './milter/server.ts'

/** The last step of starting: everything that listens for the operator, senders and mail. */
export async function openDoors(runtime: Runtime, mailroom: MailFilter): Promise<void> {
  const { folder, config, context, onStop } = runtime
  await openListeners(runtime)

  const { listen, socket_mode: socketMode, trusted_networks: trustedNetworks } = config.milter
  const door = { mailroom, trustedNetworks, folder: folder.path }
  onStop(
    await listening('milter', listen, startMilter({ endpoint: listen, socketMode, door, log: context.log })),
  )
  await openGateway(runtime, mailroom)
}

async function openGateway(
  { folder, config, context, senders, onStop }: Runtime,
  mailroom: MailFilter,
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
  const tls = file && (await folder.named('gateway.tls_file', file))
  const door = { mailroom, trustedNetworks, folder: folder.path }
  const name = mailroom.marks.name({})
  const gateway = startGateway({ ...door, ...context, name, listen, nextHop, behind, tls, senders })
  onStop(await listening('gateway', listen, gateway))
}

export async function openListeners({ config, http, onStop }: Runtime): Promise<void> {
  for (const name of ['admin', 'public'] as const) {
    const { listen } = config[name]
    onStop(() => http[name].close())
    await listening(name, listen, http[name].listen({ ...listen }))
  }
}
