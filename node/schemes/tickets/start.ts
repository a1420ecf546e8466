import { DAY, MINUTE } from '../../../base/time.ts'
import { PROFILES } from '../../../bonds/network.ts'
import type { WorkName } from '../../../bonds/work/work.ts'
import type { Server } from '../../http/server.ts'
import type { Runtime } from '../../runtime.ts'
import type { Contribution, Shared } from '../scheme.ts'
import type { CaptchaSource } from './challenges.ts'
import { AttachingTicketPostage, TicketPostage } from './postage.ts'
import type { TicketConfig } from './settings.ts'
import type { Tickets } from './tickets.ts'

/** The worth of a user stamp in work that the network itself does not use. */
const USUAL_BITS = { sha1: PROFILES.hashcash.userBits, argon2id: PROFILES.argon2.userBits }
const TEST_ARGON2ID_BITS = 2

/** The ticket server and its routes. A node that has it off does not load them. */
export async function startTickets(
  runtime: Runtime<TicketConfig>,
  captchas: CaptchaSource,
): Promise<Tickets | undefined> {
  const { config, context, senders, http } = runtime
  if (config.tickets.server === 'off') return undefined
  const [{ Tickets }, { addTicketRoutes }, { addTicketAdminRoutes }] = await Promise.all([
    import('./tickets.ts'),
    import('./routes/public.ts'),
    import('./routes/admin.ts'),
  ])
  const { challenges = [context.network.work.name], guesses, life_days, issuers = new Map() } = config.tickets
  const tickets = await Tickets.open(context, {
    issuer: config.domain,
    challenges,
    bits: { sha1: priceIn('sha1', runtime), argon2id: priceIn('argon2id', runtime) },
    guesses,
    life: life_days * DAY,
    issuers,
    captchas,
  })
  http.public.register((scope: Server) => addTicketRoutes(scope, tickets, context.clock))
  addTicketAdminRoutes(http.admin, tickets, senders)
  runtime.every(MINUTE, 'sending refunds of tickets', (signal) => tickets.cancelled.payDebts(signal))
  return tickets
}

export async function startTicketPostage(
  runtime: Runtime<TicketConfig>,
  shared: Shared,
): Promise<Contribution> {
  const [{ config, context }, { captchas, keysOf }] = [runtime, shared]
  const tickets = await startTickets(runtime, captchas)
  if (!tickets) return {}
  if (!config.tickets.attach) return { postage: new TicketPostage(tickets.cancelled) }
  const keys = new Set([context.signer.key, ...[...tickets.peers.values()].map(({ listing }) => listing.key)])
  // The directory knows the domains that a federated ISP hosts. A server that runs alone is not in it.
  const takesTickets = async (domain: string): Promise<boolean> =>
    tickets.peers.has(domain) || (await keysOf(domain)).some((key) => keys.has(key))
  return { postage: new AttachingTicketPostage(tickets.cancelled, tickets.userTickets, shared, takesTickets) }
}

/** A ticket, like a bond, comes back to an honest sender, so unless the operator says otherwise it costs the same. */
function priceIn(work: WorkName, { config, context: { network } }: Runtime<TicketConfig>): number {
  const chosen = config.tickets[`${work}_bits`]
  if (chosen !== undefined) return chosen
  if (work === network.work.name) return network.userBits
  return config.network.profile === 'test' ? TEST_ARGON2ID_BITS : USUAL_BITS[work]
}
