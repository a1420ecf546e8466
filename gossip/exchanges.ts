import type { Connection, PeerId, Stream } from '@libp2p/interface'
import { lpStream } from '@libp2p/utils'
import { messageOf } from '../base/fault.ts'
import { RateLimit } from '../base/rate-limit.ts'
import { Refusal } from '../base/refusal.ts'
import { decode, encode, type Shape } from '../bonds/wire.ts'
import type { Host } from './host.ts'
import type { LocalNode } from './local-node.ts'
import { type Exchange, protocolOf } from './messages.ts'
import { MAX_GOSSIP_BYTES, MAX_REPLY_BYTES, REQUEST_RATE, REQUEST_TIMEOUT } from './settings.ts'

/** One length-prefixed message each way, within a time limit. A stream that goes wrong is reset. */
async function withFrames<T>(
  stream: Stream,
  maxBytes: number,
  exchange: (
    read: <In>(shape: Shape<In>) => Promise<In>,
    write: (data: Uint8Array) => Promise<void>,
  ) => Promise<T>,
): Promise<T> {
  const options = { signal: AbortSignal.timeout(REQUEST_TIMEOUT * 1000) }
  const framed = lpStream(stream, { maxDataLength: maxBytes, maxBufferSize: 2 * maxBytes })
  async function read<In>(shape: Shape<In>): Promise<In> {
    const value = decode(shape, (await framed.read(options)).subarray())
    if (value instanceof Refusal) throw new Error(`${value.reason}: ${value.detail}`)
    return value
  }
  try {
    const result = await exchange(read, (data) => framed.write(data, options))
    await stream.close(options)
    return result
  } catch (error) {
    stream.abort(new Error(messageOf(error)))
    throw error
  }
}

/** Questions to one peer, and answers to any. */
export class Exchanges {
  readonly #host: Host
  readonly #node: Pick<LocalNode, 'network' | 'log'>
  readonly #rate = new RateLimit(REQUEST_RATE)

  constructor(host: Host, node: Pick<LocalNode, 'network' | 'log'>) {
    this.#host = host
    this.#node = node
  }

  /** Uses a connection that is already open. Addresses that a peer gave for itself are never dialled. */
  async ask<Request, Reply>(
    peer: PeerId,
    exchange: Exchange<Request, Reply>,
    request: Request,
  ): Promise<Reply> {
    const connection = this.#host.getConnections(peer).find(({ status }) => status === 'open')
    if (!connection) throw new Error('not connected')
    const signal = AbortSignal.timeout(REQUEST_TIMEOUT * 1000)
    const stream = await connection.newStream(protocolOf(this.#node.network, exchange), { signal })
    return withFrames(stream, MAX_REPLY_BYTES, async (read, write) => {
      await write(encode(exchange.request, request))
      return read(exchange.reply)
    })
  }

  serve<Request, Reply>(
    exchange: Exchange<Request, Reply>,
    answer: (request: Request, from: PeerId) => Promise<Reply>,
  ): Promise<void> {
    const { network, log } = this.#node
    return this.#host.handle(protocolOf(network, exchange), (stream: Stream, connection: Connection) => {
      const peer = connection.remotePeer.toString()
      return withFrames(stream, MAX_GOSSIP_BYTES, async (read, write) => {
        if (!this.#rate.allows(peer)) throw new Error('rate-limited')
        await write(encode(exchange.reply, await answer(await read(exchange.request), connection.remotePeer)))
      }).catch((error) =>
        log.debug({ peer, request: exchange.name, error: messageOf(error) }, 'request not answered'),
      )
    })
  }
}
