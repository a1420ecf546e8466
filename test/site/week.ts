import { BLATANT, DOUBTFUL } from './filtered-site.ts'

// A week of ordinary mail. In an address, % stands for the name of the week, so that each week has new people.

export const BOB = 'bob-%@b.test'
const [CAROL, DORA] = ['carol-%@b.test', 'dora-%@b.test']
export const ALIASES = [`sales-%@b.test ${BOB}`]

const [FRIEND, CHEAT, PEST] = ['ann@friend-%.test', 'max@prizes-%.test', 'eve@pest-%.test']

/** What the users have done before the mail comes. */
export const EARLIER = {
  sent: [
    { id: '<hello@%.b.test>', to: FRIEND },
    { id: '<question@%.b.test>', to: 'support@vendor-%.test' },
    { id: '<post@%.b.test>', to: 'garden@lists.club-%.test' },
    { id: '<misspelt@%.b.test>', to: 'nobdy@far-%.test' },
  ],
  listed: [
    { standing: 'listed', sender: '@grocer-%.test' },
    { standing: 'listed', list: 'news.museum-%.test' },
    { standing: 'listed', forwarder: 'alumni-%.test' },
    { standing: 'blocked', sender: PEST },
  ],
  opened: DORA,
}

const list = (name, domain) => [
  `List-Id: <${name}.${domain}>`,
  `List-Unsubscribe: <mailto:${name}-request@${domain}>`,
  'Precedence: bulk',
]
const posting = (name, domain) => ({
  returnPath: `${name}-bounces@${domain}`,
  shownTo: `${name}@${domain}`,
  fields: [...list(name, domain), `List-Post: <mailto:${name}@${domain}>`],
})
const bounce = (id) => ({
  from: 'MAILER-DAEMON@far-%.test',
  returnPath: '',
  type: 'multipart/report; report-type=delivery-status; boundary="part"',
  fields: ['Auto-Submitted: auto-replied'],
  body: `--part
Content-Type: text/plain

There is no such mailbox.
--part
Content-Type: message/delivery-status

Reporting-MTA: dns; mail.far-%.test

Final-Recipient: rfc822; nobdy@far-%.test
Action: failed
Status: 5.1.1
--part
Content-Type: text/rfc822-headers

From: ${BOB}
To: nobdy@far-%.test
Subject: Hello
Message-ID: ${id}

--part--`,
})
const doubtful = { body: `This is an ${DOUBTFUL} chance to meet.` }
const blatant = { body: `You have won the ${BLATANT}.` }
const FORGED_SCORES = [
  'X-Spam-Status: Yes, score=7.0 required=5.0',
  'X-Spam-Score: 7.0',
  'X-Spam-Level: *******',
  'X-Spamd-Result: default: False [7.00 / 15.00]',
]

/**
 * Each row has a subject, the message, and its place at watch, ask and strict. It goes to Bob unless it says otherwise.
 *
 * - `inbox` is the message as it was sent, with no mark of the filter's.
 * - `spam` is Junk, or a refusal where the filter refuses blatant spam.
 * - `lifted` is the inbox, by a move from Junk or by a fresh copy.
 * - `asked` is a notice to its sender. One who `pays` then does so, and `>` gives the place after that.
 * - A message that is `later` comes after those payments.
 */
// biome-ignore format: It is a table.
export const WEEK = [
  ['a code, to a closed inbox', { from: 'no-reply@bank-%.test' }, 'inbox', 'inbox', 'junk'],
  ['a code, to an open inbox', { from: 'no-reply@bank-%.test', to: [DORA] }, 'inbox', 'inbox', 'inbox'],
  ['a password reset, to an open inbox', { from: 'accounts@forum-%.test', returnPath: 'b-17@mail.forum-%.test', to: [DORA] }, 'inbox', 'inbox', 'inbox'],
  ['a forged code, to an open inbox', { from: 'no-reply@bank-%.test', returnPath: 'x@forger-%.test', to: [DORA] }, 'inbox', 'inbox', 'junk'],
  ['a receipt from a listed shop', { from: 'orders@grocer-%.test', fields: ['Auto-Submitted: auto-generated'] }, 'inbox', 'inbox', 'inbox'],
  ['a receipt from a new shop', { from: 'orders@cobbler-%.test', fields: ['Auto-Submitted: auto-generated'] }, 'inbox', 'inbox', 'junk'],
  ['a wanted newsletter', { from: 'news@museum-%.test', fields: list('news', 'museum-%.test') }, 'inbox', 'inbox', 'inbox'],
  ['a new newsletter', { from: 'news@theatre-%.test', fields: list('news', 'theatre-%.test') }, 'inbox', 'inbox', 'junk'],
  ['a doubted newsletter', { from: 'news@outlet-%.test', fields: list('news', 'outlet-%.test'), ...doubtful }, 'junk', 'junk', 'junk'],
  ['a list that Bob has posted to', { from: 'kim@member-%.test', ...posting('garden', 'lists.club-%.test') }, 'inbox', 'inbox', 'inbox'],
  ['a list that he has not posted to', { from: 'kim@member-%.test', ...posting('chess', 'lists.club-%.test') }, 'inbox', 'inbox', 'junk'],
  ['mail by a wanted forwarder', { from: 'lee@classmate-%.test', returnPath: 'srs0=lee@alumni-%.test', shownTo: 'bob@alumni-%.test' }, 'inbox', 'inbox', 'inbox'],
  ['a reply from a helpdesk', { from: 'agent7@vendor-%.test', fields: ['In-Reply-To: <question@%.b.test>'] }, 'inbox', 'inbox', 'inbox'],
  ['the same quote from another domain', { from: 'agent7@onlooker-%.test', fields: ['In-Reply-To: <question@%.b.test>'] }, 'inbox', 'inbox', 'held, asked'],
  ['a friend, to an alias', { from: FRIEND, to: ['sales-%@b.test'], readers: [BOB] }, 'inbox', 'inbox', 'inbox'],
  ['a real bounce', bounce('<misspelt@%.b.test>'), 'inbox', 'inbox', 'inbox'],
  ['a made-up bounce', bounce('<never-sent@%.b.test>'), 'inbox', 'inbox', 'junk'],
  ['a doubted friend', { from: FRIEND, ...doubtful }, 'junk', 'inbox', 'inbox'],
  ['a doubted stranger who pays', { from: 'sam@honest-%.test', ...doubtful, pays: true }, 'junk', 'junk, asked > lifted', 'held, asked > inbox'],
  ['their next doubted message', { from: 'sam@honest-%.test', ...doubtful, later: true }, 'junk', 'inbox', 'inbox'],
  ['a doubted stranger who does not pay', { from: 'tom@idle-%.test', ...doubtful }, 'junk', 'junk, asked', 'held, asked'],
  ['a stranger whom the filter passes', { from: 'uma@plain-%.test', pays: true }, 'inbox', 'inbox', 'held, asked > inbox'],
  ['blatant spam', { from: CHEAT, ...blatant }, 'spam', 'spam', 'spam'],
  ['blatant spam with a forged score', { from: CHEAT, ...blatant, fields: FORGED_SCORES }, 'spam', 'spam', 'spam'],
  ['what that spammer pays for', { from: CHEAT, to: [CAROL], ...doubtful, pays: true }, 'junk', 'junk, asked > lifted', 'held, asked > inbox'],
  ['blatant spam after paying', { from: CHEAT, ...blatant, later: true }, 'spam', 'spam', 'spam'],
  ['plain mail with a forged score', { from: 'val@odd-%.test', fields: FORGED_SCORES }, 'inbox', 'inbox', 'held, asked'],
  ['a blocked sender', { from: PEST, ...doubtful }, 'junk', 'junk', 'junk'],
  ['what that sender pays for', { from: PEST, to: [CAROL], ...doubtful, pays: true }, 'junk', 'junk, asked > lifted', 'held, asked > inbox'],
  ['a blocked sender after paying', { from: PEST, later: true }, 'junk', 'junk', 'junk'],
  ['a doubted friend of Bob, to Bob and Carol', { from: FRIEND, to: [BOB, CAROL], ...doubtful }, 'junk / junk', 'inbox / junk, asked', 'inbox / held, asked'],
  ['a plain one, to both', { from: 'orders@grocer-%.test', to: [BOB, CAROL] }, 'inbox / inbox', 'inbox / inbox', 'inbox / held, asked'],
]
