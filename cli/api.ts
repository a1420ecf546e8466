import { once } from 'node:events'
import { type IncomingMessage, request as requestHttp } from 'node:http'
import { request as requestHttps } from 'node:https'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { type Reason, Refusal } from '../base/refusal.ts'
import type { ErrorBody } from '../node/http/server.ts'

/** A node that says nothing for this long is taken to be stuck. */
const SILENCE_SECONDS = 60

export interface Call {
  readonly method?: 'GET' | 'POST'
  readonly query?: readonly [name: string, value: string][]
  readonly json?: object
  readonly stream?: AsyncIterable<Uint8Array> | Iterable<Uint8Array>
}

/** A node's HTTP listener. A refusal is an answer; anything else that goes wrong is a fault. */
export class Api {
  readonly #base: URL
  readonly #headers: Record<string, string>
  readonly #advice: string

  /** `advice` tells a person what to do when nothing answers. */
  constructor(base: URL, advice: string, token?: string) {
    this.#base = base
    this.#advice = advice
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${token}` }
  }

  async call<T>(route: string, call: Call = {}): Promise<T | Refusal> {
    const { response, sent } = await this.#send(route, call).catch(this.#noAnswer)
    const body = await text(response).catch(this.#noAnswer)
    if (response.statusCode === 200) await sent
    return this.#interpret(response.statusCode, body)
  }

  /** For an answer that is too large to hold. Reading it throws if it is cut short. */
  async download(route: string): Promise<AsyncIterable<Uint8Array>> {
    const { response } = await this.#send(route, {}).catch(this.#noAnswer)
    if (response.statusCode === 200) return response
    const refusal = this.#interpret<never>(response.statusCode, await text(response).catch(this.#noAnswer))
    throw new Fault('usage', refusal.detail)
  }

  readonly #noAnswer = (error: unknown): never => {
    const cause = codeOf(error) ?? messageOf(error)
    throw new Fault('usage', `no answer from ${this.#base} (${cause}). ${this.#advice}`, error)
  }

  #interpret<T>(status: number | undefined, body: string): T | Refusal {
    const answer = parseObject(body)
    const { error } = (answer ?? {}) as Partial<ErrorBody>
    if (status === 200 && answer) return answer as T
    if (status === 422 && error) return new Refusal(error.reason as Reason, error.detail)
    if (status === 400 && error) throw new Fault('usage', error.detail)
    const said = error?.detail
      ? `${error.reason}: ${error.detail}`
      : `not as a poebond node does. ${this.#advice}`
    throw new Fault('usage', `${this.#base} answered with status ${status}, ${said}`)
  }

  /** For a call that only a mistake in the command can get refused. */
  async demand<T>(route: string, call?: Call): Promise<T> {
    const answer = await this.call<T>(route, call)
    if (answer instanceof Refusal) throw new Fault('usage', answer.detail)
    return answer
  }

  async #send(route: string, call: Call): Promise<{ response: IncomingMessage; sent: Promise<void> }> {
    const { query = [], json, stream, method = json || stream ? 'POST' : 'GET' } = call
    const url = new URL(route, this.#base)
    url.search = new URLSearchParams([...query]).toString()
    const type = json ? 'application/json' : stream && 'message/rfc822'
    const headers = { ...this.#headers, ...(type && { 'content-type': type }) }
    const request = (url.protocol === 'https:' ? requestHttps : requestHttp)(url, {
      method,
      headers,
      agent: false,
    })
    request.setTimeout(SILENCE_SECONDS * 1000, () => request.destroy(new Error('timed out')))
    const answered = once(request, 'response')
    // A node can refuse before it has read everything, and then its answer says more than the broken pipe.
    const sent = pipeline(json ? [JSON.stringify(json)] : (stream ?? []), request).catch(() => {})
    const [response] = (await answered) as [IncomingMessage]
    return { response, sent }
  }
}

function parseObject(body: string): object | undefined {
  try {
    const value: unknown = JSON.parse(body)
    return typeof value === 'object' && value !== null ? value : undefined
  } catch {
    return undefined
  }
}

/** The operator's API of the node in this folder. */
export async function adminApi(dir: string): Promise<Api> {
  const [{ Folder }, { formatEndpoint }] = await Promise.all([
    import('../node/folder.ts'),
    import('../node/config/endpoint.ts'),
  ])
  const folder = new Folder(dir)
  const base = new URL(`http://${formatEndpoint((await folder.config()).admin.listen)}`)
  return new Api(base, 'Is the node running? Start it with "poebond run".', await folder.token())
}

/** An ISP's public listener, from its URL as a person types it. */
export function publicApi(url: string): Api {
  const bare = /^(?:localhost|127\.[\d.]+|\[::1\])(?:[:/]|$)/i.test(url) ? 'http' : 'https'
  const full = `${url.includes('://') ? '' : `${bare}://`}${url.replace(/\/*$/, '/')}`
  if (!/^https?:/i.test(full) || !URL.canParse(full)) {
    throw new Fault('usage', `--isp takes a URL such as https://bonds.example.com, not "${url}".`)
  }
  return new Api(new URL(full), 'Check the URL with your ISP.')
}
