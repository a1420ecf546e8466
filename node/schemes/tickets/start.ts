import { Refusal } from '../../../base/refusal.ts'
import { DAY, MINUTE } from '../../../base/time.ts'
import { CAPTCHA_CENTS, stampCents } from '../../../bonds/hardware.ts'
import { PROFILES } from '../../../bonds/network.ts'
import { announcedTariff, centsOf, tariffInWords, tariffOf } from '../../../bonds/tariff.ts'
import type { WorkName } from '../../../bonds/work/work.ts'
import type { CaptchaStock } from '../../captchas/stock.ts'
import { serve } from '../../http/routes.ts'
import type { Server } from '../../http/server.ts'
import { configuredTariff } from '../../postage/own-tariff.ts'
import type { Runtime } from '../../runtime.ts'
import type { Contribution, Shared } from '../scheme.ts'
import { ticketPayments, ticketPostage } from './postage.ts'
import type { TicketConfig } from './settings.ts'
import type { Tickets } from './tickets.ts'

/** The worth of a user stamp in work that the network itself does not use. */
const USUAL_BITS = { sha1: PROFILES.hashcash.userBits, argon2id: PROFILES.argon2.userBits }
const TEST_ARGON2ID_BITS = 2

/** The ticket server and its routes. A node that has it off does not load them. */
export async function startTickets(
  runtime: Runtime<TicketConfig>,
  captchas: CaptchaStock,
): Promise<Tickets | undefined> {
  const { config, context, senders, http } = runtime
  if (config.tickets.server === 'off') return undefined
  const [{ openTickets }, { addPublicRoutes, rateLimits }, { ticketRoutes }, { addTicketPages }] =
    await Promise.all([
      import('./tickets.ts'),
      import('./public-routes.ts'),
      import('./admin-routes.ts'),
      import('./page-routes.tsx'),
    ])
  const { challenges = [context.network.work.name], guesses, life_days, issuers = new Map() } = config.tickets
  const tickets = await openTickets(context, {
    issuer: config.domain,
    challenges,
    bits: {
      get sha1() {
        return priceIn('sha1', runtime)
      },
      get argon2id() {
        return priceIn('argon2id', runtime)
      },
    },
    guesses,
    life: life_days * DAY,
    issuers,
    captchas,
  })
  const limitsOf = rateLimits()
  http.public.register((scope: Server) => addPublicRoutes(scope, tickets, context.clock, limitsOf))
  addTicketPages(runtime, tickets, captchas, limitsOf)
  serve(http.admin, ticketRoutes(tickets, senders))
  runtime.every(MINUTE, 'sending refunds of tickets', (signal) => tickets.cancelled.resendRefunds(signal))
  return tickets
}

export async function startTicketPostage(
  runtime: Runtime<TicketConfig>,
  shared: Shared,
): Promise<Contribution> {
  const tickets = await startTickets(runtime, shared.captchas)
  if (!tickets) return {}
  const { config, context } = runtime
  const paymentFor = config.tickets.attach
    ? ticketPayments(tickets, context, shared, config.tickets.starting_stock)
    : undefined
  /** A ticket does not say what it cost. An issuer of the federation is taken to sell at the price that it announces. */
  async function checkIssuer(issuer: string): Promise<Refusal | undefined> {
    const asked = shared.tariff.accepted
    if (!tickets?.peers.has(issuer) || centsOf(asked) <= centsOf(tariffOf(context.network))) return undefined
    const sold = announcedTariff(context.network, await shared.featuresOf(issuer))
    if (centsOf(sold) >= centsOf(asked)) return undefined
    return new Refusal(
      'weak',
      `a ticket of ${issuer} costs ${tariffInWords(sold)}, and this ISP asks for ${tariffInWords(asked)}`,
    )
  }
  const prices = () =>
    (config.tickets.challenges ?? [context.network.work.name]).map((challenge) => ({
      way: 'a ticket',
      cents: challenge === 'captcha' ? CAPTCHA_CENTS : stampCents(challenge, priceIn(challenge, runtime)),
    }))
  return { postage: { ...ticketPostage(tickets, checkIssuer), paymentFor, prices } }
}

/** A ticket, like a bond, comes back to an honest sender, so unless the operator says otherwise it costs the same. */
function priceIn(work: WorkName, { config, context: { network } }: Runtime<TicketConfig>): number {
  const chosen = config.tickets[`${work}_bits`]
  if (chosen !== undefined) return chosen
  const other = config.network.profile === 'test' ? TEST_ARGON2ID_BITS : USUAL_BITS[work]
  return Math.max(
    work === network.work.name ? network.userBits : other,
    configuredTariff(network, config)[work],
  )
}
