import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import { dialAddress, type Endpoint } from '../config/endpoint.ts'
import type { Config } from '../settings.ts'

const CONNECT_TIMEOUT_MS = 3000

/** Every listener that a config sets. */
export function listenersOf(config: Config): { section: string; setting: string; listen: Endpoint }[] {
  return Object.entries({
    'admin.listen': config.admin.listen,
    'public.listen': config.public.listen,
    'milter.listen': config.milter.listen,
    'milter.listen_last': config.milter.listen_last,
    'gossip.listen': config.gossip.listen,
    'gateway.listen': config.gateway.listen,
  }).flatMap(([setting, listen]) => (listen ? { section: setting.replace(/\..*/, ''), setting, listen } : []))
}

/** Whether something takes a connection there. */
export async function answers(endpoint: Endpoint): Promise<boolean> {
  const socket = connect('path' in endpoint ? endpoint : dialAddress(endpoint))
  try {
    await once(socket, 'connect', { signal: AbortSignal.timeout(CONNECT_TIMEOUT_MS) })
    return true
  } catch {
    return false
  } finally {
    socket.on('error', () => {}).destroy()
  }
}

/** Resolves to the error that a listener would meet there, if any. */
export async function tryListening(endpoint: Endpoint): Promise<unknown> {
  // A socket file that nothing answers at is left from a crash, and the node clears it away.
  if ('path' in endpoint) return (await answers(endpoint)) ? new Error('EADDRINUSE') : undefined
  const probe = createServer()
  try {
    await once(probe.listen(endpoint.port, endpoint.host), 'listening')
    await once(probe.close(), 'close')
    return undefined
  } catch (error) {
    return error
  }
}
