import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Senders } from '../../../node/config/senders.ts'

/** What a reader of exports gives, each with its place, such as `contacts.csv:12`. */
export type Found =
  /** One of our mailboxes, and whom it writes to, as the file spells that. */
  | { readonly place: string; readonly user: string; readonly correspondent: string }
  | { readonly place: string; readonly problem: string }

/** Whose correspondents are being imported. */
export interface Importing {
  readonly senders: Senders
  /** From `--for`: a mailbox, or an `@domain`. */
  readonly owner: string | undefined
}

/** Reads one kind of export from a file's lines. */
export type ExportReader = (
  lines: AsyncIterable<string>,
  path: string,
  importing: Importing,
) => AsyncIterable<Found>

/** Whether `--for` leaves this user in. */
export function isImported({ owner }: Importing, user: string): boolean {
  return owner === undefined || owner === mailboxOf(user) || owner === `@${domainOf(user)}`
}
