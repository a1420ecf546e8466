import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '../../base/fault.ts'
import { type Log, silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { appraise, BOND_FIELD, type Bond, formatBondHeader } from '../../bonds/bond.ts'
import { hardwareOf } from '../../bonds/hardware.ts'
import { DEFAULT_PACE, PAGE, PEERS_WANTED } from '../../gossip/settings.ts'
import { mint } from '../../minting/mint.ts'
import { isConvicted, listConvicts } from '../../node/bonds/evidence/convictions.ts'
import type { Message } from '../../node/message/message.ts'
import { readMessage } from '../../node/message/reader.ts'
import type { RunningNode } from '../../node/start.ts'
import { startLocalNetwork } from '../../node/testnet/run.ts'
import { pairings, pledgeSpam, type SendOrder } from '../actors/rogue.ts'
import { attackerCosts, spreadOf } from '../bond-scenario.ts'
import { Counts } from '../model/environment.ts'
import { readingDelay, recalls } from '../model/mail.ts'
import { Random } from '../model/random.ts'
import type { Progress, RunResult } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'

/** Seconds by the wall clock, and of this process's CPU time, which other programs do not stretch. */
interface Reading {
  readonly wall: number
  readonly cpu: number
}

/** Real nodes on loopback. */
interface LiveNetwork {
  readonly rogue: RunningNode
  readonly isps: readonly RunningNode[]
  /** When each honest node was first seen to have the rogue's conviction on disk. */
  readonly convictions: ReadonlyMap<RunningNode, Reading>
  /** When none was last seen to have it. A busy process looks seldom, and then finds many at once. */
  lastUnconvicted(): Reading
}

const secondsNow = (): number => performance.now() / 1000

function readClocks(): Reading {
  const { user, system } = process.cpuUsage()
  return { wall: secondsNow(), cpu: (user + system) / 1e6 }
}

const POLL_MS = 100
const LOOK_MS = 20

/** Whether the condition came true within this many seconds. */
async function waitUntil(
  condition: () => boolean | Promise<boolean>,
  seconds: number,
  signal: AbortSignal,
): Promise<boolean> {
  for (const end = secondsNow() + seconds; !(await condition()); await sleep(POLL_MS, null, { signal })) {
    if (secondsNow() > end) return false
  }
  return true
}

/** Starts a rogue and this many honest ISPs in a temporary folder, for as long as `work` takes. `progress` is of the start. */
async function withLiveNetwork<T>(
  count: number,
  progress: Progress,
  work: (network: LiveNetwork) => Promise<T>,
): Promise<T> {
  const domains = ['rogue.test', ...Array.from({ length: count }, (_, n) => `isp${n + 1}.test`)]
  const convictions = new Map<RunningNode, Reading>()
  let nodes: RunningNode[] = []
  let lastUnconvicted = readClocks()

  async function lookForConvictions(): Promise<void> {
    const now = readClocks()
    const [rogue, ...isps] = nodes
    const look = async (isp: RunningNode): Promise<void> => {
      const knows = rogue && (await isConvicted(isp.context.store, rogue.context.signer.key))
      if (knows && !convictions.has(isp)) convictions.set(isp, readClocks())
    }
    await Promise.all(isps.filter((isp) => !convictions.has(isp)).map(look))
    if (convictions.size === 0) lastUnconvicted = now
  }

  // Starting takes the longest, and most of that goes on connections, each of which has two ends.
  const ends = domains.length * Math.min(2 * PEERS_WANTED, count)
  let joined = 0
  const log: Log = {
    ...silent,
    info: (_, message) =>
      message === 'peer joined' && nodes.length === 0 && progress(Math.min(1, ++joined / ends)),
  }
  const folder = await mkdtemp(join(tmpdir(), 'poebond-live-'))
  const looking = setInterval(lookForConvictions, LOOK_MS)
  try {
    // At the test profile's pace, fifty nodes would keep a core busy with catching up alone.
    nodes = await startLocalNetwork(folder, domains, { log, pace: DEFAULT_PACE })
    const [rogue, ...isps] = nodes
    return await work({
      rogue: rogue as RunningNode,
      isps,
      convictions,
      lastUnconvicted: () => lastUnconvicted,
    })
  } finally {
    clearInterval(looking)
    await Promise.all(nodes.splice(0).map((node) => node.stop()))
    await rm(folder, { recursive: true, force: true })
  }
}

interface OutgoingMessage {
  readonly to: RunningNode
  readonly message: Message
}

const userAt = (node: RunningNode): string => `user@${node.config.domain}`

async function compose(from: RunningNode, subject: string): Promise<Message> {
  return readMessage([Buffer.from(`From: ${userAt(from)}\nSubject: ${subject}\n\n${subject}\n`)])
}

const mintFor = (node: RunningNode): Promise<string> => mint(must(node.deposits.orderFor(userAt(node))))

/** A message that its ISP's postage has bonded. */
async function wantedMessage(from: RunningNode, to: RunningNode): Promise<OutgoingMessage> {
  must(await from.deposits.take(await mintFor(from)))
  const message = (await compose(from, 'Lunch?')).to([userAt(to)])
  const { fields } = await from.postage.attach(message, { login: userAt(from) })
  return { to, message: message.with(fields) }
}

/** Every bond to every ISP. No wallet would make these pledges, so the rogue signs them itself. */
async function spamMessages(
  rogue: RunningNode,
  isps: readonly RunningNode[],
  { bonds: count, order }: LiveSettings,
): Promise<OutgoingMessage[]> {
  const { network, signer, clock } = rogue.context
  const bonds: Bond[] = []
  while (bonds.length < count) {
    const stamp = await mintFor(rogue)
    bonds.push(must(await appraise(network, signer.key, { kind: 'stamp', stamp }, clock())))
  }
  const rogueKey = { signer, domainStamp: (await rogue.ledger.domainStamps.current())?.text ?? '' }
  const message = await compose(rogue, 'Cheap pills')
  return Array.from(pairings(count, isps, order), ({ bond, to }) => {
    const terms = { receiver: to.context.signer.key, recipient: userAt(to), digest: message.digest }
    const { header } = pledgeSpam(network, rogueKey, { ...terms, bond: bonds[bond] as Bond }, clock())
    const field = { name: BOND_FIELD, value: formatBondHeader(header) }
    return { to, message: message.with([field]).to([terms.recipient]) }
  })
}

/** The seconds that nodes are given to find each other, and later to hear of the conviction. */
const TIMEOUT = 120

/** Gossipsub grafts new peers into its mesh once a second. */
const GRAFTING_MS = 2000

type LiveSettings = WorldSettings & { readonly rate: number; readonly order: SendOrder }

interface LiveRun {
  readonly wanted: number
  /** It decides when people read. What real nodes do is not seeded. */
  readonly seed: number
  readonly progress: Progress
  readonly signal: AbortSignal
}

/** A receiver's verdict on a message. It has no refusal if it passed. */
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
  const onStarting: Progress = (started) => progress(0.6 * started)
  return withLiveNetwork(settings.isps, onStarting, async (network) => {
    const { rogue, isps, convictions } = network
    const messages = await spamMessages(rogue, isps, settings)
    const wanted = await warmUp(network, run)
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
    await waitUntil(() => convictions.size === isps.length, TIMEOUT, signal)

    const [first] = convictions.values()
    const counts = countSpam(spam, network, settings, run.seed)
    const hashes = 2 ** settings.domainBits + settings.bonds * 2 ** settings.userBits
    return {
      ...counts,
      ...attackerCosts(hashes / hardwareOf(settings).hashRate, counts, settings),
      rogueConvicted: first !== undefined,
      honestConvicted: await countFramed(network),
      secondsToConviction: first === undefined ? null : first.wall - began,
      wantedSent: wanted.length,
      wantedFailed: wanted.filter(({ refusal }) => refusal).length,
      ...spreadBy('wall', network),
      cpuSecondsTo95Percent: spreadBy('cpu', network).secondsTo95Percent,
    }
  })
}

/** Waits until the nodes are a network: all have their peers, and all have heard of the wanted mail. */
async function warmUp({ isps }: LiveNetwork, { wanted, progress, signal }: LiveRun): Promise<Delivery[]> {
  const expect = async (what: string, holds: (isp: RunningNode) => boolean | Promise<boolean>) => {
    if (await waitUntil(async () => !(await Promise.all(isps.map(holds))).includes(false), TIMEOUT, signal))
      return
    throw new Fault('usage', `The nodes did not all ${what} within ${TIMEOUT} s. Try fewer with --isps.`)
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

function countSpam(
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
