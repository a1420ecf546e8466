import { HOUR, MINUTE } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { FEATURES } from '../../bonds/network.ts'
import { REFUSES_UNPAID } from '../../bonds/recovery.ts'
import { postageWord, tariffWords } from '../../bonds/tariff.ts'
import { tollWords } from '../../bonds/toll.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import { DEFAULT_PACE, type Pace, TEST_PACE } from '../../gossip/settings.ts'
import { noteProvenance } from '../captchas/provenance.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { Keys } from '../context.ts'
import { refusesUnpaid } from '../mail/decide.ts'
import type { MailConfig } from '../mail/settings.ts'
import type { Isps } from '../network/isps.ts'
import { type JoinedNetwork, joinNetwork, type Member } from '../network/start.ts'
import { OwnTariff } from '../postage/own-tariff.ts'
import type { Runtime } from '../runtime.ts'
import { channelsOf } from './channels.ts'
import { checkStanding, listConvicts } from './evidence/convictions.ts'
import { DEFAULT_SAMPLING } from './evidence/sightings.ts'
import { Ledger } from './ledger.ts'
import { type bondSections, shareTaken } from './settings.ts'
import { endOfSuspension } from './wallet/suspension.ts'

export interface BondNetwork extends JoinedNetwork {
  readonly ledger: Ledger
  readonly tariff: OwnTariff
  readonly keys: Keys
  readonly isps: Isps
}

/** Opens the ledger, and joins the network that keeps it in step with other ISPs. */
export async function startLedger(
  runtime: Runtime<ConfigOf<typeof bondSections> & MailConfig>,
  pace: Pace = runtime.config.network.profile === 'test' ? TEST_PACE : DEFAULT_PACE,
): Promise<BondNetwork> {
  const { folder, config, context, every } = runtime
  const keys = await folder.keys()
  const otherKeys = [...keys.former, ...(keys.next ? [keys.next] : [])]
  const { pool_at_risk: atRisk, pool_lost: lost } = config.minting
  const onStatement: Isps['onStatement'] = []
  const sendParcels: (() => void)[] = []
  // Absent at first: statements can arrive while gossip is still starting.
  let gossip: Gossip | undefined

  const tariff = new OwnTariff(context, config)
  await tariff.record()

  const ledger = new Ledger(context, {
    tariffAt: (time) => tariff.at(time),
    sampling: {
      first: DEFAULT_SAMPLING.first,
      // A price does not raise the domain stamp. So the more a reused bond would gain here, the sooner it must be seen.
      get share() {
        return Math.min(1, DEFAULT_SAMPLING.share * Math.max(1, tariff.scale()))
      },
    },
    otherKeys,
    poolLimits: { atRisk, lost, tolled: config.toll.pool_tolled },
    keysOf: (domain) => network.contacts.keysOf(domain),
    announce: (statement) => gossip?.publish(statement),
    learn(statement) {
      for (const listener of onStatement) listener(statement)
      if (statement.kind === 'conviction') gossip?.convict(statement.pledge.origin)
    },
    revokedDirectly({ pledge }) {
      for (const listener of onStatement) listener({ kind: 'revocation', pledge })
    },
    posted() {
      for (const send of sendParcels) send()
    },
    peersTakeHints() {
      const members = gossip?.peers().filter(({ stamp }) => stamp) ?? []
      return members.length > 0 && members.every(({ features }) => features.includes('hints'))
    },
    patience: pace.patience,
    maxMegabytes: config.gossip.max_megabytes,
    delivered: (transaction, { pledge, backing }) => noteProvenance(transaction, pledge.origin, backing),
  })

  const { journal } = ledger
  const isBarred = async (key: Key): Promise<boolean> =>
    (await checkStanding(context.store, key)) !== undefined
  const member: Member = {
    otherKeys,
    journal,
    get features() {
      return [
        ...FEATURES,
        ...tollWords(shareTaken(config.toll)),
        ...tariffWords(tariff.current),
        postageWord([...new Set(config.postage.accept)]),
        ...(refusesUnpaid(config.policy) ? [REFUSES_UNPAID] : []),
      ]
    },
    domainStamp: async () => (await ledger.domainStamps.current())?.text,
    isConvicted: isBarred,
    hear: (statement) => ledger.hear(statement),
  }
  const network = await joinNetwork(runtime, member, pace)
  gossip = network.gossip
  for (const channel of channelsOf(ledger)) sendParcels.push(await gossip.open(channel))
  await ledger.pool.readGeneration()
  // Until a rise is on record the old price holds too, so a fault here refuses no mail.
  const recording = every(HOUR, 'recording the price', () => tariff.record())
  runtime.onReload(() => () => {
    recording.soon()
    void network.gossip.announce()
  })
  every(pace.hintInterval, 'publishing hints', () => ledger.publishHints())
  every(pace.roundInterval, 'gossiping unanswered revocations', (signal) =>
    ledger.revocations.gossipOverdue(signal),
  )
  every(10 * MINUTE, 'tidying the shares', (signal) => ledger.tidy(signal))
  const isps: Isps = {
    ...network.isps,
    isBarred,
    resumesAt: () => endOfSuspension(context.store, context.clock()),
    onStatement,
    journal,
    directRevocations: (after, limit) => ledger.directLog.after(after, limit),
    convicts: () => listConvicts(context.store),
  }
  return { ...network, ledger, tariff, keys, isps }
}
