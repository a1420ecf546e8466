import { once } from 'node:events'
import { type IncomingMessage, type RequestOptions, request as requestHttp } from 'node:http'
import { request as requestHttps } from 'node:https'
import { pipeline } from 'node:stream/promises'

export type ByteSource = AsyncIterable<Uint8Array> | Iterable<Uint8Array>

/**
 * One request, to this URL and no other: a redirect is only an answer. `options.timeout` limits each silence.
 * `sent` resolves when the whole body has gone, or has failed to.
 */
export async function request(
  url: URL,
  options: RequestOptions,
  body?: string | ByteSource,
): Promise<{ response: IncomingMessage; sent: Promise<unknown> }> {
  const outgoing = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, options)
  if (options.timeout) outgoing.on('timeout', () => outgoing.destroy(new Error('timed out')))
  // Once the answer has begun, reading it reports any error.
  outgoing.on('error', () => {})
  const answered = once(outgoing, 'response')
  // A server can refuse before it has read everything, and then its answer says more than the broken pipe.
  const sent =
    typeof body === 'object' ? pipeline(body, outgoing).catch(() => {}) : Promise.resolve(outgoing.end(body))
  const [response] = (await answered) as [IncomingMessage]
  return { response, sent }
}

export async function readText(response: IncomingMessage, maxBytes = Infinity): Promise<string> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > maxBytes) throw new Error(`the answer is over ${maxBytes} bytes`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}

/** The JSON object in a text, if that is what it holds. */
export function parseObject(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text)
    return typeof value === 'object' && value !== null ? value : undefined
  } catch {
    return undefined
  }
}
