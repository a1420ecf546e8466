import { Refusal } from '../../base/refusal.ts'
import { HOUR } from '../../base/time.ts'
import { servedDomains } from '../config/node.ts'
import type { ConfigOf } from '../config/setting.ts'
import { serve } from '../http/routes.ts'
import type { Runtime } from '../runtime.ts'
import { type CaptchaOptions, Captchas } from './captchas.ts'
import type { BondRecords } from './provenance.ts'
import { captchaRoutes } from './routes.ts'
import type { captchaSections } from './settings.ts'

type BondAccess = BondRecords & Pick<CaptchaOptions, 'wallet'>

export const WITHOUT_BONDS: BondAccess = {
  wallet: {
    add: async () => new Refusal('not-taking-part', 'this node serves only tickets, and has no wallets'),
  },
  async *revoked() {},
  isConvicted: async () => false,
}

export function startCaptchas(
  { config, context, senders, http, every }: Runtime<ConfigOf<typeof captchaSections>>,
  bonds: BondAccess,
): Captchas {
  const { guesses, low_stock: lowStock } = config.captchas
  const captchas = new Captchas(context, {
    guesses,
    lowStock,
    get domains() {
      return servedDomains(config)
    },
    ...bonds,
  })
  every(HOUR, 'tending the CAPTCHAs', async () => context.network.authorities.size > 0 && captchas.maintain())
  serve(http.admin, captchaRoutes(captchas, senders))
  return captchas
}
