import { closest, distance } from 'fastest-levenshtein'
import { stringify } from 'smol-toml'
import type { z } from 'zod'
import { type LineRemark, readSavedToml } from '../../base/saved-toml.ts'
import { inUnitOf } from '../../base/typed-number.ts'
import type { Described } from './setting.ts'
import { describeSettings } from './setting.ts'

export interface ConfigError {
  /** The setting's full name, or the line for a file that is not TOML. */
  readonly setting: string
  readonly problem: string
}

/** Settings by section. */
export type Defaults = Record<string, Record<string, unknown>>

/**
 * The settings in a saved file, or everything that is wrong with it. `check` judges them together.
 * `defaultsFor` gives the defaults that follow from what is written.
 */
export function readSettings<Schema extends z.ZodObject>(
  saved: Uint8Array,
  schema: Schema,
  check: (config: z.output<Schema>) => ConfigError[],
  defaultsFor: (written: z.output<Schema>) => Defaults,
): z.output<Schema> | ConfigError[] {
  const toml = readSavedToml(saved)
  if ('problem' in toml) return [atLine(toml)]
  const errors: ConfigError[] = []
  const table = normalised(toml.table, [], errors) as Defaults
  const { data, error } = schema.safeParse(table)
  if (!data) return [...errors, ...(error?.issues.flatMap((issue) => explain(issue, schema)) ?? [])]
  const filled = Object.entries(defaultsFor(data)).map(([name, values]) => [
    name,
    { ...values, ...table[name] },
  ])
  const config = filled.length > 0 ? schema.parse({ ...table, ...Object.fromEntries(filled) }) : data
  errors.push(...check(config))
  return errors.length === 0 ? config : errors
}

export function atLine({ line, problem }: LineRemark): ConfigError {
  return { setting: `line ${line}`, problem }
}

/** Puts names in lower case, since case matters in no setting, domain or login. Converts each value to the unit in its name. */
function normalised(value: unknown, path: readonly string[], errors: ConfigError[]): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || value instanceof Date)
    return value
  const table = new Map<string, unknown>()
  for (const [written, inner] of Object.entries(value)) {
    const name = written.toLowerCase()
    if (table.has(name)) errors.push({ setting: nameOf([...path, name]), problem: 'is set twice' })
    table.set(name, normalised(inUnitOf(name, inner), [...path, name], errors))
  }
  return Object.fromEntries(table)
}

function explain(issue: z.core.$ZodIssue, schema: z.ZodObject): ConfigError[] {
  if (issue.code !== 'unrecognized_keys') return [{ setting: nameOf(issue.path), problem: issue.message }]
  return issue.keys.map((key) => ({
    setting: nameOf([...issue.path, key]),
    problem: `is not a setting${suggestion(describeSettings(schema), issue.path, key)}`,
  }))
}

function nameOf(path: readonly PropertyKey[]): string {
  const names = path.filter((step) => typeof step === 'string')
  return names.map((name) => (/^[\w-]+$/.test(name) ? name : JSON.stringify(name))).join('.')
}

/** The setting that was probably meant: this name in another section, or a name spelled nearly the same. */
function suggestion(settings: readonly Described[], path: readonly PropertyKey[], key: string): string {
  const table = settings.find(({ section, name }) => section === path[0] && name === path[1])
  if (table) return `. ${table.entries}`
  const [elsewhere, ...others] = settings.filter(({ name }) => name === key)
  if (elsewhere && others.length === 0) {
    return ` here. It belongs ${elsewhere.section ? `under [${elsewhere.section}]` : 'above the first section'}`
  }
  const here = path[0] ?? ''
  const names = settings.flatMap(({ section, name }) => (section === here ? name : here ? [] : section))
  const nearest = closest(key, names)
  return distance(key, nearest) <= Math.max(2, key.length / 3) ? `. Did you mean ${nearest}?` : ''
}

/** A config file with these settings made, and all the others as comments. */
export function formatConfig(described: readonly Described[], settings: Record<string, unknown>): string {
  const blocks = described.map((setting, index, all) => {
    const heading = setting.section !== (all[index - 1]?.section ?? '') ? [`[${setting.section}]`] : []
    return [...heading, `# ${setting.about}`, lineFor(setting, settings)].join('\n')
  })
  // A table comes after its section's plain settings in TOML, so those that are set go last.
  const tables = described.flatMap((setting) => {
    const value = chosen(setting, settings)
    return isTable(value) ? stringify({ [setting.section]: { [setting.name]: value } }).trim() : []
  })
  return `${[...blocks, ...tables].join('\n\n')}\n`
}

function lineFor(setting: Described, settings: Record<string, unknown>): string {
  const value = chosen(setting, settings)
  if (isTable(value)) return '# It is at the end of this file.'
  if (value !== undefined) return `${setting.name} = ${inline(value)}`
  return `# ${setting.name} = ${inline(setting.shown)}`
}

function chosen({ section, name }: Described, settings: Record<string, unknown>): unknown {
  const table = section ? settings[section] : settings
  return isTable(table) ? table[name] : undefined
}

function isTable(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** A value in TOML, on one line. */
export function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(', ')}]`
  if (!isTable(value)) return JSON.stringify(value)
  const pairs = Object.entries(value).map(
    ([key, inner]) => `${/^\w+$/.test(key) ? key : inline(key)} = ${inline(inner)}`,
  )
  return `{ ${pairs.join(', ')} }`
}
