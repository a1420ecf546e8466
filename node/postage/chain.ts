import type { Log } from '../../base/log.ts'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Payer, Senders, Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import type { Metrics } from '../http/metrics.ts'
import type { Message } from '../message/message.ts'
import type { Store } from '../store/store.ts'
import {
  type Checked,
  NO_POSTAGE,
  NO_SENDER,
  type Payment,
  type Postage,
  type PostageKind,
  type Price,
  type Verdict,
  verdictOf,
} from './postage.ts'

export interface Attached {
  /** To be added on top of the message. */
  readonly fields: readonly Field[]
  /** For each recipient, what pays for it or why nothing does. */
  readonly outcomes: readonly (PostageKind | Refusal)[]
}

/** Who pays for a leaving message, and with each kind of postage how. */
export interface Plan {
  readonly payer: Payer
  readonly payments: readonly (readonly [PostageKind, Payment])[]
}

/** Canonical addresses for which nothing is to be paid, each with the outcome to report. */
export type Excused = ReadonlyMap<string, 'trusted' | Refusal>

/** Says why, for each canonical address that it refuses. */
export type CheckRecipients = (recipients: readonly string[]) => Promise<(Refusal | undefined)[]>

/** What has been done for one recipient. */
export type PostageEvent =
  | { readonly action: 'check'; readonly verdict: Verdict }
  | { readonly action: 'attach' | 'forfeit' | 'refund'; readonly outcome: PostageKind | Refusal }

const NO_ADDRESS = new Refusal('malformed', 'the recipient is not a mail address')
const HIDDEN = new Refusal('hidden-recipient', 'a pledge would show the other recipients that there is a Bcc')
const LOG_LEVELS = { pass: 'info', fail: 'info', temperror: 'warn', none: 'debug' } as const
const BEST_FIRST = ['pass', 'temperror', 'fail', 'none']

/** Tries each kind of postage in turn, to pay for leaving mail, to check arriving mail, and to settle a report. */
export class PostageChain {
  readonly senders: Senders
  readonly listeners: ((event: PostageEvent) => void)[] = []
  readonly #kinds: readonly Postage[]
  readonly #accepted: readonly Postage[]
  readonly #store: Store
  readonly #log: Log

  /** The kinds of postage are tried in the order given. Arriving mail can pay only with those in `accept`. */
  constructor(
    kinds: readonly Postage[],
    accept: readonly PostageKind[],
    senders: Senders,
    { store, log }: Pick<Context, 'store' | 'log'>,
  ) {
    this.#store = store
    this.senders = senders
    this.#kinds = kinds
    this.#accepted = kinds.filter(({ kind }) => accept.includes(kind))
    this.#log = log
  }

  /** Refused if the submitter may not spend the sender's postage. Nothing is looked up yet. */
  plan(message: Message, submitter: Submitter): Plan | Refusal {
    const { sender } = message
    const payer =
      sender === undefined ? (message.overLimit ?? NO_SENDER) : this.senders.payerFor(sender, submitter)
    if (payer instanceof Refusal) return payer
    const payments = this.#kinds.flatMap((one) =>
      one.paymentFor ? [[one.kind, one.paymentFor(message, payer)] as const] : [],
    )
    return { payer, payments }
  }

  /** `plan` and `pay` in one step. */
  attach(message: Message, submitter: Submitter): Promise<Attached> {
    return this.pay(message, this.plan(message, submitter))
  }

  /** Pays for each recipient that can be paid for and is not `excused`. The message may leave whatever comes of it. */
  async pay(message: Message, plan: Plan | Refusal, excused: Excused = new Map()): Promise<Attached> {
    const attached =
      plan instanceof Refusal
        ? { fields: [], outcomes: message.recipients.map(() => plan) }
        : await payEach(message, plan, excused)
    attached.outcomes.forEach((outcome, index) => {
      this.#notify({ action: 'attach', outcome })
      const about = describe(message, index)
      if (!(outcome instanceof Refusal)) this.#log.info({ ...about, postage: outcome }, 'postage attached')
      else this.#log[levelOf(outcome)]({ ...about, ...outcome }, 'no postage attached')
    })
    return attached
  }

  /** Why `pay` would pay nothing for each of these canonical addresses, if each had a copy of its own. */
  async quote({ payments }: Plan, recipients: readonly string[]): Promise<(Refusal | undefined)[]> {
    const unpaid = new Map<string, Refusal>(recipients.map((recipient) => [recipient, NO_POSTAGE]))
    for (const [, payment] of payments) {
      const asked = [...unpaid]
      const answers = await payment.quote([...unpaid.keys()])
      asked.forEach(([recipient, earlier], index) => {
        const refusal = answers[index]
        if (refusal) unpaid.set(recipient, moreInformative(earlier, refusal))
        else unpaid.delete(recipient)
      })
    }
    return recipients.map((recipient) => unpaid.get(recipient))
  }

  /** What the message has paid for each of these canonical addresses, by the kind that does best. It only reads. */
  async gather(message: Message, addresses: readonly string[]): Promise<Checked[]> {
    const { overLimit } = message
    if (overLimit) return addresses.map(() => ({ verdict: verdictOf(overLimit) }))
    const tried = new Map(addresses.map((address) => [address, [] as Checked[]]))
    let unpaid = addresses
    for (const postage of this.#accepted) {
      if (unpaid.length === 0) break
      const found = await postage.check(message, unpaid)
      for (const [index, address] of unpaid.entries()) tried.get(address)?.push(found[index] as Checked)
      unpaid = unpaid.filter((_, index) => found[index]?.verdict.result !== 'pass')
    }
    return [...tried.values()].map(bestOf)
  }

  /** `gather`, each commit and `report` in one step, for a caller with no trust lists and no policy. */
  async check(message: Message): Promise<Verdict[]> {
    const addresses = addressesAmong(message.recipients)
    const checked = await this.gather(message, addresses)
    const found = await Promise.all(checked.map(({ verdict, commit }) => commit?.(this.#store) ?? verdict))
    const verdicts = message.recipients.map(
      (given) => found[addresses.indexOf(canonicalAddress(given) ?? '')] ?? verdictOf(NO_POSTAGE),
    )
    this.report(message, verdicts)
    return verdicts
  }

  /** Tells the log and the listeners what has been committed for each recipient. */
  report(message: Message, verdicts: readonly Verdict[]): void {
    verdicts.forEach((verdict, index) => {
      this.#notify({ action: 'check', verdict })
      this.#log[LOG_LEVELS[verdict.result]]({ ...describe(message, index), ...verdict }, 'postage checked')
    })
  }

  /** Keeps what a message that is not delivered may prove against whoever paid for it. It never throws. */
  async witness(message: Message): Promise<void> {
    await Promise.allSettled(this.#accepted.map(async (postage) => postage.witness?.(message)))
  }

  prices(): Price[] {
    return this.#accepted.flatMap((postage) => postage.prices())
  }

  /** The way to hand in this kind of postage for a message that is held, if there is one here. */
  payLater(kind: PostageKind): Postage['payLater'] {
    const postage = this.#accepted.find((one) => one.kind === kind)
    return postage?.payLater?.bind(postage)
  }

  /** Makes the sender forfeit, or refunds, what the message paid for each recipient. */
  async settle(message: Message, action: 'forfeit' | 'refund'): Promise<(PostageKind | Refusal)[]> {
    const outcomes: (PostageKind | Refusal)[] = []
    for (const [index, recipient] of message.recipients.entries()) {
      const outcome = message.overLimit ?? (await this.#settle(message, recipient, action))
      if (!(outcome instanceof Refusal))
        this.#log.info({ ...describe(message, index), postage: outcome }, action)
      this.#notify({ action, outcome })
      outcomes.push(outcome)
    }
    return outcomes
  }

  #notify(event: PostageEvent): void {
    for (const listener of this.listeners) listener(event)
  }

  async #settle(
    message: Message,
    recipient: string,
    action: 'forfeit' | 'refund',
  ): Promise<PostageKind | Refusal> {
    const address = canonicalAddress(recipient)
    if (address === undefined) return NO_ADDRESS
    let why = NO_POSTAGE
    for (const postage of this.#accepted) {
      const refusal = await postage[action](message, address)
      if (!refusal) return postage.kind
      why = moreInformative(why, refusal)
    }
    return why
  }
}

/** The same plan, with nothing spent on postage that would not count at a recipient's ISP. `check` says where that is. */
export function whereCounted(plan: Plan, check: (kind: PostageKind) => CheckRecipients): Plan {
  const payments = plan.payments.map(([kind, payment]) => {
    const unless =
      <T>(act: (recipients: readonly string[]) => Promise<T[]>) =>
      async (recipients: readonly string[]): Promise<(T | Refusal)[]> => {
        const refusals = await check(kind)(recipients)
        const answers = (await act(recipients.filter((_, index) => !refusals[index]))).values()
        return refusals.map((refusal) => refusal ?? (answers.next().value as T))
      }
    return [kind, { quote: unless(payment.quote), pay: unless(payment.pay) }] as const
  })
  return { ...plan, payments }
}

async function payEach(message: Message, { payments }: Plan, excused: Excused): Promise<Attached> {
  const fields: Field[] = []
  const outcomes = new Map<string | undefined, PostageKind | Refusal>([[undefined, NO_ADDRESS], ...excused])
  const isOpen = message.openlyAddressed()
  let unpaid = addressesAmong(message.recipients).filter(
    (address) => isOpen(address) && !outcomes.has(address),
  )
  for (const [kind, payment] of payments) {
    if (unpaid.length === 0) break
    const answers = await payment.pay(unpaid)
    answers.forEach((answer, index) => {
      const earlier = outcomes.get(unpaid[index])
      outcomes.set(unpaid[index], answer instanceof Refusal ? moreInformative(earlier, answer) : kind)
      if (!(answer instanceof Refusal) && !message.has(answer)) fields.push(answer)
    })
    unpaid = unpaid.filter((address) => outcomes.get(address) instanceof Refusal)
  }
  return {
    fields,
    outcomes: message.recipients.map((recipient) => outcomes.get(canonicalAddress(recipient)) ?? HIDDEN),
  }
}

/** Of two that are `none`, one with a reason says more. */
const rankOf = (verdict: Verdict): number =>
  2 * BEST_FIRST.indexOf(verdict.result) + Number(!('reason' in verdict))

/** The best of one recipient's verdicts. Postage that fails may be evidence, so each that was tried is committed. */
function bestOf(tried: readonly Checked[]): Checked {
  const best = (verdicts: Verdict[]): Verdict =>
    verdicts.sort((a, b) => rankOf(a) - rankOf(b))[0] ?? verdictOf(NO_POSTAGE)
  const verdict = best(tried.map((one) => one.verdict))
  if (!tried.some(({ commit }) => commit)) return { verdict }
  return {
    verdict,
    async commit(writer, isNeeded) {
      const verdicts: Verdict[] = []
      for (const one of tried) verdicts.push((await one.commit?.(writer, isNeeded)) ?? one.verdict)
      return best(verdicts)
    },
  }
}

/** Of the refusals from two kinds of postage, the first, unless it says only that its kind does not apply. */
function moreInformative(first: PostageKind | Refusal | undefined, second: Refusal): Refusal {
  const applies = ({ reason }: Refusal): boolean => reason !== 'no-postage' && reason !== 'not-taking-part'
  if (!(first instanceof Refusal) || first === NO_POSTAGE) return second
  return applies(first) || !applies(second) ? first : second
}

/** Each once, in its canonical spelling. */
export function addressesAmong(recipients: readonly string[]): string[] {
  return [...new Set(recipients.flatMap((recipient) => canonicalAddress(recipient) ?? []))]
}

/** What each log line says of a message and one of its recipients. */
function describe({ envelope: { queueId }, sender, recipients }: Message, index: number): object {
  return { queueId, sender, recipient: recipients[index] }
}

/** Most mail goes to domains that take no part, so that is logged only at debug level. */
function levelOf({ reason }: Refusal): keyof Log {
  if (reason === 'not-taking-part' || reason === 'not-needed') return 'debug'
  return isTemporary(reason) || reason === 'unpublished' ? 'warn' : 'info'
}

export function postageCounter(metrics: Metrics): (event: PostageEvent) => void {
  const checked = metrics.counter('checked', 'Recipients of arriving mail.', ['result', 'postage', 'reason'])
  const attached = metrics.counter('attached', 'Recipients of outgoing mail.', ['postage', 'reason'])
  const settled = metrics.counter('settled', 'Postage forfeited or refunded.', ['action', 'postage'])
  return (event) => {
    if (event.action === 'check') {
      const { result, postage, reason } = { postage: 'none', reason: '', ...event.verdict }
      return checked.inc({ result, postage, reason })
    }
    const { action, outcome } = event
    const [postage, reason] = outcome instanceof Refusal ? ['none', outcome.reason] : [outcome, '']
    if (action === 'attach') attached.inc({ postage, reason })
    else if (!reason) settled.inc({ action, postage })
  }
}
