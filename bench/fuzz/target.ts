import { once } from 'node:events'
import { connect } from 'node:net'
import { join } from 'node:path'
import { adminApi } from '../../cli/api.ts'
import { findFreePorts } from '../../node/testnet/run.ts'
import { LISTENERS, PORTS_PER_NODE, writeTestnet } from '../../node/testnet/write.ts'
import { newDkimKey } from '../dkim.ts'
import { serveDns } from '../dns.ts'
import { connectToMilter, type MilterMessage, packetsOf } from '../milter-client.ts'
import { runNode, trustFriend } from '../nodes.ts'
import { configure, type Defer } from '../process.ts'
import { startSink } from '../smtp.ts'

/** A node as a stranger sees it. */
export interface Target {
  readonly pid: number
  readonly log: string
  /** TXT records, which the stranger may change. */
  readonly zone: Map<string, string>
  mail(message: MilterMessage): Promise<string>
  /** Sends these bytes to a listener, and waits until it hangs up. */
  send(listener: 'gateway' | 'public' | 'gossip', bytes: string): Promise<void>
  /** The path of a link for paying, as any held sender gets one. */
  readonly link: string
  /** Has a user look at their held mail. */
  showHeld(user: string): Promise<void>
  /** How a friend's signed message and a stranger's plain one are treated now. */
  ordinaryMail(): Promise<string[]>
}

const key = newDkimKey(1024)
export const DKIM_KEY = `v=DKIM1; p=${key.published}`

/** The message with a good signature by its sender's domain. */
export async function signed(message: MilterMessage): Promise<MilterMessage> {
  const { from, fields, body = 'Hello.\r\n' } = message
  const text = `${fields.map(([name, value]) => `${name}: ${value}\r\n`).join('')}\r\n${body}`
  const field = await key.sign(text, from.split('@')[1] ?? '')
  const value = field.slice('DKIM-Signature: '.length).replaceAll('\r', '').trimEnd()
  return { ...message, fields: [['DKIM-Signature', value], ...fields] }
}

export function plainMessage(from: string, to = 'bob@b.test'): MilterMessage {
  return { from, to: [to], fields: Object.entries({ From: from, To: to }) }
}

/** Runs a node with every scheme and listener, which holds strangers' mail. `main` is the built command. */
export async function startTarget(
  folder: string,
  defer: Defer,
  main: string,
  port?: number,
): Promise<Target> {
  const basePort = port ?? (await findFreePorts(PORTS_PER_NODE))
  const ports = {
    public: basePort + LISTENERS.public,
    gossip: basePort + LISTENERS.gossip,
    gateway: basePort + 8,
  }
  await writeTestnet(folder, { domains: ['b.test'], basePort, pennies: true })
  const dir = join(folder, 'b.test')
  const zone = new Map([['s._domainkey.friend.test', DKIM_KEY]])
  await startSink(defer, basePort + 9)
  const nextHop = `127.0.0.1:${basePort + 9}`
  configure(dir, {
    directory: await serveDns(defer, (name) => zone.get(name)),
    policy: { none: 'hold', fail: 'hold' },
    spool: { deliver_to: nextHop },
    gateway: { listen: `127.0.0.1:${ports.gateway}`, next_hop: nextHop },
  })
  const pid = await runNode(defer, dir, main)
  const api = adminApi(dir)
  const pass = await connectToMilter(defer, basePort + LISTENERS.milter)
  const mail = (message: MilterMessage): Promise<string> => pass(packetsOf(message))
  const linkFor = async (route: 'POST /v1/links' | 'POST /v1/trust/link', address: string): Promise<string> =>
    (await api.demand(route, { body: { address } })).link
  await trustFriend(api)
  const ordinary = [await signed(plainMessage('pat@friend.test')), plainMessage('x@stranger.test')]
  return {
    ...{ pid, zone, mail },
    log: join(dir, 'log'),
    link: new URL(await linkFor('POST /v1/links', 'x@evil.test')).pathname,
    async send(listener, bytes) {
      const socket = connect(ports[listener], '127.0.0.1').on('error', () => {})
      const closed = new Promise((resolve) => socket.on('close', resolve))
      // A client that talks before its greeting is sent away unheard.
      if (listener === 'gateway') await once(socket, 'data')
      socket.resume()[listener === 'public' ? 'write' : 'end'](Buffer.from(bytes, 'latin1'))
      if (listener === 'public') socket.once('data', () => socket.destroy())
      await closed
    },
    async showHeld(user) {
      await (await fetch(await linkFor('POST /v1/trust/link', user))).text()
    },
    async ordinaryMail() {
      const replies: string[] = []
      for (const message of ordinary) replies.push((await mail(message)).replace(/[0-9a-f]{40}/g, ''))
      return replies
    },
  }
}
