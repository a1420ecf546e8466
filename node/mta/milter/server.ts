import { once } from 'node:events'
import { chmod, lstat, rm } from 'node:fs/promises'
import { connect, createServer, type Socket } from 'node:net'
import { codeOf, messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import { HOUR } from '../../../base/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { type Packet, PacketReader, ProtocolError } from './packets.ts'
import { Session } from './session.ts'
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
  const sockets = new Set<Socket>()
  const finishing = new Set<Promise<unknown>>()

  /** The socket is read again only when this chunk is answered, and the answer is taken. */
  async function answer(socket: Socket, session: Session, packets: Iterable<Packet>): Promise<void> {
    const replies: Buffer[][] = []
    for (const packet of packets) {
      const some = session.answer(packet)
      replies.push(Array.isArray(some) ? some : await track(some))
    }
    // In one write: a second small one would wait for the first to be acknowledged.
    const bytes = Buffer.concat(replies.flat())
    if (bytes.length > 0) await new Promise((written) => socket.write(bytes, written))
  }

  function track<T>(work: Promise<T>): Promise<T> {
    finishing.add(work)
    return work.finally(() => finishing.delete(work))
  }

  const server = createServer({ noDelay: true, allowHalfOpen: true }, async (socket) => {
    sockets.add(socket)
    socket.setTimeout(MAX_IDLE * 1000, () => socket.destroy()).on('error', () => {})
    const [session, reader] = [new Session(listener), new PacketReader()]
    try {
      for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
        await answer(socket, session, reader.read(chunk))
        if (session.ended) break
      }
    } catch (error) {
      report(log, error)
    } finally {
      sockets.delete(socket)
      socket.destroy()
      session.close()
    }
  })

  if ('path' in endpoint) await removeStaleSocket(endpoint.path)
  await once(server.listen(endpoint), 'listening')
  if ('path' in endpoint) await chmod(endpoint.path, socketMode)
  server.on('error', (error) => log.error({ error: messageOf(error) }, 'milter connection not accepted'))

  return async () => {
    const closed = new Promise((resolve) => server.close(resolve))
    await Promise.allSettled(finishing)
    // The answers just made are written within this turn of the event loop.
    await new Promise(setImmediate)
    for (const socket of sockets) socket.destroy()
    await closed
  }
}

function report(log: Log, error: unknown): void {
  const detail = messageOf(error)
  if (error instanceof ProtocolError) log.warn({ reason: error.reason, detail }, 'milter connection dropped')
  else log[codeOf(error) ? 'debug' : 'error']({ detail }, 'milter connection lost')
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
