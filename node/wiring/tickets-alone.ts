import { Refusal } from '../../base/refusal.ts'
import { HOUR } from '../../base/time.ts'
import { Captchas } from '../captchas/captchas.ts'
import { addCaptchaRoutes } from '../captchas/routes.ts'
import { servedDomains } from '../config/derived.ts'
import { formatEndpoint } from '../config/endpoint.ts'
import type { Context } from '../context.ts'
import { openListeners } from '../mta/start.ts'
import { startBasicCare } from '../operations/start.ts'
import { type Identity, identityOf } from '../operations/status.ts'
import type { Runtime } from '../runtime.ts'
import { startTickets } from '../schemes/tickets/start.ts'
import type { Tickets } from '../schemes/tickets/tickets.ts'

export interface AloneStatus extends Identity {
  readonly alone: true
  readonly peers: 0
  readonly convicted: readonly never[]
  readonly listeners: Record<'admin' | 'public', string>
}

export interface TicketsAlone {
  readonly context: Context
  readonly tickets: Tickets | undefined
  status(): Promise<AloneStatus>
}

const NO_BONDS = new Refusal('not-taking-part', 'this node serves only tickets, and has no wallets')

/** A node with no gossip, milter, ledger or domain stamp. Its CAPTCHAs buy only tickets. */
export async function assembleAlone(runtime: Runtime): Promise<TicketsAlone> {
  const { config, context, senders, http } = runtime
  const { authorities, guesses, low_stock: lowStock } = config.captchas
  const captchas = new Captchas(context, {
    guesses,
    lowStock,
    domains: servedDomains(config),
    wallet: { add: async () => NO_BONDS },
    async *revoked() {},
    isConvicted: async () => false,
  })
  if (authorities.length > 0) runtime.every(HOUR, 'tending the CAPTCHAs', () => captchas.tend())
  addCaptchaRoutes(http.admin, captchas, senders)
  const tickets = await startTickets(runtime, captchas.stock)

  const status = async (): Promise<AloneStatus> => ({
    ...identityOf(config, context),
    alone: true,
    peers: 0,
    convicted: [],
    listeners: { admin: formatEndpoint(config.admin.listen), public: formatEndpoint(config.public.listen) },
  })
  http.admin.get('/v1/status', status)
  const care = startBasicCare(runtime)
  await openListeners(runtime)
  care.opened()
  return { context, tickets, status }
}
