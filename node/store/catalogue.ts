// Every table and every lock of the store. Each table's records are described where its feature declares it.

/**
 * By feature. A new table needs no new format, unless a version that did not know of it could do harm.
 * One that can name a user needs a rule for `user export` and `user erase`: see `user-records.ts`.
 */
export const TABLES = {
  store: ['store', 'postgres', 'secret', 'sweep', 'quota', 'turn', 'probe', 'host'],
  network: ['contact', 'cursor', 'features', 'tariff'],
  wallets: [
    ...['holding', 'bond-owner', 'bond-tally', 'bond-place', 'submission', 'suspension', 'domain-stamp'],
    ...['pool-generation', 'pool-share', 'pool-exposure', 'pool-pledger', 'guest-bond'],
  ],
  supply: ['pool-level', 'bond-shortage', 'top-up', 'top-up-gifts'],
  evidence: [
    ...['register', 'register-mark', 'first-sightings', 'hinted', 'hint-waiting', 'clash', 'outbox-clash'],
    ...['standing', 'member', 'heard', 'share', 'share-charge', 'share-total'],
    ...['statement', 'journal', 'journal-addition', 'journal-head', 'journal-revocation'],
  ],
  settling: [
    ...['outbox-release', 'outbox-revocation', 'revocation-due', 'surrender'],
    ...['direct-revocation', 'direct-revocation-of', 'direct-revocation-count'],
  ],
  toll: ['toll-unwelcomed', 'toll-drawn', 'toll-credit', 'toll-day', 'toll-dealings', 'toll-dealings-since'],
  captchas: ['captcha-shelf', 'captcha-puzzle', 'captcha-draft', 'captcha-challenge', 'captcha-provenance'],
  mail: [
    'history',
    'history-index',
    'delivery',
    'complaint',
    'recall',
    'digest',
    'unsent-message-id',
    'notice-signed',
  ],
  users: ['user-action', 'frozen', 'frozen-index', 'frozen-theft', 'mailbox-name', 'mailbox-rule'],
  levels: ['protection', 'filter-seen'],
  trust: [
    ...['trust', 'trust-forged', 'trust-forwarders', 'trust-written', 'alias', 'alias-reader'],
    ...['waiver-granted', 'waiver-held', 'outbox-waiver'],
  ],
  spool: [
    ...['spool-copy', 'spool-due', 'spool-sender', 'spool-mailbox', 'spool-delivered', 'spool-fate'],
    ...['spool-head', 'spool-piece', 'spool-use', 'spool-unclaimed', 'spool-total'],
  ],
  stamps: ['spent-stamp'],
  tickets: [
    ...['ticket-secrets', 'ticket-serials', 'ticket-page', 'ticket-cancellers', 'ticket-canceller-run'],
    ...['ticket-balance', 'ticket-sale', 'ticket-counts', 'ticket-mistakes', 'ticket-captcha'],
    ...['ticket-taken', 'ticket-lodged', 'ticket-owed', 'ticket-stocked', 'ticket-earned'],
  ],
  pennies: [
    ...['penny-totals', 'penny-account', 'penny-line', 'penny-certificate', 'penny-order', 'penny-reference'],
    ...['penny-submission', 'penny-sent', 'penny-awaited', 'penny-received', 'penny-voided', 'outbox-penny'],
    ...['bank-member', 'bank-waiting', 'bank-heard', 'bank-statement', 'bank-disowned', 'bank-journal'],
    ...['bank-counter', 'bank-audit', 'penny-activity', 'penny-request', 'penny-last-request'],
  ],
  streams: [
    ...['stream-account', 'stream-grant', 'stream-stamp', 'stream-retry', 'stream-ended', 'stream-cursor'],
    ...['stream-carrier', 'stream-pledge', 'stream-reported'],
  ],
  /** Format 2 deletes these. Their names must not be used again. */
  retired: ['bond-queue', 'bond-upgrade', 'pool-released'],
} as const

export type TableName = (typeof TABLES)[keyof typeof TABLES][number]

/**
 * The kinds of lock, each named by what comes before its first slash. A transaction takes them in this order, and
 * two of one kind in the order of their names. So no two transactions can wait for each other.
 */
export const LOCK_ORDER = [
  // Locks whose holders take others, or begin other transactions.
  ...['lineage', 'notices', 'complaint', 'captcha', 'captcha-shelves', 'trust', 'trust-forwarders'],
  // In the order in which an arriving message is committed.
  ...['register', 'first-sightings', 'clash', 'direct-revocation', 'journal'],
  ...['toll', 'toll-credit', 'toll-day', 'ticket-taken', 'ticket-lodged', 'stamp', 'pennies'],
  ...['quota', 'waiver-granted', 'guest', 'spool'],
  // A wallet is changed from inside the register's transactions.
  ...['wallet', 'bond', 'toll-limit', 'toll-dealings', 'suspension'],
  ...['ticket-kit', 'ticket-register', 'ticket-account', 'ticket-secrets', 'ticket-serials', 'ticket-counts'],
  ...['stream-trail', 'streams'],
  // Locks that are only ever held alone.
  ...['format', 'swept-until', 'sweep', 'secret', 'turn', 'probe', 'hosts', 'contact', 'cursor', 'features'],
  ...['domain-stamps', 'top-up', 'pool-level', 'bond-shortage', 'revocation-due', 'toll-dealings-since'],
  ...['history', 'delivery', 'recall', 'digest', 'unsent', 'waiver-held', 'ticket-owed', 'stream-cursor'],
  ...['protection', 'alias', 'tariff', 'user-action', 'frozen'],
  ...['outbox-release', 'outbox-revocation', 'outbox-clash', 'outbox-waiver', 'outbox-penny'],
]

const RANKS = new Map(LOCK_ORDER.map((kind, rank) => [kind, rank]))

/** Negative if `a` is taken before `b`. */
export function compareLocks(a: string, b: string): number {
  const rankOf = (name: string): number => RANKS.get(name.split('/', 1)[0] as string) ?? RANKS.size
  return rankOf(a) - rankOf(b) || Number(a > b) - Number(a < b)
}
