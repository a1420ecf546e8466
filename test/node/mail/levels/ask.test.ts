import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { DAY } from '../../../../base/time.ts'
import { tollDue } from '../../../../bonds/toll.ts'
import { windowFrom } from '../../../../bonds/window.ts'
import { freePorts } from '../../../support/ports.ts'
import { FORGER, GUEST, note } from '../support.ts'
import { placeOf, robot, startSite, status } from './support.ts'

const fieldOf = ({ fields }, wanted) => fields.find(([name]) => name === wanted)?.[1]

test('only a proven person whom the filter doubts is asked, and no message is moved or delayed', async () => {
  const { b, place, sentTo, states } = await startSite('ask')
  const from = (name) => note({ from: `${name}@out.test` })
  expect([
    await place(from('clean'), 4.9),
    await place(from('unscored')),
    await place(from('blatant'), 15),
    await place(from('forged'), 7, FORGER),
    await place(robot({ from: 'shop@out.test' }), 7),
    await place(from('noreply-billing'), 7),
    await place({ ...from('bounce'), from: '' }, 7),
    await place(note({ from: 'desk@out.test', to: ['postmaster@b.test'] }), 7),
  ]).toEqual(['inbox', 'inbox', ...Array(6).fill('junk')])
  expect([await b.handedBack(), await states()]).toEqual([[], []])

  expect([await place(from('doubted'), 5), await place(from('flagged'), [['X-Spam-Flag', 'YES']])]).toEqual([
    'junk',
    'junk',
  ])
  for (const name of ['doubted', 'flagged'])
    expect(await sentTo(`${name}@out.test`)).toMatchObject([
      { text: expect.stringContaining('went to Junk') },
    ])
  expect(await states()).toEqual(['junked', 'junked'])
  await b.after(3 * DAY)
  expect([await states(), await sentTo(b.user)]).toEqual([[], []])
})

test('paying brings one clean copy, and the bond lifts one more at a toll of one half', async () => {
  const { b, arrive, place, sentTo, states } = await startSite('ask')
  const tagged = ({ fields, body }) => ({
    body,
    fields: [
      ...fields.map(([name, value]) => [name, name === 'Subject' ? `[EXT] ***SPAM*** ${value}` : value]),
      ...status(7),
    ],
  })
  const lunch = () => note({ more: [['Subject', 'Lunch']] })
  await arrive(lunch(), tagged)
  await b.pay()
  const [copy, ...others] = await sentTo(b.user)
  expect([others, await states()]).toEqual([[], []])
  expect(copy.text).toMatch(/^Subject: \[EXT\] Lunch\r$/m)
  expect(copy.text).toMatch(/x-poebond=pass .*policy.cost=350/)
  expect(copy.text).not.toMatch(/X-Spam|POE-Junk/)

  // Mail that needs no lifting uses none of it up, and nor does mail that cannot be lifted.
  for (let sent = 0; sent < 3; sent++) expect((await arrive(note(), 1)).costs).toEqual([0])
  expect(await place(note(), 20)).toBe('junk')
  const second = await arrive(lunch(), tagged)
  expect([placeOf(second), fieldOf(second, 'Subject'), fieldOf(second, 'X-Spam-Status')]).toEqual([
    'inbox',
    '[EXT] Lunch',
    undefined,
  ])
  expect(await place(note(), 7)).toBe('junk')
})

test('the toll falls only on a pass that was needed, and our own reward hides no doubt', async () => {
  const { b, time, arrive, bonded } = await startSite('ask', { toll: { share: 1 } })
  const passed = []
  const scores = [
    status(1),
    undefined,
    status(16),
    status(7),
    status(3.5, ',POEBOND_PASS'),
    status(2.5, ',POEBOND_PASS'),
  ]
  for (const score of scores) passed.push(await arrive(await bonded(), score))
  expect(passed.map(placeOf)).toEqual(['inbox', 'inbox', 'junk', 'inbox', 'inbox', 'inbox'])
  expect(passed.flatMap(({ costs }) => costs)).toEqual([5, 5, 5, 700, 700, 5])
  time.now = tollDue(windowFrom(time.now))
  await expect.poll(async () => (await b.call('/v1/toll')).taken).toBe(2)
})

test('a score that came with the message is removed, and one that cannot be read lifts nothing', async () => {
  const { b, arrive, place, bonded, states } = await startSite('ask')
  const forged = [...status(7), ['X-Spam', 'Yes'], ['x-spamd-result', 'default: False [-50.00 / 15.00]']]
  const passed = await arrive(note({ more: forged }))
  expect(passed.fields.filter(([name]) => /spam/i.test(name))).toEqual([])
  expect(await place(await bonded({ more: status(6) }), 30)).toBe('junk')
  for (const score of [
    status('x7'),
    [...status(7), ...status(30)],
    [...status(7), ['X-Spam-Score', 'NaN']],
  ]) {
    const flagged = [...score, ['X-Spam-Flag', 'YES']]
    expect([await place(await bonded(), flagged), await place(note(), flagged)]).toEqual(['junk', 'junk'])
  }
  // With one listener, no score can be the filter's.
  expect(
    placeOf(await b.pass(await bonded({ more: status(7) }).then((one) => ({ ...one, login: undefined })))),
  ).toBe('junk')
  expect([await states(), await b.handedBack()]).toEqual([[], []])
})

test("trust lifts within the band, each recipient for themselves, and a block or the reader's verdict wins over payment", async () => {
  const { b, arrive, place, sentTo, states, bonded, a } = await startSite('ask')
  await b.trust('friend@out.test')
  const friend = (to) => note({ from: 'friend@out.test', to })
  expect([await place(friend(), 14), await place(friend(), 15), await place(friend(), 7, FORGER)]).toEqual([
    'inbox',
    'junk',
    'junk',
  ])
  const shared = await arrive(friend(['other@b.test', b.user]), 7)
  expect([shared.to, placeOf(shared)]).toEqual([['other@b.test'], 'junk'])
  expect((await sentTo(b.user)).map(({ text }) => /X-Spam/.test(text))).toEqual([false])
  await b.trust('friend@out.test', 'listed', 'other@b.test')
  expect((await sentTo('other@b.test')).map(({ text }) => /X-Spam/.test(text))).toEqual([false])

  await b.trust(a.user, 'blocked')
  expect(await place(await bonded(), 7)).toBe('our junk')
  for (const verdict of ['ok', 'spam']) await b.say(verdict, await arrive(note(), 7), `mailbox=${b.user}`)
  expect(await states()).toEqual([])
  await b.pay()
  expect(await sentTo(b.user)).toHaveLength(1)
})

test('a message that needs a copy for one reader and waits in Junk for another is one transaction, every time', async () => {
  const { b, place, sentTo, states } = await startSite('ask')
  await b.trust(GUEST)
  const joint = vi.spyOn(b.node.mail.spool, 'add')
  for (let sent = 0; sent < 12; sent++)
    expect(await place(note({ to: ['other@b.test', b.user] }), 7)).toBe('junk')
  expect([(await sentTo(b.user)).length, (await states()).length]).toEqual([12, 12])
  expect(joint.mock.calls.filter(([message, , , within]) => message.sender === GUEST && !within)).toEqual([])
})

test('strangers can lift only so much for one reader in a day, and one domain cannot take it all', async () => {
  const { b, place, bonded, sentTo, states } = await startSite('ask', { filter: { lifts_per_day: 2 } })
  const places = []
  for (const score of [7, 7, 7, status(4, ',POEBOND_PASS')]) places.push(await place(await bonded(), score))
  expect(places).toEqual(['inbox', 'inbox', 'junk', 'our junk'])
  expect(await place(await bonded({ to: ['other@b.test'] }), 7)).toBe('inbox')
  await b.pay()
  expect([await place(note(), 7), await states(), await sentTo(GUEST)]).toEqual(['junk', ['junked'], []])
  await b.after(DAY)
  expect(await sentTo(b.user)).toHaveLength(1)

  await b.configure({ filter: { lifts_per_day: 8 } }).node.reload()
  const lifted = []
  for (let sent = 0; sent < 5; sent++) lifted.push(await place(await bonded({ to: ['third@b.test'] }), 7))
  expect(lifted).toEqual([...Array(4).fill('inbox'), 'junk'])
  expect(await place(note({ to: ['third@b.test'] }), 7)).toBe('inbox')
})

test("a band that begins below the filter's line makes junk of unpaid mail, and a dry run does nothing", async () => {
  const { b, place, sentTo, bonded } = await startSite('ask', { filter: { doubt_from: 3 } })
  expect([await place(note(), 2.9), await place(note(), 3), await place(await bonded(), 3)]).toEqual([
    'inbox',
    'our junk',
    'inbox',
  ])
  expect(await sentTo(GUEST)).toHaveLength(1)
  await b.configure({ policy: { dry_run: true } }).node.reload()
  expect([await place(note(), 3), await place(await bonded(), 7)]).toEqual(['inbox', 'junk'])
})

test("SpamAssassin's report is unwrapped, and one that the sender wrote is not", async () => {
  const { arrive, bonded } = await startSite('ask')
  const boundary = '----------=_67A1B2C3.4D5E6F70'
  const wrap = (body) => ({
    type: ['Content-Type', `multipart/mixed; boundary="${boundary}"`],
    body: `--${boundary}\r\n\r\nA report.\r\n--${boundary}\r\nContent-Type: message/rfc822; x-spam-type=original\r\n\r\nContent-Type: text/html\r\n\r\n${body}\r\n--${boundary}--\r\n`,
  })
  const long = '<p>Hello.</p>\r\n'.repeat(10_000)
  const { type, body } = wrap(long)
  const lifted = await arrive(
    await bonded({ more: [['Content-Type', 'text/html']], body: long }),
    ({ fields }) => ({
      fields: [...fields.filter(([name]) => name !== 'Content-Type'), type, ...status(7)],
      body,
    }),
  )
  expect([placeOf(lifted), fieldOf(lifted, 'Content-Type'), lifted.body === long]).toEqual([
    'inbox',
    'text/html',
    true,
  ])
  const own = await arrive(await bonded({ more: [type], body }), 7)
  expect([placeOf(own), own.body === body]).toEqual(['inbox', true])
})

test('when doveadm fails, a fresh copy comes instead of the move', async () => {
  const { b, arrive, sentTo } = await startSite('ask')
  const server = createServer((_, response) => response.writeHead(500).end()).listen(
    await freePorts(1),
    '127.0.0.1',
  )
  onTestFinished(() => server.close())
  await b.stop()
  writeFileSync(join(b.dir, 'doveadm.key'), 'key\n')
  await b.configure({ recall: { dovecot_url: `http://127.0.0.1:${server.address().port}/` } }).start()
  await arrive(note(), 7)
  await b.pay()
  expect(await sentTo(b.user)).toHaveLength(1)
  await b.hasLogged({ message: 'mail not moved out of Junk, so a copy is sent' })
})
