import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress, domainOf } from '../../bonds/address.ts'
import { mailboxOf } from './mailbox.ts'
import { readAddress } from './typed-address.ts'

/** Who handed us a message to send: someone who logged in, or a host that may speak for any of our users. */
export type Submitter = { readonly login: string } | 'trusted'

/** Whose postage a message spends. */
export interface Payer {
  /** The address in From. */
  readonly sender: string
  /** The user behind it: the login's own address, or the sender if nobody logged in. */
  readonly user: string
}

/** Which addresses are ours, and who may spend each one's postage. */
export class Senders {
  /** The listed logins, and the addresses that they are given, except those that may be their own subaddresses. */
  readonly named = new Set<string>()
  #own = ''
  #domains = new Set<string>()
  /** By the one name of each login. */
  #aliases = new Map<string, string[]>()

  constructor(domains: readonly string[], aliases: ReadonlyMap<string, readonly string[]>) {
    this.replace(domains, aliases)
  }

  /** The ISP's own domain comes first. `aliases` gives a login further addresses, or `@domain` for them all. */
  replace(domains: readonly string[], aliases: ReadonlyMap<string, readonly string[]>): void {
    this.#own = domains[0] ?? ''
    this.#domains = new Set(domains)
    this.#aliases = new Map()
    this.named.clear()
    for (const [login, owned] of aliases) {
      const user = this.userOf(login)
      this.#aliases.set(user, [...(this.#aliases.get(user) ?? []), ...owned])
      const [name = ''] = user.split('@')
      for (const address of [user, ...owned.filter((one) => !one.startsWith(name))]) this.named.add(address)
    }
  }

  serves(address: string): boolean {
    return this.#domains.has(domainOf(address))
  }

  /** Strangers read the refusal, so it names the ISP's own domain and none that it hosts. */
  checkServed(address: string): Refusal | undefined {
    if (this.serves(address)) return undefined
    return new Refusal('not-our-sender', `this node serves ${this.#own}, and not ${domainOf(address)}`)
  }

  /** One of our addresses, as a person typed it. */
  readOwn(typed: string): string | Refusal {
    const address = readAddress(typed)
    return address instanceof Refusal ? address : (this.checkServed(address) ?? address)
  }

  isListed(login: string): boolean {
    return this.#aliases.has(login)
  }

  /** The other logins that are given this mailbox by name. */
  loginsOwning(mailbox: string): string[] {
    return [...this.#aliases.keys()].filter((login) => this.mailboxesOf(login).indexOf(mailbox) > 0)
  }

  /** A login's own mailbox, and then those that it is given by name. */
  mailboxesOf(login: string): string[] {
    const given = (this.#aliases.get(login) ?? []).filter((one) => !one.startsWith('@'))
    return [...new Set([login, ...given].map(mailboxOf))]
  }

  /** The one name of a login, however it was typed: as a rule, its own address. */
  userOf(login: string): string {
    return canonicalAddress(login.includes('@') ? login : `${login}@${this.#own}`) ?? login.toLowerCase()
  }

  /** Who pays for mail from this address, if the submitter may send as it. */
  payerFor(sender: string, submitter: Submitter): Payer | Refusal {
    const refusal = this.checkServed(sender)
    if (refusal) return refusal
    if (submitter === 'trusted') return { sender, user: sender }
    const login = submitter.login.toLowerCase()
    const user = this.userOf(login)
    const owned = [user, ...(this.#aliases.get(user) ?? [])]
    if ([sender, mailboxOf(sender), `@${domainOf(sender)}`].some((one) => owned.includes(one)))
      return { sender, user }
    return new Refusal(
      'not-our-sender',
      `the login ${submitter.login} does not own ${sender}; see milter.logins`,
    )
  }
}
