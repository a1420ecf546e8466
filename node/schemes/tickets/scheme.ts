import { random } from '../../../base/random.ts'
import type { Scheme } from '../scheme.ts'
import { ticketSections } from './settings.ts'

/** The federated ticket server. */
export const ticketScheme: Scheme<typeof ticketSections> = {
  sections: ticketSections,
  start: async (runtime, shared) => (await import('./start.ts')).startTicketPostage(runtime, shared),
  userRecords: async (store) => (await import('./user-records.ts')).ticketRecords(store),
  async rewind(store, now, setAside) {
    await (await import('./secrets.ts')).voidTickets({ store, random }, now)
    if (setAside) await (await import('./starting-stock.ts')).keepStocked(store, setAside)
  },
  testnet: {
    settings(isp, all, { captchas }) {
      const others = all
        .filter((other) => other !== isp)
        .map(({ domain, url, key }) => [domain, { url, key }])
      const issuers = others.length > 0 ? Object.fromEntries(others) : undefined
      const challenges = ['sha1', 'argon2id', ...(captchas ? ['captcha'] : [])]
      return { tickets: { server: 'on', challenges, issuers } }
    },
  },
}
