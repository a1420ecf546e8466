import { once } from 'node:events'
import { chmod, lstat, rm } from 'node:fs/promises'
import { connect, createServer } from 'node:net'
import { codeOf, messageOf } from '../../../base/fault.ts'

import { HOUR } from '../../../base/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { Connection } from './connection.ts'
import type { MilterListener } from './transaction.ts'

/** The mail server is silent for as long as its own client takes to send a message. */
const MAX_IDLE = 2 * HOUR

/** Listens for the mail server. Resolves to the function that stops it. */
export async function startMilter(
  endpoint: Endpoint,
  socketMode: number,
  listener: MilterListener,
): Promise<() => Promise<void>> {
  const { log } = listener
  const connections = new Set<Connection>()
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const connection = new Connection(socket, listener, () => connections.delete(connection))
    connections.add(connection)
  })

  if ('path' in endpoint) await removeStaleSocket(endpoint.path)
  await once(server.listen(endpoint), 'listening')
  if ('path' in endpoint) await chmod(endpoint.path, socketMode)
  server.on('error', (error) => log.error({ error: messageOf(error) }, 'milter connection not accepted'))

  // One timer for all, since a socket's own would be wound again for every packet.
  const sweeping = setInterval(() => {
    for (const connection of connections) connection.closeIfSilent()
  }, MAX_IDLE * 1000).unref()

  return async () => {
    clearInterval(sweeping)
    const closed = new Promise((resolve) => server.close(resolve))
    await Promise.all([...connections].map(({ answered }) => answered))
    for (const connection of connections) connection.close()
    await closed
  }
}

/** A node that was killed leaves its socket behind. One that answers, and any other file, is left alone. */
async function removeStaleSocket(path: string): Promise<void> {
  if (!(await lstat(path).catch(() => undefined))?.isSocket()) return
  const probe = connect(path)
  try {
    await once(probe, 'connect')
  } catch (error) {
    if (codeOf(error) === 'ECONNREFUSED') await rm(path)
  } finally {
    probe.destroy()
  }
}
