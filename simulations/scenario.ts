import type { z } from 'zod'
import type { Unit } from './units.ts'

export const DEFENCES = ['none', 'local', 'paper', 'full'] as const
export type DefenceName = (typeof DEFENCES)[number]

/** Settings by name, once a scenario's schema has passed them. */
export type Values = Readonly<Record<string, unknown>>

export interface Figure {
  readonly label: string
  readonly unit: Unit
  /** What a table says where the figure is null. */
  readonly absent?: string
  /** Only a run at a level has it. */
  readonly needsLevel?: boolean
  /** Only a run with such settings has it. */
  onlyIf?(settings: Values): boolean
}

/** The cost by which a scenario is judged, and the line that the papers draw for it. */
export interface Threshold {
  readonly field: string
  readonly title: string
  readonly seconds: number
  /** What a cost means on either side of the line. */
  readonly below: string
  readonly above: string
  /** The side that the defender hopes for. */
  readonly good: 'below' | 'above'
}

/** What came of one run. Whatever its scheme, every scenario answers these. */
export interface RunResult {
  readonly sent: number
  readonly delivered: number
  readonly read: number
  /** The attacker's work over the spam that was read. Null if none was. */
  readonly secondsPerSpamRead: number | null
  readonly rogueConvicted: boolean
  readonly honestConvicted: number
  /** From the start of the attack to its first conviction at an honest ISP. */
  readonly secondsToConviction: number | null
  /** Seconds since that conviction, each with the share of honest ISPs that knew of it by then. */
  readonly spread?: readonly (readonly [seconds: number, share: number])[]
  /** The scenario's other figures. */
  readonly [figure: string]: unknown
}

/** The start of the result of a scenario that has no spam, or convicts nobody. */
export const NO_ATTACK = {
  sent: 0,
  delivered: 0,
  read: 0,
  secondsPerSpamRead: null,
  rogueConvicted: false,
  honestConvicted: 0,
  secondsToConviction: null,
} as const

export interface RunInput<Settings = Values> {
  readonly settings: Settings
  readonly defence: DefenceName
  readonly seed: number
}

/** Told, now and then, how much of a run is done: from 0 to 1. */
export type Progress = (done: number) => void

/** A scenario as real nodes play it, under the full defence. Its settings and figures replace the scenario's. */
export interface Live extends Pick<Scenario, 'settings' | 'figures'> {
  /** The scenario's settings under which the model is most like the real nodes. */
  modelled(settings: Values): Values
  run(settings: Values, seed: number, progress: Progress, signal: AbortSignal): Promise<RunResult>
}

/** A question for the simulator. Nothing here is specific to bonds, so another scheme can add scenarios. */
export interface Scenario<Settings = Values> {
  readonly name: string
  readonly summary: string
  readonly settings: z.ZodObject
  /** The defences that it compares, weakest first, each with what it means here. */
  readonly defences: Readonly<Partial<Record<DefenceName, string>>>
  /** Whether it plays in a network of gossiping ISPs, whose traffic and convictions a report should chart. */
  readonly gossips?: boolean
  readonly live?: Live
  /** The fields of an outcome that a table shows, in order. */
  readonly figures: Readonly<Record<string, Figure>>
  readonly threshold?: Threshold
  /** About how many messages a run sends. */
  messages(settings: Settings): number
  run(run: RunInput<Settings>, progress?: Progress): Promise<RunResult>
  /** What a result means, in sentences that continue "With this defence, ". */
  conclude(outcome: RunResult): string
}
