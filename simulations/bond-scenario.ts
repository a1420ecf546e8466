import type { z } from 'zod'
import type { StampRole } from '../bonds/bound-stamp.ts'
import { type ChosenHardware, dollarsFor, hardwareOf } from '../bonds/hardware.ts'
import type { PoolLimits } from '../node/bonds/wallet/pool-shares.ts'
import { addSybils } from './actors/rogue.ts'
import { addBystanders } from './actors/sender.ts'
import { DEFENCE_MEANINGS } from './model/environment.ts'
import type { Isp } from './model/isp.ts'
import { World } from './model/world.ts'
import type { Figure, Live, RunResult, Scenario, Threshold } from './scenario.ts'
import { levelChecks, meanAboveMedian, type WorldSettings, worldSettings } from './settings.ts'
import { judgeSpam, SPAM_THRESHOLD } from './thresholds.ts'
import { per, sum } from './units.ts'

export const SPAM_FIGURES = {
  sent: { label: 'spam sent', unit: 'count' },
  delivered: { label: 'spam delivered', unit: 'count' },
  read: { label: 'spam read', unit: 'count' },
  recalled: { label: 'spam recalled unread', unit: 'count' },
  revoked: { label: 'spam revoked', unit: 'count' },
  tolled: { label: 'bonds taken as tolls', unit: 'count' },
  workSeconds: { label: "attacker's work", unit: 'seconds' },
  workDollars: { label: '  in money', unit: 'dollars' },
  secondsPerSpamSent: { label: 'work per spam sent', unit: 'seconds' },
  secondsPerSpamRead: { label: 'work per spam read', unit: 'seconds', absent: 'none read' },
  dollarsPerSpamRead: { label: '  in money', unit: 'dollars', absent: 'none read' },
  secondsAtScale: { label: '  if the attack were larger', unit: 'seconds', absent: 'none read' },
  secondsPerDoubtedRead: {
    label: 'work per doubted spam read',
    unit: 'seconds',
    absent: 'none read',
    needsLevel: true,
  },
  rogueConvicted: { label: 'rogue convicted', unit: 'yes-no' },
  secondsToConviction: { label: 'time to conviction', unit: 'seconds', absent: 'never' },
  secondsTo95Percent: { label: '  then until 95% know', unit: 'seconds', absent: 'never' },
} satisfies Record<string, Figure>

export const NETWORK_FIGURES = {
  honestConvicted: { label: 'honest ISPs convicted', unit: 'count' },
  wantedSent: { label: 'wanted mail sent', unit: 'count' },
  wantedFailed: { label: '  whose bond failed', unit: 'count' },
  gossipBytesPerNode: { label: 'gossip received per node', unit: 'bytes' },
} satisfies Record<string, Figure>

/** The most points in the curve of a conviction's spread. */
const SPREAD_POINTS = 100

/** The time that this many hashes take. Where nobody asks for postage, nobody would have done them. */
export function secondsFor(world: World, hashes: number): number {
  return world.defence.asksPostage ? hashes / hardwareOf(world.settings).hashRate : 0
}

/** The time that one bond takes to mint. */
export const secondsPerBond = (world: World): number => secondsFor(world, 2 ** world.settings.userBits)

export function attackersWork(world: World, role: StampRole): number {
  const attackers = [...world.identities.values()].filter(({ honest }) => !honest)
  return secondsFor(world, sum(attackers.map(({ hashes }) => hashes[role])))
}

/** What the attacker's work comes to for each message, in time and in money. */
export function attackerCosts(
  workSeconds: number,
  { sent, read }: { sent: number; read: number },
  chosen: ChosenHardware,
) {
  const workDollars = dollarsFor(workSeconds, hardwareOf(chosen))
  return {
    secondsPerSpamRead: per(workSeconds, read),
    secondsPerSpamSent: per(workSeconds, sent),
    dollarsPerSpamRead: per(workDollars, read),
    workSeconds,
    workDollars,
  }
}

/** How a conviction spread among this many ISPs, given how long after the first each one learned of it. */
export function spreadOf(delays: readonly number[], isps: number) {
  const curve = delays.toSorted((a, b) => a - b).map((delay, index) => [delay, (index + 1) / isps] as const)
  const step = Math.ceil(curve.length / SPREAD_POINTS)
  return {
    secondsTo95Percent: curve.find(([, share]) => share >= 0.95)?.[0] ?? null,
    spread: curve.filter((_, index) => index % step === 0 || index === curve.length - 1),
  }
}

/** The result of a world that has run. */
export function resultOf(world: World): RunResult {
  const { spam, isps, recipients, wantedFlows } = world
  const { read, doubtedRead, recalled } = recipients.count()
  const workSeconds =
    attackersWork(world, 'domain') + attackersWork(world, 'user') + attackersWork(world, 'pool')
  const honestKeys = new Set(isps.map(({ key }) => key))
  const [rogue = '', convictedAt] = [...world.convictions].find(([key]) => !honestKeys.has(key)) ?? []
  const delayAt = (isp: Isp): number => (isp.convictions.get(rogue) ?? Infinity) - (convictedAt ?? 0)
  return {
    sent: spam.sent,
    delivered: spam.delivered,
    read,
    ...attackerCosts(workSeconds, { sent: spam.sent, read }, world.settings),
    ...(world.settings.level && { doubtedRead, secondsPerDoubtedRead: per(workSeconds, doubtedRead) }),
    // A key that is never convicted can send any amount under its one domain stamp.
    secondsAtScale: per(workSeconds - (convictedAt === undefined ? attackersWork(world, 'domain') : 0), read),
    rogueConvicted: convictedAt !== undefined,
    honestConvicted: isps.filter(({ key }) => world.convictions.has(key)).length,
    secondsToConviction: convictedAt === undefined ? null : convictedAt - world.attackBegan,
    recalled,
    revoked: recipients.spamRevoked,
    tolled: world.tolls.of('taken'),
    unpaid: spam.unpaid,
    refused: spam.refused.toRecord(),
    wantedSent: sum(wantedFlows.map(({ sent }) => sent)),
    wantedFailed: sum(wantedFlows.map(({ refused }) => refused.total)),
    gossipBytesPerNode: sum(isps.map(({ host }) => host.bytesReceived)) / isps.length,
    statementsRefused: world.gossip.refused.toRecord(),
    ...spreadOf(isps.map(delayAt).filter(Number.isFinite), isps.length),
  }
}

type Measures<Name extends string> = Record<Name, number | null>

interface Definition<Shape extends z.ZodRawShape, Name extends string> {
  readonly name: string
  readonly summary: string
  /** Its own settings, and any of the world's that mean something more particular here. */
  readonly settings: Shape
  readonly defaults?: Partial<WorldSettings>
  /** False if the attack is not by spam, which leaves the figures of spam out of the table. */
  readonly spams?: boolean
  readonly figures?: Record<Name, Figure>
  /** For a scenario that does not spam. The others are judged by the cost of a spam that is read. */
  readonly threshold?: Threshold
  readonly live?: Live
  conclude?(outcome: RunResult & Measures<Name>): string
  /** What one user may take of a pool. By default there is no limit. */
  poolLimits?(settings: z.infer<z.ZodObject<Shape>>): PoolLimits
  /** About how many messages it sends, for showing progress. */
  messages(settings: WorldSettings & z.infer<z.ZodObject<Shape>>): number
  /** Puts the actors in the world. What it returns is called after the run, for the scenario's own figures. */
  setUp(world: World<z.infer<z.ZodObject<Shape>>>): () => Measures<Name> | Promise<Measures<Name>>
}

const EVENTS_PER_REPORT = 1024

/** A scenario that plays in a world of real ledgers. */
export function bondScenario<Shape extends z.ZodRawShape, Name extends string = never>(
  definition: Definition<Shape, Name>,
): Scenario<WorldSettings & z.infer<z.ZodObject<Shape>>> {
  const { name, summary, live, spams = true, conclude = judgeSpam } = definition
  const messages: typeof definition.messages = (settings) =>
    definition.messages(settings) + settings.bystanderMessages
  return {
    name,
    summary,
    settings: withDefaults(definition.defaults ?? {})
      .extend(definition.settings as z.ZodRawShape)
      .check(meanAboveMedian, ...levelChecks),
    defences: DEFENCE_MEANINGS,
    gossips: true,
    live,
    figures: { ...(spams ? SPAM_FIGURES : {}), ...definition.figures, ...NETWORK_FIGURES },
    threshold: spams ? SPAM_THRESHOLD : definition.threshold,
    messages,
    conclude,
    async run({ settings, defence, seed }, progress) {
      const world = new World({ ...settings, poolLimits: definition.poolLimits?.(settings) }, defence, seed)
      const measure = definition.setUp(world)
      addBystanders(world)
      addSybils(world)
      const planned = messages(settings)
      let events = 0
      await world.run(() => {
        if (++events % EVENTS_PER_REPORT !== 0) return
        progress?.(Math.min(1, sum([world.spam, ...world.wantedFlows].map(({ sent }) => sent)) / planned))
      })
      return { ...resultOf(world), ...(await measure()) }
    },
  }
}

function withDefaults(defaults: Partial<WorldSettings>): z.ZodObject {
  const changed = Object.entries(defaults).map(([name, value]) => {
    const setting = worldSettings.shape[name as keyof WorldSettings] as z.ZodDefault<z.ZodType>
    return [name, setting.unwrap().default(value).describe(String(setting.description))]
  })
  return worldSettings.extend(Object.fromEntries(changed))
}
