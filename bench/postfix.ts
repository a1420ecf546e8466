import { randomUUID } from 'node:crypto'
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs'
import type { Server } from 'node:net'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { BOND_FIELD } from '../bonds/bond-header.ts'
import type { Order } from '../bonds/work/work.ts'
import { adminApi } from '../cli/api.ts'
import { mint } from '../minting/mint.ts'
import { readMessage } from '../node/message/raw.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../node/testnet/write.ts'
import { type Origin, originIn } from './bonds/origin.ts'
import type { Measurement } from './figure.ts'
import { median, sideBySide, spread, timed } from './measure.ts'
import { dkimSigned, startOpenDkim } from './postfix/opendkim.ts'
import { RECIPIENT, SENDER, sendMail, startSink } from './postfix/smtp.ts'
import { startPrivatePostfix } from './private-postfix.ts'
import { configure, type Defer, MAIN, memoryOf, processorMs, serve, withScratch } from './process.ts'

const ROUNDS = Number(process.env.ROUNDS ?? 7)
const MESSAGES = 1000
const CONNECTIONS = 10
const LINE = `${'The quick brown fox jumps over the lazy dog. '.repeat(2).slice(0, 70)}\r\n`

function letter(n: number, bytes = 4096): string {
  const head = `From: ${SENDER(n)}\r\nTo: ${RECIPIENT}\r\nSubject: Number ${n}\r\nDate: Mon, 2 Mar 2026 09:00:00 +0000\r\nMessage-ID: <${randomUUID()}@a.test>\r\n\r\n`
  return head + LINE.repeat((bytes - head.length) / LINE.length)
}

async function bonded(origin: Origin, n: number, bytes?: number): Promise<string> {
  const text = letter(n, bytes)
  const { digest } = await readMessage([Buffer.from(text)])
  return `${BOND_FIELD}: ${(await origin(SENDER(n), RECIPIENT, digest)).replaceAll('\n', '\r\n')}\r\n${text}`
}

/** Sends messages, and gives the rate at which they reached the sink. Each must arrive with the mark. */
type Road = (messages: readonly string[]) => Promise<number>

async function openRoad(
  folder: string,
  later: Defer,
  milter: string,
  mark: string,
  recipient = RECIPIENT,
): Promise<Road> {
  const port = await findFreePorts(2)
  const sink: Server = await startSink(port + 1)
  later(() => sink.close())
  const own = join(folder, `postfix-${port}`)
  mkdirSync(own)
  const main = [`smtpd_milters = ${milter}`, 'message_size_limit = 0', 'mailbox_size_limit = 0']
  later((await startPrivatePostfix({ folder: own, name: 'mx.test', port, nextHop: port + 1, main })).stop)
  return async (messages) => {
    const bytes = messages.map((text) => Buffer.from(text))
    let left = messages.length
    const arrived = new Promise<void>((resolve, reject) =>
      sink.removeAllListeners('mail').on('mail', (head: string) => {
        if (!head.includes(mark))
          reject(new Error(`a message arrived without "${mark}":\n${head.slice(0, 500)}`))
        else if (--left === 0) resolve()
      }),
    )
    const sending = (): Promise<void> =>
      spread(bytes.length, CONNECTIONS, (n) => sendMail(port, SENDER(n), recipient, bytes[n] as Buffer))
    return messages.length / (await timed(() => Promise.all([sending(), arrived]))).wall
  }
}

async function each(make: (n: number) => Promise<string> | string): Promise<string[]> {
  const made: string[] = []
  while (made.length < MESSAGES) made.push(await make(made.length))
  return made
}

async function fillWallets({ dir }: TestnetNode): Promise<void> {
  const api = await adminApi(dir)
  const stamps = await each(async (n) =>
    mint(await api.demand<Order>('v1/order', { query: [['for', SENDER(n)]] })),
  )
  await api.demand('v1/stamps', { json: { stamps } })
}

async function writePair(path: string): Promise<[TestnetNode, TestnetNode]> {
  const basePort = await findFreePorts(2 * PORTS_PER_NODE)
  return (await writeTestnet(path, { domains: ['a.test', 'b.test'], basePort })) as [TestnetNode, TestnetNode]
}

const FLOOR = fileURLToPath(new URL('postfix/floor.js', import.meta.url))

/** What a node spends on each message, as a round of them goes by. */
class Spending {
  readonly ms: number[] = []
  readonly syncs: number[] = []
  readonly #pid: number
  readonly #admin: string | undefined

  constructor(pid: number, node?: TestnetNode) {
    this.#pid = pid
    this.#admin = node?.listeners.admin
  }

  async on(road: Road, messages: readonly string[]): Promise<number> {
    const [syncs, ms] = [await this.#syncs(), processorMs(this.#pid)]
    const rate = await road(messages)
    this.ms.push((processorMs(this.#pid) - ms) / messages.length)
    this.syncs.push(((await this.#syncs()) - syncs) / messages.length)
    return rate
  }

  async #syncs(): Promise<number> {
    const metrics = this.#admin ? await (await fetch(`http://${this.#admin}/metrics`)).text() : ''
    return Number(/^poebond_store_syncs (\d+)/m.exec(metrics)?.[1] ?? 0)
  }
}

/** The same Postfix with each milter. Ours and the floor stand at both ends of the chain, as `setup` puts them. It needs root. */
export default function (): Promise<Measurement[]> {
  return withScratch(async (folder, later) => {
    chmodSync(folder, 0o755)
    // Two networks: a node that heard of the pledges that are made here with its key would stop pledging.
    const [a] = await writePair(join(folder, 'out'))
    const [stranger, b] = await writePair(join(folder, 'in'))
    configure(b.dir, { milter: { trusted_networks: [] } })
    const run = ({ dir }: TestnetNode): Promise<number> =>
      serve(later, [MAIN, 'run', '--dir', dir], join(dir, 'log'))
    const origin = await originIn(stranger.dir, b.key)
    const [receiver, sender, port] = [await run(b), await run(a), await findFreePorts(2)]
    const least = await serve(later, [FLOOR, `${port}`, `${port + 1}`])
    const road = (milter: string, mark: string): Promise<Road> => openRoad(folder, later, milter, mark)
    const ends = ({ listeners }: TestnetNode): string =>
      `inet:${listeners.milter} inet:${listeners.milterLast}`
    const [plain, bare, signing, verifying, bonding, checking, leaving, arriving] = [
      await road('', 'Subject:'),
      await road(`inet:127.0.0.1:${port} inet:127.0.0.1:${port + 1}`, 'X-Floor:'),
      await road(await startOpenDkim(folder, 'sign', later), 'DKIM-Signature:'),
      await road(await startOpenDkim(folder, 'verify', later), 'dkim=pass'),
      await road(ends(a), `${BOND_FIELD}:`),
      await road(ends(b), 'x-poebond=pass'),
      await openRoad(folder, later, ends(a), 'Subject:', 'reader@else.test'),
      await road(ends(b), 'x-poebond=none'),
    ]
    const spent = {
      floor: new Spending(least),
      bonding: new Spending(sender, a),
      checking: new Spending(receiver, b),
      'unpaid, leaving': new Spending(sender, a),
      'unpaid, arriving': new Spending(receiver, b),
    }
    const rates = await sideBySide(ROUNDS, {
      'no milter': async () => plain(await each(letter)),
      floor: async () => spent.floor.on(bare, await each(letter)),
      'OpenDKIM signing': async () => signing(await each(letter)),
      bonding: () => fillWallets(a).then(async () => spent.bonding.on(bonding, await each(letter))),
      'OpenDKIM verifying': async () => verifying(await each((n) => dkimSigned(letter(n)))),
      checking: async () => spent.checking.on(checking, await each((n) => bonded(origin, n))),
      'unpaid, leaving': async () => spent['unpaid, leaving'].on(leaving, await each(letter)),
      'unpaid, arriving': async () => spent['unpaid, arriving'].on(arriving, await each(letter)),
    })

    const large = await bonded(origin, 0, 150 * 2 ** 20 - 4096)
    // This sets the kernel's record of the peak back to the present.
    writeFileSync(`/proc/${receiver}/clear_refs`, '5')
    const before = memoryOf(receiver).now
    await checking([large])
    type Name = keyof typeof rates
    const ratio = (name: Name, peer: Name, atLeast: number): Measurement => ({
      name: `${name} / ${peer}`,
      value: rates[name] / rates[peer],
      unit: 'x',
      atLeast,
    })
    return [
      ...Object.entries(rates).map(([name, value]) => ({ name, value, unit: 'messages/s' })),
      ...Object.entries(spent).flatMap(([name, { ms, syncs }]) => [
        { name: `${name}: processor time`, value: median(ms), unit: 'ms a message' },
        { name: `${name}: synced writes`, value: median(syncs), unit: 'a message' },
      ]),
      ratio('bonding', 'floor', 0.9),
      ratio('checking', 'floor', 0.9),
      ratio('bonding', 'OpenDKIM signing', 1),
      ratio('checking', 'OpenDKIM verifying', 1),
      ratio('unpaid, leaving', 'floor', 0.95),
      ratio('unpaid, arriving', 'floor', 0.95),
      {
        name: 'memory added by a 150 MB message',
        value: memoryOf(receiver).peak - before,
        unit: 'MB',
        atMost: 50,
      },
    ]
  })
}
