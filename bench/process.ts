import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parse, stringify } from 'smol-toml'
import { Folder } from '../node/folder.ts'

/** The path of a built script, from this folder. */
export const scriptPath = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

export const MAIN = scriptPath('../cli/main.js')

/** Takes a step that undoes something. The steps run last first. */
export type Defer = (step: () => unknown) => void

export async function withScratch<T>(work: (folder: string, defer: Defer) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'poebond-bench-'))
  const steps: (() => unknown)[] = []
  try {
    return await work(folder, (step) => steps.unshift(step))
  } finally {
    for (const step of steps) await step()
    rmSync(folder, { recursive: true, force: true })
  }
}

/** Has a process killed at the end. Resolves when it exits. */
export function killLater(defer: Defer, child: ChildProcess): Promise<unknown[]> {
  const ended = once(child, 'exit')
  defer(() => child.kill('SIGKILL') && ended)
  return ended
}

/** Runs a script until the end, with its errors going to `log`. Resolves to its id once it has printed anything. */
export async function serve(defer: Defer, args: readonly string[], log?: string): Promise<number> {
  const child = spawn(process.execPath, args, {
    stdio: ['ignore', 'pipe', log ? openSync(log, 'a') : 'inherit'],
  })
  await Promise.race([once(child.stdout as NodeJS.ReadableStream, 'data'), killLater(defer, child)])
  if (child.exitCode !== null || !child.pid) throw new Error(`${args.join(' ')} did not start`)
  return child.pid
}

/** A process's resident memory in megabytes, now and at its peak. It counts mapped files too. Linux only. */
export function memoryOf(pid: number): { now: number; peak: number } {
  const status = readFileSync(`/proc/${pid}/status`, 'utf8')
  const read = (name: string): number => Number(new RegExp(`${name}:\\s*(\\d+)`).exec(status)?.[1]) / 1024
  return { now: read('VmRSS'), peak: read('VmHWM') }
}

/** The processor time that a process has used, in all of its threads. Linux counts it in hundredths of a second. */
export function processorMs(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15)
  return 10 * (Number(user) + Number(system))
}

/** Changes some settings in a node's folder, and leaves the rest of each section. */
export function configure(dir: string, changes: Record<string, object>): void {
  const { configPath } = new Folder(dir)
  const settings = parse(readFileSync(configPath, 'utf8'))
  const sections = Object.entries(changes).map(([name, values]) => [
    name,
    { ...(settings[name] as object), ...values },
  ])
  writeFileSync(configPath, stringify({ ...settings, ...Object.fromEntries(sections) }))
}
