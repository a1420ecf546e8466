import { Fault } from '../base/fault.ts'
import { inUnitOf } from '../base/typed-number.ts'
import { bare, type Choice, type Plan, planOf, planSettings } from './plan.ts'
import type { Scenario } from './scenario.ts'
import type { Study } from './study.ts'

/** Plans that differ in the settings which were given as lists. */
export interface PlanSweep {
  /** Those settings, the first changing slowest. None, if there is just the one plan. */
  readonly names: readonly string[]
  readonly plans: readonly Plan[]
}

export interface SweptStudies {
  readonly names: readonly string[]
  readonly studies: readonly Study[]
}

const MOST_PLANS = 1000
/** `2,500` and `0,001` are one number each, though they would also make a list. */
const ONE_NUMBER = /^\s*(?:[1-9]\d{0,2}(?:,\d{3})+|\d+,0\d+)\s*%?\s*$/
const TEXT_SETTINGS = ['title', 'trace']

/** Every combination of the values of each flag that has several, such as `toll=0,0.25,0.5`. */
export function sweepOf(scenario: Scenario, choices: readonly Choice[]): PlanSweep {
  const settingOf = (name: string): string | undefined =>
    Object.keys({ ...planSettings.shape, ...scenario.settings.shape }).find((one) => bare(one) === bare(name))
  const fits = (name: string, value: unknown): boolean =>
    ({ ...planSettings.shape, ...scenario.settings.shape })[name as 'seed'].safeParse(inUnitOf(name, value))
      .success
  const names: string[] = []
  let combinations: Choice[][] = [[]]
  for (const [index, choice] of choices.entries()) {
    const { value, place } = choice
    const name = settingOf(choice.name)
    const isLast = !choices.slice(index + 1).some((later) => bare(later.name) === bare(choice.name))
    let values = [value]
    if (
      name &&
      isLast &&
      place.startsWith('--') &&
      typeof value === 'string' &&
      !TEXT_SETTINGS.includes(name)
    ) {
      const parts = value.split(',')
      const isOne = fits(name, value) && (ONE_NUMBER.test(value) || !parts.every((part) => fits(name, part)))
      if (!isOne) values = parts
      if (values.length > 1) names.push(name)
    }
    if (combinations.length * values.length > MOST_PLANS)
      throw new Fault('usage', `${place}: a sweep has at most ${MOST_PLANS} combinations.`)
    combinations = combinations.flatMap((before) =>
      values.map((one) => [...before, { ...choice, value: one }]),
    )
  }
  return { names, plans: combinations.map((combination) => planOf(scenario, combination)) }
}

/** The value that a study had for a swept setting. */
export function sweptValue({ plan }: Study, name: string): unknown {
  const { defence, seeds, settings } = plan
  return { defence, seed: seeds[0], seeds: seeds.length, ...settings }[name]
}
