import { stat } from 'node:fs/promises'
import { join } from 'node:path'
import { type KernelInUse, kernelInWords } from '../../../minting/native/load.ts'
import { formatEndpoint, isLoopback, listeningFault } from '../../config/endpoint.ts'
import { CONFIG, type Folder } from '../../folder.ts'
import type { Config } from '../../settings.ts'
import { freeDiskBytes } from '../health.ts'
import { answers, listenersOf, tryListening } from '../listeners.ts'
import { type Finding, fail, ok, orOk, warn } from './finding.ts'

const MEGABYTE = 1e6
/** LevelDB needs about this much to compact one level, and the warning leaves time to act. */
const TOO_LITTLE = 100 * MEGABYTE
const LITTLE = 1000 * MEGABYTE

/** Whether the keys and tokens are secret from other users, and readable by the folder's own. */
export async function checkFiles(folder: Folder): Promise<Finding[]> {
  const problems: Finding[] = []
  const owner = (await stat(folder.path)).uid
  for (const name of (await folder.files()).keys()) {
    if (name === CONFIG) continue
    const path = join(folder.path, name)
    const { mode, uid } = await stat(path)
    if (mode & 0o077) problems.push(fail('files', `${name} is open to other users`, `chmod 600 ${path}`))
    if (owner !== 0 && uid !== owner)
      problems.push(warn('files', `${name} does not belong to the folder's owner`, `chown ${owner} ${path}`))
  }
  return orOk(problems, 'files', 'the keys and tokens are private')
}

export async function checkDisk(folder: Folder): Promise<Finding> {
  const free = await freeDiskBytes(folder.path)
  const detail = `${Math.floor(free / MEGABYTE).toLocaleString('en')} MB free`
  if (free >= LITTLE) return ok('disk', detail)
  const fix = `Make room on the disk of ${folder.path}. When it is full, mail is neither bonded nor checked.`
  return (free < TOO_LITTLE ? fail : warn)('disk', `only ${detail}`, fix)
}

/** A running node must answer at each listener, and a stopped one must be able to take each. */
export async function checkPorts(config: Config, isRunning: boolean): Promise<Finding[]> {
  const { gateway } = config
  const listeners = listenersOf(config).filter(
    ({ section }) => config.tickets.server !== 'alone' || section === 'admin' || section === 'public',
  )
  const problems: Finding[] = []
  const risks: Finding[] = []
  for (const { section, setting, listen } of listeners) {
    const where = formatEndpoint(listen)
    const error = isRunning ? undefined : await tryListening(listen)
    if (error) {
      const { message } = listeningFault(setting, listen, error)
      problems.push(fail('ports', message, `Change ${setting}, or free ${where}.`))
    }
    if (isRunning && !(await answers(listen))) {
      const fix = 'Restart the node: it opens its listeners only at the start.'
      problems.push(fail('ports', `${setting}: nothing answers at ${where}`, fix))
    }
    if (section === 'milter' && !('path' in listen) && !isLoopback(listen)) {
      const fix = 'Move it to loopback, or let only your mail servers through the firewall.'
      risks.push(warn('ports', `${setting}: whoever reaches ${where} can spend any bond`, fix))
    }
  }
  if (isRunning && gateway.listen && gateway.next_hop && !(await answers(gateway.next_hop))) {
    const detail = `gateway.next_hop: nothing answers at ${formatEndpoint(gateway.next_hop)}, so all mail is deferred`
    problems.push(fail('ports', detail, 'Start the mail server, or mend the setting and restart the node.'))
  }
  const sections = [...new Set(listeners.map(({ section }) => section))].join(', ')
  return [...orOk(problems, 'ports', `${sections} ${isRunning ? 'answer' : 'are free'}`), ...risks]
}

/** A mail server may well have no compiler, so only a kernel that was built and does not work is a problem. */
export function checkMinting(inUse: KernelInUse): Finding {
  if (inUse.native === 'broken') return warn('minting', inUse.detail, 'poebond kernel build')
  return ok('minting', inUse.native === 'unbuilt' ? kernelInWords(inUse) : inUse.detail)
}
