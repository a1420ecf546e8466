import type { IncomingHttpHeaders } from 'node:http'
import { setTimeout } from 'node:timers/promises'
import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { parseObject, readText, request } from '../base/http-client.ts'
import type { Refusal } from '../base/refusal.ts'
import type { Clock } from '../base/time.ts'
import { type Refused, refusalIn } from './answers.ts'
import { ANSWER_HEADER, answerText, formatCredentials, type Prover, requestText } from './proof.ts'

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

interface Answer {
  readonly status: number
  readonly headers: IncomingHttpHeaders
  readonly body: string
}

/** Posts a body of JSON. With no body, the request is a GET. */
export async function send(
  url: URL,
  { body, authorization, signal }: { body?: string; authorization?: string; signal: AbortSignal },
): Promise<Answer> {
  const method = body === undefined ? 'GET' : 'POST'
  const headers = {
    ...(body && { 'content-type': 'application/json' }),
    ...(authorization && { authorization }),
  }
  const { response } = await request(url, { method, headers, signal }, body)
  const { statusCode: status = 0 } = response
  return { status, headers: response.headers, body: await readText(response, MAX_ANSWER_BYTES) }
}

/** A ticket server, and how to call it. */
export interface Connection {
  readonly url: URL
  /** The time limit for a whole call, with its retries. */
  readonly seconds: number
  /** Without a caller, neither the request nor the answer is proved. */
  readonly caller?: { readonly party: string; readonly prover: Prover; readonly clock: Clock }
}

const ATTEMPTS = 3
const FIRST_PAUSE_MS = 100

/**
 * Every operation is safe to repeat, so one that has no answer is sent again. Throws an `unreachable` fault if no
 * answer can be trusted, and then the operation may or may not have happened.
 */
export async function call<T>(
  connection: Connection,
  operation: string,
  json?: object,
): Promise<T | Refusal> {
  const { url, seconds } = connection
  const signal = AbortSignal.timeout(Math.ceil(seconds * 1000))
  const body = json && JSON.stringify(json)
  for (let attempt = 1; ; attempt++) {
    try {
      return read<T>(await callOnce(connection, operation, body, signal))
    } catch (error) {
      if (attempt === ATTEMPTS || signal.aborted) {
        const cause = signal.aborted ? `silent for ${seconds} s` : (codeOf(error) ?? messageOf(error))
        throw new Fault('unreachable', `no answer from the ticket server ${url} (${cause})`, error)
      }
      await setTimeout(FIRST_PAUSE_MS * attempt)
    }
  }
}

async function callOnce(
  connection: Connection,
  operation: string,
  body: string | undefined,
  signal: AbortSignal,
): Promise<Answer> {
  const url = new URL(`v1/tickets/${operation}`, connection.url)
  if (!connection.caller) return send(url, { body, signal })
  const { party, prover, clock } = connection.caller
  const time = clock()
  const proof = prover.prove(requestText(operation, party, time, body ?? ''))
  const answer = await send(url, { body, authorization: formatCredentials({ party, time, proof }), signal })
  const shown = String(answer.headers[ANSWER_HEADER])
  if (answer.status === 200 && !prover.accepts(answerText(proof, answer.body), shown))
    throw new Error("its answer was not proved with the server's key")
  return answer
}

function read<T>({ status, body }: Answer): T | Refusal {
  const json = parseObject(body)
  if (status === 200 && json) return json as T
  const { error } = (json ?? {}) as Partial<Refused>
  if (status === 404) throw new Error('it serves no tickets')
  if (typeof error?.detail !== 'string') throw new Error(`status ${status}`)
  if (status >= 500) throw new Error(`status ${status}: ${error.detail}`)
  return refusalIn({ error })
}
