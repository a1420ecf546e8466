import { expect, test } from 'vitest'
import { DAY } from '../../base/time.ts'
import { needDovecot } from '../support/dovecot.ts'
import { needPrograms } from '../support/needs.ts'
import { needPostfix } from '../support/postfix.ts'
import { rspamd, spamAssassin, startFilteredSite } from './filtered-site.ts'
import { ALIASES, BOB, EARLIER, WEEK } from './week.ts'

const LEVELS = ['watch', 'ask', 'strict']

const FILTERS = [
  {
    name: 'Rspamd with its stock actions',
    programs: ['rspamd'],
    start: (dns) => rspamd(dns, { actions: 'add_header = 6; reject = 15;' }),
    spam: 'refused',
  },
  {
    name: 'Rspamd with extended headers, which refuses nothing',
    programs: ['rspamd'],
    start: (dns) =>
      rspamd(dns, {
        actions: 'add_header = 6; reject = 100;',
        settings: `modules { path = "/usr/share/rspamd/plugins/milter_headers.lua"; }
milter_headers { extended_spam_headers = true; }`,
      }),
    spam: 'junk',
  },
  {
    name: 'SpamAssassin, which wraps spam and tags its subject',
    programs: ['spamd', 'spamass-milter'],
    start: spamAssassin,
    spam: 'junk',
  },
]

/** A move leaves the message as the filter made it. A fresh copy is clean, and leaves the first where it was. */
const LIFTED = { moved: 'tagged inbox', copied: 'inbox and junk' }

/** There is no doveadm from the third week on. */
const WEEKS = [
  { name: 'watch', level: 'watch' },
  { name: 'moves', level: 'ask', lifted: LIFTED.moved },
  { name: 'copies', level: 'ask', lifted: LIFTED.copied },
  { name: 'strict', level: 'strict' },
]

const inWeek = ({ name }, value) => JSON.parse(JSON.stringify(value).replaceAll('%', name))

function letterOf({ id, subject, from, to = [BOB], body = 'See you on Monday.', ...more }) {
  const { shownTo = to.join(', '), type = 'text/plain', fields = [], returnPath = from } = more
  const header = [
    ...fields,
    `From: ${from}`,
    `To: ${shownTo}`,
    `Subject: ${subject}`,
    `Date: ${new Date().toUTCString().replace('GMT', '+0000')}`,
    `Message-ID: ${id}`,
    'MIME-Version: 1.0',
    `Content-Type: ${type}`,
  ]
  const envelope = { from: returnPath, to, message: `${header.join('\n')}\n\n${body}\n` }
  const domain = (returnPath || from).split('@')[1]
  return { id, subject, body, readers: to, ...more, domain, envelope }
}

function isAsSent(text, { subject, body, fields = [] }) {
  const [header] = text.split('\n\n')
  const added = header.split('\n').filter((line) => !fields.includes(line))
  const isTagged = added.some((line) => /^(?:X-Spam(?:-Flag|-Status)?|POE-Junk): yes/i.test(line))
  return !isTagged && header.includes(`\nSubject: ${subject}\n`) && text === `${header}\n\n${body}\n`
}

/** Where a message is for each of its readers, in the words of the table. */
function placeOf(site, held, letter) {
  if (/^5/.test(letter.reply)) return 'refused'
  const copiesIn = (reader, folder) =>
    site.dovecot.messages(reader, folder).filter((text) => text.split('\n\n')[0].includes(`ID: ${letter.id}`))
  const places = letter.readers.map((reader) => [
    ...copiesIn(reader, 'INBOX').map((text) => (isAsSent(text, letter) ? 'inbox' : 'tagged inbox')),
    ...copiesIn(reader, 'Junk').map(() => 'junk'),
    ...held
      .filter(({ queueId, recipient }) => letter.reply.endsWith(queueId) && recipient === reader)
      .map(() => 'held'),
  ])
  return places.map((all) => all.join(' and ') || 'nowhere').join(' / ')
}

/** Waits for each message to reach the place that `expected` gives, and sees that no more mail is on its way. */
async function expectPlaces(site, letters, when, expected) {
  const table = (cell) => letters.map((letter) => `${letter.week}: ${letter.subject}: ${cell(letter)}`)
  async function found() {
    const held = (await site.node.call('/v1/spool')).copies.filter(({ state }) => state === 'held')
    const asked = (letter) => ', asked'.repeat(site.noticesAbout(letter.id).length)
    return table((letter) => placeOf(site, held, letter) + asked(letter))
  }
  await expect.poll(found, { message: when, interval: 200 }).toEqual(table(expected))
  await site.settle()
  expect(await found(), when).toEqual(table(expected))
}

const onArrival = ({ place }) => place.split(' > ')[0]
const afterPaying = ({ place }) => place.replace(/.*(, asked) > (.*)/, '$2$1')
const inTheEnd = (letter) => afterPaying(letter).replace('held', 'junk')

async function prepare(site, week) {
  site.node.configure({ policy: { level: week.level } })
  if (week.lifted === LIFTED.copied) {
    await site.node.stop()
    await site.node.configure({ recall: { dovecot_url: undefined } }).start()
  }
  const { needRestart } = await site.node.call('/v1/reload', { method: 'POST' })
  expect(needRestart).not.toContain('policy.level')
  const [bob, { sent, listed, opened }] = inWeek(week, [BOB, EARLIER])
  for (const { id, to } of sent)
    await site.send(letterOf({ id, subject: 'Hello', from: bob, to: [to] }).envelope)
  for (const entry of listed)
    expect(await site.node.call('/v1/trust', { json: { recipient: bob, ...entry } })).toMatchObject({
      status: 200,
    })
  if (week.level === 'strict') await site.command('protect', 'open', '--for', opened)
}

async function play(site, filter, week) {
  await prepare(site, week)
  const letters = WEEK.map(([subject, mail, ...places], n) => ({
    ...letterOf(inWeek(week, { id: `<${n}@%.example.test>`, subject, to: [BOB], ...mail })),
    week: week.name,
    place: places[LEVELS.indexOf(week.level)].replace('spam', filter.spam).replace('lifted', week.lifted),
  }))
  async function receive(some) {
    for (const letter of some) letter.reply = await site.receive(letter.domain, letter.envelope)
  }

  const first = letters.filter(({ later }) => !later)
  await receive(first)
  await expectPlaces(site, first, 'on arrival', onArrival)
  const notices = first.filter(({ pays }) => pays).flatMap(({ id }) => site.noticesAbout(id))
  await Promise.all(notices.map(site.pay))
  await receive(letters.filter(({ later }) => later))
  await expectPlaces(site, letters, 'after paying', afterPaying)
  return letters
}

test.for(FILTERS.map((filter) => [filter.name, filter]))(
  'a week of ordinary mail ends where its reader wants it at each level, beside %s',
  { timeout: 300_000 },
  async ([, filter], context) => {
    needPostfix(context)
    needDovecot(context)
    needPrograms(context, ...filter.programs)
    const site = await startFilteredSite(
      filter.start,
      WEEKS.flatMap((week) => inWeek(week, ALIASES)),
    )
    const letters = []
    for (const week of WEEKS) letters.push(...(await play(site, filter, week)))

    // What was held and never paid for goes to Junk, and nothing that is in Junk comes a second time.
    site.time.ahead = 7 * DAY
    await site.node.call('/v1/spool/retry', { method: 'POST' })
    await expect.poll(() => site.node.call('/v1/spool')).toMatchObject({ copies: [] })
    await expectPlaces(site, letters, 'a week later', inTheEnd)
  },
)
