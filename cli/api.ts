import { codeOf, Fault, messageOf } from '../base/fault.ts'
import { type ByteSource, parseObject, readText, request } from '../base/http-client.ts'
import { type Reason, Refusal } from '../base/refusal.ts'
import { type AnswerOf, type AnyRequest, type CallArguments, type RouteName, targetOf } from '../node/api.ts'
import type { ErrorBody } from '../node/http/server.ts'
import { note } from './output.ts'

/** A node that says nothing for this long is taken to be stuck. */
const SILENCE_SECONDS = 60
/** After this, a person at a terminal is told that the node has not answered yet. */
const SLOW_SECONDS = 5

interface Listener {
  readonly base: URL
  readonly token?: string
}

type Arguments<Name extends RouteName> = CallArguments<Name, ByteSource>

/** A node's HTTP listener. A refusal is an answer; anything else that goes wrong is a fault. */
export class Api {
  readonly #find: () => Promise<Listener>
  readonly #advice: string
  #listener: Promise<Listener> | undefined

  /** `advice` tells a person what to do when nothing answers. */
  constructor(find: () => Promise<Listener>, advice: string) {
    this.#find = find
    this.#advice = advice
  }

  async call<Name extends RouteName>(
    name: Name,
    ...[given]: Arguments<Name>
  ): Promise<AnswerOf<Name> | Refusal> {
    return (await this.#send(name, given)).read() as Promise<AnswerOf<Name> | Refusal>
  }

  /** For a call that only a mistake in the command can get refused. */
  async demand<Name extends RouteName>(name: Name, ...given: Arguments<Name>): Promise<AnswerOf<Name>> {
    const answer = await this.call(name, ...given)
    if (answer instanceof Refusal) throw new Fault('usage', answer.detail)
    return answer
  }

  /** For an answer that is too large to hold. Reading it throws if it is cut short. */
  async download(name: RouteName): Promise<AsyncIterable<Uint8Array>> {
    const { response, read } = await this.#send(name)
    if (response.statusCode === 200) return response
    throw new Fault('usage', ((await read()) as Refusal).detail)
  }

  async #send(name: string, given: AnyRequest<ByteSource> = {}) {
    this.#listener ??= this.#find()
    const { base, token } = await this.#listener
    const noAnswer = (error: unknown): never => {
      throw new Fault(
        'usage',
        `no answer from ${base} (${codeOf(error) ?? messageOf(error)}). ${this.#advice}`,
        error,
      )
    }
    const [method, url] = targetOf(name, given)
    const type = given.body ? 'application/json' : given.stream && 'message/rfc822'
    const headers = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(type && { 'content-type': type }),
    }
    const options = { method, headers, agent: false, timeout: SILENCE_SECONDS * 1000 }
    const body = given.body ? JSON.stringify(given.body) : given.stream
    const slow = setTimeout(
      () => process.stderr.isTTY && note(`Still waiting for ${base}`),
      SLOW_SECONDS * 1000,
    )
    const { response, sent } = await request(new URL(url, base), options, body)
      .catch(noAnswer)
      .finally(() => clearTimeout(slow))
    const read = async (): Promise<object> => {
      const answer = parseObject(await readText(response).catch(noAnswer))
      const [status, { error }] = [response.statusCode, (answer ?? {}) as Partial<ErrorBody>]
      if (status === 200 && answer) return sent.then(() => answer)
      if (status === 422 && error) return new Refusal(error.reason as Reason, error.detail)
      if (status === 400 && error) throw new Fault('usage', error.detail)
      const said = error?.detail
        ? `${error.reason}: ${error.detail}`
        : `not as a poebond node does. ${this.#advice}`
      throw new Fault('usage', `${base} answered with status ${status}, ${said}`)
    }
    return { response, read }
  }
}

/** The operator's API of the node in this folder. */
export function adminApi(dir: string): Api {
  async function find(): Promise<Listener> {
    const { Folder } = await import('../node/folder.ts')
    const { formatEndpoint } = await import('../node/config/endpoint.ts')
    const folder = new Folder(dir)
    const { listen } = (await folder.config()).admin
    return { base: new URL(`http://${formatEndpoint(listen)}`), token: await folder.token() }
  }
  return new Api(find, 'Is the node running? Start it with "poebond run".')
}

/** An ISP's public listener, from its URL as a person types it. */
export function publicApi(url: string): Api {
  const bare = /^(?:localhost|127\.[\d.]+|\[::1\])(?:[:/]|$)/i.test(url) ? 'http' : 'https'
  const full = `${url.includes('://') ? '' : `${bare}://`}${url.replace(/\/*$/, '/')}`
  if (!/^https?:/i.test(full) || !URL.canParse(full)) {
    throw new Fault('usage', `--isp takes a URL such as https://bonds.example.com, not "${url}".`)
  }
  return new Api(async () => ({ base: new URL(full) }), 'Check the URL with your ISP.')
}
