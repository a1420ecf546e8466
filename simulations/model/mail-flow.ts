import type { Reason } from '../../base/refusal.ts'
import { MINUTE } from '../../base/time.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import { Counts } from './counts.ts'
import type { Environment } from './environment.ts'
import type { Isp } from './isp.ts'

/** How often a mail server tries a host that is down: Postfix's shortest wait. */
const RETRY = 5 * MINUTE

/** What becomes of a message once it is in the mailbox. One that has no pass comes with nothing to settle. */
export type Readers = (to: Isp, arrival: PledgedMessage | undefined) => void

/** Carries one kind of mail to its receivers' ledgers, and counts what they say. */
export class MailFlow {
  sent = 0
  delivered = 0
  /** Of those delivered, the ones with no pass. */
  unpaid = 0
  /** Those whose pledge failed, whether they were refused or only marked. */
  failed = 0
  readonly refused = new Counts<Reason>()
  readonly #env: Environment
  readonly #readers: Readers

  constructor(env: Environment, readers: Readers) {
    this.#env = env
    this.#readers = readers
  }

  send(to: Isp, arrival: PledgedMessage): Promise<void> {
    this.sent++
    return this.#attempt(to, arrival)
  }

  /** Counts a message that its own ISP would not bond. */
  fail(reason: Reason): undefined {
    this.sent++
    this.refused.add(reason)
  }

  /** A message with no postage at all. */
  sendUnpaid(to: Isp): void {
    this.sent++
    if (this.#env.defence.asksPostage && to.stance === 'enforces') this.refused.add('no-postage')
    else this.#deliver(to, undefined)
  }

  async #attempt(to: Isp, arrival: PledgedMessage): Promise<void> {
    const { defence, timeline, now } = this.#env
    const outage = to.host.upAt(now) - now
    if (outage > 0)
      return timeline.at(now + Math.ceil(outage / RETRY) * RETRY, () => this.#attempt(to, arrival))
    await to.sweep()
    if (defence.asksPostage && to.stance === 'absent') return this.#deliver(to, undefined)
    const refusal = defence.asksPostage ? await to.toll.receive(arrival) : undefined
    if (refusal) this.failed++
    if (refusal && to.stance === 'enforces') this.refused.add(refusal.reason)
    else this.#deliver(to, refusal ? undefined : arrival)
  }

  #deliver(to: Isp, arrival: PledgedMessage | undefined): void {
    this.delivered++
    if (!arrival) this.unpaid++
    this.#readers(to, arrival)
  }
}
