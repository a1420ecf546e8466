import { closest, distance } from 'fastest-levenshtein'
import { z } from 'zod'
import { Fault } from '../base/fault.ts'
import { inUnitOf } from '../base/typed-number.ts'
import { DEFENCES, type DefenceName, type Live, type Scenario, type Values } from './scenario.ts'
import { count, wordFrom } from './settings.ts'

/** What someone has asked of the simulator, checked and with every default filled in. */
export interface Plan {
  readonly scenario: Scenario
  readonly title: string
  readonly settings: Values
  /** The one defence to run. Without it, a table compares them all. */
  readonly defence: DefenceName | undefined
  readonly seeds: readonly number[]
  /** Set if real nodes are to play it, beside the model. */
  readonly live: Live | undefined
}

/** A setting as a person gave it. */
export interface Choice {
  readonly name: string
  readonly value: unknown
  /** Where they gave it: a flag, or a line of a file. */
  readonly place: string
}

/** The settings that say how a scenario is run, and are no part of its world. */
export const planSettings = z.object({
  title: z.string({ error: 'takes text in quotes' }).optional().describe('A heading for the report'),
  defence: wordFrom(DEFENCES)
    .optional()
    .describe(`The one defence to run: ${DEFENCES.join(', ')}`),
  seed: count(0, Number.MAX_SAFE_INTEGER - 1000, 1, 'The seed of the first run'),
  seeds: count(1, 1000, 1, 'How many seeds to run, counting up from the first'),
})

/** `complaintRate` as files spell it. */
export function flagSpelling(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)
}

/** What is left of a name without its letter case and its separators. */
export function bare(name: string): string {
  return name.toLowerCase().replace(/[-_\s]/g, '')
}

export function suggestion(mistake: string, names: readonly string[]): string {
  const written = mistake.toLowerCase()
  const nearest = closest(written, names)
  return distance(written, nearest) <= Math.max(2, written.length / 3) ? ` Did you mean ${nearest}?` : ''
}

export function defencesOf({ defences }: Scenario): DefenceName[] {
  return Object.keys(defences) as DefenceName[]
}

/** As `planOf`, for a run on real nodes. */
export function livePlanOf(scenario: Scenario, choices: readonly Choice[]): Plan {
  const { name, live, defences } = scenario
  if (!live) throw new Fault('usage', `Real nodes cannot play ${name}. Try: poebond simulate blast --live`)
  const staged = {
    ...scenario,
    settings: live.settings,
    figures: live.figures,
    defences: { full: defences.full },
  }
  return { ...planOf(staged, choices, `${name} on real nodes`), live }
}

/** Of two choices of one setting the later stands. Throws a fault that names every mistake. */
export function planOf(scenario: Scenario, choices: readonly Choice[], subject = scenario.name): Plan {
  const names = Object.keys({ ...planSettings.shape, ...scenario.settings.shape })
  const chosen = new Map<string, Choice>()
  const mistakes: string[] = []
  for (const choice of choices) {
    const name = names.find((candidate) => bare(candidate) === bare(choice.name))
    if (name) chosen.set(name, choice)
    else {
      const hint = suggestion(choice.name, names.map(flagSpelling)) || ' --template lists them all.'
      mistakes.push(`${choice.place}: ${choice.name} is not a setting of ${subject}.${hint}`)
    }
  }
  const values = Object.fromEntries([...chosen].map(([name, { value }]) => [name, inUnitOf(name, value)]))
  const [how, world] = [planSettings.safeParse(values), scenario.settings.safeParse(values)]
  for (const { path, message } of [...(how.error?.issues ?? []), ...(world.error?.issues ?? [])]) {
    mistakes.push(explain(String(path[0]), message, chosen.get(String(path[0]))))
  }
  if (how.data?.defence && !scenario.defences[how.data.defence]) {
    const problem = `takes only ${defencesOf(scenario).join(', ')} in ${subject}`
    mistakes.push(explain('defence', problem, chosen.get('defence')))
  }
  if (!how.data || !world.data || mistakes.length > 0) throw new Fault('usage', mistakes.join('\n'))
  const { title, defence, seed, seeds } = how.data
  return {
    scenario,
    title: title || scenario.name,
    defence,
    live: undefined,
    settings: world.data,
    seeds: Array.from({ length: seeds }, (_, n) => seed + n),
  }
}

function explain(name: string, problem: string, choice: Choice | undefined): string {
  if (!choice) return `${flagSpelling(name)} ${problem}.`
  if (problem.includes(', not ')) return `${choice.place}: ${flagSpelling(name)} ${problem}.`
  const given = typeof choice.value === 'number' ? choice.value : JSON.stringify(choice.value)
  return `${choice.place}: ${flagSpelling(name)} ${problem}, not ${given}.`
}

/** The settings that differ from the scenario's defaults, as a file would give them. */
export function departures({ scenario, settings }: Plan): string[] {
  const defaults = scenario.settings.parse({})
  return Object.entries(settings)
    .filter(([name, value]) => value !== defaults[name])
    .map(([name, value]) => `${flagSpelling(name)} = ${JSON.stringify(value)}`)
}
