import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { isoTime } from '../../../base/time.ts'
import { toResults } from '../../../tickets/answers.ts'
import { MAX_TICKETS } from '../../../tickets/mail-field.ts'
import { type Earning, holderOf } from '../../postage/earning/earning.ts'
import { AccountPage } from './account-page.tsx'
import type { LinkPayments } from './payments.ts'

/** Bonds at a signed link, and tickets for the mail that is held. */
export function bondEarning(payments: LinkPayments): Earning {
  return {
    path: '',
    earns: 'bonds',
    account: (address) => payments.account(address),
    orderFor: (address) => payments.orderFor(address),
    takeStamp: (address, stamp) => payments.takeStamp(address, stamp),
    nextCaptcha: (address) => payments.nextCaptcha(address),
    async solveCaptcha(address, id, guess) {
      const bond = await payments.solveCaptcha(address, id, guess)
      return bond instanceof Refusal ? bond : { owner: bond.owner, expires: isoTime(bond.expires) }
    },
    async page(address, offer, hasJustPaid) {
      if (hasJustPaid) await payments.settled(address)
      const account = await payments.account(address)
      return (visit) => <AccountPage visit={visit} offer={offer} account={account} />
    },
    forms: {
      async ticket(address, ticket) {
        const [outcome] = await payments.takeTickets(address, [ticket])
        return outcome instanceof Refusal ? outcome : undefined
      },
    },
    addRoutes(server) {
      const body = z.object({ tickets: z.array(z.string()).max(MAX_TICKETS) })
      server.post('/v1/tickets', { schema: { body } }, async (request) =>
        toResults(await payments.takeTickets(holderOf(request), request.body.tickets)),
      )
    },
  }
}
