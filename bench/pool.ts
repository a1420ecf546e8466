import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { silent } from '../base/log.ts'
import { must } from '../base/refusal.ts'
import { DAY, systemClock } from '../base/time.ts'
import { orderFor, POOL } from '../bonds/bound-stamp.ts'
import { ed25519Signer, privateKeyFromSeed } from '../bonds/keys.ts'
import { networkOf } from '../bonds/network.ts'
import { mint } from '../minting/mint.ts'
import { Ledger } from '../node/bonds/ledger.ts'
import { saveHolding } from '../node/bonds/wallet/holdings.ts'
import { recountWallets } from '../node/bonds/wallet/owned-bonds.ts'
import { wholeDays } from '../node/bonds/wallet/tally.ts'
import { openLevelStore } from '../node/store/level.ts'
import { openPostgresStore } from '../node/store/postgres/open.ts'
import type { Store } from '../node/store/store.ts'
import { concurrently, type Measurement, millisecondsOf, rateOf, sideBySide, timed } from './measure.ts'
import { startPostgres } from './nodes.ts'
import type { Defer } from './process.ts'

const SENDERS = 10
const ROUNDS = 7
const PLEDGES = 1000
const LARGE = 100_000
const TRIES = 21

const network = networkOf('test')
const signer = ed25519Signer(privateKeyFromSeed(randomBytes(32)))
const randomHash = (): string => randomBytes(32).toString('hex')
const senderOf = (n: number): string => `user${n % SENDERS}@a.test`

/** An origin's ledger, with a clock that the benchmark sets. Bonds are put straight into its store. */
async function startOrigin(store: Store) {
  const clock = { now: systemClock() }
  const context = { network, signer, store, clock: () => clock.now, random: randomBytes, log: silent }
  const poolLimits = { atRisk: LARGE, lost: 1, tolled: Infinity }
  const ledger = new Ledger(context, { keysOf: async () => [], announce() {}, posted() {}, poolLimits })
  must(
    await ledger.domainStamps.add(await mint(orderFor(network, signer.key, 'domain', 'a.test', clock.now))),
  )

  /** Writes bonds as an older version without tallies did. They expire in `days`, or evenly over so many days from then. */
  async function fill(owner: string, count: number, days: number, spreadOver = 1): Promise<void> {
    const stamp = await mint(orderFor(network, signer.key, 'user', owner, clock.now))
    const backing = { kind: 'stamp', stamp } as const
    const holding = { owner, backing, isp: signer.key, revoked: false, uses: [] }
    for (let left = count; left > 0; left -= 1000) {
      await store.transact('fill', async (transaction) => {
        for (let n = Math.min(left, 1000); n > 0; n--) {
          const expires = wholeDays(clock.now) + (days + (n % spreadOver)) * DAY
          saveHolding(transaction, undefined, { ...holding, id: randomHash(), expires })
        }
      })
    }
  }

  async function recount(): Promise<void> {
    for await (const _ of recountWallets(context));
  }

  async function pledge(sender: string, isPooled: boolean): Promise<void> {
    const digest = randomHash()
    const message = { sender, recipient: 'bob@b.test', receiver: signer.key, messageId: digest, digest }
    must(await ledger.pledge({ ...message, poolUser: isPooled ? sender : undefined }))
  }

  return { clock, ledger, fill, recount, pledge }
}

async function besideWallets(name: string, store: Store): Promise<Measurement[]> {
  const origin = await startOrigin(store)
  // The pool's hardest case: minted day by day for a year.
  await origin.fill(POOL, ROUNDS * PLEDGES, 30, 335)
  for (let n = 0; n < SENDERS; n++) await origin.fill(senderOf(n), (ROUNDS * PLEDGES) / SENDERS, 300)
  await origin.recount()
  const rate = (isPooled: boolean) => async (): Promise<number> => {
    const send = async (n: number): Promise<void> => {
      for (let sent = 0; sent < PLEDGES / SENDERS; sent++) await origin.pledge(senderOf(n), isPooled)
    }
    return rateOf(PLEDGES, () => concurrently(SENDERS, SENDERS, send))
  }
  const { wallets, pool } = await sideBySide(ROUNDS, { wallets: rate(false), pool: rate(true) })
  return [
    { name: `${name}: ten senders, ten wallets`, value: wallets, unit: 'pledges/s' },
    { name: `${name}: ten senders, one pool`, value: pool, unit: 'pledges/s' },
    { name: `${name}: the pool against wallets`, value: pool / wallets, unit: 'x', atLeast: 1 },
  ]
}

async function nearExpiry(store: Store): Promise<Measurement[]> {
  const origin = await startOrigin(store)
  const [small, large] = [senderOf(0), senderOf(1)]
  for (const owner of [large, POOL]) await origin.fill(owner, LARGE, 10)
  for (const owner of [small, large, POOL]) await origin.fill(owner, TRIES, 300)
  const upgrade = await timed(() => origin.recount())
  origin.clock.now += 9 * DAY
  const { wallet, pool } = origin.ledger
  const ms = (work: () => Promise<unknown>) => (): Promise<number> => millisecondsOf(work)
  const times = await sideBySide(TRIES, {
    'a pledge from a small wallet': ms(() => origin.pledge(small, false)),
    'a pledge past 100,000 bonds near expiry': ms(() => origin.pledge(large, false)),
    'the same in the pool': ms(() => origin.pledge(small, true)),
    'the balance of the small wallet': ms(() => wallet.balance(small)),
    'the balance of the large one': ms(() => wallet.balance(large)),
    'the balance of the pool': ms(() => pool.balance()),
  })
  const ratio = times['a pledge past 100,000 bonds near expiry'] / times['a pledge from a small wallet']
  return [
    ...Object.entries(times).map(([name, value]) => ({ name, value, unit: 'ms' })),
    { name: 'the large pledge against the small', value: ratio, unit: 'x', atMost: 2 },
    { name: 'making a tally of 100,000, once', value: upgrade.wall / 2, unit: 's' },
  ]
}

/** The pool beside wallets on both stores, and a wallet that is full of bonds near their expiry. */
export default async function (path: string, defer: Defer): Promise<Measurement[]> {
  const server = await startPostgres(defer)
  const stores = [
    await openLevelStore(join(path, 'busy')),
    await openPostgresStore(
      { url: await server.newDatabase(), password: undefined, connections: SENDERS, timeout: 10 },
      { mayCreate: true, async rewound() {} },
    ),
    await openLevelStore(join(path, 'large')),
  ] as const
  defer(() => Promise.all(stores.map((store) => store.close())))
  return [
    ...(await besideWallets('LevelDB', stores[0])),
    ...(await besideWallets('PostgreSQL', stores[1])),
    ...(await nearExpiry(stores[2])),
  ]
}
