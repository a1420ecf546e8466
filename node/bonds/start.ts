import type { Mint } from '../../bonds/work/work.ts'
import type { Pace } from '../../gossip/settings.ts'
import { mintInBackground } from '../../minting/mint.ts'
import type { Captchas } from '../captchas/captchas.ts'
import type { captchaSections } from '../captchas/settings.ts'
import { startCaptchas } from '../captchas/start.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { MailConfig } from '../mail/settings.ts'
import type { Spool } from '../mail/spool/spool.ts'
import type { PostageChain } from '../postage/chain.ts'
import { addEarning } from '../postage/earning/routes.ts'
import { addStampRoutes, sparingly } from '../postage/earning/stamps.ts'
import type { Welcome } from '../postage/postage.ts'
import type { Runtime } from '../runtime.ts'
import type { Contribution, Shared } from '../schemes/scheme.ts'
import { isConvicted } from './evidence/convictions.ts'
import { Guests } from './guests.ts'
import { bondEarning } from './links/earning.tsx'
import { LinkPayments } from './links/payments.ts'
import { addBondMetrics } from './metrics.ts'
import { type BondNetwork, joinNetwork } from './network.ts'
import { BondPostage } from './postage.ts'
import { addWalletRoutes } from './routes.ts'
import type { bondSections } from './settings.ts'
import { Deposits } from './supply/deposits.ts'
import { DomainStampKeeper } from './supply/domain-stamp.ts'
import { MeteredMinter } from './supply/metered-minter.ts'
import { addSupplyMetrics } from './supply/metrics.ts'
import { addOpenPages } from './supply/page-routes.tsx'
import { addPoolRoute, addSupplyRoutes } from './supply/routes.ts'
import { BondSupply } from './supply/supply.ts'
import { startToll } from './toll/start.ts'
import { bondsLeft } from './wallet/holdings.ts'

type BondConfig = ConfigOf<typeof bondSections & typeof captchaSections> & MailConfig

export interface Bonds extends BondNetwork, Contribution {
  readonly shared: Shared
  readonly deposits: Deposits
  readonly captchas: Captchas
  readonly guests: Guests
  readonly welcome: Welcome
  readonly keeper: DomainStampKeeper
  readonly supply: BondSupply
  /** Opens the links at which senders pay. They free waiting mail, so they start after the spool. */
  takePayments(spool: Spool, postage: PostageChain): void
}

/** The ledger and its gossip, bonds as postage, and the ways in which they are earned. */
export async function startBonds(runtime: Runtime<BondConfig>, pace?: Pace): Promise<Bonds> {
  const { config, context, senders, http, onStop } = runtime
  const joined = await joinNetwork(runtime, pace)
  const { ledger, contacts } = joined
  const minter = new MeteredMinter(mintInBackground)
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, minter.mint)
  const keepers = [keeper, ...keepOtherKeys(runtime, joined, minter.mint)]
  onStop(() => Promise.all(keepers.map((one) => one.stop())))
  const supply = new BondSupply(context, ledger, config.minting, minter, keepers)
  onStop(() => supply.stop())

  const deposits = new Deposits(context, ledger, senders, () => {
    for (const one of keepers) one.reconsider()
  })
  addWalletRoutes(http.admin, ledger, senders)
  addStampRoutes(http.admin, () => deposits)
  addStampRoutes(
    http.public,
    sparingly(() => deposits),
  )
  addSupplyRoutes(http.admin, context, ledger, supply)
  for (const server of [http.admin, http.public]) addPoolRoute(server, deposits, supply)
  addOpenPages(runtime.pages, deposits)
  addBondMetrics(runtime.metrics, context, joined)
  addSupplyMetrics(runtime.metrics, supply)

  const { wallet } = ledger
  const captchas = startCaptchas(runtime, {
    wallet,
    revoked: () => ledger.revoked(),
    isConvicted: (key) => isConvicted(context.store, key),
  })
  const tolls = await startToll(runtime, joined)
  const guests = new Guests(context, { ...tolls, messagesPerBond: config.policy.guest_messages })
  return {
    ...{ ...joined, deposits, captchas, guests, keeper, supply },
    postage: new BondPostage(ledger, contacts, joined.isps, tolls, supply.drawnOn),
    async welcome(pair) {
      if (config.toll.share > 0) await Promise.all([tolls.toll.welcome(pair), guests.welcome(pair)])
    },
    shared: { ...joined.isps, captchas: captchas.stock },
    takePayments: (spool, postage) =>
      addEarning(
        runtime,
        bondEarning(new LinkPayments(context, { wallet, guests, captchas, spool, postage })),
      ),
  }
}

/** The next key needs a domain stamp before it takes over, and a former one until its last bond expires. */
function keepOtherKeys(
  { config, context }: Runtime,
  { ledger, keys }: BondNetwork,
  mint: Mint,
): DomainStampKeeper[] {
  const { store, clock } = context
  return ledger.keyring.others.map((signer) => {
    const isNeededAfter = async (time: number): Promise<boolean> =>
      signer === keys.next ||
      (!(await isConvicted(store, signer.key)) && time < (await bondsLeft(store, signer.key, clock())).until)
    return new DomainStampKeeper(
      { ...context, signer },
      ledger.domainStamps,
      config.domain,
      mint,
      isNeededAfter,
    )
  })
}

export type BondRoutes = unknown
