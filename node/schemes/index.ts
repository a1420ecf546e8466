import type { PennyRoutes } from './pennies/routes.ts'
import { pennyScheme } from './pennies/scheme.ts'
import { stampScheme } from './stamps/scheme.ts'
import type { StreamRoutes } from './streams/routes.ts'
import { streamScheme } from './streams/scheme.ts'
import type { TicketRoutes } from './tickets/admin-routes.ts'
import { ticketScheme } from './tickets/scheme.ts'

/** Their postage is tried in this order, after bonds. */
export const SCHEMES = [ticketScheme, stampScheme, pennyScheme, streamScheme] as const

type Merged<List> = List extends readonly [{ sections: infer First }, ...infer Rest]
  ? First & Merged<Rest>
  : unknown

export const schemeSections: Merged<typeof SCHEMES> = Object.assign(
  {},
  ...SCHEMES.map(({ sections }) => sections),
)

export type SchemeRoutes = TicketRoutes & PennyRoutes & StreamRoutes
