import { HOUR } from '../../bonds/time.ts'
import { Captchas } from '../captchas/captchas.ts'
import { servedDomains } from '../config/derived.ts'
import { addCaptchaRoutes } from '../http/captcha-routes.ts'
import { isConvicted } from '../ledger/convictions.ts'
import type { Ledger } from '../ledger/ledger.ts'
import type { Site } from './site.ts'

export function startCaptchas({ config, context, senders, http, every }: Site, ledger: Ledger): Captchas {
  const { authorities, guesses, low_stock: lowStock } = config.captchas
  const captchas = new Captchas(context, {
    guesses,
    lowStock,
    domains: servedDomains(config),
    wallet: ledger.wallet,
    revoked: () => ledger.revoked(),
    isConvicted: (key) => isConvicted(context.store, key),
  })
  if (authorities.length > 0) every(HOUR, 'tending the CAPTCHAs', () => captchas.tend())
  addCaptchaRoutes(http.admin, captchas, senders)
  return captchas
}
