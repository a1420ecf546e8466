import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { systemClock } from '../base/time.ts'
import { type Api, adminApi } from '../cli/api.ts'
import { note } from '../cli/output.ts'
import { Folder } from '../node/folder.ts'
import { moveStore } from '../node/operations/move.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { PORTS_PER_NODE, type TestnetNode, writeTestnet } from '../node/testnet/write.ts'
import { SILENT, serveDns } from './dns.ts'
import type { Measurement } from './measure.ts'
import { depositStamps, runNode, startPostgres, trustFriend } from './nodes.ts'
import { configure, type Defer, withScratch } from './process.ts'
import { sendMail, startRelay } from './smtp.ts'

/** Where each kind of client connects from. Only the first is a trusted network. */
const CLIENTS = { user: '127.0.0.1', friend: '127.0.1.1', stranger: '127.0.2.1' }
type Client = keyof typeof CLIENTS

interface Mail {
  readonly from: string
  readonly to?: readonly string[]
  /** Further fields, each with its line end. */
  readonly more?: string
  readonly body?: string
}

/** b.test, which holds strangers' mail, beside Postfix. It has a friend at friend.test, and a peer in a.test. */
interface Site {
  readonly api: Api
  /** Resolves once Postfix has answered. */
  post(client: Client, mail: Mail): Promise<void>
  /** Posts mail, and resolves to the milliseconds until so many copies of it have reached the last hop, and their headers. */
  timed(client: Client, mail: Mail, copies: number): Promise<{ ms: number; heads: string[] }>
}

async function openSite(folder: string, defer: Defer, { store, settings = {} }: Flood): Promise<Site> {
  const basePort = await findFreePorts(3 * PORTS_PER_NODE)
  const port = basePort + 2 * PORTS_PER_NODE
  const [reinjection, database] = [port + 2, port + 3]
  const nodes = await writeTestnet(folder, { domains: ['a.test', 'b.test'], basePort })
  const b = nodes[1] as TestnetNode
  const spf = { 'friend.test': CLIENTS.friend, 'spam.test': CLIENTS.stranger } as Record<string, string>
  configure(b.dir, {
    directory: await serveDns(defer, (name) =>
      name.endsWith('dead.test') ? SILENT : spf[name] && `v=spf1 ip4:${spf[name]} -all`,
    ),
    milter: { trusted_networks: [CLIENTS.user] },
    policy: { none: 'hold' },
    spool: { deliver_to: `127.0.0.1:${reinjection}` },
  })
  configure(b.dir, settings)
  if (store === 'PostgreSQL') {
    const server = await startPostgres(defer, database)
    configure(b.dir, { store: { url: await server.newDatabase() } })
    await moveStore(new Folder(b.dir), systemClock())
  }
  for (const { dir } of nodes) await runNode(defer, dir)
  const api = adminApi(b.dir)
  await trustFriend(api)

  const main = [`smtpd_milters = inet:${b.listeners.milter} inet:${b.listeners.milterLast}`]
  const master = [`127.0.0.1:${reinjection} inet n - n - - smtpd`]
  const sink = await startRelay(defer, folder, { name: 'mx.b.test', port, main, master })
  sink.on('mail', (head: string) => sink.emit(/^Message-ID: (.*)/m.exec(head)?.[1] ?? '', head))

  let count = 0
  function post(client: Client, mail: Mail, id = `<${count++}@bench.test>`): Promise<void> {
    const { from, to = ['bob@b.test'], more = '', body = 'Hello.\r\n' } = mail
    const text = `Message-ID: ${id}\r\nFrom: ${from}\r\nTo: ${to[0]}\r\n${more}\r\n${body}`
    return sendMail(port, from, to, Buffer.from(text), CLIENTS[client])
  }
  return {
    api,
    post,
    async timed(client, mail, copies) {
      const [id, start] = [`<${count++}@bench.test>`, performance.now()]
      const heads: string[] = []
      const arrived = new Promise((resolve) =>
        sink.on(id, (head) => heads.push(head) === copies && resolve(head)),
      )
      await Promise.all([post(client, mail, id), arrived])
      sink.removeAllListeners(id)
      return { ms: performance.now() - start, heads }
    },
  }
}

interface Flood {
  readonly store?: 'PostgreSQL'
  readonly settings?: Record<string, object>
  prepare?(site: Site): Promise<unknown>
  /** It starts `perSecond` times a second. Without that setting, it starts again as soon as it has ended. */
  step(site: Site, n: number): Promise<unknown>
  readonly perSecond?: number
}

/** Honest messages of each kind, before a flood and then during it. */
const PROBES = Number(process.env.PROBES ?? 300)
/** Between two of them, whether or not the first has arrived. */
const GAP_MS = 100

const range = (length: number): number[] => Array.from({ length }, (_, n) => n)
const spam = (mail: (n: number) => Mail, perSecond: number): Flood => ({
  step: (site, n) => site.post('stranger', mail(n)),
  perSecond,
})
const LIST = 'List-Id: <l.far.test>\r\n'
const LONG_H = `DKIM-Signature: v=1; a=rsa-sha256; d=far.test; s=s; bh=AA; b=AA; h=${'a:'.repeat(25_000).replace(/.{900}/g, '$&\r\n ')}\r\n`
const POLLUTING =
  'ARC-Seal: i=1; d=far.test\r\nARC-Message-Signature: i=1; d=far.test\r\nARC-Authentication-Results: i=1; spf=pass __proto__.zzz=x\r\n'
const BULKY = randomBytes(75_000)
  .toString('base64')
  .replace(/.{76}|.+$/g, '$&\r\n')
const readers = (count: number): string[] => range(count).map((n) => `bob+${n}@b.test`)

async function drained({ api }: Site): Promise<void> {
  const first = async (): Promise<string | undefined> => (await api.demand('GET /v1/spool')).copies[0]?.id
  // The list begins with the copy that is due soonest, and that changes for as long as copies are being looked at.
  for (
    let last: string | undefined = '', now = await first();
    now !== last;
    [last, now] = [now, await first()]
  )
    await sleep(2000)
}

const retrying: Flood = {
  async prepare(site) {
    for (const n of range(20)) await site.post('stranger', { from: `x${n}@far.test`, to: readers(1000) })
  },
  step: (site) => site.api.demand('POST /v1/spool/retry').then(() => drained(site)),
}

const importing: Flood = {
  step(site, n) {
    const pairs = range(500).map((one) => ({ recipient: `u${one}@b.test`, sender: `x${n}@far.test` }))
    return site.api.demand('POST /v1/trust/import', { body: { pairs } })
  },
}

const FLOODS: Record<string, Flood> = {
  'polluting fields': spam(() => ({ from: 'x@far.test', more: LIST + POLLUTING }), 20),
  'a long h= among 20,000 fields': spam(
    () => ({ from: 'x@far.test', more: LIST + LONG_H.repeat(4) + 'b: c\r\n'.repeat(20_000) }),
    1,
  ),
  'silent DNS': spam((n) => ({ from: `x@${n}.dead.test` }), 5),
  'spam that is owed notices': spam((n) => ({ from: `s${n}@spam.test` }), 20),
  'a full spool': {
    ...spam(() => ({ from: 'x@far.test', body: BULKY }), 20),
    settings: { spool: { max_megabytes: 4 } },
  },
  '1,000 recipients': spam(() => ({ from: 'x@far.test', to: readers(1000) }), 0.5),
  'spool retry': retrying,
  'spool retry on PostgreSQL': { ...retrying, store: 'PostgreSQL' },
  'trust import': importing,
  'trust import on PostgreSQL': { ...importing, store: 'PostgreSQL' },
}

/** A friend's message, which SPF must prove, and a user's with a Bcc, which goes through the spool. */
const HONEST = {
  arriving: { client: 'friend', copies: 1, mark: 'x-poebond=pass', mail: { from: 'pat@friend.test' } },
  Bcc: {
    client: 'user',
    copies: 2,
    mark: 'POE-Bond:',
    mail: { from: 'bob@b.test', to: ['al@a.test', 'hidden@a.test'] },
  },
} as const

type Waits = Record<keyof typeof HONEST, number[]>

async function probe(site: Site, count: number): Promise<Waits> {
  const waits: Waits = { arriving: [], Bcc: [] }
  const underWay: Promise<void>[] = []
  for (const _ of range(count)) {
    for (const [name, { client, copies, mark, mail }] of Object.entries(HONEST)) {
      const passing = site.timed(client, mail, copies).then(({ ms, heads }) => {
        if (!heads.every((head) => head.includes(mark)))
          throw new Error(`honest mail arrived without "${mark}"`)
        waits[name as keyof Waits].push(ms)
      })
      underWay.push(passing)
      // At even gaps, every message could fall on the same moment of the flood's rhythm.
      await sleep((GAP_MS / 2) * (0.5 + Math.random()))
    }
  }
  await Promise.all(underWay)
  return waits
}

async function during(site: Site, { step, perSecond }: Flood): Promise<Waits> {
  let isOver = false
  let failure: unknown
  async function flood(): Promise<void> {
    for (let n = 0; !isOver && !failure; n++) {
      const stepping = step(site, n).catch((error) => {
        failure ??= error
      })
      await (perSecond ? sleep(1000 / perSecond) : stepping)
    }
  }
  // What is left of it ends with the site.
  void flood()
  const waits = await probe(site, PROBES)
  isOver = true
  if (failure) throw failure
  return waits
}

function percentile99(waits: readonly number[]): number {
  return waits.toSorted((a, b) => a - b)[Math.ceil(0.99 * waits.length) - 1] as number
}

async function measure(name: string, flood: Flood): Promise<Measurement[]> {
  return withScratch(async (folder, defer) => {
    note(`  measuring: ${name}`)
    const site = await openSite(folder, defer, flood)
    for (let bonds = 0; bonds < 5 * PROBES; bonds += 500) await depositStamps(site.api, 'bob@b.test', 500)
    await flood.prepare?.(site)
    await probe(site, PROBES / 4)
    const calm = await probe(site, PROBES)
    const flooded = await during(site, flood)
    return (['arriving', 'Bcc'] as const).map((kind) => {
      const [before, now] = [percentile99(calm[kind]), percentile99(flooded[kind])]
      const label = `${name}, ${kind}: ${now.toFixed(0)} ms / ${before.toFixed(0)} ms`
      return { name: label, value: now / before, unit: 'x', atMost: 2 }
    })
  })
}

/** The 99th percentile of honest mail's way through Postfix and the node, during each flood and before it. It needs root. */
export default async function (): Promise<Measurement[]> {
  const figures: Measurement[] = []
  for (const [name, flood] of Object.entries(FLOODS))
    if (new RegExp(process.env.ONLY ?? '').test(name)) figures.push(...(await measure(name, flood)))
  return figures
}
