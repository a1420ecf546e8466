import { z } from 'zod'
import { sendingSettings } from '../actors/send-order.ts'
import { count, meanAboveMedian, worldSettings } from '../settings.ts'

const { shape } = worldSettings

/** Only what real nodes can honour, or what is worked out after they have run. */
export const liveSettings = z
  .object({
    isps: count(2, 200, 50, 'Honest ISPs, each a real node'),
    bonds: count(1, 1000, 20, "The rogue's bonds"),
    ...sendingSettings,
    delayMs: shape.delayMs.describe('The median one-way delay of a link, in the model alone'),
    readMedianHours: shape.readMedianHours,
    readMeanHours: shape.readMeanHours,
    recallShare: shape.recallShare,
    userBits: shape.userBits,
    domainBits: shape.domainBits,
    hardware: shape.hardware,
    hashRate: shape.hashRate,
    dollarsPerHour: shape.dollarsPerHour,
  })
  .check(meanAboveMedian)

export type LiveSettings = z.infer<typeof liveSettings>
