import { canonicalDomain } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { type Arrival, type Message, spellingOf } from '../message/message.ts'
import { type Assessment, gist } from './assess.ts'
import { DELIVERY_FIELD, type Deliveries, type Provenance } from './deliveries.ts'
import { authservOf, formatResults, isPass, RESULTS_FIELD, type Result, speaksOfPostage } from './results.ts'

const JUNK: Field = { name: 'POE-Junk', value: 'yes' }
/** What most sites sort on. Filters remove it, and senders' own servers write it, so it is not ours alone. */
const SPAM_FLAG: Field = { name: 'X-Spam-Flag', value: 'YES' }

/**
 * The fields that a listener may be told to remove: those that only this node may write, other results
 * under our name, and X-Spam-Flag.
 */
export type MarkKind = 'ours' | 'result' | 'spam-flag'

/** The fields by which we tell filters and mailboxes what we found. */
export class Marks {
  readonly #domain: string
  readonly #authserv: string | undefined
  readonly #deliveries: Deliveries

  constructor(domain: string, authserv: string | undefined, deliveries: Deliveries) {
    this.#domain = domain
    this.#authserv = authserv
    this.#deliveries = deliveries
  }

  /** Our name in the fields that we write. */
  name({ host = '' }: Arrival): string {
    return this.#authserv ?? canonicalDomain(host) ?? this.#domain
  }

  kindOf(arrival: Arrival, { name, value }: Field): MarkKind | undefined {
    const isNamed = (wanted: string): boolean =>
      name.length === wanted.length && name.toLowerCase() === wanted.toLowerCase()
    if (isNamed(DELIVERY_FIELD) || isNamed(JUNK.name)) return 'ours'
    if (isNamed(SPAM_FLAG.name)) return 'spam-flag'
    if (!isNamed(RESULTS_FIELD)) return undefined
    const claimed = authservOf(value)
    if (
      claimed !== undefined &&
      ![this.name(arrival), arrival.host?.toLowerCase(), this.#domain].includes(claimed)
    )
      return undefined
    return speaksOfPostage(value) ? 'ours' : 'result'
  }

  without(message: Message, kinds: readonly MarkKind[]): Message {
    return message.without((field) => kinds.some((kind) => kind === this.kindOf(message.envelope, field)))
  }

  /** Those that we gave a message when it was first here, to be put back if a filter wipes them. */
  foundIn(message: Message): Field[] {
    const ours = message.fields
      .filter((field) => this.kindOf(message.envelope, field) === 'ours')
      .map(({ name, value }) => ({ name, value: value.trimStart() }))
    return message.has(JUNK) ? [...ours, SPAM_FLAG] : ours
  }

  /** All the marks of the copy that goes to `message.recipients`, of whom these were assessed. */
  async forDelivery(
    message: Message,
    assessments: readonly Assessment[],
    provenance: Provenance,
    isStrict = false,
  ): Promise<Field[]> {
    const isJunk =
      assessments.length > 0 &&
      assessments.length === message.recipients.length &&
      assessments.every(({ junk }) => junk)
    return [
      ...this.results(message, assessments, isStrict),
      await this.#deliveries.record(message, assessments, provenance),
      ...(isJunk ? [JUNK, SPAM_FLAG] : []),
    ]
  }

  /**
   * Every recipient sees every field, so one who is hidden from the others is never named, and shows only in
   * a result that all of them share. If `isStrict`, a hidden one who has not paid leaves no pass to be seen.
   */
  results(message: Message, assessments: readonly Assessment[], isStrict: boolean): Field[] {
    const isOpen = message.openlyAddressed()
    const [first] = assessments
    if (!first) return []
    const origin = assessments.find(({ verdict }) => verdict.result === 'pass' && verdict.origin)?.verdict
      .origin
    const nothing: Result[] = [{ verdict: { result: 'none', origin } }]
    const shown = assessments.flatMap(({ recipient, verdict }): Result[] => {
      const address = spellingOf(recipient)
      if (message.tooLarge) return [{ verdict }]
      return isOpen(recipient) ? [{ verdict, recipient: message.names(address) ? address : undefined }] : []
    })
    const isFreeRide = isStrict && shown.every(isPass) && !assessments.every(isPass)
    const shared = new Set(assessments.map(gist)).size === 1 ? [{ verdict: first.verdict }] : nothing
    const isWhole = assessments.length === message.recipients.length
    const results = shown.length === 0 ? (isWhole ? shared : []) : isFreeRide ? nothing : shown
    return results.length > 0 ? [formatResults(this.name(message.envelope), results)] : []
  }
}
