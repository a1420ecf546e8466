import { z } from 'zod'
import { HARDWARE_NAMES } from '../bonds/hardware.ts'
import { PROFILES } from '../bonds/network.ts'
import { DEFAULT_MAX_MEGABYTES, DEFAULT_PACE } from '../gossip/settings.ts'
import { DEFAULT_SAMPLING } from '../node/bonds/evidence/sightings.ts'
import { numberIn } from '../node/config/values.ts'
import { LEVELS } from '../node/mail/settings.ts'
import { type LevelTerms, tollOf } from './model/level.ts'

export function count(min: number, max: number, byDefault: number, description: string) {
  return numberIn({ min, max, isWhole: true }).default(byDefault).describe(description)
}

export function amount(min: number, max: number, byDefault: number, description: string) {
  return numberIn({ min, max }).default(byDefault).describe(description)
}

export function fraction(byDefault: number, description: string) {
  return amount(0, 1, byDefault, description)
}

export function wordFrom<const Word extends string>(words: readonly [Word, ...Word[]]) {
  const asWord = (given: unknown): unknown => (typeof given === 'string' ? given.trim().toLowerCase() : given)
  return z.preprocess(asWord, z.enum(words, { error: `takes one of ${words.join(', ')}` }))
}

/** The first word is the default. */
export function choice<const Word extends string>(words: readonly [Word, ...Word[]], description: string) {
  return wordFrom(words)
    .default(words[0] as never)
    .describe(description)
}

export const hardwareSettings = {
  hardware: choice(HARDWARE_NAMES, 'What stamps are minted on: cpu or gpu'),
  hashRate: numberIn({ min: 1, max: 1e15 })
    .optional()
    .describe("Hashes a second, in place of the hardware's"),
  dollarsPerHour: numberIn({ min: 0, max: 1e6 })
    .optional()
    .describe("The price of an hour, in place of the hardware's"),
}

/** What every scenario of the bond scheme can be given. Each adds settings of its own, and may change defaults. */
export const worldSettings = z.object({
  isps: count(2, 10_000, 20, 'Honest ISPs'),
  bonds: count(1, 1_000_000, 100, "The bonds of the scenario's main sender"),

  level: wordFrom(LEVELS)
    .optional()
    .describe("Every node's policy.level: watch, ask or strict. With none, mail that has no pass is refused"),
  missRate: fraction(0.1, 'At a level, the share of spam that the filter lets through. It doubts the rest'),
  falseAlarmRate: fraction(0.05, 'At a level, the share of wanted mail that the filter doubts'),
  toll: numberIn({ min: 0, max: 1 })
    .optional()
    .describe(
      "Every receiver's toll: the share of unwelcomed bonds that it takes. By default the level's, or 0",
    ),
  adoption: fraction(1, 'The share of the ISPs that run a node'),
  markShare: fraction(0, 'The share of those that only mark mail with no pass, as a new node does'),
  unpaidSpamRate: fraction(
    1,
    'Where spam with no pass is not refused, the chance that it gets past the filter',
  ),

  complaintRate: fraction(0.001, 'The chance that someone who reads a spam complains'),
  honeypotRate: fraction(0, 'The share of spam that goes to honeypots, which revoke at once'),
  filterRate: fraction(0, 'The share of spam that a filter hides and revokes at once'),
  readMedianHours: amount(0.001, 10_000, 29, 'The median wait before a message is read'),
  readMeanHours: amount(0.001, 10_000, 57, 'The mean wait before a message is read'),
  recallShare: fraction(1, "The share of ISPs that take back a convicted key's unread mail"),
  releaseRate: fraction(0.5, 'The share of wanted mail that is released when it is read'),
  mistakeRate: fraction(0.01, 'The share of wanted mail that is revoked all the same'),
  bystanderMessages: count(0, 1_000_000, 20, 'Wanted messages in the background, over three days'),

  firstSightings: count(
    0,
    1000,
    DEFAULT_SAMPLING.first,
    'The pledges of a new key that a receiver announces',
  ),
  sightingShare: fraction(DEFAULT_SAMPLING.share, 'The share of later pledges that it announces'),
  batchSeconds: amount(0, 3600, DEFAULT_PACE.batchDelay, 'How long a statement waits for its batch'),
  hintSeconds: amount(0.1, 86_400, DEFAULT_PACE.hintInterval, "The time between one ISP's batches of hints"),
  maxMegabytes: count(
    1,
    100_000_000,
    DEFAULT_MAX_MEGABYTES,
    "The cap on what a node keeps of others' statements",
  ),
  roundSeconds: amount(0.1, 86_400, DEFAULT_PACE.roundInterval, 'The time between rounds of catching up'),

  delayMs: amount(0, 60_000, 50, 'The median one-way delay of a link'),
  loss: fraction(0.01, 'The chance that a link loses a gossip message'),
  downtime: amount(0, 0.9, 0.005, 'The share of the time that an honest node is down'),
  outageMinutes: amount(1, 100_000, 30, 'The mean length of an outage'),
  clockSkewSeconds: amount(0, 86_400, 2, "The most that a node's clock is out, either way"),
  partitionHours: amount(0, 8760, 0, 'How long from the start the network is split in halves'),
  dropperShare: amount(0, 0.95, 0, 'The share of all members that pass nothing on'),
  flooders: count(0, 100, 0, 'Members that flood the gossip with true but useless statements'),
  floodStatements: count(1, 1_000_000, 2500, 'The statements that each flooder makes'),
  floodRate: amount(0.001, 1_000_000, 1000, 'The statements that each flooder makes in a second'),

  userBits: count(1, 64, PROFILES.hashcash.userBits, 'The worth of a user stamp'),
  domainBits: count(1, 64, PROFILES.hashcash.domainBits, 'The worth of a domain stamp'),
  ...hardwareSettings,
})

/** No log-normal distribution has a mean below its median. */
export const meanAboveMedian = z.refine<Record<string, unknown>>(
  ({ readMedianHours, readMeanHours }) => Number(readMedianHours) <= Number(readMeanHours),
  { path: ['readMeanHours'], error: 'takes a number no less than read_median_hours' },
)

/** Refuses a setting that has been changed where it would have no effect. */
function onlyWhere(hasLevel: boolean, name: keyof WorldSettings, error: string) {
  const usual = worldSettings.shape[name].parse(undefined)
  return z.refine<Record<string, unknown>>(
    (values) => (values.level !== undefined) === hasLevel || (values[name] ?? usual) === usual,
    { path: [name], error },
  )
}

const NEEDS_LEVEL = 'counts only at a level: set level to watch, ask or strict'
const NEEDS_NO_LEVEL = 'counts only where no level is set'

/** For every scenario that has a level. The last fills in the toll, so that a report shows the one that was played. */
export const levelChecks = [
  onlyWhere(true, 'missRate', NEEDS_LEVEL),
  onlyWhere(true, 'falseAlarmRate', NEEDS_LEVEL),
  onlyWhere(false, 'markShare', NEEDS_NO_LEVEL),
  onlyWhere(false, 'unpaidSpamRate', NEEDS_NO_LEVEL),
  z.overwrite<Record<string, unknown>>((values) => ({ ...values, toll: tollOf(values as LevelTerms).share })),
]

export type WorldSettings = z.infer<typeof worldSettings>
