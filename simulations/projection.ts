import { DAY } from '../base/time.ts'
import { DEFAULT_SAMPLING } from '../node/schemes/bonds/ledger/sightings.ts'
import { Sender } from './actors/sender.ts'
import type { Isp } from './model/isp.ts'
import type { Script } from './model/timeline.ts'
import { World } from './model/world.ts'
import { worldSettings } from './settings.ts'

/** A network too large to simulate. */
export const LARGE_NETWORK = { isps: 10_000, messagesPerDay: 1e9 }

const SAMPLES = 28
/** The samples are spread over every day of the week, since a weekend lengthens a window. */
const WEEK = 7 * DAY
/** Until the last sample's bond has expired and been forgotten. */
const WATCHED_DAYS = 380

/**
 * What one message adds to a store, in bytes times the days for which they stay. Multiplied by the
 * messages of a day, that is the size at which the store settles. It is read from real ledgers, which are
 * swept and weighed daily.
 */
async function byteDays(sightingShare: number, revocationRate: number) {
  const flawless = { loss: 0, downtime: 0, releaseRate: 0, firstSightings: 0 }
  const world = new World(worldSettings.parse({ isps: 3, sightingShare, ...flawless }), 'full', 1)
  const [origin, receiver, witness] = world.isps as [Isp, Isp, Isp]
  const sender = new Sender(world, origin, 'staff')
  const flow = world.wantedFlow(revocationRate)

  async function* send(): Script {
    for (let sample = 0; sample < SAMPLES; sample++) {
      yield ((sample + 0.5) * WEEK) / SAMPLES
      await sender.send(flow, receiver)
    }
  }

  const sizes = new Map([receiver, witness].map((isp) => [isp, [] as number[]]))
  async function* weigh(): Script {
    for (let day = 0; day <= WATCHED_DAYS; day++) {
      yield day * DAY
      for (const [isp, daily] of sizes) {
        await isp.sweep()
        daily.push(await isp.storedBytes())
      }
    }
  }

  world.timeline.play(send())
  world.timeline.play(weigh())
  await world.run()
  const perMessage = (isp: Isp): number => {
    const daily = sizes.get(isp) as number[]
    // What never expires is not of any message. The domain stamp, which does, is in the first day's size.
    const [first = 0] = daily
    const floor = Math.max(first, daily.at(-1) as number)
    return daily.reduce((total, size) => total + Math.max(0, size - floor), 0) / SAMPLES
  }
  return { atReceiver: perMessage(receiver), atWitness: perMessage(witness) }
}

/** What each node of the large network hears and holds, given the bytes that a statement was seen to cost a node. */
export async function project(world: World, bytesPerStatement: number) {
  const { isps, messagesPerDay } = LARGE_NETWORK
  const { carries, sampling, asksPostage } = world.defence
  // At most: every ISP meets every other, and meets it afresh with each year's domain stamp.
  const firstSightings = (isps * (isps - 1) * DEFAULT_SAMPLING.first) / 365
  const sightings = carries.includes('sighting') ? messagesPerDay * sampling.share + firstSightings : 0
  const revocations = carries.includes('revocation') ? messagesPerDay * world.settings.mistakeRate : 0
  const deliveries = asksPostage ? messagesPerDay / isps : 0
  return {
    largeStatementsPerSecond: (sightings + revocations) / DAY,
    largeGossipBytesPerDay: (sightings + revocations) * bytesPerStatement,
    largeDeliveryBytes: deliveries * (await byteDays(0, 0)).atReceiver,
    largeSightingBytes: sightings * (await byteDays(1, 0)).atWitness,
    largeRevocationBytes: revocations * (await byteDays(0, 1)).atWitness,
  }
}
