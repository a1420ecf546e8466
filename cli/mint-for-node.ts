import { z } from 'zod'
import { Fault, messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import { DAY, systemClock } from '../base/time.ts'
import { POOL } from '../bonds/bound-stamp.ts'
import { PROFILES } from '../bonds/network.ts'
import { checkLife, GRACE, parseStamp, stampDate } from '../bonds/stamp.ts'
import { type Order, WORK_NAMES } from '../bonds/work/work.ts'
import { MAX_MINTED_BITS } from '../minting/order.ts'
import { readAddress, readDomain } from '../node/config/typed-address.ts'
import type { Api } from './api.ts'
import { type Deposit, deposit } from './deposits.ts'
import { type MintingRun, mintBatch } from './minting-run.ts'
import { note } from './output.ts'

/** An ISP may ask for 64 times the work of the standard profile before a person has to agree to it. */
const SPARE_BITS = 6
const STANDARD = { sha1: PROFILES.hashcash, argon2id: PROFILES.argon2 }

const orderShape = z.object({
  work: z.enum(WORK_NAMES),
  resource: z.string(),
  bits: z.int().min(0).max(MAX_MINTED_BITS),
  date: z.string(),
  extension: z.string().regex(/^poebond=(?:[0-9a-f]{32}(?:;pool=[0-9a-f]{12})?|token)$/),
})

/**
 * What an ISP wants minted for this address, domain or pool. The server is not trusted: it could otherwise spend a
 * sender's computer on stamps for someone else, or on a search with no end. `bits` overrides its figure.
 */
export async function fetchOrder(api: Api, owner: string, bits: number | undefined): Promise<Order> {
  const isPool = owner.toLowerCase() === POOL
  const isUser = isPool || owner.includes('@')
  const resource = isPool ? POOL : (isUser ? readAddress : readDomain)(owner)
  if (resource instanceof Refusal) throw new Fault('usage', `${resource.detail}.`)

  const parsed = orderShape.safeParse(await api.demand('GET /v1/order', { query: { for: resource } }))
  if (!parsed.success) throw badOrder(`its "${parsed.error.issues[0]?.path.join('.')}" is missing or wrong`)
  const order = parsed.data
  if (order.resource !== resource) throw badOrder(`it is for someone other than ${resource}`)
  if (!isCurrent(order.date)) throw badOrder("it is not dated today. Check this computer's clock")

  const usual = STANDARD[order.work][isUser ? 'userBits' : 'domainBits']
  if (bits === undefined && order.bits > usual + SPARE_BITS) {
    throw badOrder(
      `it asks for ${order.bits} bits, where ${usual} is usual. To agree, add --bits ${order.bits}`,
    )
  }
  if (bits !== undefined && bits < order.bits) {
    throw new Fault('usage', `The ISP asks for ${order.bits} bits, so it would refuse a stamp of ${bits}.`)
  }
  return { ...order, bits: bits ?? order.bits }
}

function isCurrent(date: string): boolean {
  const stamp = parseStamp(`1:0:${date}::::`)
  return !(stamp instanceof Refusal || checkLife(stamp, DAY + GRACE, Date.now() / 1000) instanceof Refusal)
}

function badOrder(why: string): Fault {
  return new Fault('usage', `The ISP's order was not minted: ${why}.`)
}

const ASK_EVERY_MS = 5000
/** After this many the stamps are given a new date. */
const MAX_IN_A_ROUND = 1000

const needShape = z.object({ wanted: z.int().min(0) })

/**
 * Mints for a node and deposits each stamp there, after showing it to `found`. With no count that is one stamp,
 * or for the pool as many as it takes to fill it. Stamps above the node's order never fill it, so if `isRaised` there is one round.
 */
export async function mintForNode(
  api: Api,
  order: Order,
  { count, threads, isRaised }: Partial<MintingRun> & { isRaised?: boolean },
  found?: (stamp: string) => void,
): Promise<DepositOutcome & { isComplete: boolean }> {
  const queue = new DepositQueue(api)
  const keep = (stamp: string): void => {
    found?.(stamp)
    queue.take(stamp)
  }
  if (count !== undefined || order.resource !== POOL) {
    const isComplete = await mintBatch(order, { count: count ?? 1, threads }, keep, queue.refused)
    return { ...(await queue.finish()), isComplete: isComplete && !queue.refused.aborted }
  }
  for (let wanted = await fetchWanted(api); wanted > 0; wanted = await fetchWanted(api)) {
    const stop = new AbortController()
    queue.refused.addEventListener('abort', () => stop.abort(), { signal: stop.signal })
    // Others may be minting for it too. A node that is away for a while is no reason to stop.
    const ask = (): Promise<unknown> =>
      fetchWanted(api).then(
        (left) => left === 0 && stop.abort(),
        () => {},
      )
    const timer = setInterval(ask, ASK_EVERY_MS)
    const run = { count: Math.min(wanted, MAX_IN_A_ROUND), threads }
    const today = { ...order, date: stampDate(systemClock()) }
    const isComplete = await mintBatch(today, run, keep, stop.signal).finally(() => clearInterval(timer))
    const isInterrupted = !isComplete && !stop.signal.aborted
    stop.abort()
    const deliveries = await queue.finish()
    if (isInterrupted || deliveries.undelivered || queue.refused.aborted)
      return { ...deliveries, isComplete: false }
    if (isRaised && isComplete) return { ...deliveries, isComplete }
  }
  note('The pool is full.')
  return { ...(await queue.finish()), isComplete: true }
}

async function fetchWanted(api: Api): Promise<number> {
  const need = needShape.safeParse(await api.demand('GET /v1/pool'))
  if (!need.success)
    throw new Fault('usage', 'The server did not say what its pool wants, as a poebond node does.')
  return need.data.wanted
}

interface DepositOutcome {
  readonly results: readonly Deposit[]
  /** The stamps for which no answer came, and why, if there are any. */
  readonly undelivered?: { readonly stamps: readonly string[]; readonly cause: string }
}

/** Takes stamps to a node while minting goes on. Those that cannot be delivered go again with the next. */
export class DepositQueue {
  readonly #api: Api
  readonly #results: Deposit[] = []
  readonly #pending: string[] = []
  readonly #refusal = new AbortController()
  #sending: Promise<void> | undefined
  #cause = ''

  constructor(api: Api) {
    this.#api = api
  }

  /** Aborted once a stamp is refused, when minting more of its kind would be a waste. */
  get refused(): AbortSignal {
    return this.#refusal.signal
  }

  take(stamp: string): void {
    this.#pending.push(stamp)
    this.#sending ??= this.#deliver().finally(() => {
      this.#sending = undefined
    })
  }

  /** Makes a last try with whatever is left. */
  async finish(): Promise<DepositOutcome> {
    await this.#sending
    await this.#deliver()
    const [results, stamps] = [this.#results, this.#pending]
    return stamps.length > 0 ? { results, undelivered: { stamps, cause: this.#cause } } : { results }
  }

  async #deliver(): Promise<void> {
    try {
      while (this.#pending.length > 0) {
        const results = await deposit(this.#api, [...this.#pending])
        this.#pending.splice(0, results.length)
        for (const result of results) {
          this.#results.push(result)
          if (!result.accepted) this.#refusal.abort()
        }
      }
    } catch (error) {
      this.#cause = messageOf(error)
    }
  }
}
