import { isDeepStrictEqual } from 'node:util'
import { Fault } from '../../../../base/fault.ts'
import { readSavedToml } from '../../../../base/saved-toml.ts'
import { withLastLineEnded } from './edits.ts'

/** Text values by their full names, such as `spool.deliver_to`. */
export type NewSettings = Record<string, string>

function flat(table: object, prefix = ''): [string, unknown][] {
  return Object.entries(table).flatMap(([name, value]) =>
    typeof value === 'object'
      ? flat(value, `${prefix}${name}.`)
      : [[`${prefix}${name}`.toLowerCase(), value]],
  )
}

function valuesIn(text: string): Record<string, unknown> | undefined {
  const toml = readSavedToml(Buffer.from(text))
  return 'table' in toml ? Object.fromEntries(flat(toml.table)) : undefined
}

/** TOML has many layouts. So each place is tried in turn, until the file reads as it did but for this one setting. */
function withSetting(text: string, [setting, value]: [string, string]): string {
  const [name, section] = setting.split('.').reverse()
  const [quoted, end] = [JSON.stringify(value), text.includes('\r\n') ? '\r\n' : '\n']
  const line = `${name} = ${quoted}`
  const places: [string, (found: string) => string][] = [
    [`(?<=\\b${name}["']?[ \\t]*=[ \\t]*)(?:"[^"\\n]*"|'[^'\\n]*')`, () => quoted],
    [`^# ${name} = .*`, (example) => `${example}${end}${line}`],
    [`^\\s*\\[\\s*${section}\\s*\\].*`, (heading) => `${heading}${end}${line}`],
    [`\\b${section}\\s*=\\s*\\{(?!\\s*\\})`, (start) => `${start} ${line},`],
    [`\\b${section}\\s*=\\s*\\{`, (start) => `${start} ${line} `],
    [`^[ \\t]*${section}\\.`, (start) => `${section}.${line}${end}${start}`],
    // A setting with no section stands before the first heading.
    [section ? '(?!)' : '^(?=[\\w[])', () => `${line}${end}`],
  ]
  const tries = places.flatMap(([pattern, change]) =>
    Array.from(
      text.matchAll(new RegExp(pattern, 'gim')),
      ({ 0: found, index }) => text.slice(0, index) + change(found) + text.slice(index + found.length),
    ),
  )
  const wanted = { ...valuesIn(text), [setting]: value }
  const made = [text, ...tries, `${withLastLineEnded(text)}${end}[${section}]${end}${line}${end}`].find(
    (one) => isDeepStrictEqual(valuesIn(one), wanted),
  )
  if (made !== undefined) return made
  throw new Fault(
    'usage',
    `poebond.toml: cannot set ${setting} to ${quoted}. Save the file as UTF-8, or set that by hand.`,
  )
}

/** Every comment and every other line stays as it is. */
export function withSettings(text: string, settings: NewSettings): string {
  return Object.entries(settings).reduce(withSetting, text)
}
