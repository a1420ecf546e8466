import { LRUCache } from 'lru-cache'
import { Refusal } from '../../../base/refusal.ts'
import { NOT_UTF8 } from '../../../base/saved-text.ts'
import { canonicalAddress, domainOf, mailboxOf } from '../../../bonds/address.ts'
import { readAddress } from '../../../node/config/typed-address.ts'
import type { Pair } from '../../../node/mail/trust/lists.ts'
import type { Api } from '../../api.ts'
import { note } from '../../output.ts'
import { type Found, PASSED_OVER } from './reader.ts'

/** Pairs that are remembered, so as not to be sent twice. */
const REMEMBERED = 100_000
const MAX_NAMED = 100
/** Even of the longest addresses, this many fit in one request. */
const BATCH = 500

/** Sends what was found to the node, a batch at a time. The next is read while the last is written. */
export class Importer {
  /** `read` is the sum of `added`, `known`, `blocked` and `repeated`. `problems` has the first that were skipped. */
  readonly result
  readonly #api: Api
  readonly #recent = new LRUCache<string, true>({ max: REMEMBERED })
  #batch: Pair[] = []
  #sending: Promise<void> = Promise.resolve()

  constructor(api: Api, dryRun: boolean) {
    this.#api = api
    const problems: { place: string; problem: string }[] = []
    const passedOver: Record<string, number> = {}
    this.result = {
      dryRun,
      read: 0,
      added: 0,
      known: 0,
      blocked: 0,
      repeated: 0,
      skipped: 0,
      problems,
      passedOver,
    }
  }

  async take(found: Found): Promise<void> {
    if ('passedOver' in found) return this.#passOver(found.passedOver)
    if ('problem' in found) return this.#skip(found.place, found.problem)
    const [recipient, sender] = [mailboxOf(found.user), correspondentIn(found.correspondent)]
    if (sender instanceof Refusal) return this.#skip(found.place, sender.detail)
    // Spam is often forged in its reader's own name.
    if (mailboxOf(sender) === recipient) return this.#passOver(PASSED_OVER.self)
    this.result.read++
    // A slice would keep the whole piece of the file that it was cut from.
    const key = structuredClone(`${recipient}\n${sender}`)
    if (this.#recent.get(key)) return void this.result.repeated++
    this.#recent.set(key, true)
    if (this.#batch.push({ recipient, sender }) === BATCH) await this.#send()
  }

  async finish(): Promise<void> {
    await this.#send()
    await this.#sending
  }

  async #send(): Promise<void> {
    await this.#sending
    const body = { pairs: this.#batch.splice(0), dryRun: this.result.dryRun }
    this.#sending = this.#api.demand('POST /v1/trust/import', { body }).then((counts) => {
      for (const name of ['added', 'known', 'blocked'] as const) this.result[name] += counts[name]
    })
    // Its failure is thrown when it is next waited for.
    this.#sending.catch(() => {})
  }

  #passOver(why: string): void {
    this.result.passedOver[why] = (this.result.passedOver[why] ?? 0) + 1
  }

  #skip(place: string, problem: string): void {
    const short = problem.length > 300 ? `${problem.slice(0, 150)}…${problem.slice(-150)}` : problem
    note(`${place}: skipped: ${short}`)
    if (this.result.skipped++ < MAX_NAMED) this.result.problems.push({ place, problem: short })
  }
}

function correspondentIn(text: string): string | Refusal {
  if (text.includes('\ufffd')) return new Refusal('malformed', `"${text}": ${NOT_UTF8}`)
  const address = readAddress(text.trim())
  if (address instanceof Refusal || (domainOf(address).includes('.') && canonicalAddress(address)))
    return address
  return new Refusal('malformed', `"${text}" is not a whole mail address`)
}
