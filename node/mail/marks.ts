import { canonicalAddress, canonicalDomain } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Arrival, Message } from '../message/message.ts'
import type { Assessment } from './assess.ts'
import { authservOf, formatResults, RESULTS_FIELD, type Result, speaksOfPostage } from './results.ts'

export const JUNK: Field = { name: 'X-Spam-Flag', value: 'YES' }

/** The fields by which we tell filters and mailboxes what we found. */
export class Marks {
  readonly #domain: string
  readonly #authserv: string | undefined

  constructor(domain: string, authserv: string | undefined) {
    this.#domain = domain
    this.#authserv = authserv
  }

  /** Our name in the fields that we write. */
  name({ host = '' }: Arrival): string {
    return this.#authserv ?? canonicalDomain(host) ?? this.#domain
  }

  /**
   * Whether a field is a result that must be removed (RFC 8601 section 5). From our own side only one
   * about postage is, since other filters of ours may have written the rest.
   */
  isForged(arrival: Arrival, { name, value }: Field): boolean {
    if (name.toLowerCase() !== RESULTS_FIELD.toLowerCase()) return false
    if (![this.name(arrival), arrival.host?.toLowerCase(), this.#domain].includes(authservOf(value)))
      return false
    return speaksOfPostage(value) || arrival.login !== undefined || !arrival.isTrusted
  }

  withoutForgeries(message: Message): Message {
    return message.without((field) => this.isForged(message.envelope, field))
  }

  /**
   * For the copy that goes to `copy.recipients`, of whom these were assessed. Every recipient sees every field,
   * so one who is hidden from the others is never named, and shows only in a result that all of them share.
   */
  fieldsFor(message: Message, assessments: readonly Assessment[]): Field[] {
    const { recipients, envelope } = message
    const isOpen = message.openlyAddressed()
    const shown = assessments.flatMap(({ recipient, verdict }): Result[] => {
      const address = canonicalAddress(recipient) ?? ''
      if (message.tooLarge) return [{ verdict }]
      return isOpen(recipient) ? [{ verdict, recipient: message.names(address) ? address : undefined }] : []
    })
    const isWhole = assessments.length === recipients.length
    const [first] = assessments
    const shared =
      first && new Set(assessments.map(gist)).size === 1 ? first.verdict : ({ result: 'none' } as const)
    const results = shown.length === 0 && isWhole ? [{ verdict: shared }] : shown
    const isJunk = isWhole && first !== undefined && assessments.every(({ junk }) => junk)
    return [
      ...(results.length > 0 ? [formatResults(this.name(envelope), results)] : []),
      ...(isJunk ? [JUNK] : []),
    ]
  }
}

/** Recipients with the same gist can share a copy. */
export function gist({ verdict, junk }: Assessment): string {
  const grounds = 'postage' in verdict ? verdict.postage : 'reason' in verdict && verdict.reason
  return [verdict.result, grounds, verdict.origin, Boolean(junk)].join()
}
