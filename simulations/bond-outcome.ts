import type { StampRole } from '../bonds/bound-stamp.ts'
import { type ChosenHardware, dollarsFor, hardwareOf } from './hardware.ts'
import type { Isp } from './model/isp.ts'
import type { World } from './model/world.ts'
import type { Figure, RunResult } from './scenario.ts'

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

/** The most points that the curve of a conviction's spread is given. */
const SPREAD_POINTS = 100

export const totalOf = (values: readonly number[]): number =>
  values.reduce((total, value) => total + value, 0)

export const per = (total: number, count: number): number | null => (count > 0 ? total / count : null)

/** The time that this many hashes take. Where nobody asks for postage, nobody would have done them. */
export function secondsFor(world: World, hashes: number): number {
  return world.defence.asksPostage ? hashes / hardwareOf(world.settings).hashRate : 0
}

export function attackersWork(world: World, role: StampRole): number {
  const attackers = [...world.identities.values()].filter(({ honest }) => !honest)
  return secondsFor(world, totalOf(attackers.map(({ hashes }) => hashes[role])))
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

/** What a world that has run has to show. */
export function resultOf(world: World): RunResult {
  const { spam, isps, recipients, wantedFlows } = world
  const { read, recalled } = recipients.count()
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
    wantedSent: totalOf(wantedFlows.map(({ sent }) => sent)),
    wantedFailed: totalOf(wantedFlows.map(({ refused }) => refused.total)),
    gossipBytesPerNode: totalOf(isps.map(({ host }) => host.bytesReceived)) / isps.length,
    statementsRefused: world.gossip.refused.toRecord(),
    ...spreadOf(isps.map(delayAt).filter(Number.isFinite), isps.length),
  }
}
