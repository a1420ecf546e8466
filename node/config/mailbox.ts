import { mailboxOf as withoutPlusDetail } from '../../bonds/address.ts'

export const USUAL_DELIMITER = '+'

/** How the mail server reads the addresses of some domains. */
export interface MailboxRule {
  /** Any one of these characters begins a detail. */
  readonly delimiters: string
  serves(address: string): boolean
  /** Whether a user or an alias has this very name. */
  isName(address: string): boolean
}

/** A rule is a fact about its domains, and every feature must read an address alike. So this is not passed around. */
const rules = new Set<MailboxRule>()

/** Returns the function that ends it. */
export function useMailboxRule(rule: MailboxRule): () => void {
  rules.add(rule)
  return () => void rules.delete(rule)
}

/** Postfix never splits these, if "-" is a delimiter. See recipient_delimiter and owner_request_special in postconf(5). */
const NEVER_SPLIT = /^(?:mailer-daemon|double-bounce|owner-.*|.+-request)$/

/**
 * The mailbox that a canonical address leads to: `joe+shop@` is `joe@`. Our own domains follow `recipient_delimiter`.
 * No other ISP knows that setting, so this must never go into what is signed or sent.
 */
export function mailboxOf(address: string): string {
  for (const rule of rules) {
    if (!rule.serves(address)) continue
    const at = address.lastIndexOf('@')
    const local = address.slice(0, at)
    const cut = local.split('').findIndex((character) => rule.delimiters.includes(character))
    if (cut < 1 || (rule.delimiters.includes('-') && NEVER_SPLIT.test(local))) return address
    // Postfix looks up the whole address first, so mary-ann@ is not Mary's if there is such a user.
    return local[cut] !== USUAL_DELIMITER && rule.isName(address)
      ? address
      : local.slice(0, cut) + address.slice(at)
  }
  return withoutPlusDetail(address)
}
