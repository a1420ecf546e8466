import type { z } from 'zod'
import { addBystanders } from './actors/bystanders.ts'
import { addSybils } from './actors/sybils.ts'
import { NETWORK_FIGURES, resultOf, SPAM_FIGURES, totalOf } from './bond-outcome.ts'
import { DEFENCE_MEANINGS } from './model/defence.ts'
import { World } from './model/world.ts'
import type { Figure, Live, RunResult, Scenario, Threshold, Values } from './scenario.ts'
import { meanAboveMedian, type WorldSettings, worldSettings } from './settings.ts'
import { judgeSpam, SPAM_THRESHOLD } from './thresholds.ts'

type Measures<Name extends string> = Record<Name, number | null>

interface Definition<Shape extends z.ZodRawShape, Name extends string> {
  readonly name: string
  readonly summary: string
  /** Its own settings, and any of the world's that mean something more particular here. */
  readonly settings: Shape
  readonly defaults?: Partial<WorldSettings>
  /** False if the attack is not by spam, which leaves the figures of spam out of the table. */
  readonly spams?: boolean
  readonly figures: Record<Name, Figure>
  /** For a scenario that does not spam. The others are judged by the cost of a spam that is read. */
  readonly threshold?: Threshold
  readonly live?: Live
  conclude?(outcome: RunResult & Measures<Name>): string
  /** About how many messages it sends, for showing progress. */
  messages(settings: WorldSettings & z.infer<z.ZodObject<Shape>>): number
  /** Puts the actors in the world. What it returns is called after the run, for the scenario's own figures. */
  setUp(world: World<z.infer<z.ZodObject<Shape>>>): () => Measures<Name> | Promise<Measures<Name>>
}

const EVENTS_PER_REPORT = 1024

/** A scenario that plays in a world of real ledgers. */
export function bondScenario<Shape extends z.ZodRawShape, Name extends string = never>(
  definition: Definition<Shape, Name>,
): Scenario {
  const { name, summary, spams = true, conclude = judgeSpam } = definition
  const typed = (settings: Values) => settings as Parameters<typeof definition.messages>[0]
  const messages = (settings: Values): number =>
    definition.messages(typed(settings)) + typed(settings).bystanderMessages
  return {
    name,
    summary,
    settings: withDefaults(definition.defaults ?? {})
      .extend(definition.settings as z.ZodRawShape)
      .check(meanAboveMedian),
    defences: DEFENCE_MEANINGS,
    gossips: true,
    live: definition.live,
    figures: { ...(spams ? SPAM_FIGURES : {}), ...definition.figures, ...NETWORK_FIGURES },
    threshold: spams ? SPAM_THRESHOLD : definition.threshold,
    messages,
    conclude,
    async run({ settings, defence, seed }, progress) {
      const world = new World(typed(settings), defence, seed)
      const measure = definition.setUp(world)
      addBystanders(world)
      addSybils(world)
      const planned = messages(settings)
      let events = 0
      await world.run(() => {
        if (++events % EVENTS_PER_REPORT !== 0) return
        progress?.(Math.min(1, totalOf([world.spam, ...world.wantedFlows].map(({ sent }) => sent)) / planned))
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
