import { mintInBackground } from '../../minting/mint.ts'
import { addStampRoutes, sparingly } from '../http/stamp-routes.ts'
import { addWalletRoutes } from '../http/wallet-routes.ts'
import { BondPostage } from '../postage/bond-postage.ts'
import { Deposits } from '../supply/deposits.ts'
import { DomainStampKeeper } from '../supply/domain-stamp.ts'
import { TopUp } from '../supply/top-up.ts'
import type { Joined } from './network.ts'
import type { Site } from './site.ts'

export interface Bonds {
  readonly postage: BondPostage
  readonly deposits: Deposits
  readonly keeper: DomainStampKeeper
}

/** Bonds as postage, and the ways in which stamps reach the ledger. */
export function startBonds(site: Site, { ledger, contacts }: Joined): Bonds {
  const { config, context, senders, http, onStop } = site
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, mintInBackground)
  onStop(() => keeper.stop())
  const { minting } = config
  const topUp = minting.top_up ? new TopUp(context, ledger.wallet, minting, mintInBackground) : undefined
  onStop(() => topUp?.stop())

  const deposits = new Deposits(context, ledger, senders, () => keeper.reconsider())
  addWalletRoutes(http.admin, context, ledger.wallet, senders)
  addStampRoutes(http.admin, () => deposits)
  addStampRoutes(
    http.public,
    sparingly(() => deposits),
  )
  return { postage: new BondPostage(ledger, contacts, (payer) => topUp?.drawnOn(payer)), deposits, keeper }
}
