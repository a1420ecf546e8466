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
import type { Context } from '../node/context.ts'
import { openLevelStore } from '../node/store/level.ts'
import { openPostgresStore } from '../node/store/postgres/open.ts'
import type { Store } from '../node/store/store.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import type { Measurement } from './figure.ts'
import { sideBySide, spread, timed } from './measure.ts'
import { PrivatePostgres } from './private-postgres.ts'
import { withScratch } from './process.ts'

const SENDERS = 10
const ROUNDS = 7
const PLEDGES = 1000
const LARGE = 100_000
const TRIES = 21

const network = networkOf('test')
const signer = ed25519Signer(privateKeyFromSeed(randomBytes(32)))
const senderOf = (n: number): string => `user${n % SENDERS}@a.test`

/** An origin's ledger, with a clock that the benchmark sets. Bonds are put straight into its store. */
class Origin {
  now = systemClock()
  readonly context: Context
  readonly ledger: Ledger

  constructor(store: Store) {
    this.context = { network, signer, store, clock: () => this.now, random: randomBytes, log: silent }
    const poolLimits = { atRisk: LARGE, lost: 1, tolled: Infinity }
    this.ledger = new Ledger(this.context, { keysOf: async () => [], announce() {}, posted() {}, poolLimits })
  }

  async start(): Promise<this> {
    must(
      await this.ledger.domainStamps.add(
        await mint(orderFor(network, signer.key, 'domain', 'a.test', this.now)),
      ),
    )
    return this
  }

  /** As a release without tallies wrote them. They expire in `days`, or evenly over so many days from then. */
  async fill(owner: string, count: number, days: number, spreadOver = 1): Promise<void> {
    const backing = {
      kind: 'stamp',
      stamp: await mint(orderFor(network, signer.key, 'user', owner, this.now)),
    } as const
    const holding = {
      owner,
      backing,
      expires: wholeDays(this.now) + days * DAY,
      isp: signer.key,
      revoked: false,
      uses: [],
    }
    for (let left = count; left > 0; left -= 1000) {
      await this.context.store.transact('fill', async (transaction) => {
        for (let n = Math.min(left, 1000); n > 0; n--)
          saveHolding(transaction, undefined, {
            ...holding,
            id: randomBytes(32).toString('hex'),
            expires: holding.expires + (n % spreadOver) * DAY,
          })
      })
    }
  }

  async recount(): Promise<void> {
    for await (const _ of recountWallets(this.context));
  }

  async pledge(sender: string, isPooled: boolean): Promise<void> {
    const digest = randomBytes(32).toString('hex')
    const poolUser = isPooled ? sender : undefined
    must(
      await this.ledger.pledge({
        sender,
        recipient: 'bob@b.test',
        receiver: signer.key,
        messageId: digest,
        digest,
        poolUser,
      }),
    )
  }
}

async function besideWallets(name: string, store: Store): Promise<Measurement[]> {
  const origin = await new Origin(store).start()
  // The pool's hardest case: minted day by day for a year.
  await origin.fill(POOL, ROUNDS * PLEDGES, 30, 335)
  for (let n = 0; n < SENDERS; n++) await origin.fill(senderOf(n), (ROUNDS * PLEDGES) / SENDERS, 300)
  await origin.recount()
  const rate = (isPooled: boolean) => async (): Promise<number> => {
    const send = async (n: number): Promise<void> => {
      for (let sent = 0; sent < PLEDGES / SENDERS; sent++) await origin.pledge(senderOf(n), isPooled)
    }
    return PLEDGES / (await timed(() => spread(SENDERS, SENDERS, send))).wall
  }
  const { wallets, pool } = await sideBySide(ROUNDS, { wallets: rate(false), pool: rate(true) })
  return [
    { name: `${name}: ten senders, ten wallets`, value: wallets, unit: 'pledges/s' },
    { name: `${name}: ten senders, one pool`, value: pool, unit: 'pledges/s' },
    { name: `${name}: the pool against wallets`, value: pool / wallets, unit: 'x', atLeast: 1 },
  ]
}

async function nearExpiry(store: Store): Promise<Measurement[]> {
  const origin = await new Origin(store).start()
  const [small, large] = [senderOf(0), senderOf(1)]
  for (const owner of [large, POOL]) await origin.fill(owner, LARGE, 10)
  for (const owner of [small, large, POOL]) await origin.fill(owner, TRIES, 300)
  const upgrade = await timed(() => origin.recount())
  origin.now += 9 * DAY
  const { wallet, pool } = origin.ledger
  const ms = (work: () => Promise<unknown>) => async (): Promise<number> => 1000 * (await timed(work)).wall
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
export default function (): Promise<Measurement[]> {
  return withScratch(async (path, later) => {
    const server = await PrivatePostgres.create(await findFreePorts(1))
    later(() => server.remove())
    const stores = [
      await openLevelStore(join(path, 'busy')),
      await openPostgresStore(
        { url: await server.newDatabase(), password: undefined, connections: SENDERS, timeout: 10 },
        { mayCreate: true, async rewound() {} },
      ),
      await openLevelStore(join(path, 'large')),
    ] as const
    later(() => Promise.all(stores.map((store) => store.close())))
    return [
      ...(await besideWallets('LevelDB', stores[0])),
      ...(await besideWallets('PostgreSQL', stores[1])),
      ...(await nearExpiry(stores[2])),
    ]
  })
}
