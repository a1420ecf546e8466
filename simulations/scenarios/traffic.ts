import { DAY } from '../../base/time.ts'
import { Sender } from '../actors/sender.ts'
import { per, totalOf } from '../bond-outcome.ts'
import { bondScenario } from '../bond-scenario.ts'
import type { Script } from '../model/timeline.ts'
import { LARGE_NETWORK, project } from '../projection.ts'
import { count, share } from '../settings.ts'
import { byteSize, number } from '../units.ts'

const LARGE = `${number(LARGE_NETWORK.isps)} ISPs, a billion messages a day`

export const traffic = bondScenario({
  name: 'traffic',
  summary: 'A day of ordinary mail among ISPs that know each other, to weigh the gossip and the store.',
  settings: {
    bonds: count(1, 1_000_000, 1, 'The bonds that each ISP starts with; it mints more when none is free'),
    messages: count(1, 1_000_000, 100, 'The bonded messages that each ISP sends'),
    ownShare: share(0, "The share of them that users' own bonds pay for. The pool pays for the rest"),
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
    const {
      largeDeliveryBytes,
      largeSurrenderBytes,
      largeWalletBytes,
      largeSightingBytes,
      largeRevocationBytes,
    } = outcome
    const ofOthers = Number(largeSightingBytes) + Number(largeRevocationBytes)
    const stored = ofOthers + totalOf([largeDeliveryBytes, largeSurrenderBytes, largeWalletBytes].map(Number))
    const heard = byteSize(Number(outcome.largeGossipBytesPerDay))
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

    async function* script(sender: Sender, messages: number): Script {
      if (messages === 0) return
      await sender.mint(settings.bonds)
      yield* sender.correspond(flow, messages, DAY)
    }

    for (const isp of isps) {
      world.timeline.play(script(new Sender(world, isp, 'staff', true), settings.messages - own))
      world.timeline.play(script(new Sender(world, isp, 'owner'), own))
    }
    return async () => {
      const statements = totalOf(isps.map(({ statementsLearned }) => statementsLearned))
      const bytesPerStatement = per(totalOf(isps.map(({ host }) => host.bytesReceived)), statements)
      return {
        messagesPerIsp: settings.messages,
        statementsPerNode: statements / isps.length,
        storedBytesPerNode: totalOf(await Promise.all(isps.map((isp) => isp.storedBytes()))) / isps.length,
        bytesPerStatement,
        ...(await project(world)),
      }
    }
  },
})
