import { mintInBackground } from '../../../minting/mint.ts'
import { addStampRoutes, sparingly } from '../../postage/earning/stamp-routes.ts'
import type { Runtime } from '../../runtime.ts'
import { isConvicted } from './ledger/convictions.ts'
import { bondsLeft } from './ledger/holdings.ts'
import type { BondNetwork } from './network.ts'
import { BondPostage } from './postage.ts'
import { addWalletRoutes } from './routes.ts'
import { Deposits } from './supply/deposits.ts'
import { DomainStampKeeper } from './supply/domain-stamp.ts'
import { addOpenPages } from './supply/page-routes.tsx'
import { TopUp } from './supply/top-up.ts'

export interface Bonds {
  readonly postage: BondPostage
  readonly deposits: Deposits
  readonly keeper: DomainStampKeeper
}

/** Bonds as postage, and the ways in which stamps reach the ledger. */
export function startBonds(runtime: Runtime, joined: BondNetwork): Bonds {
  const { ledger, contacts } = joined
  const { config, context, senders, http, onStop } = runtime
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, mintInBackground)
  const keepers = [keeper, ...keepOtherKeys(runtime, joined)]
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
  addOpenPages(runtime.pages, deposits)
  return { postage: new BondPostage(ledger, contacts, (payer) => topUp?.drawnOn(payer)), deposits, keeper }
}

/** The next key needs a domain stamp before it takes over, and a former one until its last bond expires. */
function keepOtherKeys({ config, context }: Runtime, { ledger, keys }: BondNetwork): DomainStampKeeper[] {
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
