import { USUAL_DELIMITER } from '../../config/mailbox.ts'
import type { PostfixConfig } from './postfix-config.ts'

/** What `recipient_delimiter` in poebond.toml should be for this Postfix. With none, Dovecot still splits at "+". */
export function postfixDelimiter({ main }: PostfixConfig): string {
  return main.value('recipient_delimiter') || USUAL_DELIMITER
}

interface Mismatch {
  readonly detail: string
  readonly fix: string
  /** The node splits addresses that the server does not, so it could give one user's held mail to another. */
  readonly isUnsafe: boolean
}

export function delimiterMismatch(server: 'Postfix' | 'Dovecot', theirs: string, ours: string): Mismatch[] {
  const lacks = (set: string, wanted: string): boolean => [...wanted].some((one) => !set.includes(one))
  if (!lacks(theirs, ours) && !lacks(ours, theirs)) return []
  const detail = `recipient_delimiter is "${theirs}" in ${server} and "${ours}" in poebond.toml, so they differ on whose mailbox a subaddress is`
  const fix =
    server === 'Postfix'
      ? `Set recipient_delimiter = "${theirs}" at the top of poebond.toml, and restart the node.`
      : "Give both the mail server's value, unless it takes the detail off before Dovecot has the mail."
  return [{ detail, fix, isUnsafe: server === 'Postfix' && lacks(theirs + USUAL_DELIMITER, ours) }]
}
