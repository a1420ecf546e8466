import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs'
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { delimiter, join, resolve } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '../../../../base/fault.ts'
import { outputOf, realPath } from '../system.ts'

// Finding, running and signalling the programs of this host.

export function findProgram(...names: string[]): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin']
  return names.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync)
}

/** What a program prints. It must be installed, and must succeed. */
export async function run(program: string, ...args: string[]): Promise<string> {
  const printed = await outputOf(program, args)
  if (printed === undefined) throw new Fault('usage', `${program} is not installed.`)
  return printed
}

export const hasSystemd = (): boolean => existsSync('/run/systemd/system')

export async function unitProperty(unit: string, name: string): Promise<string> {
  return hasSystemd() ? (await run('systemctl', 'show', '--value', '-p', name, '--', unit)).trim() : ''
}

/** A service that our reload brought down must be started again when the changes are put back. */
const wereActive = new Set<string>()

/** Resolves to whether any of these services was running. */
export async function reloadUnits(...units: string[]): Promise<boolean> {
  for (const unit of units)
    if (/^(?:active|activating|reloading)$/.test(await unitProperty(unit, 'ActiveState')))
      wereActive.add(unit)
  const active = units.filter((unit) => wereActive.has(unit))
  if (active.length > 0) await run('systemctl', 'reload-or-restart', ...active)
  return active.length > 0
}

/** One of the files that Linux keeps about a process. It is empty once the process has ended. */
export function aboutProcess(pid: number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8')
  } catch {
    return ''
  }
}

export const wordsOf = (pid: number): string[] => aboutProcess(pid, 'cmdline').split('\0').filter(Boolean)
const parentOf = (pid: number): number => Number(/^PPid:\s*(\d+)/m.exec(aboutProcess(pid, 'status'))?.[1])

/** The path after a flag in a process's command line, in any of the ways to write that. */
export function pathAfter(flag: string, pid: number): string | undefined {
  const words = wordsOf(pid)
  const at = words.findIndex((word) => word.startsWith(flag))
  const path = at < 0 ? undefined : words[at]?.slice(flag.length).replace(/^=/, '') || words[at + 1]
  return path && realPath(resolve(realPath(`/proc/${pid}/cwd`), path))
}

/** The processes that match, without their children, and without those of containers, whose paths are not ours. */
export function findProcesses(matches: (pid: number) => boolean): number[] {
  const spaceOf = (pid: number): string => {
    try {
      return readlinkSync(`/proc/${pid}/ns/pid`)
    } catch {
      return ''
    }
  }
  const pids = existsSync('/proc/self') ? readdirSync('/proc').map(Number).filter(Boolean) : []
  const found = pids.filter((pid) => spaceOf(pid) === spaceOf(process.pid) && matches(pid))
  return found.filter((pid) => !found.includes(parentOf(pid)))
}

/** Has daemons read their configuration again. Returns whether there was one. */
export function hangUp(pids: readonly number[]): boolean {
  for (const pid of pids) process.kill(pid, 'SIGHUP')
  return pids.length > 0
}

/** The process that a pid file names, if it is still that program. */
export function daemonIn(pidFile: string, program: string): number[] {
  const pid = existsSync(pidFile) ? Number.parseInt(readFileSync(pidFile, 'utf8'), 10) : 0
  return wordsOf(pid)[0]?.includes(program) ? [pid] : []
}

/** Resolves to whether the condition came to hold in time. */
export async function waitUntil(seconds: number, holds: () => boolean | Promise<boolean>): Promise<boolean> {
  for (const end = performance.now() + seconds * 1000; performance.now() < end; await sleep(100))
    if (await holds()) return true
  return false
}

/** Only root can enter the folder. */
export async function inTemporaryFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'poebond-'))
  return use(folder).finally(() => rm(folder, { recursive: true, force: true }))
}
