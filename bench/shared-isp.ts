import { once } from 'node:events'
import { cpSync } from 'node:fs'
import { Agent, type IncomingMessage, request } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { systemClock } from '../base/time.ts'
import { Folder } from '../node/folder.ts'
import { moveStore } from '../node/operations/move.ts'
import { listenersFrom, PORTS_PER_NODE, writeTestnet } from '../node/testnet/write.ts'
import { configure, type Defer, serve } from './process.ts'

export const PORTS_FOR_TWO = 2 * PORTS_PER_NODE

/** `poebond run` in a process of its own. */
export interface HostProcess {
  /** Calls the admin API. A text is posted as a message, and an object as JSON. */
  call<T>(route: string, body?: string | object): Promise<T>
}

/** Writes the folders of two hosts of a.test, as an operator would: a move to the database, and then a copy. */
export async function writeTwoHosts(path: string, url: string, basePort: number): Promise<Folder[]> {
  await writeTestnet(path, { domains: ['a.test'], basePort })
  const [first, second] = [new Folder(join(path, 'a.test')), new Folder(join(path, 'second'))]
  configure(first.path, { store: { url }, log: { level: 'error' } })
  await moveStore(first, systemClock())
  cpSync(first.path, second.path, { recursive: true })
  const port = basePort + PORTS_PER_NODE
  configure(second.path, listenersFrom(port))
  return [first, second]
}

/** `main` is the built command. Resolves once the node is ready. */
export async function runHost(later: Defer, main: string, folder: Folder): Promise<HostProcess> {
  const { host, port } = (await folder.config()).admin.listen
  const authorization = `Bearer ${await folder.token()}`
  await serve(later, [main, 'run', '--dir', folder.path])
  const agent = new Agent({ keepAlive: true })
  return {
    async call<T>(path: string, body?: string | object) {
      const isJson = typeof body === 'object'
      const headers = {
        authorization,
        ...(body && { 'content-type': isJson ? 'application/json' : 'message/rfc822' }),
      }
      const sent = request({ host, port, path, agent, headers, method: body ? 'POST' : 'GET' })
      const [response] = (await once(sent.end(isJson ? JSON.stringify(body) : body), 'response')) as [
        IncomingMessage,
      ]
      const answer = await json(response)
      if (response.statusCode !== 200) throw new Error(`${path}: ${JSON.stringify(answer)}`)
      return answer as T
    },
  }
}
