import { DAY, MINUTE } from '../../base/time.ts'
import { MAX_HINTS } from '../../bonds/hints.ts'
import { gossipAt, SURRENDER_PATIENCE } from '../../bonds/surrender.ts'
import { windowFrom } from '../../bonds/window.ts'
import { PEERS_WANTED } from '../../gossip/settings.ts'
import { DEFAULT_SAMPLING } from '../../node/bonds/evidence/sightings.ts'
import { Sender } from '../actors/sender.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Isp } from '../model/isp.ts'
import { readingDelay, revocationDelay } from '../model/mail.ts'
import { Random } from '../model/random.ts'
import type { Script } from '../model/timeline.ts'
import { World } from '../model/world.ts'
import { count, fraction, type WorldSettings, worldSettings } from '../settings.ts'
import { byteSize, number, per, sum } from '../units.ts'

/** A network too large to simulate. */
export const LARGE_NETWORK = { isps: 10_000, messagesPerDay: 1e9 }

const SAMPLES = 28
/** The samples are spread over every day of the week, since a weekend lengthens a window. */
const WEEK = 7 * DAY
/** Until the last sample's bond has expired and been forgotten. */
const WATCHED_DAYS = 410
/** Until the last sample's window has ended. */
const SENDING_DAYS = 11
/** Enough for each to have its full number of peers. */
const PROBE_ISPS = 40
/** A round's request for a peer's journal, and the empty answer, with their streams. */
const POLL_BYTES = 200
const LARGE_BURST = 8

interface Probe {
  readonly role?: 'user' | 'pool'
  readonly revoked?: boolean
  readonly sighted?: 'whole' | 'hinted'
  /** The messages in each sample, which all go at once. */
  readonly burst?: number
}

/** What one sample costs. Storage is in byte-days. Multiplied by a day's samples, that is the size at which a store settles. */
interface Costs {
  readonly atOrigin: number
  /** The same, without the rest of the bond's life. */
  readonly whileSending: number
  readonly atReceiver: number
  readonly atWitness: number
  /** The bytes of gossip that each node receives. */
  readonly heard: number
  /** The bytes that the origin and the receiver get from each other. */
  readonly direct: number
}

/** Plays one kind of message on real ledgers, which are swept and measured daily. */
async function measure({ role = 'pool', revoked = false, sighted, burst = 1 }: Probe): Promise<Costs> {
  const sampling = {
    firstSightings: sighted === 'whole' ? SAMPLES : 0,
    sightingShare: Number(sighted === 'hinted'),
  }
  const ideal = { loss: 0, downtime: 0, releaseRate: 0 }
  const world = new World(worldSettings.parse({ isps: PROBE_ISPS, ...sampling, ...ideal }), 'full', 1)
  const [origin, receiver, witness] = world.isps as readonly [Isp, Isp, Isp]
  const sender = new Sender(world, origin, 'staff', role)
  const flow = world.wantedFlow(Number(revoked))

  async function* send(): Script {
    for (let sample = 0; sample < SAMPLES; sample++) {
      yield ((sample + 0.5) * WEEK) / SAMPLES
      for (let left = burst; left > 0; left--) await sender.send(flow, receiver)
    }
  }

  const sizes = new Map([origin, receiver, witness].map((isp) => [isp, [] as number[]]))
  async function* measureDaily(): Script {
    for (let day = 0; day <= (revoked ? WATCHED_DAYS : 2 * SENDING_DAYS); day++) {
      yield day * DAY
      for (const [isp, daily] of sizes) {
        await isp.sweep()
        daily.push(await isp.storedBytes())
      }
    }
  }

  world.timeline.play(send())
  world.timeline.play(measureDaily())
  await world.run()
  const byteDays = (isp: Isp, days?: number): number => {
    const daily = sizes.get(isp) as number[]
    // What never expires belongs to no message. The domain stamp expires, but is already in the first day's size.
    const [first = 0] = daily
    const floor = days ? first : Math.max(first, daily.at(-1) as number)
    return sum(daily.slice(0, days).map((size) => Math.max(0, size - floor))) / SAMPLES
  }
  return {
    atOrigin: byteDays(origin),
    whileSending: byteDays(origin, SENDING_DAYS),
    atReceiver: byteDays(receiver),
    atWitness: byteDays(witness),
    heard: sum(world.isps.map(({ host }) => host.bytesReceived)) / PROBE_ISPS / SAMPLES,
    direct: (origin.parcelBytes + receiver.parcelBytes) / SAMPLES,
  }
}

/** The share of pool bonds' revocations that are gossiped all the same, because the origin is down until their time is up. */
function unansweredShare(settings: WorldSettings): number {
  const random = new Random('unanswered')
  const draws = 20_000
  let total = 0
  for (let draw = 0; draw < draws; draw++) {
    const window = windowFrom(Math.floor((draw * WEEK) / draws))
    const now = window.from + revocationDelay(readingDelay(settings, random), window.until - window.from)
    const wait = gossipAt(window, false, now, SURRENDER_PATIENCE) - now
    total += settings.downtime * Math.exp(-wait / (settings.outageMinutes * MINUTE))
  }
  return total / draws
}

/** What each node of the large network hears, and would hold with no cap. `ownShare` of the bonds are users' own. */
async function project({ defence, settings }: World<{ ownShare: number }>) {
  const { isps, messagesPerDay } = LARGE_NETWORK
  const { carries, asksPostage } = defence
  const { mistakeRate, ownShare, hintSeconds, roundSeconds } = settings
  const plain = await measure({})
  const whole = await measure({ sighted: 'whole' })
  const oneHint = await measure({ sighted: 'hinted' })
  const manyHints = await measure({ sighted: 'hinted', burst: LARGE_BURST })
  const surrendered = await measure({ revoked: true })
  const gossiped = await measure({ revoked: true, role: 'user' })

  const isSighted = carries.includes('sighting')
  // At most: every ISP meets every other, and meets it afresh with each year's domain stamp.
  const firsts = isSighted ? (isps * (isps - 1) * DEFAULT_SAMPLING.first) / 365 : 0
  const hints = isSighted ? messagesPerDay * settings.sightingShare : 0
  // An ISP publishes in each interval in which it has drawn any pledge.
  const intervals = (isps * DAY) / hintSeconds
  const batches = Math.max(hints / MAX_HINTS, intervals * -Math.expm1(-hints / intervals))
  const ofHints = (cost: keyof Costs): number =>
    batches * oneHint[cost] + ((hints - batches) * (manyHints[cost] - oneHint[cost])) / (LARGE_BURST - 1)

  const gossipedShare = ownShare + (1 - ownShare) * unansweredShare(settings)
  const revocations = carries.includes('revocation') ? messagesPerDay * mistakeRate * gossipedShare : 0
  const mail = asksPostage ? messagesPerDay / isps : 0
  const ofRevoked = (cost: keyof Costs): number =>
    mail * mistakeRate * ((1 - gossipedShare) * surrendered[cost] + gossipedShare * gossiped[cost])
  const polls = carries.length > 0 ? (2 * PEERS_WANTED * DAY) / roundSeconds : 0
  const kept = mail * (1 - mistakeRate)
  return {
    largeStatementsPerSecond: (firsts + batches + revocations) / DAY,
    largeGossipedShare: gossipedShare,
    largeGossipBytesPerDay:
      firsts * whole.heard +
      ofHints('heard') +
      revocations * gossiped.heard +
      ofRevoked('direct') +
      polls * POLL_BYTES,
    largeDeliveryBytes: mail * plain.atReceiver + (hints / isps) * (oneHint.atReceiver - plain.atReceiver),
    largeSurrenderBytes: Math.max(0, ofRevoked('atReceiver') - mail * mistakeRate * plain.atReceiver),
    largeWalletBytes: kept * plain.whileSending + ofRevoked('atOrigin'),
    largeSightingBytes: firsts * whole.atWitness + ofHints('atWitness'),
    largeRevocationBytes: revocations * gossiped.atWitness,
  }
}

const LARGE = `${number(LARGE_NETWORK.isps)} ISPs, a billion messages a day`

export const traffic = bondScenario({
  name: 'traffic',
  summary: 'A day of ordinary mail among ISPs that know each other, to weigh the gossip and the store.',
  settings: {
    bonds: count(1, 1_000_000, 1, 'The bonds that each ISP starts with; it mints more when none is free'),
    messages: count(1, 1_000_000, 100, 'The bonded messages that each ISP sends'),
    ownShare: fraction(0, "The share of them that users' own bonds pay for. The pool pays for the rest"),
  },
  defaults: { firstSightings: 0, releaseRate: 0, bystanderMessages: 0 },
  spams: false,
  figures: {
    messagesPerIsp: { label: 'messages from each ISP', unit: 'count' },
    statementsPerNode: { label: 'statements learned per node', unit: 'count' },
    storedBytesPerNode: { label: 'store per node', unit: 'bytes' },
    bytesPerStatement: { label: 'gossip received per statement', unit: 'bytes' },
    largeStatementsPerSecond: { label: 'at scale: statements a second', unit: 'count' },
    largeGossipedShare: { label: '  revocations that are gossiped', unit: 'share' },
    largeGossipBytesPerDay: { label: '  gossip per node a day', unit: 'bytes' },
    largeDeliveryBytes: { label: '  store per node: mail received', unit: 'bytes' },
    largeSurrenderBytes: { label: '  store per node: bonds that it revoked', unit: 'bytes' },
    largeWalletBytes: { label: '  store per node: its own bonds', unit: 'bytes' },
    largeSightingBytes: { label: '  store per node: sightings', unit: 'bytes' },
    largeRevocationBytes: { label: '  store per node: revocations', unit: 'bytes' },
  },
  conclude(outcome) {
    const bytes = (...fields: string[]): number => sum(fields.map((field) => Number(outcome[field])))
    const ofOthers = bytes('largeSightingBytes', 'largeRevocationBytes')
    const stored = ofOthers + bytes('largeDeliveryBytes', 'largeSurrenderBytes', 'largeWalletBytes')
    const heard = byteSize(bytes('largeGossipBytesPerDay'))
    return (
      `at scale (${LARGE}) a node would receive ${heard} of gossip a day and store up to ${byteSize(stored)}, ` +
      `of which gossip.max_megabytes limits ${byteSize(ofOthers)}.`
    )
  },
  messages: ({ isps, messages }) => isps * messages,
  setUp(world) {
    const { isps, settings } = world
    const flow = world.wantedFlow(settings.mistakeRate)
    const own = Math.round(settings.messages * settings.ownShare)
    const send = (sender: Sender, messages: number): void => {
      if (messages > 0)
        world.timeline.play(sender.correspond(flow, { bonds: settings.bonds, messages, span: DAY }))
    }
    for (const isp of isps) {
      send(new Sender(world, isp, 'staff', 'pool'), settings.messages - own)
      send(new Sender(world, isp, 'owner'), own)
    }
    return async () => {
      const statements = sum(isps.map(({ statementsLearned }) => statementsLearned))
      return {
        messagesPerIsp: settings.messages,
        statementsPerNode: statements / isps.length,
        storedBytesPerNode: sum(await Promise.all(isps.map((isp) => isp.storedBytes()))) / isps.length,
        bytesPerStatement: per(sum(isps.map(({ host }) => host.bytesReceived)), statements),
        ...(await project(world)),
      }
    }
  },
})
