import { HOUR } from '../../base/time.ts'
import { servedDomains } from '../config/derived.ts'
import type { Runtime } from '../runtime.ts'
import { isConvicted } from '../schemes/bonds/ledger/convictions.ts'
import type { Ledger } from '../schemes/bonds/ledger/ledger.ts'
import { Captchas } from './captchas.ts'
import { addCaptchaRoutes } from './routes.ts'

export function startCaptchas({ config, context, senders, http, every }: Runtime, ledger: Ledger): Captchas {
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
