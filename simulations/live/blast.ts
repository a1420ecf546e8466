import { z } from 'zod'
import { sendingSettings } from '../actors/rogue.ts'
import { NETWORK_FIGURES, SPAM_FIGURES } from '../bond-scenario.ts'
import type { Live, Values } from '../scenario.ts'
import { count, hardwareSettings, meanAboveMedian, worldSettings } from '../settings.ts'

/** Only the settings that real nodes can follow, or that are applied after they have run. */
const liveSettings = z
  .object({
    isps: count(2, 200, 50, 'Honest ISPs, each a real node'),
    bonds: count(1, 1000, 20, "The rogue's bonds"),
    ...sendingSettings,
    delayMs: worldSettings.shape.delayMs.describe('The median one-way delay of a link, in the model alone'),
    ...worldSettings.pick({ readMedianHours: true, readMeanHours: true, recallShare: true }).shape,
    ...worldSettings.pick({ userBits: true, domainBits: true }).shape,
    ...hardwareSettings,
  })
  .check(meanAboveMedian)

/** Wanted messages that go first, each from another ISP, so that there are honest pledges in the gossip. */
const wantedMessages = ({ isps }: Values): number => Math.min(10, Number(isps))

// Nobody complains in the seconds that a live run takes, and real nodes do not count their gossip.
const { revoked: _, ...spamFigures } = SPAM_FIGURES
const { gossipBytesPerNode: __, ...networkFigures } = NETWORK_FIGURES

export const liveBlast: Live = {
  settings: liveSettings,
  figures: {
    ...spamFigures,
    // Near the time by the clock, it shows that the nodes were waiting for the one thread that they share.
    cpuSecondsTo95Percent: { label: '  in CPU time, all nodes', unit: 'seconds', absent: 'not measured' },
    ...networkFigures,
  },
  modelled: (chosen) => ({
    ...chosen,
    bystanderMessages: wantedMessages(chosen),
    complaintRate: 0,
    mistakeRate: 0,
    loss: 0,
    downtime: 0,
    clockSkewSeconds: 0,
  }),
  async run(chosen, seed, progress, signal) {
    // Only a live run pays for loading libp2p.
    const { playBlast } = await import('./play.ts')
    const settings = { ...worldSettings.parse({}), ...liveSettings.parse(chosen) }
    return playBlast(settings, { wanted: wantedMessages(chosen), seed, progress, signal })
  },
}
