import { readFile } from 'node:fs/promises'
import { stringify } from 'smol-toml'
import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { readSavedToml } from '../base/saved-toml.ts'
import { findScenario, SCENARIOS } from './catalogue.ts'
import { type Choice, fileSpelling, normalised, type Plan, schemasOf, suggestion, valuesOf } from './plan.ts'
import type { Scenario } from './scenario.ts'

const NAMES = SCENARIOS.map(({ name }) => name)
const KNOWN = `The scenarios are ${NAMES.join(', ')}.`

interface OpenedScenario {
  readonly scenario: Scenario
  readonly choices: readonly Choice[]
}

/** The scenario of this name, or else the one that the file of this name builds on, with the file's settings. */
export async function openScenario(nameOrPath: string): Promise<OpenedScenario> {
  const scenario = findScenario(nameOrPath)
  if (scenario) return { scenario, choices: [] }
  const saved = await readFile(nameOrPath).catch((error) => {
    if (codeOf(error) !== 'ENOENT') throw new Fault('usage', `Cannot read ${nameOrPath}: ${messageOf(error)}`)
    const hint = suggestion(nameOrPath, NAMES)
    throw new Fault('usage', `"${nameOrPath}" is neither a scenario nor a file.${hint}\n${KNOWN}`)
  })
  return parseScenarioFile(nameOrPath, saved)
}

export function parseScenarioFile(path: string, saved: Uint8Array): OpenedScenario {
  const choices = new Map<string, Choice>()
  for (const choice of choicesIn(path, saved)) {
    if (choices.has(normalised(choice.name)))
      throw new Fault('usage', `${path}: ${choice.name} is set twice.`)
    choices.set(normalised(choice.name), choice)
  }
  const base = choices.get('scenario')
  if (!base) throw new Fault('usage', `${path}: add a line such as scenario = "blast". ${KNOWN}`)
  const name = String(base.value)
  const scenario = findScenario(name)
  const hint = suggestion(name, NAMES)
  if (!scenario) throw new Fault('usage', `${base.place}: there is no scenario "${name}".${hint}\n${KNOWN}`)
  return { scenario, choices: [...choices.values()].filter((choice) => choice !== base) }
}

function choicesIn(path: string, saved: Uint8Array): Choice[] {
  const toml = readSavedToml(saved)
  if ('problem' in toml) throw new Fault('usage', `${path}, line ${toml.line}: ${toml.problem}`)
  const lines = toml.text.split('\n')
  const names = lines.map((line) => line.replace(/=.*|["'[\]]/gs, '').trim())
  return Object.entries(toml.table).map(([name, value]) => {
    const index = names.indexOf(name)
    const place = index < 0 ? path : `${path}, line ${index + 1}`
    if (!lines[index]?.trim().startsWith('[')) return { name, value, place }
    throw new Fault('usage', `${place}: a scenario file has no sections. Remove the line [${name}].`)
  })
}

/** A file that gives this plan again, with every setting explained. */
export function formatScenarioFile(plan: Plan): string {
  const { scenario } = plan
  const values = valuesOf(plan)
  const entries = Object.entries(schemasOf(scenario)).map(([name, { description }]) => {
    const line = stringify({ [fileSpelling(name)]: values[name] }).trim() || `# ${fileSpelling(name)} =`
    // A toll that is written out would win over a level that is added to the file later.
    const isImplied = name === 'toll' && scenario.settings.parse({ level: values.level }).toll === values.toll
    return `# ${description}\n${isImplied ? '# ' : ''}${line}`
  })
  return [`# ${scenario.summary}\nscenario = "${scenario.name}"`, ...entries].join('\n\n')
}
