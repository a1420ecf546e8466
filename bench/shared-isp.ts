import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, readFileSync, writeFileSync } from 'node:fs'
import { Agent, type IncomingMessage, request } from 'node:http'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { parse, stringify } from 'smol-toml'
import { moveStore } from '../node/care/move.ts'
import { Folder } from '../node/folder.ts'
import { writeTestnet } from '../node/testnet.ts'
import { systemClock } from '../timing/clock.ts'

const DOORS = ['admin', 'public', 'milter', 'gossip']
export const PORTS_FOR_TWO = 2 * DOORS.length

/** `poebond run` in a process of its own. */
export interface HostProcess {
  /** Calls the admin API. A text is posted as a message, and an object as JSON. */
  call<T>(route: string, body?: string | object): Promise<T>
  kill(): Promise<unknown>
}

/** Writes the folders of two hosts of a.test, as an operator would: a move to the database, and then a copy. */
export async function writeTwoHosts(path: string, url: string, basePort: number): Promise<Folder[]> {
  await writeTestnet(path, { domains: ['a.test'], basePort })
  const [first, second] = [new Folder(join(path, 'a.test')), new Folder(join(path, 'second'))]
  const configure = ({ configPath }: Folder, port: number): void => {
    const doors = DOORS.map((door, index) => [door, { listen: `127.0.0.1:${port + index}` }])
    const changes = { ...Object.fromEntries(doors), store: { url }, log: { level: 'error' } }
    writeFileSync(configPath, stringify({ ...parse(readFileSync(configPath, 'utf8')), ...changes }))
  }
  configure(first, basePort)
  await moveStore(first, systemClock())
  cpSync(first.path, second.path, { recursive: true })
  configure(second, basePort + DOORS.length)
  return [first, second]
}

/** `main` is the built command. Resolves once the node is ready. */
export async function runHost(main: string, folder: Folder): Promise<HostProcess> {
  const { host, port } = (await folder.config()).admin.listen
  const authorization = `Bearer ${await folder.token()}`
  const child = spawn(process.execPath, [main, 'run', '--dir', folder.path], {
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  const ended = once(child, 'exit')
  await Promise.race([once(child.stdout, 'data'), ended])
  if (child.exitCode !== null) throw new Error(`the node in ${folder.path} did not start`)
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
    kill() {
      child.kill('SIGKILL')
      return ended
    },
  }
}
