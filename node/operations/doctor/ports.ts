import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { type Endpoint, formatEndpoint, isLoopback, listeningFault } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import { type Finding, fail, ok, orWell, warn } from './finding.ts'

const PATIENCE_SECONDS = 3
const LOOPBACK_OF: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' }

/** Whether something takes a connection there. */
export async function answers(endpoint: Endpoint): Promise<boolean> {
  const socket = connect(
    'path' in endpoint ? endpoint : { ...endpoint, host: LOOPBACK_OF[endpoint.host] ?? endpoint.host },
  )
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(PATIENCE_SECONDS * 1000) })
    return true
  } catch {
    return false
  } finally {
    socket.on('error', () => {}).destroy()
  }
}

/** A running node must answer at each listener, and a stopped one must be able to take each. */
export async function checkPorts(config: Config, isRunning: boolean): Promise<Finding[]> {
  const troubles: Finding[] = []
  const forMail = config.tickets.server === 'alone' ? [] : (['milter', 'gossip'] as const)
  const sections = ['admin', 'public', ...forMail] as const
  for (const section of sections) {
    const { listen } = config[section]
    const setting = `${section}.listen`
    if (!isRunning) troubles.push(...(await checkFree(setting, listen)))
    else if (!(await answers(listen)))
      troubles.push(
        fail(
          'ports',
          `${setting}: nothing answers at ${formatEndpoint(listen)}`,
          'Restart the node: it reads its config only at the start.',
        ),
      )
  }
  const findings = orWell(
    troubles,
    ok('ports', `${sections.join(', ')} ${isRunning ? 'answer' : 'are free'}`),
  )
  const { listen } = config.milter
  if ('path' in listen || isLoopback(listen)) return findings
  const fix = 'Move it to loopback, or let only your mail servers through the firewall.'
  return [
    ...findings,
    warn('ports', `milter.listen: whoever reaches ${formatEndpoint(listen)} can spend any bond`, fix),
  ]
}

async function checkFree(setting: string, endpoint: Endpoint): Promise<Finding[]> {
  const taken = (error: unknown): Finding[] => [
    fail(
      'ports',
      listeningFault(setting, endpoint, error).message,
      `Change ${setting}, or free ${formatEndpoint(endpoint)}.`,
    ),
  ]
  // A socket file that nothing answers at is left from a crash, and the node clears it away.
  if ('path' in endpoint) return (await answers(endpoint)) ? taken(new Error('EADDRINUSE')) : []
  const probe = createServer()
  try {
    await once(probe.listen(endpoint.port, endpoint.host), 'listening')
    await once(probe.close(), 'close')
    return []
  } catch (error) {
    return taken(error)
  }
}
