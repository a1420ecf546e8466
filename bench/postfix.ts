import { randomUUID } from 'node:crypto'
import { chmodSync, writeFileSync } from 'node:fs'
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
import { median, sideBySide } from './measure.ts'
import { type Contender, type Entrant, enter, type Milter } from './postfix/contender.ts'
import { dkimSigned, startOpenDkim } from './postfix/opendkim.ts'
import { RECIPIENT, SENDER } from './postfix/smtp.ts'
import { configure, MAIN, memoryOf, serve, withScratch } from './process.ts'

const ROUNDS = Number(process.env.ROUNDS ?? 7)
const MESSAGES = 1000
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

/** The same Postfix with each milter. Ours and the floor stand at both ends of the chain, as `setup` puts them. It needs root. */
export default function (): Promise<Measurement[]> {
  return withScratch(async (folder, later) => {
    chmodSync(folder, 0o755)
    // Two networks: a node that heard of the pledges that are made here with its key would stop pledging.
    const [a] = await writePair(join(folder, 'out'))
    const [stranger, b] = await writePair(join(folder, 'in'))
    configure(b.dir, { milter: { trusted_networks: [] } })
    const run = async ({ dir, listeners }: TestnetNode): Promise<Milter> => ({
      pid: await serve(later, [MAIN, 'run', '--dir', dir], join(dir, 'log')),
      admin: listeners.admin,
    })
    const origin = await originIn(stranger.dir, b.key)
    const [receiver, sender, port] = [await run(b), await run(a), await findFreePorts(2)]
    const least = { pid: await serve(later, [FLOOR, `${port}`, `${port + 1}`]) }
    const first = ({ listeners }: TestnetNode): string => `inet:${listeners.milter}`
    const ends = (node: TestnetNode): string => `${first(node)} inet:${node.listeners.milterLast}`
    const plain = { mark: 'Subject:', messages: () => each(letter) }
    const bonding = {
      mark: `${BOND_FIELD}:`,
      messages: () => fillWallets(a).then(plain.messages),
      milter: sender,
    }
    const checking = {
      mark: 'x-poebond=pass',
      messages: () => each((n) => bonded(origin, n)),
      milter: receiver,
    }
    const contenders = {
      'no milter': { ...plain, chain: '' },
      floor: {
        ...plain,
        chain: `inet:127.0.0.1:${port} inet:127.0.0.1:${port + 1}`,
        mark: 'X-Floor:',
        milter: least,
      },
      bonding: { ...bonding, chain: ends(a) },
      checking: { ...checking, chain: ends(b) },
      'leaving, no postage': { ...plain, chain: ends(a), recipient: 'reader@else.test', milter: sender },
      'arriving, no postage': { ...plain, chain: ends(b), mark: 'x-poebond=none', milter: receiver },
      'OpenDKIM signing': {
        ...plain,
        ...(await startOpenDkim(folder, 'sign', later)),
        mark: 'DKIM-Signature:',
      },
      'bonding, one listener': { ...bonding, chain: first(a) },
      'OpenDKIM verifying': {
        ...(await startOpenDkim(folder, 'verify', later)),
        mark: 'dkim=pass',
        messages: () => each((n) => dkimSigned(letter(n))),
      },
      'checking, one listener': { ...checking, chain: first(b) },
    } satisfies Record<string, Contender>
    type Name = keyof typeof contenders
    const entrants = {} as Record<Name, Entrant>
    const rounds = {} as Record<Name, Entrant['round']>
    for (const name of Object.keys(contenders) as Name[]) {
      entrants[name] = await enter(folder, later, contenders[name])
      rounds[name] = entrants[name].round
    }
    const rates = await sideBySide(ROUNDS, rounds)

    const large = await bonded(origin, 0, 150 * 2 ** 20 - 4096)
    // This sets the kernel's record of the peak back to the present.
    writeFileSync(`/proc/${receiver.pid}/clear_refs`, '5')
    const before = memoryOf(receiver.pid).now
    await entrants.checking.road([large])
    const ratio = (name: Name, peer: Name, atLeast?: number): Measurement => ({
      name: `${name} / ${peer}`,
      value: rates[name] / rates[peer],
      unit: 'x',
      atLeast,
    })
    return [
      ...Object.entries(rates).map(([name, value]) => ({ name, value, unit: 'messages/s' })),
      ...Object.entries(entrants)
        .filter(([, { spent }]) => spent.length > 0)
        .flatMap(([name, { spent }]) => [
          { name: `${name}: processor time`, value: median(spent.map(({ ms }) => ms)), unit: 'ms a message' },
          {
            name: `${name}: synced writes`,
            value: median(spent.map(({ syncs }) => syncs)),
            unit: 'a message',
          },
        ]),
      ratio('bonding', 'floor', 0.9),
      ratio('checking', 'floor', 0.9),
      ratio('bonding', 'OpenDKIM signing', 1),
      ratio('checking', 'OpenDKIM verifying', 1),
      ratio('bonding, one listener', 'OpenDKIM signing'),
      ratio('checking, one listener', 'OpenDKIM verifying'),
      ratio('leaving, no postage', 'floor', 0.95),
      ratio('arriving, no postage', 'floor', 0.95),
      {
        name: 'memory added by a 150 MB message',
        value: memoryOf(receiver.pid).peak - before,
        unit: 'MB',
        atMost: 50,
      },
    ]
  })
}
