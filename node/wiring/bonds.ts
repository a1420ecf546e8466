import { mintInBackground } from '../../minting/mint.ts'
import { addOpenPages } from '../http/bond-pages.tsx'
import { addStampRoutes, sparingly } from '../http/stamp-routes.ts'
import { addWalletRoutes } from '../http/wallet-routes.ts'
import { isConvicted } from '../ledger/convictions.ts'
import { bondsLeft } from '../ledger/holdings.ts'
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
export function startBonds(site: Site, joined: Joined): Bonds {
  const { ledger, contacts } = joined
  const { config, context, senders, http, onStop } = site
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, mintInBackground)
  const keepers = [keeper, ...keepOtherKeys(site, joined)]
  onStop(() => Promise.all(keepers.map((one) => one.stop())))
  const { minting } = config
  const topUp = minting.top_up ? new TopUp(context, ledger.wallet, minting, mintInBackground) : undefined
  onStop(() => topUp?.stop())

  const deposits = new Deposits(context, ledger, senders, () => {
    for (const one of keepers) one.reconsider()
  })
  addWalletRoutes(http.admin, context, ledger.wallet, senders)
  addStampRoutes(http.admin, () => deposits)
  addStampRoutes(
    http.public,
    sparingly(() => deposits),
  )
  addOpenPages(site.pages, deposits)
  return { postage: new BondPostage(ledger, contacts, (payer) => topUp?.drawnOn(payer)), deposits, keeper }
}

/** The next key needs a domain stamp before it takes over, and a former one until its last bond expires. */
function keepOtherKeys({ config, context }: Site, { ledger, keys }: Joined): DomainStampKeeper[] {
  const { store, clock } = context
  return ledger.keyring.others.map((signer) => {
    const isNeededAfter = async (time: number): Promise<boolean> =>
      signer === keys.next ||
      (!(await isConvicted(store, signer.key)) && time < (await bondsLeft(store, signer.key, clock())).until)
    return new DomainStampKeeper(
      { ...context, signer },
      ledger.domainStamps,
      config.domain,
      mintInBackground,
      isNeededAfter,
    )
  })
}
