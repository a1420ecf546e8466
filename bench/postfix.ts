import { randomUUID } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { basename, dirname, join } from 'node:path'
import { BOND_FIELD } from '../bonds/bond.ts'
import { POOL } from '../bonds/bound-stamp.ts'
import { adminApi } from '../cli/api.ts'
import { readMessage } from '../node/message/reader.ts'
import { formatRecord, recordName } from '../node/network/record.ts'
import type { TestnetNode } from '../node/testnet/write.ts'
import { type Origin, originIn } from './bonds/origin.ts'
import { serveDns } from './dns.ts'
import { inSequence, type Measurement, median, sideBySide } from './measure.ts'
import { depositStamps, runNode, writePair } from './nodes.ts'
import {
  type Contender,
  type Milter,
  RECIPIENT,
  type Relay,
  relayFor,
  senderOf,
} from './postfix/contender.ts'
import { dkimSigned, startOpenDkim } from './postfix/opendkim.ts'
import { configure, type Defer, memoryOf, scriptPath, serve } from './process.ts'

const ROUNDS = Number(process.env.ROUNDS ?? 7)
const LINE = `${'The quick brown fox jumps over the lazy dog. '.repeat(2).slice(0, 70)}\r\n`

function plainMessage(n: number, bytes = 4096): string {
  const head = `From: ${senderOf(n)}\r\nTo: ${RECIPIENT}\r\nSubject: Number ${n}\r\nDate: Mon, 2 Mar 2026 09:00:00 +0000\r\nMessage-ID: <${randomUUID()}@a.test>\r\n\r\n`
  return head + LINE.repeat((bytes - head.length) / LINE.length)
}

async function bonded(origin: Origin, n: number, bytes?: number): Promise<string> {
  const text = plainMessage(n, bytes)
  const { digest } = await readMessage([Buffer.from(text)])
  return `${BOND_FIELD}: ${(await origin(senderOf(n), RECIPIENT, digest)).replaceAll('\n', '\r\n')}\r\n${text}`
}

/** Two ISPs as sites run them: on Unix sockets, with a toll, and with each other's keys from DNS. */
async function writeSites(path: string, defer: Defer): Promise<[TestnetNode, TestnetNode]> {
  const pair = await writePair(path)
  const records = new Map(
    pair.map(({ domain, key, listeners }) => [
      recordName(domain),
      formatRecord(key, `/ip4/${listeners.gossip.replace(':', '/tcp/')}`),
    ]),
  )
  const dns = await serveDns(defer, (name) => records.get(name))
  for (const node of pair) {
    const [listen, last] = socketsOf(node)
    configure(node.dir, {
      directory: { ...dns, static: {}, allow_private_addresses: true },
      milter: { listen, listen_last: last, socket_mode: '0666' },
      toll: { share: 0.1 },
      // A hundred senders stand for many more.
      minting: { pool_at_risk: 1000 },
    })
  }
  return pair
}

function socketsOf({ dir }: TestnetNode): [first: string, last: string] {
  const start = `unix:${dirname(dir)}-${basename(dir)}`
  return [`${start}.first`, `${start}.last`]
}

/** The same Postfix with each milter. Ours and the floor, which does nothing, are at both ends of the chain, as `setup` puts them. It needs root. */
export default async function (folder: string, defer: Defer): Promise<Measurement[]> {
  // Two networks: a node that heard of the pledges that are made here with its key would stop pledging.
  const [a, peer] = await writeSites(join(folder, 'out'), defer)
  const [stranger, b] = await writeSites(join(folder, 'in'), defer)
  configure(b.dir, { milter: { trusted_networks: [] } })
  const run = async ({ dir, listeners }: TestnetNode): Promise<Milter> => ({
    pid: await runNode(defer, dir),
    admin: listeners.admin,
  })
  const origin = await originIn(stranger.dir, b.key, 'pool')
  // An origin pledges pool bonds only to an ISP that says that it takes them.
  await run(peer)
  const [receiver, sender] = [await run(b), await run(a)]
  const floorSockets = ['first', 'last'].map((name) => join(folder, `floor.${name}`))
  const floorChain = floorSockets.map((path) => `unix:${path}`).join(' ')
  const floor = { pid: await serve(defer, [scriptPath('postfix/floor.js'), ...floorSockets]) }
  const first = (node: TestnetNode): string => socketsOf(node)[0]
  const ends = (node: TestnetNode): string => socketsOf(node).join(' ')
  const plain = { mark: 'Subject:', messages: (count: number) => inSequence(count, plainMessage) }
  const bonding = {
    mark: `${BOND_FIELD}:`,
    messages: (count: number) =>
      depositStamps(adminApi(a.dir), POOL, count).then(() => plain.messages(count)),
    milter: sender,
  }
  const checking = {
    mark: 'x-poebond=pass',
    messages: (count: number) => inSequence(count, (n) => bonded(origin, n)),
    milter: receiver,
  }
  const contenders = {
    'no milter': { ...plain, chain: '' },
    floor: { ...plain, chain: floorChain, mark: 'X-Floor:', milter: floor },
    bonding: { ...bonding, chain: ends(a) },
    checking: { ...checking, chain: ends(b) },
    'leaving, no postage': { ...plain, chain: ends(a), recipient: 'reader@else.test', milter: sender },
    'arriving, no postage': { ...plain, chain: ends(b), mark: 'x-poebond=none', milter: receiver },
    'OpenDKIM signing': {
      ...plain,
      ...(await startOpenDkim(folder, 'sign', defer)),
      mark: 'DKIM-Signature:',
    },
    'bonding, one listener': { ...bonding, chain: first(a) },
    'OpenDKIM verifying': {
      ...(await startOpenDkim(folder, 'verify', defer)),
      mark: 'dkim=pass',
      messages: (count: number) => inSequence(count, (n) => dkimSigned(plainMessage(n))),
    },
    'checking, one listener': { ...checking, chain: first(b) },
  } satisfies Record<string, Contender>
  type Name = keyof typeof contenders
  const relays = {} as Record<Name, Relay>
  const rounds = {} as Record<Name, Relay['round']>
  for (const name of Object.keys(contenders) as Name[]) {
    relays[name] = await relayFor(folder, defer, contenders[name])
    rounds[name] = relays[name].round
  }
  const rates = await sideBySide(ROUNDS, rounds)

  const large = await bonded(origin, 0, 150 * 2 ** 20 - 4096)
  // This sets the kernel's record of the peak back to the present.
  writeFileSync(`/proc/${receiver.pid}/clear_refs`, '5')
  const before = memoryOf(receiver.pid).now
  await relays.checking.send([large])
  const ratio = (name: Name, peer: Name, atLeast?: number): Measurement => ({
    name: `${name} / ${peer}`,
    value: rates[name] / rates[peer],
    unit: 'x',
    atLeast,
  })
  const memory = memoryOf(receiver.pid).peak - before
  const ms = (name: Name): number => median(relays[name].ms)
  // The node also writes for itself now and then, which shows in the mean.
  async function syncs(name: Name, atMost: number): Promise<Measurement[]> {
    const counts = await relays[name].syncs()
    const mean = counts.reduce((sum, count) => sum + count) / counts.length
    return [
      { name: `${name}: synced writes, median`, value: median(counts), unit: 'a message', atMost },
      { name: `${name}: synced writes, mean`, value: mean, unit: 'a message' },
    ]
  }
  return [
    ...Object.entries(rates).map(([name, value]) => ({ name, value, unit: 'messages/s' })),
    ...(Object.keys(contenders) as Name[])
      .filter((name) => relays[name].ms.length > 0)
      .map((name) => ({ name: `${name}: processor time`, value: ms(name), unit: 'ms a message' })),
    ...(['bonding', 'checking'] as const).flatMap((name) => [
      { name: `${name} / floor, in processor time`, value: ms(name) / ms('floor'), unit: 'x', atMost: 3.5 },
      ratio(name, 'floor', 0.75),
    ]),
    ratio('bonding, one listener', 'OpenDKIM signing', 1),
    ratio('checking, one listener', 'OpenDKIM verifying', 1),
    ratio('leaving, no postage', 'floor'),
    ratio('arriving, no postage', 'floor'),
    ...(await syncs('bonding', 1)),
    ...(await syncs('checking', 1)),
    ...(await syncs('leaving, no postage', 0)),
    ...(await syncs('arriving, no postage', 0)),
    { name: 'memory added by a 150 MB message', value: memory, unit: 'MB', atMost: 50 },
  ]
}
