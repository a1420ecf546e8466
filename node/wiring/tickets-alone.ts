import { Refusal } from '../../bonds/refusal.ts'
import { HOUR } from '../../bonds/time.ts'
import { Captchas } from '../captchas/captchas.ts'
import { servedDomains } from '../config/derived.ts'
import { formatEndpoint } from '../config/endpoint.ts'
import type { Context } from '../context.ts'
import { addCaptchaRoutes } from '../http/captcha-routes.ts'
import { type Identity, identityOf } from '../status.ts'
import type { Tickets } from '../tickets/tickets.ts'
import { startBasicCare } from './care.ts'
import { openListeners } from './doors.ts'
import type { Site } from './site.ts'
import { startTickets } from './tickets.ts'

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
export async function assembleAlone(site: Site): Promise<TicketsAlone> {
  const { config, context, senders, http } = site
  const { authorities, guesses, low_stock: lowStock } = config.captchas
  const captchas = new Captchas(context, {
    guesses,
    lowStock,
    domains: servedDomains(config),
    wallet: { add: async () => NO_BONDS },
    async *revoked() {},
    isConvicted: async () => false,
  })
  if (authorities.length > 0) site.every(HOUR, 'tending the CAPTCHAs', () => captchas.tend())
  addCaptchaRoutes(http.admin, captchas, senders)
  const tickets = await startTickets(site, captchas.stock)

  const status = async (): Promise<AloneStatus> => ({
    ...identityOf(config, context),
    alone: true,
    peers: 0,
    convicted: [],
    listeners: { admin: formatEndpoint(config.admin.listen), public: formatEndpoint(config.public.listen) },
  })
  http.admin.get('/v1/status', status)
  const care = startBasicCare(site)
  await openListeners(site)
  care.opened()
  return { context, tickets, status }
}
