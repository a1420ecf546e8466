import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { silent } from '../base/log.ts'
import { DAY, systemClock } from '../base/time.ts'
import { History } from '../node/mail/history/history.ts'
import { type Search, search } from '../node/mail/history/search.ts'
import { openLevelStore } from '../node/store/level.ts'
import { openPostgresStore } from '../node/store/postgres/open.ts'
import type { Store } from '../node/store/store.ts'
import { inSequence, type Measurement, millisecondsOf, timed } from './measure.ts'
import { startPostgres } from './nodes.ts'
import type { Defer } from './process.ts'

const MESSAGES = 1_000_000
const DAYS = 14
const TRIES = 5
const now = systemClock()

/** Two large providers write in turn, each to one of our two domains. The oldest message alone is Anna's. */
async function fill(store: Store): Promise<History> {
  let n = 0
  const clock = (): number => Math.floor(now - DAYS * DAY * (1 - n / MESSAGES))
  const history = new History({ store, clock, random: randomBytes, log: silent }, DAYS)
  while (n < MESSAGES)
    await store.transact(undefined, async (transaction) => {
      for (const end = n + 1000; n < end; n++) {
        const sender = n === 0 ? 'anna@big0.test' : `sender${n % 50_000}@big${n % 2}.test`
        const recipient = `user${n % 2000}@ours${n % 2}.test`
        const arrival = { returnPath: sender, client: '192.0.2.7', queueId: n.toString(16) }
        const outcomes = [{ recipient, action: 'deliver', why: 'it carries no postage' }]
        await history.add(
          { kind: 'received', name: `<${n}@big.test>`, sender, arrival, outcomes },
          transaction,
        )
      }
    })
  return history
}

const SEARCHES: Record<string, Omit<Search, 'limit'>> = {
  'the oldest message, by its sender': { conditions: [{ from: ['anna@big0.test'], to: ['anna@big0.test'] }] },
  'the same, to a busy domain': { conditions: [{ from: ['anna@big0.test'] }, { to: ['@ours0.test'] }] },
  "a user's mail from a busy domain": {
    conditions: [{ from: ['@big1.test'] }, { to: ['user7@ours1.test'] }],
  },
  'all mail of a week ago': { conditions: [], until: now - 7 * DAY },
  'two busy domains that never meet, until it stops': {
    conditions: [{ from: ['@big0.test'] }, { to: ['@ours1.test'] }],
  },
}

async function measure(engine: string, store: Store): Promise<Measurement[]> {
  const history = await fill(store)
  const figures: Measurement[] = []
  for (const [name, wanted] of Object.entries(SEARCHES)) {
    const times = await inSequence(TRIES, () => millisecondsOf(() => search(store, { ...wanted, limit: 50 })))
    figures.push({ name: `${engine}: ${name}`, value: Math.max(...times), unit: 'ms', atMost: 1000 })
  }
  const { wall } = await timed(async () => {
    for await (const _ of history.since(0));
  })
  const value = (1000 * wall) / (figures[0]?.value ?? Number.NaN)
  return [...figures, { name: `${engine}: reading it all, against the first`, value, unit: 'x' }]
}

/** The slowest of some tries at each kind of search, with a million messages in the history. */
export default async function (path: string, defer: Defer): Promise<Measurement[]> {
  const server = await startPostgres(defer)
  const stores = [
    await openLevelStore(join(path, 'store')),
    await openPostgresStore(
      { url: await server.newDatabase(), password: undefined, connections: 4, timeout: 60 },
      { mayCreate: true, async rewound() {} },
    ),
  ] as const
  defer(() => Promise.all(stores.map((store) => store.close())))
  return [...(await measure('LevelDB', stores[0])), ...(await measure('PostgreSQL', stores[1]))]
}
