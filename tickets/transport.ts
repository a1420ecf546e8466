import type { IncomingHttpHeaders } from 'node:http'
import { readText, request } from '../base/http-client.ts'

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

export async function send(url: URL, { body, authorization, signal }: Request): Promise<Answer> {
  const headers = {
    ...(body && { 'content-type': 'application/json' }),
    ...(authorization && { authorization }),
  }
  const { response } = await request(
    url,
    { method: body === undefined ? 'GET' : 'POST', headers, signal },
    body,
  )
  const { statusCode: status = 0 } = response
  return { status, headers: response.headers, body: await readText(response, MAX_ANSWER_BYTES) }
}
