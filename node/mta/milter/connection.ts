import type { Socket } from 'node:net'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { messageOf } from '../../../base/fault.ts'
import { PacketReader, ProtocolError } from './packets.ts'
import { Session } from './session.ts'
import type { MilterListener } from './transaction.ts'

/** Then other connections get their turn. A header can have tens of thousands of fields. */
const PACKETS_AT_ONCE = 500

/** Carries packets between one socket and its session, in order. It reads no further ahead than it can answer. */
export class Connection {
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
    socket
      .on('data', (chunk: Buffer) => {
        this.#wasHeard = true
        this.#reader.add(chunk)
        this.#answer([])
      })
      .on('drain', () => this.#answer([]))
      .on('end', () => this.#answer([]))
      .on('error', (error) => this.#fail(error))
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
