import { once } from 'node:events'
import { type IncomingHttpHeaders, type IncomingMessage, request as requestHttp } from 'node:http'
import { request as requestHttps } from 'node:https'

const MAX_ANSWER_BYTES = 2 * 1024 * 1024

export const URL_RULE = 'an https URL (or http on loopback) with no query or password'

/** A server's URL, if it is fit to carry tickets and keys. Proofs do not hide those: TLS does. */
export function serverUrl(text: string): URL | undefined {
  if (!URL.canParse(text)) return undefined
  const url = new URL(text)
  const isLoopback = /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(url.hostname)
  if (url.protocol !== 'https:' && !(url.protocol === 'http:' && isLoopback)) return undefined
  if (url.username || url.password || url.search || url.hash) return undefined
  if (!url.pathname.endsWith('/')) url.pathname += '/'
  return url
}

export interface Answer {
  readonly status: number
  readonly headers: IncomingHttpHeaders
  readonly body: string
}

export interface Request {
  /** JSON to post. Without it the request is a GET. */
  readonly body?: string | undefined
  readonly authorization?: string | undefined
  readonly signal: AbortSignal
}

/** One request, to this URL and no other: a redirect is only an answer. */
export async function send(url: URL, { body, authorization, signal }: Request): Promise<Answer> {
  const request = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...(body && { 'content-type': 'application/json' }), ...(authorization && { authorization }) },
    signal,
  })
  // Once the answer has begun, reading it reports any error.
  request.on('error', () => {})
  const [response] = (await once(request.end(body), 'response')) as [IncomingMessage]
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > MAX_ANSWER_BYTES) throw new Error(`the answer is over ${MAX_ANSWER_BYTES} bytes`)
    chunks.push(chunk)
  }
  return {
    status: response.statusCode ?? 0,
    headers: response.headers,
    body: Buffer.concat(chunks).toString(),
  }
}
