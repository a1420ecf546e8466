import { chmodSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { systemClock } from '../../base/time.ts'
import { type Api, adminApi } from '../../cli/api.ts'
import { Folder } from '../../node/folder.ts'
import { moveStore } from '../../node/operations/move.ts'
import { findFreePorts } from '../../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../../node/testnet/write.ts'
import { SILENT, serveDns } from '../dns.ts'
import { sendMail, startSink } from '../postfix/smtp.ts'
import { startPrivatePostfix } from '../private-postfix.ts'
import { PrivatePostgres } from '../private-postgres.ts'
import { configure, type Defer, MAIN, serve } from '../process.ts'

/** Where each kind of client connects from. Only the first is a trusted network. */
export const CLIENTS = { user: '127.0.0.1', friend: '127.0.1.1', stranger: '127.0.2.1' }

export interface Letter {
  readonly from: string
  readonly to?: readonly string[]
  /** Further fields, each with its line end. */
  readonly more?: string
  readonly body?: string
}

/** b.test, which holds strangers' mail, beside Postfix. It has a friend at friend.test, and a peer in a.test. */
export interface Site {
  readonly dir: string
  readonly api: Api
  /** Resolves to the Message-ID, once Postfix has answered. */
  post(client: keyof typeof CLIENTS, letter: Letter): Promise<string>
  /** Posts a letter, and resolves to the milliseconds until so many copies of it have reached the last hop, and their header. */
  timed(
    client: keyof typeof CLIENTS,
    letter: Letter,
    copies: number,
  ): Promise<{ ms: number; heads: string[] }>
}

export async function openSite(
  folder: string,
  later: Defer,
  store: 'LevelDB' | 'PostgreSQL',
  settings: Record<string, object> = {},
): Promise<Site> {
  chmodSync(folder, 0o755)
  const basePort = await findFreePorts(3 * PORTS_PER_NODE)
  const [port, wayBack, nextHop, database] = [0, 1, 2, 3].map((n) => basePort + 2 * PORTS_PER_NODE + n) as [
    number,
    number,
    number,
    number,
  ]
  const [a, b] = (await writeTestnet(folder, { domains: ['a.test', 'b.test'], basePort })) as [
    TestnetNode,
    TestnetNode,
  ]
  const spf = { 'friend.test': CLIENTS.friend, 'spam.test': CLIENTS.stranger } as Record<string, string>
  configure(b.dir, {
    directory: await serveDns(later, (name) =>
      name.endsWith('dead.test') ? SILENT : spf[name] && `v=spf1 ip4:${spf[name]} -all`,
    ),
    milter: { trusted_networks: [CLIENTS.user] },
    policy: { none: 'hold' },
    spool: { deliver_to: `127.0.0.1:${wayBack}` },
  })
  configure(b.dir, settings)
  if (store === 'PostgreSQL') {
    const server = await PrivatePostgres.create(database)
    later(() => server.remove())
    configure(b.dir, { store: { url: await server.newDatabase() } })
    await moveStore(new Folder(b.dir), systemClock())
  }
  for (const { dir } of [a, b]) await serve(later, [MAIN, 'run', '--dir', dir], join(dir, 'log'))
  const api = await adminApi(b.dir)
  await api.demand('v1/trust', {
    json: { recipient: 'bob@b.test', sender: '@friend.test', standing: 'listed' },
  })

  const sink = await startSink(nextHop)
  later(() => sink.close())
  sink.on('mail', (head: string) => sink.emit(/^Message-ID: (.*)/m.exec(head)?.[1] ?? '', head))
  const own = join(folder, 'postfix')
  mkdirSync(own)
  const main = [`smtpd_milters = inet:${b.listeners.milter} inet:${b.listeners.milterLast}`]
  const master = [`127.0.0.1:${wayBack} inet n - n - - smtpd`]
  later((await startPrivatePostfix({ folder: own, name: 'mx.b.test', port, nextHop, main, master })).stop)

  let count = 0
  async function post(
    client: keyof typeof CLIENTS,
    letter: Letter,
    id = `<${count++}@bench.test>`,
  ): Promise<string> {
    const { from, to = ['bob@b.test'], more = '', body = 'Hello.\r\n' } = letter
    const text = `Message-ID: ${id}\r\nFrom: ${from}\r\nTo: ${to[0]}\r\n${more}\r\n${body}`
    await sendMail(port, from, to, Buffer.from(text), CLIENTS[client])
    return id
  }
  return {
    dir: b.dir,
    api,
    post,
    async timed(client, letter, copies) {
      const [id, start] = [`<${count++}@bench.test>`, performance.now()]
      const heads: string[] = []
      const arrived = new Promise((resolve) =>
        sink.on(id, (head) => heads.push(head) === copies && resolve(head)),
      )
      await Promise.all([post(client, letter, id), arrived])
      sink.removeAllListeners(id)
      return { ms: performance.now() - start, heads }
    },
  }
}
