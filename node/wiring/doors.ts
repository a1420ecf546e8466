import { addMailRoutes } from '../http/mail-routes.ts'
import type { Server } from '../http/server.ts'
import { Filter } from '../mail/filter.ts'
import { startMilter } from '../mail/milter/server.ts'
import type { Desk } from '../postage/desk.ts'
import { listening, type Site } from './site.ts'

/** The last step of starting: everything that listens for the operator, senders and mail. */
export async function openDoors({ config, context, http, onStop }: Site, desk: Desk): Promise<void> {
  const { log } = context
  http.admin.register(async (scope: Server) => addMailRoutes(scope, desk))
  for (const name of ['admin', 'public'] as const) {
    const { listen } = config[name]
    onStop(() => http[name].close())
    await listening(name, listen, http[name].listen({ ...listen }))
  }

  const { listen, socket_mode, authserv_id, trusted_networks } = config.milter
  const filter = new Filter(desk, {
    domain: config.domain,
    authserv: authserv_id,
    trustedNetworks: trusted_networks,
  })
  const milter = startMilter({ endpoint: listen, socketMode: socket_mode, filter, log })
  onStop(await listening('milter', listen, milter))
}
