import type { Log } from '../../base/log.ts'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Payer, Senders, Submitter } from '../config/senders.ts'
import type { Message } from '../message/message.ts'
import { NO_POSTAGE, NO_SENDER, type Postage, type PostageKind, type Verdict, verdictOf } from './postage.ts'

export interface Attached {
  /** To be added on top of the message. */
  readonly fields: readonly Field[]
  /** For each recipient, what pays for it or why nothing does. */
  readonly outcomes: readonly (PostageKind | Refusal)[]
}

/** Canonical addresses for which nothing is to be paid, each with the outcome to report. */
export type Excused = ReadonlyMap<string, 'trusted' | Refusal>

/** What has been done for one recipient. */
export type PostageEvent =
  | { readonly action: 'check'; readonly verdict: Verdict }
  | { readonly action: 'attach' | 'forfeit' | 'refund'; readonly outcome: PostageKind | Refusal }

const NO_ADDRESS = new Refusal('malformed', 'the recipient is not a mail address')
const HIDDEN = new Refusal('hidden-recipient', 'a pledge would show the other recipients that there is a Bcc')
const BEST_FIRST = ['pass', 'temperror', 'fail', 'none']

/** Tries each kind of postage in turn: for what leaves with a message, what one has paid, and what "spam" does. */
export class PostageChain {
  readonly senders: Senders
  readonly listeners: ((event: PostageEvent) => void)[] = []
  readonly #kinds: readonly Postage[]
  readonly #accepted: readonly Postage[]
  readonly #log: Log

  /** The kinds of postage are tried in the order given. Arriving mail can pay only with those in `accept`. */
  constructor(kinds: readonly Postage[], accept: readonly PostageKind[], senders: Senders, log: Log) {
    this.senders = senders
    this.#kinds = kinds
    this.#accepted = kinds.filter(({ kind }) => accept.includes(kind))
    this.#log = log
  }

  /** Pays for each recipient that can be paid for and is not `excused`. The message may leave whatever comes of it. */
  async attach(message: Message, submitter: Submitter, excused: Excused = new Map()): Promise<Attached> {
    const attached = await this.#attach(message, submitter, excused)
    attached.outcomes.forEach((outcome, index) => {
      this.#tell({ action: 'attach', outcome })
      const about = { ...describe(message), recipient: message.recipients[index] }
      if (!(outcome instanceof Refusal)) this.#log.info({ ...about, postage: outcome }, 'postage attached')
      else this.#log[levelOf(outcome)]({ ...about, ...outcome }, 'no postage attached')
    })
    return attached
  }

  /** Why `attach` would pay nothing for each of these canonical addresses, if each had a copy of its own. */
  async quote(
    message: Message,
    payer: Payer,
    recipients: readonly string[],
  ): Promise<(Refusal | undefined)[]> {
    const unpaid = new Map<string, Refusal>(recipients.map((recipient) => [recipient, NO_POSTAGE]))
    for (const postage of this.#kinds.filter(({ attach }) => attach)) {
      const asked = [...unpaid]
      const answers = await postage.quote?.(message, payer, [...unpaid.keys()])
      asked.forEach(([recipient, earlier], index) => {
        const refusal = answers?.[index]
        if (refusal) unpaid.set(recipient, moreTelling(earlier, refusal))
        else unpaid.delete(recipient)
      })
    }
    return recipients.map((recipient) => unpaid.get(recipient))
  }

  /** What the message has paid for each recipient. Each delivery that passes is recorded, unless this is a dry run. */
  async check(message: Message, dryRun = false): Promise<Verdict[]> {
    const { overLimit, recipients } = message
    const verdicts = overLimit
      ? recipients.map(() => verdictOf(overLimit))
      : await this.#check(message, recipients, dryRun)
    if (dryRun) return verdicts
    verdicts.forEach((verdict, index) => {
      this.#tell({ action: 'check', verdict })
      const level = ({ pass: 'info', fail: 'info', temperror: 'warn', none: 'debug' } as const)[
        verdict.result
      ]
      this.#log[level](
        { ...describe(message), recipient: message.recipients[index], ...verdict },
        'postage checked',
      )
    })
    return verdicts
  }

  /** Keeps what a message that is not delivered may prove against whoever paid for it. It never throws. */
  async witness(message: Message): Promise<void> {
    await Promise.allSettled(this.#accepted.map(async (postage) => postage.witness?.(message)))
  }

  /** The way to hand in this kind of postage for a message that is held, if there is one here. */
  payLater(kind: PostageKind): Postage['payLater'] {
    const postage = this.#accepted.find((one) => one.kind === kind)
    return postage?.payLater?.bind(postage)
  }

  /** Makes the sender forfeit, or refunds, what the message paid for each recipient. */
  async settle(message: Message, action: 'forfeit' | 'refund'): Promise<(PostageKind | Refusal)[]> {
    const outcomes: (PostageKind | Refusal)[] = []
    for (const recipient of message.recipients) {
      const outcome = message.overLimit ?? (await this.#settle(message, recipient, action))
      if (!(outcome instanceof Refusal))
        this.#log.info({ ...describe(message), recipient, postage: outcome }, action)
      this.#tell({ action, outcome })
      outcomes.push(outcome)
    }
    return outcomes
  }

  #tell(event: PostageEvent): void {
    for (const listener of this.listeners) listener(event)
  }

  async #attach(message: Message, submitter: Submitter, excused: Excused): Promise<Attached> {
    const refuse = (refusal: Refusal): Attached => ({
      fields: [],
      outcomes: message.recipients.map(() => refusal),
    })
    const { sender } = message
    if (sender === undefined) return refuse(message.overLimit ?? NO_SENDER)
    const payer = this.senders.payerFor(sender, submitter)
    if (payer instanceof Refusal) return refuse(payer)

    const fields: Field[] = []
    const outcomes = new Map<string | undefined, PostageKind | Refusal>([[undefined, NO_ADDRESS], ...excused])
    const isOpen = message.openlyAddressed()
    let unpaid = addressesAmong(message.recipients).filter(
      (address) => isOpen(address) && !outcomes.has(address),
    )
    for (const postage of this.#kinds) {
      const answers = (await postage.attach?.(message, payer, unpaid)) ?? []
      answers.forEach((answer, index) => {
        const earlier = outcomes.get(unpaid[index])
        outcomes.set(unpaid[index], answer instanceof Refusal ? moreTelling(earlier, answer) : postage.kind)
        if (!(answer instanceof Refusal) && !message.has(answer)) fields.push(answer)
      })
      unpaid = unpaid.filter((address) => outcomes.get(address) instanceof Refusal)
    }
    return {
      fields,
      outcomes: message.recipients.map((recipient) => outcomes.get(canonicalAddress(recipient)) ?? HIDDEN),
    }
  }

  async #check(message: Message, recipients: readonly string[], dryRun: boolean): Promise<Verdict[]> {
    const best = new Map<string | undefined, Verdict>()
    let unpaid = addressesAmong(recipients)
    for (const postage of this.#accepted) {
      const verdicts = await postage.check(message, unpaid, dryRun)
      verdicts.forEach((verdict, index) => {
        const earlier = best.get(unpaid[index])
        if (!earlier || BEST_FIRST.indexOf(verdict.result) < BEST_FIRST.indexOf(earlier.result))
          best.set(unpaid[index], verdict)
      })
      unpaid = unpaid.filter((address) => best.get(address)?.result !== 'pass')
    }
    return recipients.map((recipient) => best.get(canonicalAddress(recipient)) ?? { result: 'none' })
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
      why = moreTelling(why, refusal)
    }
    return why
  }
}

/** Of the refusals from two kinds of postage, the first, unless it says only that its kind does not apply. */
function moreTelling(first: PostageKind | Refusal | undefined, second: Refusal): Refusal {
  const applies = ({ reason }: Refusal): boolean => reason !== 'no-postage' && reason !== 'not-taking-part'
  if (!(first instanceof Refusal) || first === NO_POSTAGE) return second
  return applies(first) || !applies(second) ? first : second
}

/** Each once, in its canonical spelling. */
export function addressesAmong(recipients: readonly string[]): string[] {
  return [...new Set(recipients.flatMap((recipient) => canonicalAddress(recipient) ?? []))]
}

function describe({ envelope: { queueId }, sender }: Message): object {
  return { queueId, sender }
}

/** Most mail goes to domains that take no part, and that is not news. */
function levelOf({ reason }: Refusal): keyof Log {
  if (reason === 'not-taking-part' || reason === 'not-needed') return 'debug'
  return isTemporary(reason) ? 'warn' : 'info'
}
