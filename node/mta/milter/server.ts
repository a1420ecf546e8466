import { once } from 'node:events'
import { chmod, lstat, rm } from 'node:fs/promises'
import { connect, createServer, type Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { codeOf, messageOf } from '../../../base/fault.ts'
import { HOUR } from '../../../base/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { answerExim, EXIM_GREETING } from '../exim.ts'
import { PacketReader, ProtocolError } from './packets.ts'
import { Session } from './session.ts'
import type { MilterListener } from './transaction.ts'

/** The mail server is silent for as long as its own client takes to send a message. */
const MAX_IDLE = 2 * HOUR
/** After this many, other connections get their turn. A header can have tens of thousands of fields. */
const PACKETS_AT_ONCE = 500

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

  // One timer for all, since a socket's own would be restarted for every packet.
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

/** Carries packets between one socket and its session, in order. It reads no further ahead than it can answer. */
class Connection {
  /** Resolves when the message that is being decided, if there is one, has been answered. */
  answered: Promise<void> | undefined
  readonly #socket: Socket
  readonly #session: Session
  readonly #listener: MilterListener
  readonly #closed: () => void
  readonly #reader = new PacketReader()
  #wasHeard = true
  #packets = 0

  constructor(socket: Socket, listener: MilterListener, closed: () => void) {
    this.#socket = socket
    this.#session = new Session(listener)
    this.#listener = listener
    this.#closed = closed
    const hear = (chunk: Buffer): void => {
      this.#wasHeard = true
      this.#reader.add(chunk)
      this.#answer([])
    }
    socket
      .once('data', (first: Buffer) => {
        if (EXIM_GREETING.startsWith(first.toString('latin1', 0, EXIM_GREETING.length)))
          return void this.#serveExim(first)
        socket.on('data', hear)
        hear(first)
      })
      .on('drain', () => this.#answer([]))
      .on('end', () => this.#answer([]))
      .on('error', (error) => this.#fail(error))
  }

  /** Exim asks about one message on each connection. */
  async #serveExim(first: Buffer): Promise<void> {
    const socket = this.#socket.pause().removeAllListeners('end').removeAllListeners('drain')
    socket.unshift(first)
    const answering = answerExim(socket.iterator({ destroyOnReturn: false }), this.#listener).then(
      (answer) => new Promise<void>((resolve) => socket.end(answer, resolve)),
      (error) => this.#fail(error),
    )
    socket.once('end', () => {
      this.answered = answering
    })
    await answering
    this.answered = undefined
    this.close()
  }

  close(): void {
    this.#socket.destroy()
    this.#session.close()
    if (!this.answered) this.#closed()
  }

  /** Closes it if nothing has come since the last call. */
  closeIfSilent(): void {
    if (!this.#wasHeard) this.close()
    this.#wasHeard = false
  }

  /** Answers the packets that have come, as far as the end of a message, and sends that with `replies`. */
  #answer(replies: Buffer[]): void {
    const socket = this.#socket
    if (this.answered) return void socket.pause()
    if (socket.destroyed) return void this.close()
    try {
      while (!this.answered && !this.#session.ended) {
        if (++this.#packets % PACKETS_AT_ONCE === 0) {
          this.answered = this.#await(nextTurn([]))
          break
        }
        const packet = this.#reader.next()
        if (!packet) break
        const some = this.#session.answer(packet)
        if (Array.isArray(some)) replies.push(...some)
        else this.answered = this.#await(some)
      }
    } catch (error) {
      this.#fail(error)
      return
    }
    // In one write: a second small one would wait for the first to be acknowledged.
    if (replies.length > 0)
      socket.write(replies.length === 1 ? (replies[0] as Buffer) : Buffer.concat(replies))
    if (socket.writableNeedDrain) socket.pause()
    else if (!this.answered && (this.#session.ended || socket.readableEnded)) this.close()
    else if (socket.isPaused()) socket.resume()
  }

  async #await(deciding: Promise<Buffer[]>): Promise<void> {
    const replies = await deciding.catch((error) => this.#fail(error))
    this.answered = undefined
    this.#answer(replies ?? [])
  }

  #fail(error: unknown): undefined {
    const detail = messageOf(error)
    const { log, filter } = this.#listener
    if (error instanceof ProtocolError)
      log.warn({ reason: error.reason, detail }, 'milter connection dropped')
    else if (error === this.#socket.errored) log.debug({ detail }, 'milter connection lost')
    else {
      log.error({ detail }, 'milter connection lost')
      filter.health.note(detail)
    }
    this.close()
  }
}
