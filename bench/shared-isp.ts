import { cpSync } from 'node:fs'
import { Agent } from 'node:http'
import { join } from 'node:path'
import { readText, request } from '../base/http-client.ts'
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
  configure(second.path, listenersFrom(basePort + PORTS_PER_NODE))
  return [first, second]
}

/** `main` is the built command. Resolves once the node is ready. */
export async function runHost(defer: Defer, main: string, folder: Folder): Promise<HostProcess> {
  const { host, port } = (await folder.config()).admin.listen
  const base = `http://${host}:${port}`
  const authorization = `Bearer ${await folder.token()}`
  await serve(defer, [main, 'run', '--dir', folder.path])
  const agent = new Agent({ keepAlive: true })
  return {
    async call<T>(path: string, body?: string | object) {
      const isJson = typeof body === 'object'
      const headers = {
        authorization,
        ...(body && { 'content-type': isJson ? 'application/json' : 'message/rfc822' }),
      }
      const options = { agent, headers, method: body ? 'POST' : 'GET' }
      const { response } = await request(new URL(path, base), options, isJson ? JSON.stringify(body) : body)
      const answer = await readText(response)
      if (response.statusCode !== 200) throw new Error(`${path}: ${answer}`)
      return JSON.parse(answer) as T
    },
  }
}
