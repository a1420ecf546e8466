import type { NodeConfig } from '../config/node.ts'
import { type ConfigOf, optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'
import type { httpSections } from '../http/settings.ts'
import type { PostageConfig } from '../postage/settings.ts'

/** From the least protection to the most. */
export const LEVELS = ['watch', 'ask', 'strict'] as const

const action = value.oneOf(['mark', 'junk', 'hold', 'defer', 'reject'])

const policy = section({
  level: setting(
    value.oneOf(LEVELS),
    'watch',
    'The level of protection: watch, ask or strict. It sets the defaults of other settings, and one that you write wins.',
  ),
  none: setting(
    action,
    'mark',
    'For mail with no postage, or postage that a list or forwarder broke: mark, junk, hold, defer or reject. Strict: hold.',
  ),
  fail: setting(action, 'mark', 'For mail whose postage is forged, weak, spent or revoked. Strict: junk.'),
  temperror: setting(action, 'mark', 'For mail whose postage cannot be checked now. Strict: hold.'),
  bounces: setting(action, 'mark', 'For mail with the null return path, which cannot pay. Strict: junk.'),
  cannot_ask: setting(
    value.oneOf(['hold', 'junk']),
    'hold',
    'For mail that would be held, when no person can be asked to pay for it: hold or junk. Strict: junk.',
  ),
  pass_expected: setting(
    value.yesOrNo,
    false,
    'Whether replies, real bounces, lists that the user has posted to, and trusted mail to an alias pass. Ask and strict: true.',
  ),
  lift: setting(
    value.yesOrNo,
    false,
    'Whether postage or trust lifts mail that the spam filter doubts out of Junk, and its sender is told so. Ask and strict: true.',
  ),
  always_prove: setting(
    value.yesOrNo,
    false,
    'Whether SPF and DKIM are checked for all unpaid mail, so that "poebond report" is exact for every level.',
  ),
  exempt: setting(
    value.listOf(value.addressOrLocalPart),
    ['postmaster', 'abuse'],
    'Recipients whose mail is only ever marked.',
  ),
  hold_hours: setting(value.wholeNumber(1, 720), 72, 'How long held mail waits to be paid for.'),
  unpaid: setting(
    value.oneOf(['junk', 'deliver', 'discard']),
    'junk',
    'What then becomes of it: junk, deliver or discard.',
  ),
  guest_messages: setting(
    value.wholeNumber(1, 1000),
    20,
    "The messages that an outside sender's bond covers within two business days. A toll of one half makes that two in all.",
  ),
  no_bond: setting(
    value.oneOf(['send', 'wait', 'refuse']),
    'send',
    'For mail from a user with no free bond: send it unbonded, wait, or refuse.',
  ),
  bond_local: setting(
    value.yesOrNo,
    false,
    'Whether mail that our own users submit for each other needs postage too.',
  ),
  wait_hours: setting(
    value.wholeNumber(1, 120),
    4,
    'How long it waits for a bond before it is sent unbonded.',
  ),
  dry_run: setting(
    value.yesOrNo,
    false,
    'Whether to log what this section would do, and let all mail through.',
  ),
})

const points = value.numberIn({ min: -1000, max: 1000 })

const filter = section({
  doubt_from: optional(
    points,
    5,
    "The spam filter's score from which mail is junk unless it is lifted. The default is the filter's own line.",
  ),
  doubt_until: setting(points, 15, 'From this score on, nobody is asked and nothing is lifted.'),
  lifts_per_day: setting(
    value.wholeNumber(1, 100_000),
    50,
    'The most messages that strangers can lift for one reader in a day. One domain gets about three eighths of that.',
  ),
})

const spool = section({
  deliver_to: optional(
    value.anyEndpoint,
    '127.0.0.1:10026',
    "The mail server's SMTP listener for copies that come back. Setting this turns the spool on.",
  ),
  max_megabytes: setting(
    value.wholeNumber(1, 1_000_000),
    2000,
    "Past this size, mail is marked instead of held or copied. Strangers' mail may fill three quarters of it.",
  ),
  notices_per_hour: setting(
    value.wholeNumber(0, 100_000),
    100,
    'The most notices that tell strangers how to pay. One domain gets three eighths at most, and the rest go later.',
  ),
})

const trust = section({
  learn: setting(
    value.yesOrNo,
    true,
    'Whether users come to trust those they write to, and those whose mail they call "not spam".',
  ),
})

const users = section({
  digest: setting(
    value.yesOrNo,
    false,
    'Whether users who have not chosen on their own page are sent a daily list of their held mail.',
  ),
  links_per_hour: setting(
    value.wholeNumber(0, 100_000),
    100,
    "The most links to users' pages that are sent on request to addresses with no held mail and no lists.",
  ),
})

const complaints = section({
  addresses: setting(
    value.listOf(value.addressOrLocalPart),
    ['abuse'],
    'Recipients whose mail is read for feedback reports, and delivered as usual.',
  ),
  send: setting(
    value.yesOrNo,
    false,
    'Whether "spam" also sends a report to the abuse desk of a proven sender.',
  ),
  honeypots: setting(
    value.listOf(value.address),
    [],
    'Addresses that were never used. All mail to them is spam.',
  ),
  retired: optional(
    value.tableOf(value.address, value.day),
    { 'old@example.com': '2025-01-31' },
    'Honeypots that once were mailboxes, each with the day that it closed.',
  ),
})

export const USUAL_DOVEADM_URL = 'http://127.0.0.1:8080/doveadm/v1'

const recall = section({
  dovecot_url: optional(
    value.webAddress,
    USUAL_DOVEADM_URL,
    "The doveadm HTTP API, by which mail is moved into Junk and out of it. Ask and strict: this address, if the key's file exists.",
  ),
  dovecot_key_file: setting(
    value.anyText,
    'doveadm.key',
    "The file that holds doveadm_api_key, in the node's folder or by full path.",
  ),
  dovecot_logins: setting(
    value.oneOf(['address', 'local-part']),
    'address',
    'What Dovecot calls a recipient: the address, or its local-part.',
  ),
  junk_folder: setting(value.anyText, 'Junk', 'Where that mail goes.'),
  webhook: optional(
    value.webAddress,
    'https://mail.example.com/recall',
    'A URL that is sent the list of what a convict delivered.',
  ),
  webhook_token_file: optional(value.anyText, 'webhook.token', 'The file that holds a bearer token for it.'),
})

export const mailSections = { policy, filter, spool, trust, users, complaints, recall }

export type MailConfig = NodeConfig &
  ConfigOf<typeof mailSections & Pick<typeof httpSections, 'public' | 'site'>> &
  PostageConfig & {
    readonly toll: { readonly share: number; readonly dry_run: boolean }
  }
