import { canonicalAddress, domainOf } from '../../bonds/address.ts'
import { Refusal } from '../../bonds/refusal.ts'

/** Who handed us a message to send: someone who logged in, or a host that may speak for any of our users. */
export type Submitter = { readonly login: string } | 'trusted'

/** Which addresses are ours, and who may spend each one's postage. */
export class Senders {
  readonly #domains: readonly string[]
  readonly #aliases: ReadonlyMap<string, readonly string[]>

  /** The ISP's own domain comes first. `aliases` gives a login further addresses, or `@domain` for them all. */
  constructor(domains: readonly string[], aliases: ReadonlyMap<string, readonly string[]>) {
    this.#domains = domains
    this.#aliases = aliases
  }

  serves(address: string): boolean {
    return this.#domains.includes(domainOf(address))
  }

  check(sender: string, submitter: Submitter): Refusal | undefined {
    if (!this.serves(sender)) {
      return new Refusal(
        'not-our-sender',
        `this node serves ${this.#domains.join(', ')}, and not ${domainOf(sender)}`,
      )
    }
    if (submitter === 'trusted' || this.#owns(submitter.login.toLowerCase(), sender)) return undefined
    return new Refusal(
      'not-our-sender',
      `the login ${submitter.login} does not own ${sender}; see milter.logins`,
    )
  }

  #owns(login: string, sender: string): boolean {
    const own = canonicalAddress(login.includes('@') ? login : `${login}@${this.#domains[0]}`)
    const aliases = this.#aliases.get(login) ?? []
    return sender === own || aliases.includes(sender) || aliases.includes(`@${domainOf(sender)}`)
  }
}
