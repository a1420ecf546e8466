import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { codeOf, Fault, messageOf } from '../../../base/fault.ts'

/** What a program of the host prints, or undefined if it is not installed. A failure is a fault in its own words. */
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

export interface UnixAccount {
  readonly uid: number
  readonly groups: readonly number[]
}

export async function unixAccount(name: string): Promise<UnixAccount | undefined> {
  const ask = (flag: string): Promise<string | undefined> =>
    outputOf('id', [flag, '--', name]).catch(() => undefined)
  const [uid, groups] = await Promise.all([ask('-u'), ask('-G')])
  return uid && groups ? { uid: Number(uid), groups: groups.split(' ').map(Number) } : undefined
}
