import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { outputOf, readConfigFile } from './system.ts'

/** Postfix 3.7's, for a host that has no `postconf` to ask. */
const DEFAULTS = {
  compatibility_level: '0',
  queue_directory: '/var/spool/postfix',
  mail_owner: 'postfix',
  milter_protocol: '6',
  milter_connect_macros: 'j {daemon_name} {daemon_addr} v _',
  milter_mail_macros: 'i {auth_type} {auth_authen} {auth_author} {mail_addr} {mail_host} {mail_mailer}',
  milter_data_macros: 'i',
  milter_end_of_data_macros: 'i',
}

/** `$name`, `${name}`, `$(name)`, and the forms with `?` or `:`, whose values may be in braces. See postconf(5). */
const REFERENCE = /\$(?:(\w+)|\((\w+)\)|\{(\w+)(?:([?:])((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*))?\})/g
const DEEPEST = 20

/** The parameters of main.cf, or of one service with its overrides. */
export class PostfixParameters {
  readonly #values: ReadonlyMap<string, string>

  constructor(values: Iterable<readonly [string, string]>) {
    this.#values = new Map(values)
  }

  with(changes: Iterable<readonly [string, string]>): PostfixParameters {
    return new PostfixParameters([...this.#values, ...changes])
  }

  written(name: string): string {
    return this.#values.get(name) ?? ''
  }

  value(name: string): string {
    return this.expand(this.written(name))
  }

  list(name: string): string[] {
    return listItems(this.value(name))
  }

  expand(text: string, depth = 0): string {
    return text.replace(REFERENCE, (_, bare, round, braced, test, choices: string) => {
      const name = bare ?? round ?? braced
      if (depth > DEEPEST) throw new Fault('usage', `Postfix's parameter ${name} refers to itself.`)
      const value = this.expand(this.written(name), depth + 1)
      if (!test) return value
      const [, first = choices, second = ''] = /^\s*\{(.*?)\}\s*(?::\s*\{(.*)\}\s*)?$/.exec(choices) ?? []
      return this.expand((test === '?') === (value !== '') ? first : second, depth + 1)
    })
  }
}

/** One entry of master.cf. */
export interface PostfixService {
  readonly name: string
  readonly program: string
  readonly isChrooted: boolean
  readonly overrides: ReadonlyMap<string, string>
}

export interface PostfixConfig {
  readonly folder: string
  readonly main: PostfixParameters
  /** Those that call milters. */
  readonly services: readonly PostfixService[]
}

/** The items of a list. Braces keep commas and spaces within one. */
export function listItems(text: string, separators = /[\s,]/): string[] {
  const items = ['']
  let depth = 0
  for (const character of text) {
    depth += Number(character === '{') - Number(character === '}')
    if (depth <= 0 && separators.test(character)) items.push('')
    else items[items.length - 1] += character
  }
  return items.filter(Boolean)
}

export function unbraced(item: string): string {
  return item.replace(/^\{\s*(.*?)\s*\}$/, '$1')
}

/** An indented line continues the last, even across comments. */
function logicalLines(text: string): string[] {
  const lines = text.split('\n').filter((line) => !/^\s*(?:#|$)/.test(line))
  return lines
    .join('\n')
    .replace(/\s*\n[ \t]+/g, ' ')
    .split('\n')
}

function assignments(lines: readonly string[]): [string, string][] {
  return lines.flatMap((line) => {
    const [, name, value = ''] = /^([^\s=]+)\s*=(.*)$/.exec(line) ?? []
    return name ? [[name, value.trim()]] : []
  })
}

function serviceOf(line: string, main: PostfixParameters): PostfixService {
  const [name = '', , , , chroot, , , program = '', ...words] = listItems(line, /\s/)
  const options = words.flatMap((word, index) =>
    words[index - 1] === '-o' ? word : (/^-o(.+)/.exec(word)?.[1] ?? []),
  )
  const isChrooted =
    chroot === '-' ? Number.parseFloat(main.value('compatibility_level')) < 1 : chroot === 'y'
  return { name, program, isChrooted, overrides: new Map(assignments(options.map(unbraced))) }
}

export async function readPostfix(folder: string): Promise<PostfixConfig> {
  const written = logicalLines(await readConfigFile(join(folder, 'main.cf')))
  const builtIn = await outputOf('postconf', ['-d', ...Object.keys(DEFAULTS)]).catch(() => undefined)
  const main = new PostfixParameters([
    ...Object.entries(DEFAULTS),
    ...assignments([...(builtIn?.split('\n') ?? []), ...written]),
  ])
  const master = join(folder, 'master.cf')
  const services = logicalLines(existsSync(master) ? await readConfigFile(master) : '')
    .map((line) => serviceOf(line, main))
    .filter(({ program }) => program === 'smtpd' || program === 'cleanup')
  return { folder, main, services }
}
