import { DAY, isoTime } from '../../../base/time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import {
  type Erasure,
  type Exported,
  type Subject,
  type UserRecords,
  UserSearch,
  unsearchable,
} from '../../store/user-records.ts'
import { submitterOf } from '../answer.ts'
import { complaintRecords } from '../complaints/complaints.ts'
import type { MailContext } from '../context.ts'
import { deliveryRecords } from '../deliveries.ts'
import type { HistoryEvent } from '../history/history.ts'
import { choiceRecords } from '../levels/choices.ts'
import { fateRecords } from '../spool/fates.ts'
import { aliasRecords } from '../trust/aliases.ts'
import { grantRecords } from '../trust/grants.ts'
import { listRecords } from '../trust/lists.ts'
import { heldWaiverRecords } from '../trust/vouchers.ts'
import { actionRecords } from '../users/actions.ts'
import { summaryRecords } from '../users/link-mail.ts'
import { frozenRecords } from './frozen.ts'
import { nameRecords } from './names.ts'

// All that the node keeps of one user: its export, and its erasure.

const HISTORY = { table: 'history', what: 'events in the history' }

/** The rules for every table but the history's, which searches and erases itself. */
export async function allUserRecords({
  spool,
  history,
  postageRecords,
}: MailContext): Promise<UserRecords[]> {
  return [
    ...(await postageRecords()),
    ...[...frozenRecords, ...spool.userRecords(), fateRecords, ...deliveryRecords, complaintRecords],
    ...[...grantRecords, heldWaiverRecords, ...listRecords, ...aliasRecords],
    ...[choiceRecords, summaryRecords, actionRecords, nameRecords],
    unsearchable('counts for rate limits', Math.max(30 * DAY, history.kept), 'quota'),
    unsearchable('Message-IDs given to submissions that failed', 5 * DAY, 'unsent-message-id'),
  ]
}

/** What the history has of a mailbox, and the search for the rest. */
async function lookFor(
  mail: MailContext,
  mailbox: string,
  onEvent: (event: HistoryEvent, subject: Subject) => void,
) {
  const { store, pacer, senders, history, clock } = mail
  const spell = (name: string): string => senders.userOf(name)
  const is: Subject['is'] = (name) => !!name && mailboxOf(spell(name)) === mailbox
  const subject = { mailbox, now: clock(), is, spell }
  const bare = mailbox.slice(0, mailbox.lastIndexOf('@'))
  const logins = is(bare) ? [bare] : []
  const named = new Set<string>()
  for await (const event of history.about(mailbox, logins)) {
    onEvent(event, subject)
    for (const name of [event.sender, event.arrival.login, ...event.outcomes.map((one) => one.recipient)])
      if (name && is(name)) named.add(spell(name))
  }
  return { search: new UserSearch(store, pacer, subject), rules: await allUserRecords(mail), named, logins }
}

/** It has no secret of the node, and nothing that another user did or chose. */
export async function exportUser(mail: MailContext, address: string) {
  const events: unknown[] = []
  const { search, rules, named } = await lookFor(mail, address, (event, { is }) => {
    const { kind, arrival, outcomes } = event
    // An outsider can put this address in From, and a `result` can show that another user has blocked it.
    const isOwn = kind === 'sent' || (kind === 'spool' && submitterOf(arrival) !== undefined)
    const shown = outcomes.filter(({ recipient, result }) => (isOwn && !result) || is(recipient))
    const login = is(arrival.login) ? arrival.login : undefined
    if (shown.length > 0) events.push({ ...event, arrival: { ...arrival, login }, outcomes: shown })
  })
  const tables: Exported[] = await search.export(rules, named)
  if (events.length > 0) tables.push({ ...HISTORY, records: events })
  return {
    address,
    domain: mail.config.domain,
    at: isoTime(mail.clock()),
    about:
      'In the records, a time is in seconds since 1970 UTC, and bytes are in base64. A body of over 256 KB is null.',
    tables: tables.map((one) => ({ ...one, records: one.records.map(asJson) })),
  }
}

function asJson(value: unknown): unknown {
  if (value instanceof Uint8Array) return Buffer.from(value).toString('base64')
  if (Array.isArray(value)) return value.map(asJson)
  if (typeof value !== 'object' || value === null) return value
  return Object.fromEntries(Object.entries(value).map(([name, one]) => [name, asJson(one)]))
}

const OUT_OF_REACH = [
  'Backups, and any store that a restore has set aside, keep all of it until you delete them. After a restore, erase again.',
  "The database frees the space later, and until then its files can hold old records. The node's log, poebond.toml, the mail server and other ISPs are not changed.",
  "An alias of this user is an address of its own, so erase that too. The console's latest verdicts are in memory, and go as new mail comes.",
  'Close the mailbox first, or new mail will make new records.',
]

/** If it `isDry`, it only says what it would do. */
export async function eraseUser(mail: MailContext, address: string, isDry: boolean) {
  const { history, senders, log } = mail
  let count = 0
  const { search, rules, named, logins } = await lookFor(mail, address, () => count++)
  const { erased, kept, warnings }: Erasure = await search.erase(rules, named, isDry)
  // Last, since it may be all that says which subaddresses there were.
  if (!isDry) count = await history.erase(address, logins)
  if (count > 0) erased.push({ ...HISTORY, count })
  const others = [...senders.loginsOwning(address), ...senders.mailboxesOf(address).slice(1)]
  if (others.length > 0)
    warnings.push(
      `milter.logins ties this address to ${others.join(', ')}. If that is the same person, erase it too.`,
    )
  if (!isDry) log.info({ records: erased.reduce((sum, one) => sum + one.count, 0) }, 'a user was erased')
  return { address, dryRun: isDry, erased, kept, warnings: [...warnings, ...OUT_OF_REACH] }
}
