import { spawn } from 'node:child_process'
import { statSync } from 'node:fs'
import { readFile } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import { PACKAGE_FOLDER } from '../../../../base/package.ts'
import type { Folder } from '../../../folder.ts'
import { realPath } from '../system.ts'
import { aboutProcess, findProcesses, pathAfter, run, unitProperty, waitUntil, wordsOf } from './processes.ts'

/** What is asked of the node, through its API. */
export interface NodeApi {
  /** The program that `run` is given to. */
  readonly main: string
  answers(): Promise<boolean>
  /** The ids of the first copies in the spool, or of those from one sender. */
  copies(sender?: string): Promise<string[]>
  settle(id: string, action: 'release' | 'drop'): Promise<unknown>
  /** What was done with the message that has this Message-ID. */
  actionsOn(id: string): Promise<string[]>
  hostsRunning(): Promise<number>
}

/** A large store may have to change its format first. */
const START_SECONDS = 300
const STOP_SECONDS = 90
/** A supervisor, if there is one, has started the node again by then. */
const SUPERVISOR_SECONDS = 1.5

function processesOf(dir: string): number[] {
  return findProcesses((pid) => {
    const words = wordsOf(pid)
    const at = words.findIndex((word) => /(?:\bpoebond|cli\/main\.js)$/.test(word))
    if (at < 1 || words[at + 1] !== 'run' || !/node[^/]*$/.test(words[0] ?? '')) return false
    const inherited = /(?:^|\0)POEBOND_DIR=([^\0]+)/.exec(aboutProcess(pid, 'environ'))?.[1]
    return (
      (pathAfter('--dir', pid) ??
        realPath(resolve(realPath(`/proc/${pid}/cwd`), inherited ?? PACKAGE_FOLDER))) === dir
    )
  })
}

/** Starts and stops the node of one folder: by systemd if that has a service for it, or else as a process of its own. */
export class NodeService {
  readonly folder: Folder
  readonly api: NodeApi
  readonly unit: string | undefined
  /** Whom the node runs as. */
  readonly owner: { uid: number; gid: number }
  /** The process that we started with no systemd, if we did. */
  pid: number | undefined
  readonly log: string

  private constructor(folder: Folder, api: NodeApi, unit: string | undefined, pid: number | undefined) {
    const { uid, gid } = statSync(pid ? `/proc/${pid}` : folder.path)
    this.folder = folder
    this.api = api
    this.unit = unit
    this.owner = { uid, gid }
    this.log = join(folder.path, 'poebond.log')
  }

  /** The folder's path must have no links in it. */
  static async of(folder: Folder, api: NodeApi): Promise<NodeService> {
    const [pid] = processesOf(folder.path)
    const running = pid && /([^/]+\.service)$/m.exec(aboutProcess(pid, 'cgroup'))?.[1]
    if (running && (await unitProperty(running, 'MainPID')) === `${pid}`)
      return new NodeService(folder, api, running, pid)
    const dir = / --dir (.*?) ; /.exec(await unitProperty('poebond.service', 'ExecStart'))?.[1]
    const isOurs = dir !== undefined && realPath(dir) === folder.path
    return new NodeService(folder, api, isOurs ? 'poebond.service' : undefined, isOurs ? undefined : pid)
  }

  isRunning(): boolean {
    return processesOf(this.folder.path).length > 0
  }

  /** A node in a container is out of our sight. One that is a container's first process would take us with it. */
  async assertCanStop(): Promise<void> {
    const [pid] = processesOf(this.folder.path)
    if (pid === 1 || (!pid && (await this.api.answers())))
      throw new Fault(
        'usage',
        'the node must be restarted, and this command cannot do that to its process. Stop it, and run this again.',
      )
  }

  async stop(): Promise<void> {
    if (this.unit) await run('systemctl', 'stop', this.unit)
    const pids = processesOf(this.folder.path)
    for (const pid of pids) process.kill(pid, 'SIGTERM')
    // A process has no command line once it has ended, and holds its ports until its last thread has.
    const hasEnded = (pid: number): boolean =>
      /^$|^State:\s*Z.*^Threads:\s*1$/ms.test(aboutProcess(pid, 'status').replace(/\n$/, ''))
    if (!(await waitUntil(STOP_SECONDS, () => pids.every(hasEnded))))
      throw new Fault('usage', `the node, process ${pids.join(' and ')}, did not stop.`)
    this.pid = undefined
  }

  async restart(): Promise<void> {
    const isForeign = !this.unit && !this.pid && this.isRunning()
    await this.stop()
    if (isForeign) await waitUntil(SUPERVISOR_SECONDS, () => this.isRunning())
    await this.start()
  }

  async start(): Promise<void> {
    const { unit, folder, api, log } = this
    let hasEnded = (): boolean | Promise<boolean> => !this.isRunning()
    if (unit && !this.isRunning()) {
      await run('systemctl', 'daemon-reload')
      await run('systemctl', 'reset-failed', unit).catch(() => {})
      await run('systemctl', 'restart', '--no-block', unit)
      hasEnded = async () =>
        (await unitProperty(unit, 'Job')) === '' && (await unitProperty(unit, 'SubState')) !== 'running'
    } else if (!this.isRunning()) {
      // The node's own user opens the log, so that root writes to nothing in that user's folder.
      const command = [
        '-c',
        'umask 077; exec "$@" >>"$0" 2>&1',
        log,
        process.execPath,
        api.main,
        'run',
        '--dir',
        folder.path,
      ]
      const child = spawn('/bin/sh', command, { ...this.owner, cwd: '/', detached: true, stdio: 'ignore' })
      child.on('error', () => {}).unref()
      this.pid = child.pid
      hasEnded = () => child.exitCode !== null || child.signalCode !== null
    }
    await waitUntil(START_SECONDS, async () => (await hasEnded()) || api.answers())
    if (await api.answers()) return
    const said = await (unit
      ? run('journalctl', '-o', 'cat', '-n', '20', '-u', unit)
      : readFile(log, 'utf8')
    ).catch(() => '')
    const cause = said.match(/(?<=^poebond: ).*/gm)?.at(-1) ?? `see ${unit ? `journalctl -u ${unit}` : log}.`
    throw new Fault('usage', `the node did not start: ${cause}`)
  }
}
