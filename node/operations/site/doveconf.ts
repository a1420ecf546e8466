import { existsSync, readdirSync } from 'node:fs'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { readConfigFile } from './files.ts'
import { outputOf } from './programs.ts'

/** A block of Dovecot's configuration, such as `namespace inbox { ... }`, or the whole of it. */
export class DovecotBlock {
  readonly name: string
  readonly settings = new Map<string, string>()
  readonly #blocks: [string, DovecotBlock][] = []

  constructor(name = '') {
    this.name = name
  }

  /** Reads what `doveconf` prints, which has one setting or brace a line. */
  static parse(text: string): DovecotBlock {
    const open = [new DovecotBlock()]
    for (const line of text.split('\n').map((one) => one.trim())) {
      const block = open.at(-1) as DovecotBlock
      const [, key, value = ''] = /^([^\s#=]+) =(.*)$/.exec(line) ?? []
      const [, kind, name = ''] = /^([^\s#]+)(.*)\{$/.exec(line) ?? []
      if (key) block.settings.set(key, unquoted(value))
      else if (kind) {
        const inner = new DovecotBlock(unquoted(name))
        block.#blocks.push([kind, inner])
        open.push(inner)
      } else if (line === '}' && open.length > 1) open.pop()
    }
    return open[0] as DovecotBlock
  }

  get(key: string): string {
    return this.settings.get(key) ?? ''
  }

  blocks(kind: string): DovecotBlock[] {
    return this.#blocks.filter(([one]) => one === kind).map(([, block]) => block)
  }

  /** A list of words, which 2.4 may also write as a block of `word = yes`. */
  words(key: string): string[] {
    const flags = this.blocks(key).flatMap(({ settings }) => [...settings])
    const chosen = flags.filter(([, value]) => value === 'yes').map(([word]) => word)
    return [
      ...this.get(key)
        .split(/[\s,]+/)
        .filter(Boolean),
      ...chosen,
    ]
  }
}

function unquoted(text: string): string {
  return /^"((?:[^"\\]|\\.)*)"$/.exec(text.trim())?.[1]?.replace(/\\(.)/g, '$1') ?? text.trim()
}

export async function doveconf(file: string, ...args: string[]): Promise<string> {
  const printed = await outputOf('doveconf', ['-c', file, ...args])
  if (printed !== undefined) return printed
  throw new Fault('usage', 'doveconf is not installed. Run this on the host where Dovecot runs.')
}

/** A configuration as one text, with the files that it includes written out, but for poebond's. */
export interface FlatConfig {
  readonly text: string
  readonly leftOut: readonly string[]
}

/** Dovecot's last setting wins, so only without our include can one see what the site itself has set. */
export async function withoutOurs(
  file: string,
  isOurs: (path: string, text: string) => boolean,
): Promise<FlatConfig> {
  const leftOut: string[] = []
  async function flatten(path: string, within: readonly string[]): Promise<string> {
    if (within.includes(path)) throw new Fault('usage', `${path} includes itself.`)
    const text = existsSync(path) || !isOurs(path, '') ? await readConfigFile(path) : ''
    if (within.length > 0 && isOurs(path, text)) {
      leftOut.push(path)
      return ''
    }
    const lines: string[] = []
    for (const line of text.split('\n')) {
      const [, optional, pattern] = /^\s*!include(_try)?\s+"?(.*?)"?\s*(?:\s#.*)?$/.exec(line) ?? []
      if (!pattern) {
        // A file that holds a setting's value is named from the folder of the file that sets it.
        lines.push(
          line.replace(
            /^(\s*(?:\w+\s*=\s*<|ssl_\w+_file\s*=\s*|(?:cert|key|ca|dh)_file\s*=\s*))(?!inline:)(?=[\w.])/,
            (start) => `${start}${dirname(path)}/`,
          ),
        )
        continue
      }
      for (const found of matches(resolve(dirname(path), pattern)))
        if (!optional || existsSync(found) || isOurs(found, ''))
          lines.push(await flatten(found, [...within, path]))
    }
    return lines.join('\n')
  }
  return { text: await flatten(resolve(file), []), leftOut }
}

/** The paths that a pattern with `*`, `?` or `[...]` stands for, in order. */
function matches(pattern: string): string[] {
  if (!/[*?[]/.test(pattern)) return [pattern]
  const last = pattern.slice(pattern.lastIndexOf('/') + 1)
  const source = last
    .replace(/[.+^$(){}|\\]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.')
    .replaceAll('[!', '[^')
  const shape = new RegExp(`^${last.startsWith('.') ? '' : '(?!\\.)'}${source}$`)
  return matches(dirname(pattern))
    .filter((folder) => existsSync(`${folder}/`))
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => shape.test(name))
        .sort()
        .map((name) => join(folder, name)),
    )
}

/** Lends a file that holds this text. It may have passwords, so nobody else can read it. */
export async function asConfigFile<T>(text: string, use: (file: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'poebond-'))
  try {
    await writeFile(join(folder, 'dovecot.conf'), `${text}\n`, { mode: 0o600 })
    return await use(join(folder, 'dovecot.conf'))
  } catch (error) {
    if (!(error instanceof Fault)) throw error
    // A line of this file is none of the operator's.
    throw new Fault(
      'usage',
      error.message.replace(/ file \S+\/poebond-\w+\/dovecot\.conf(?: line \d+)?/g, ''),
      error,
    )
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}
