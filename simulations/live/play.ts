import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '../../base/fault.ts'
import { PAGE, PEERS_WANTED } from '../../gossip/settings.ts'
import { listConvicts } from '../../node/bonds/evidence/convictions.ts'
import type { RunningNode } from '../../node/start.ts'
import { attackerCosts, spreadOf } from '../bond-outcome.ts'
import { hardwareOf } from '../hardware.ts'
import { Counts } from '../model/counts.ts'
import { Random } from '../model/random.ts'
import { readingDelay, recalls } from '../model/recipients.ts'
import type { Progress, RunResult } from '../scenario.ts'
import { type OutgoingMessage, spamMessages, wantedMessage } from './messages.ts'
import { comesTrue, type LiveNetwork, type Reading, secondsNow, withLiveNetwork } from './network.ts'
import type { LiveSettings } from './settings.ts'

/** The seconds that nodes are given to find each other, and later to hear of the conviction. */
const PATIENCE = 120

/** Gossipsub grafts new peers into its mesh once a second. */
const GRAFTING_MS = 2000

interface LiveRun {
  readonly wanted: number
  /** It decides when people read. What real nodes do is not seeded. */
  readonly seed: number
  readonly progress: Progress
  readonly signal: AbortSignal
}

/** What a receiver made of a message: nothing to say, if it passed. */
interface Delivery {
  readonly to: RunningNode
  readonly at: number
  readonly refusal: string | undefined
}

async function deliver({ to, message }: OutgoingMessage): Promise<Delivery> {
  const [verdict] = await to.postage.check(message)
  const refusal = verdict && 'reason' in verdict ? verdict.reason : 'no-postage'
  return { to, at: secondsNow(), refusal: verdict?.result === 'pass' ? undefined : refusal }
}

/** Plays a blast on real nodes. Delivery and conviction are measured; reading and prices are the model's. */
export function playBlast(settings: LiveSettings, run: LiveRun): Promise<RunResult> {
  const { progress, signal } = run
  return withLiveNetwork(
    settings.isps,
    (started) => progress(0.6 * started),
    async (network) => {
      const { rogue, isps, convictions } = network
      const messages = await spamMessages(rogue, isps, settings)
      const wanted = await settleIn(network, run)
      const began = secondsNow()
      const pending: Promise<Delivery>[] = []
      // The rogue waits for no answer, so slow receivers do not slow it down.
      for (const [index, message] of messages.entries()) {
        const early = began + index / settings.rate - secondsNow()
        if (early > 0) await sleep(early * 1000, null, { signal })
        pending.push(deliver(message))
        progress(0.7 + (0.3 * index) / messages.length)
      }
      const spam = await Promise.all(pending)
      await comesTrue(() => convictions.size === isps.length, PATIENCE, signal)

      const [first] = convictions.values()
      const fates = fatesOf(spam, network, settings, run.seed)
      const hashes = 2 ** settings.domainBits + settings.bonds * 2 ** settings.userBits
      return {
        ...fates,
        ...attackerCosts(hashes / hardwareOf(settings).hashRate, fates, settings),
        rogueConvicted: first !== undefined,
        honestConvicted: await countFramed(network),
        secondsToConviction: first === undefined ? null : first.wall - began,
        wantedSent: wanted.length,
        wantedFailed: wanted.filter(({ refusal }) => refusal).length,
        ...spreadBy('wall', network),
        cpuSecondsTo95Percent: spreadBy('cpu', network).secondsTo95Percent,
      }
    },
  )
}

/** Waits until the nodes are a network: all have their peers, and all have heard of the wanted mail. */
async function settleIn({ isps }: LiveNetwork, { wanted, progress, signal }: LiveRun): Promise<Delivery[]> {
  const expect = async (what: string, holds: (isp: RunningNode) => boolean | Promise<boolean>) => {
    if (await comesTrue(async () => !(await Promise.all(isps.map(holds))).includes(false), PATIENCE, signal))
      return
    throw new Fault('usage', `The nodes did not all ${what} within ${PATIENCE} s. Try fewer with --isps.`)
  }
  await expect(
    'find their peers',
    ({ gossip }) => gossip.peers().length >= Math.min(PEERS_WANTED, isps.length),
  )
  await sleep(GRAFTING_MS, null, { signal })
  progress(0.6)
  const deliveries: Delivery[] = []
  for (const [index, from] of isps.slice(0, wanted).entries()) {
    deliveries.push(await deliver(await wantedMessage(from, isps[(index + 1) % isps.length] as RunningNode)))
  }
  const sightings = deliveries.filter(({ refusal }) => !refusal).length
  await expect(
    'hear each other',
    async ({ ledger }) => (await ledger.journal.list('', PAGE)).ids.length >= sightings,
  )
  return deliveries
}

/** Counted from the last moment at which nobody knew, so the spread is never understated. */
function spreadBy(clock: keyof Reading, { isps, convictions, lastUnconvicted }: LiveNetwork) {
  const delays = [...convictions.values()].map((reading) => reading[clock] - lastUnconvicted()[clock])
  return spreadOf(delays, isps.length)
}

function fatesOf(
  spam: readonly Delivery[],
  { isps, convictions }: LiveNetwork,
  settings: LiveSettings,
  seed: number,
) {
  const random = new Random(`seed/${seed}/live-readers`)
  const refused = new Counts<string>()
  let recalled = 0
  for (const { to, at, refusal } of spam) {
    const recalledAt = recalls(settings, isps.indexOf(to)) ? convictions.get(to)?.wall : undefined
    if (refusal) refused.add(refusal)
    else if (at + readingDelay(settings, random) >= (recalledAt ?? Infinity)) recalled++
  }
  const delivered = spam.length - refused.total
  return { sent: spam.length, delivered, read: delivered - recalled, recalled, refused: refused.toRecord() }
}

async function countFramed({ isps }: LiveNetwork): Promise<number> {
  const convicts = (await Promise.all(isps.map(({ context }) => listConvicts(context.store)))).flat()
  return isps.filter(({ context }) => convicts.some(({ key }) => key === context.signer.key)).length
}
