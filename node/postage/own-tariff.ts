import { isDeepStrictEqual } from 'node:util'
import { DAY, HOUR, type Seconds } from '../../base/time.ts'
import type { Network } from '../../bonds/network.ts'
import { centsOf, type Grade, gradeCents, type Tariff, tariffOf, usualGrade } from '../../bonds/tariff.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'
import type { PostageConfig } from './settings.ts'

/** The tariffs of the last while, the newest last. Each but that one has the time at which it was replaced. */
type Past = readonly { readonly tariff: Tariff; readonly until?: Seconds }[]

const tariffs = table<Past>('tariff')

/** Origins hear of a new price within minutes, and their clocks may differ from ours. */
const NOTICE = HOUR
/** A stamp has only a day for its date, and that is its sender's word. So the old price simply holds for this long. */
const OTHER_POSTAGE = DAY
/** No pledge can arrive later than this after its date. */
const KEPT = 7 * DAY

export function configuredTariff(network: Network, { price }: Pick<PostageConfig, 'price'>): Tariff {
  return tariffOf(network, { sha1: price.sha1_bits, argon2id: price.argon2id_bits })
}

/** What this receiver asks. A fall counts at once, and a rise only when mail that paid the old price has arrived. */
export class OwnTariff {
  readonly #context: Context
  readonly #config: Pick<PostageConfig, 'price'>
  #past: Past = []

  constructor(context: Context, config: Pick<PostageConfig, 'price'>) {
    this.#context = context
    this.#config = config
  }

  /** What it announces, and asks of new work. */
  get current(): Tariff {
    return configuredTariff(this.#context.network, this.#config)
  }

  /** For a pledge that bears this date. */
  at(time: Seconds): Tariff {
    const all = this.#past.filter(({ until = Infinity }) => time < until + NOTICE).map(({ tariff }) => tariff)
    return all.reduce(
      (a, b) => ({
        sha1: Math.min(a.sha1, b.sha1),
        argon2id: Math.min(a.argon2id, b.argon2id),
        captcha: a.captcha || b.captcha,
      }),
      this.current,
    )
  }

  /** For classic stamps, tickets and outside senders' bonds. */
  get accepted(): Tariff {
    return this.at(this.#context.clock() - OTHER_POSTAGE + NOTICE)
  }

  /** How many of the network's own bonds one of ours costs a spammer. A `grade` that is cheaper counts as what it is. */
  scale(grade?: Grade): number {
    const cents = Math.min(centsOf(this.current), grade ? gradeCents(grade) : Infinity)
    return cents / gradeCents(usualGrade(this.#context.network))
  }

  /** To be called at the start, and after each reload. */
  async record(): Promise<void> {
    const { store, clock } = this.#context
    const [tariff, now] = [this.current, clock()]
    this.#past = await store.transact('tariff', async (transaction) => {
      const past = (await transaction.get(tariffs, 'own')) ?? []
      if (isDeepStrictEqual({ ...past.at(-1)?.tariff }, tariff)) return past
      const ended = past
        .map((one) => ({ ...one, until: one.until ?? now }))
        .filter(({ until }) => now < until + KEPT)
      transaction.put(tariffs, 'own', [...ended, { tariff }])
      return [...ended, { tariff }]
    })
  }
}
