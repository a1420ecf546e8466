import { randomBytes } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Order } from '../bonds/work/work.ts'
import { note } from '../cli/output.ts'
import { mint } from '../minting/mint.ts'
import type { Measurement } from './figure.ts'
import { type Letter, openSite, type Site } from './floods/site.ts'
import { withScratch } from './process.ts'

/** Honest messages of each kind, in the calm before a flood and then during it. */
const PROBES = Number(process.env.PROBES ?? 300)
/** Between two of them, whether or not the first has arrived. */
const GAP_MS = 100

interface Flood {
  readonly store?: 'PostgreSQL'
  readonly settings?: Record<string, object>
  prepare?(site: Site): Promise<unknown>
  /** Is begun so many times a second. Without that, it is repeated as soon as it has ended. */
  step(site: Site, n: number): Promise<unknown>
  readonly perSecond?: number
}

const range = (length: number): number[] => Array.from({ length }, (_, n) => n)
const spam = (letter: (n: number) => Letter, perSecond: number): Flood => ({
  step: (site, n) => site.post('stranger', letter(n)),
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
  type Listed = { copies: { id: string }[] }
  const first = async (): Promise<string | undefined> => (await api.demand<Listed>('v1/spool')).copies[0]?.id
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
  step: (site) => site.api.demand('v1/spool/retry', { method: 'POST' }).then(() => drained(site)),
}

const importing: Flood = {
  step(site, n) {
    const pairs = range(500).map((one) => ({ recipient: `u${one}@b.test`, sender: `x${n}@far.test` }))
    return site.api.demand('v1/trust/import', { json: { pairs } })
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
  arriving: { client: 'friend', copies: 1, mark: 'x-poebond=pass', letter: { from: 'pat@friend.test' } },
  Bcc: {
    client: 'user',
    copies: 2,
    mark: 'POE-Bond:',
    letter: { from: 'bob@b.test', to: ['al@a.test', 'hidden@a.test'] },
  },
} as const

type Waits = Record<keyof typeof HONEST, number[]>

async function probe(site: Site, count: number): Promise<Waits> {
  const waits: Waits = { arriving: [], Bcc: [] }
  const underWay: Promise<void>[] = []
  for (const _ of range(count)) {
    for (const [name, { client, copies, mark, letter }] of Object.entries(HONEST)) {
      const passing = site.timed(client, letter, copies).then(({ ms, heads }) => {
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
  return withScratch(async (folder, later) => {
    note(`  measuring: ${name}`)
    const site = await openSite(folder, later, flood.store ?? 'LevelDB', flood.settings)
    const order = await site.api.demand<Order>('v1/order', { query: [['for', 'bob@b.test']] })
    for (let bonds = 0; bonds < 5 * PROBES; bonds += 500)
      await site.api.demand('v1/stamps', {
        json: { stamps: await Promise.all(range(500).map(() => mint(order))) },
      })
    await flood.prepare?.(site)
    await probe(site, PROBES / 4)
    const calm = await probe(site, PROBES)
    const flooded = await during(site, flood)
    return (['arriving', 'Bcc'] as const).map((kind) => {
      const [before, now] = [percentile99(calm[kind]), percentile99(flooded[kind])]
      return {
        name: `${name}, ${kind}: ${now.toFixed(0)} ms / ${before.toFixed(0)} ms`,
        value: now / before,
        unit: 'x',
        atMost: 2,
      }
    })
  })
}

/** The 99th percentile of honest mail's way through Postfix and the node, during each flood and in the calm. It needs root. */
export default async function (): Promise<Measurement[]> {
  const figures: Measurement[] = []
  for (const [name, flood] of Object.entries(FLOODS))
    if (new RegExp(process.env.ONLY ?? '').test(name)) figures.push(...(await measure(name, flood)))
  return figures
}
