import { stringify } from 'smol-toml'
import type { Described } from './setting.ts'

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
