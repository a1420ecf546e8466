import { execFile } from 'node:child_process'
import { realpathSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { basename, dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { codeOf, Fault, messageOf } from '../../../base/fault.ts'
import { decodeSavedText } from '../../../base/saved-text.ts'

// Other programs on this host: their files, their output and their users.

/** A file of another program's configuration. */
export async function readConfigFile(path: string): Promise<string> {
  try {
    return decodeSavedText(await readFile(path))
  } catch (error) {
    throw new Fault('usage', `cannot read ${path} (${codeOf(error)}).`, error)
  }
}

/** A file that is shipped for another program, by its path in contrib/. */
export function readContrib(path: string): Promise<string> {
  const root = dirname(createRequire(import.meta.url).resolve('poebond/package.json'))
  return readFile(join(root, 'contrib', path), 'utf8')
}

/** With links followed, as far as it exists. */
export function realPath(path: string): string {
  try {
    return realpathSync(path)
  } catch {
    return path === dirname(path) ? path : join(realPath(dirname(path)), basename(path))
  }
}

/** What a program of the host prints, or undefined if it is not installed. If it fails, the fault quotes its error output. */
export async function outputOf(program: string, args: readonly string[]): Promise<string | undefined> {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/usr/local/sbin` }
  try {
    return (await promisify(execFile)(program, args, { env, timeout: 60_000, maxBuffer: 1e8 })).stdout
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    const said = (error as { stderr?: string }).stderr?.trim()
    throw new Fault('usage', said || `${program} failed: ${messageOf(error)}`, error)
  }
}

/** The name of a user or a group that is given by name or by number, if it has one. */
export async function unixName(kind: 'passwd' | 'group', id: string): Promise<string | undefined> {
  const entry = await outputOf('getent', [kind, '--', id]).catch(() => undefined)
  return /^[\w.-]+(?=:)/.exec(entry ?? '')?.[0]
}

export async function unixAccount(name: string): Promise<{ uid: number; groups: number[] } | undefined> {
  const ask = (flag: string): Promise<string | undefined> =>
    outputOf('id', [flag, '--', name]).catch(() => undefined)
  const [uid, groups] = await Promise.all([ask('-u'), ask('-G')])
  return uid && groups ? { uid: Number(uid), groups: groups.split(' ').map(Number) } : undefined
}
