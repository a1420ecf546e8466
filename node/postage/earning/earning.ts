import type { FastifyRequest } from 'fastify'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Challenge } from '../../captchas/stock.ts'
import type { Links } from '../../http/links.ts'
import type { Draw } from '../../http/pages.tsx'
import type { Server } from '../../http/server.ts'
import { rateLimited, type StampIntake, type StampReceipt } from './stamps.ts'
import type { Offer } from './ways.tsx'

/** What the holder of a signed link can earn, by work or by a CAPTCHA. It is served as pages and as JSON. */
export interface Earning {
  /** Under the link. It serves as an ISP's public URL, for one address. */
  readonly path: string
  /** In the plural. */
  readonly earns: string
  /** Why this address has no business here, if it has none. */
  checkHolder?(address: string): Promise<Refusal | undefined>
  account(address: string): Promise<object>
  orderFor(address: string): Order | Refusal
  takeStamp(address: string, stamp: string): Promise<StampReceipt | Refusal>
  nextCaptcha(address: string): Promise<Challenge | Refusal>
  solveCaptcha(address: string, id: string, guess: string): Promise<object | Refusal>
  page(address: string, offer: Offer, hasJustPaid: boolean): Promise<Draw>
  /** More forms, by the path and the field that each has. */
  readonly forms?: Record<string, (address: string, typed: string) => Promise<Refusal | undefined>>
  /** More JSON routes. */
  addRoutes?(server: Server): void
}

export const tokenOf = ({ params }: FastifyRequest): string => (params as { token: string }).token

/** The address whose link a request came by. */
export const holderOf = (request: FastifyRequest): string => request.getDecorator('holder')

/** Why the request's link does not work, if it does not. Otherwise `holderOf` answers from here on. */
export async function checkLink(
  links: Links,
  earning: Earning,
  request: FastifyRequest,
): Promise<Refusal | undefined> {
  const address = links.open(tokenOf(request))
  request.setDecorator('holder', address)
  return address instanceof Refusal ? address : earning.checkHolder?.(address)
}

export function intakeOf(earning: Earning): StampIntake {
  return rateLimited((request) => {
    const holder = holderOf(request)
    return {
      orderFor: (resource) =>
        (canonicalAddress(resource) ?? resource) === holder
          ? earning.orderFor(holder)
          : new Refusal('wrong-resource', `this link takes ${earning.earns} for ${holder} alone`),
      take: (stamp) => earning.takeStamp(holder, stamp),
    }
  })
}
