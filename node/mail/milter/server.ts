import { once } from 'node:events'
import { chmod, lstat, rm } from 'node:fs/promises'
import { connect, createServer, type Socket } from 'node:net'
import { pipeline } from 'node:stream/promises'
import { codeOf, messageOf } from '../../../bonds/fault.ts'
import type { Log } from '../../../bonds/log.ts'
import { HOUR } from '../../../bonds/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import type { Door } from '../door.ts'
import { PacketReader, ProtocolError } from './packets.ts'
import { Session } from './session.ts'

/** The mail server is silent for as long as its own client takes to send a message. */
const MAX_IDLE = 2 * HOUR

export interface MilterOptions {
  readonly endpoint: Endpoint
  readonly socketMode: number
  readonly door: Door
  readonly log: Log
}

/** Listens for the mail server. Resolves to the function that stops it. */
export async function startMilter(options: MilterOptions): Promise<() => Promise<void>> {
  const { endpoint, socketMode, door, log } = options
  const sockets = new Set<Socket>()
  const finishing = new Set<Promise<unknown>>()

  async function* converse(session: Session, chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const packets = new PacketReader()
    for await (const chunk of chunks) {
      const replies: Buffer[][] = []
      for (const packet of packets.read(chunk)) {
        const answer = session.answer(packet)
        replies.push(Array.isArray(answer) ? answer : await track(answer))
      }
      // In one write: a second small one would wait for the first to be acknowledged.
      if (replies.some((some) => some.length > 0)) yield Buffer.concat(replies.flat())
      if (session.ended) return
    }
  }

  function track<T>(work: Promise<T>): Promise<T> {
    finishing.add(work)
    return work.finally(() => finishing.delete(work))
  }

  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket)
    socket.setTimeout(MAX_IDLE * 1000, () => socket.destroy())
    socket.on('error', () => {}).on('close', () => sockets.delete(socket))
    const session = new Session(door)
    pipeline(converse(session, socket.iterator({ destroyOnReturn: false })), socket)
      .catch((error) => report(log, error))
      .finally(() => {
        socket.destroy()
        session.close()
      })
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
