import type { Mint } from '../../bonds/work/work.ts'
import type { Pace } from '../../gossip/settings.ts'
import type { Captchas } from '../captchas/captchas.ts'
import type { captchaSections } from '../captchas/settings.ts'
import { startCaptchas } from '../captchas/start.ts'
import type { ConfigOf } from '../config/setting.ts'
import { serve } from '../http/routes.ts'
import type { MailConfig } from '../mail/settings.ts'
import type { Spool } from '../mail/spool/spool.ts'
import type { PostageChain } from '../postage/chain.ts'
import { addEarning } from '../postage/earning/earning.ts'
import { rateLimited, type StampTaker, stampRoutes } from '../postage/earning/stamps.ts'
import type { Welcome } from '../postage/postage.ts'
import type { Runtime } from '../runtime.ts'
import type { Contribution, Shared } from '../schemes/scheme.ts'
import { DomainStampKeeper } from './domain-stamps.ts'
import { isConvicted } from './evidence/convictions.ts'
import { Guests } from './guests.ts'
import { bondEarning } from './links/earning.tsx'
import { addBondMetrics } from './metrics.ts'
import { type BondNetwork, startLedger } from './network.ts'
import { BondPostage } from './postage.ts'
import { bondRoutes, poolRoutes } from './routes.ts'
import { type bondSections, shareTaken } from './settings.ts'
import { depositsInto } from './supply/deposits.ts'
import { addOpenPages } from './supply/pages.tsx'
import { BondSupply, MeteredMinter } from './supply/supply.ts'
import { startToll } from './toll/start.ts'
import { bondsLeft } from './wallet/holdings.ts'

type BondConfig = ConfigOf<typeof bondSections & typeof captchaSections> & MailConfig

export interface Bonds extends BondNetwork, Contribution {
  readonly shared: Shared
  readonly deposits: StampTaker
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
  const network = await startLedger(runtime, pace)
  const { ledger, isps, tariff } = network
  const { wallet } = ledger
  const minter = new MeteredMinter(context.network.work.name)
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, minter.mint)
  const keepers = [keeper, ...keepOtherKeys(runtime, network, minter.mint)]
  onStop(() => Promise.all(keepers.map((one) => one.stop())))
  const supply = new BondSupply({ context, ledger, isps, settings: config.minting, minter, keepers })
  onStop(() => supply.stop())
  runtime.onReload(() => () => supply.reconsider())
  addBondMetrics(runtime, network, supply)

  const deposits = depositsInto(ledger, runtime, () => {
    for (const one of keepers) one.reconsider()
  })
  const intake = (): StampTaker => deposits
  serve(http.admin, stampRoutes(intake))
  serve(http.public, stampRoutes(rateLimited(intake)))
  addOpenPages(runtime.pages, deposits)

  const captchas = startCaptchas(runtime, {
    wallet,
    revoked: () => ledger.revoked(),
    isConvicted: (key) => isConvicted(context.store, key),
  })
  const tolls = startToll(runtime, network)
  const guests = new Guests(context, {
    tariff,
    bondSeconds: tolls.bondSeconds,
    messagesPerBond: config.policy.guest_messages,
    get share() {
      return shareTaken(config.toll)
    },
    get onlyIfNeeded() {
      return config.toll.only_if_needed
    },
  })
  const parts = { ...network, context, senders, deposits, captchas, guests, keeper, supply, tolls }
  serve(http.admin, bondRoutes(parts))
  serve(http.public, poolRoutes(parts))
  return {
    ...parts,
    postage: new BondPostage(parts),
    async welcome(pair) {
      if (config.toll.share > 0) await Promise.all([tolls.toll.welcome(pair), guests.welcome(pair)])
    },
    shared: { ...isps, captchas: captchas.stock, tariff },
    takePayments: (spool, postage) => addEarning(runtime, bondEarning({ ...parts, wallet, spool, postage })),
  }
}

/** The next key needs a domain stamp before it takes over, and a former one until its last bond expires. */
function keepOtherKeys(
  { config, context }: Runtime,
  { ledger, keys }: BondNetwork,
  mint: Mint,
): DomainStampKeeper[] {
  const { store, clock } = context
  const { keyring, domainStamps } = ledger
  return keyring.others.map((signer) => {
    const isNeededAfter = async (time: number): Promise<boolean> =>
      signer === keys.next ||
      (!(await isConvicted(store, signer.key)) && time < (await bondsLeft(store, signer.key, clock())).until)
    return new DomainStampKeeper({ ...context, signer }, domainStamps, config.domain, mint, isNeededAfter)
  })
}

export type BondRoutes = ReturnType<typeof bondRoutes>
