import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { dialled, type Endpoint, formatEndpoint, isLoopback, listeningFault } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import { type Finding, fail, ok, orWell, warn } from './finding.ts'

const PATIENCE_SECONDS = 3

/** Whether something takes a connection there. */
export async function answers(endpoint: Endpoint): Promise<boolean> {
  const socket = connect('path' in endpoint ? endpoint : dialled(endpoint))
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
  const { admin, milter, gossip, gateway } = config
  const milters = { 'milter.listen': milter.listen, 'milter.listen_last': milter.listen_last }
  const listeners = Object.entries({
    'admin.listen': admin.listen,
    'public.listen': config.public.listen,
    ...(config.tickets.server !== 'alone' && {
      ...milters,
      'gossip.listen': gossip.listen,
      'gateway.listen': gateway.listen,
    }),
  }).flatMap(([setting, listen]) => (listen ? [{ setting, listen }] : []))

  const [troubles, risks]: [Finding[], Finding[]] = [[], []]
  for (const { setting, listen } of listeners) {
    const where = formatEndpoint(listen)
    if (!isRunning) troubles.push(...(await checkFree(setting, listen)))
    else if (!(await answers(listen)))
      troubles.push(
        fail(
          'ports',
          `${setting}: nothing answers at ${where}`,
          'Restart the node: it opens its listeners only at the start.',
        ),
      )
    if (setting in milters && !('path' in listen) && !isLoopback(listen)) {
      const fix = 'Move it to loopback, or let only your mail servers through the firewall.'
      risks.push(warn('ports', `${setting}: whoever reaches ${where} can spend any bond`, fix))
    }
  }
  if (isRunning && gateway.listen && gateway.next_hop && !(await answers(gateway.next_hop))) {
    const detail = `gateway.next_hop: nothing answers at ${formatEndpoint(gateway.next_hop)}, so all mail is deferred`
    troubles.push(fail('ports', detail, 'Start the mail server, or mend the setting and restart the node.'))
  }
  const names = new Set(listeners.map(({ setting }) => setting.split('.')[0]))
  return [
    ...orWell(troubles, ok('ports', `${[...names].join(', ')} ${isRunning ? 'answer' : 'are free'}`)),
    ...risks,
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
