import { randomUUID } from 'node:crypto'
import { chmodSync, mkdirSync, writeFileSync } from 'node:fs'
import type { Server } from 'node:net'
import { join } from 'node:path'
import { BOND_FIELD } from '../bonds/bond-header.ts'
import type { Order } from '../bonds/work/work.ts'
import { adminApi } from '../cli/api.ts'
import { mint } from '../minting/mint.ts'
import { readMessage } from '../node/message/raw.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../node/testnet/write.ts'
import { type Origin, originIn } from './bonds/origin.ts'
import type { Measurement } from './figure.ts'
import { sideBySide, spread, timed } from './measure.ts'
import { dkimSigned, startOpenDkim } from './postfix/opendkim.ts'
import { RECIPIENT, SENDER, sendMail, startSink } from './postfix/smtp.ts'
import { startPrivatePostfix } from './private-postfix.ts'
import { configure, type Defer, MAIN, memoryOf, serve, withScratch } from './process.ts'

const ROUNDS = 7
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

async function openRoad(folder: string, later: Defer, milter: string, mark: string): Promise<Road> {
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
      spread(bytes.length, CONNECTIONS, (n) => sendMail(port, SENDER(n), bytes[n] as Buffer))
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

/** The same Postfix with each milter, as `init` sets ours up and with its default log. It needs root. */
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
    const road = (milter: string, mark: string): Promise<Road> => openRoad(folder, later, milter, mark)
    const [plain, signing, verifying, bonding, checking] = [
      await road('', 'Subject:'),
      await road(await startOpenDkim(folder, 'sign', later), 'DKIM-Signature:'),
      await road(await startOpenDkim(folder, 'verify', later), 'dkim=pass'),
      await road(`inet:${a.listeners.milter}`, `${BOND_FIELD}:`),
      await road(`inet:${b.listeners.milter}`, 'x-poebond=pass'),
    ]
    const receiver = await run(b)
    await run(a)
    const rates = await sideBySide(ROUNDS, {
      none: async () => plain(await each((n) => letter(n))),
      sign: async () => signing(await each((n) => letter(n))),
      bond: () => fillWallets(a).then(async () => bonding(await each((n) => letter(n)))),
      verify: async () => verifying(await each((n) => dkimSigned(letter(n)))),
      check: async () => checking(await each((n) => bonded(origin, n))),
    })

    const large = await bonded(origin, 0, 150 * 2 ** 20 - 4096)
    // This sets the kernel's record of the peak back to the present.
    writeFileSync(`/proc/${receiver}/clear_refs`, '5')
    const before = memoryOf(receiver).now
    await checking([large])
    const { none, sign, bond, verify, check } = rates
    return [
      { name: 'no milter', value: none, unit: 'messages/s' },
      { name: 'OpenDKIM signing', value: sign, unit: 'messages/s' },
      { name: 'OpenDKIM verifying', value: verify, unit: 'messages/s' },
      { name: 'bonding', value: bond, unit: 'messages/s' },
      { name: 'checking', value: check, unit: 'messages/s' },
      { name: 'bonding / no milter', value: bond / none, unit: 'x', atLeast: 0.75 },
      { name: 'checking / no milter', value: check / none, unit: 'x', atLeast: 0.75 },
      { name: 'bonding / signing', value: bond / sign, unit: 'x', atLeast: 1 },
      { name: 'checking / verifying', value: check / verify, unit: 'x', atLeast: 1 },
      {
        name: 'memory added by a 150 MB message',
        value: memoryOf(receiver).peak - before,
        unit: 'MB',
        atMost: 50,
      },
    ]
  })
}
