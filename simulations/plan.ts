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
  readonly live?: Live
}

/** A setting as a person gave it. */
export interface Choice {
  readonly name: string
  readonly value: unknown
  /** Where they gave it: a flag, or a line of a file. */
  readonly place: string
}

/** The settings that say how a scenario is run, and are no part of its world. */
const planSettings = z.object({
  title: z.string({ error: 'takes text in quotes' }).optional().describe('A heading for the report'),
  defence: wordFrom(DEFENCES)
    .optional()
    .describe(`The one defence to run: ${DEFENCES.join(', ')}`),
  seed: count(0, Number.MAX_SAFE_INTEGER - 1000, 1, 'The seed of the first run'),
  seeds: count(1, 1000, 1, 'How many seeds to run, counting up from the first'),
})

/** `complaintRate` as files spell it. */
export function fileSpelling(name: string): string {
  return name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`)
}

/** What is left of a name without its letter case and its separators. */
export function normalised(name: string): string {
  return name.toLowerCase().replace(/[-_\s]/g, '')
}

export function suggestion(mistake: string, names: readonly string[]): string {
  const written = mistake.toLowerCase()
  const nearest = closest(written, names)
  return distance(written, nearest) <= Math.max(2, written.length / 3) ? ` Did you mean ${nearest}?` : ''
}

/** Every setting that a scenario can be given, with those that say how it is run. */
export function schemasOf(scenario: Scenario): Record<string, z.ZodType> {
  return { ...planSettings.shape, ...scenario.settings.shape }
}

/** A plan's value for each of those. */
export function valuesOf({ title, defence, seeds, settings }: Plan): Values {
  return { title, defence, seed: seeds[0], seeds: seeds.length, ...settings }
}

function findSetting(scenario: Scenario, written: string): string | undefined {
  return Object.keys(schemasOf(scenario)).find((name) => normalised(name) === normalised(written))
}

export function defencesOf({ defences }: Scenario): DefenceName[] {
  return Object.keys(defences) as DefenceName[]
}

/** As `planOf`, for a run on real nodes. */
export function livePlanOf(scenario: Scenario, choices: readonly Choice[]): Plan {
  const { name, live, defences } = scenario
  if (!live) throw new Fault('usage', `Real nodes cannot play ${name}. Try: poebond simulate blast --live`)
  const { settings, figures } = live
  const staged = { ...scenario, settings, figures, defences: { full: defences.full } }
  return { ...planOf(staged, choices, `${name} on real nodes`), live }
}

/** If a setting is chosen twice, the later choice counts. Throws a fault that names every mistake. */
export function planOf(scenario: Scenario, choices: readonly Choice[], subject = scenario.name): Plan {
  const names = Object.keys(schemasOf(scenario))
  const chosen = new Map<string, Choice>()
  const mistakes: string[] = []
  for (const choice of choices) {
    const name = findSetting(scenario, choice.name)
    if (name) chosen.set(name, choice)
    else {
      const hint = suggestion(choice.name, names.map(fileSpelling)) || ' --template lists them all.'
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
  const seedList = Array.from({ length: seeds }, (_, n) => seed + n)
  return { scenario, title: title || scenario.name, defence, settings: world.data, seeds: seedList }
}

function explain(name: string, problem: string, choice: Choice | undefined): string {
  if (!choice) return `${fileSpelling(name)} ${problem}.`
  if (problem.includes(', not ') || !problem.startsWith('takes'))
    return `${choice.place}: ${fileSpelling(name)} ${problem}.`
  const given = typeof choice.value === 'number' ? choice.value : JSON.stringify(choice.value)
  return `${choice.place}: ${fileSpelling(name)} ${problem}, not ${given}.`
}

/** The settings that differ from the scenario's defaults, as a file would give them. */
export function changedSettings({ scenario, settings }: Plan): string[] {
  const defaults = scenario.settings.parse({})
  return Object.entries(settings)
    .filter(([name, value]) => value !== defaults[name])
    .map(([name, value]) => `${fileSpelling(name)} = ${JSON.stringify(value)}`)
}

const MOST_PLANS = 1000
/** `2,500` and `0,001` are one number each, though they would also make a list. */
const ONE_NUMBER = /^\s*(?:[1-9]\d{0,2}(?:,\d{3})+|\d+,0\d+)\s*%?\s*$/
const TEXT_SETTINGS = ['title', 'trace']

/** The values that a flag lists for this setting, such as `toll=0,0.25,0.5`. A file cannot list several. */
function listedValues(scenario: Scenario, name: string, { value, place }: Choice): unknown[] {
  if (!place.startsWith('--') || typeof value !== 'string' || TEXT_SETTINGS.includes(name)) return [value]
  const fits = (text: string): unknown => schemasOf(scenario)[name]?.safeParse(inUnitOf(name, text)).success
  const parts = value.split(',')
  return fits(value) && (ONE_NUMBER.test(value) || !parts.every(fits)) ? [value] : parts
}

/** A plan for every combination of the listed values. `names` are the settings that have several, the first changing slowest. */
export function sweepOf(scenario: Scenario, choices: readonly Choice[]): { names: string[]; plans: Plan[] } {
  const names: string[] = []
  let combinations: Choice[][] = [[]]
  for (const [index, choice] of choices.entries()) {
    const name = findSetting(scenario, choice.name)
    const isLast = !choices
      .slice(index + 1)
      .some((later) => normalised(later.name) === normalised(choice.name))
    const values = name && isLast ? listedValues(scenario, name, choice) : [choice.value]
    if (name && values.length > 1) names.push(name)
    if (combinations.length * values.length > MOST_PLANS)
      throw new Fault('usage', `${choice.place}: a sweep has at most ${MOST_PLANS} combinations.`)
    combinations = combinations.flatMap((before) => values.map((value) => [...before, { ...choice, value }]))
  }
  return { names, plans: combinations.map((combination) => planOf(scenario, combination)) }
}
