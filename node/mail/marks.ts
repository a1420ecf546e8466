import { canonicalDomain } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { type Arrival, type Message, spellingOf } from '../message/message.ts'
import type { Transaction } from '../store/store.ts'
import { type Action, copyKey } from './decide.ts'
import { DELIVERY_FIELD, type Deliveries, type Provenance } from './deliveries.ts'
import { isFilterField } from './levels/score.ts'
import { authservOf, formatResults, hasPostageResult, isPass, RESULTS_FIELD, type Result } from './results.ts'

export const JUNK: Field = { name: 'POE-Junk', value: 'yes' }
/** What most sites sort on. Filters remove it, and senders' own servers write it, so it is not ours alone. */
const SPAM_FLAG: Field = { name: 'X-Spam-Flag', value: 'YES' }

export const hasJunkMark = (fields: readonly Field[]): boolean =>
  fields.some(({ name }) => name === JUNK.name)

/**
 * The fields that a listener may be told to remove: those that only this node may write, other results
 * under our name, X-Spam-Flag, and the other fields of spam filters.
 */
export type MarkKind = 'ours' | 'result' | 'spam-flag' | 'score'

interface Deps {
  readonly domain: string
  readonly authserv: string | undefined
  readonly deliveries: Deliveries
}

/** The fields by which we tell filters and mailboxes what we found. */
export class Marks {
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Our name in the fields that we write. */
  name({ host = '' }: Arrival): string {
    return this.#deps.authserv ?? canonicalDomain(host) ?? this.#deps.domain
  }

  kindOf(arrival: Arrival, { name, value }: Field): MarkKind | undefined {
    const isNamed = (wanted: string): boolean =>
      name.length === wanted.length && name.toLowerCase() === wanted.toLowerCase()
    if (isNamed(DELIVERY_FIELD) || isNamed(JUNK.name)) return 'ours'
    if (isNamed(SPAM_FLAG.name)) return 'spam-flag'
    if (isFilterField(name)) return 'score'
    if (!isNamed(RESULTS_FIELD)) return undefined
    const claimed = authservOf(value)
    const ourNames = [this.name(arrival), arrival.host?.toLowerCase(), this.#deps.domain]
    if (claimed !== undefined && !ourNames.includes(claimed)) return undefined
    return hasPostageResult(value) ? 'ours' : 'result'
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

  /** All the marks of the copy that goes to `message.recipients`, of whom these are ours. */
  async forDelivery(
    message: Message,
    actions: readonly Action[],
    provenance: Provenance,
    { isStrict = false, transaction }: { isStrict?: boolean; transaction?: Transaction } = {},
  ): Promise<Field[]> {
    const isJunk =
      actions.length > 0 && actions.length === message.recipients.length && actions.every(({ junk }) => junk)
    return [
      ...this.results(message, actions, isStrict),
      await this.#deps.deliveries.record(message, actions, provenance, transaction),
      ...(isJunk ? [JUNK, SPAM_FLAG] : []),
    ]
  }

  /**
   * Every recipient sees every field, so one who is hidden from the others is never named, and shows only in
   * a result that all of them share. If `isStrict`, a hidden one who has not paid leaves no pass to be seen.
   */
  results(message: Message, actions: readonly Action[], isStrict: boolean): Field[] {
    const isOpen = message.openlyAddressed()
    const [first] = actions
    if (!first) return []
    const origin = actions.find(({ verdict }) => verdict.result === 'pass' && verdict.origin)?.verdict.origin
    const nothing: Result[] = [{ verdict: { result: 'none', origin } }]
    const shown = actions.flatMap(({ recipient, verdict }): Result[] => {
      const address = spellingOf(recipient)
      if (message.tooLarge) return [{ verdict }]
      return isOpen(recipient) ? [{ verdict, recipient: message.names(address) ? address : undefined }] : []
    })
    const hidesUnpaid = isStrict && shown.every(isPass) && !actions.every(isPass)
    const shared = new Set(actions.map(copyKey)).size === 1 ? [{ verdict: first.verdict }] : nothing
    const isWhole = actions.length === message.recipients.length
    const results = shown.length === 0 ? (isWhole ? shared : []) : hidesUnpaid ? nothing : shown
    return results.length > 0 ? [formatResults(this.name(message.envelope), results)] : []
  }
}
