import { expect, test } from 'vitest'
import { DAY, HOUR } from '../../../../base/time.ts'
import { poebond } from '../../../support/cli.ts'
import { robot, startSite } from '../levels/support.ts'
import { FORGER, GUEST, note, startIsps } from '../support.ts'

const find = (isp, query) => isp.call(`/v1/messages?${new URLSearchParams(query)}`)
const fatesAt = async (isp, text) => (await find(isp, { text })).messages.map(({ fate }) => fate)
const settle = (isp, { id }, action) => isp.call(`/v1/spool/${id}/${action}`, { method: 'POST' })

test('held mail is found by its addresses, and its row follows it to its end', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold', unpaid: 'discard' } } })
  await b.pass(note({ to: ['freed@b.test', 'dropped@b.test', 'forgotten@b.test'] }))
  await b.handedBack()
  expect(await fatesAt(b, `from:${GUEST}`)).toEqual(['held', 'held', 'held'])
  const copies = Object.fromEntries((await b.copies()).map((copy) => [copy.recipient.split('@')[0], copy]))
  const storyOf = async ({ id }) => (await b.call(`/v1/explain?id=${id.toUpperCase()}`)).happenings
  expect(await storyOf(copies.freed)).toMatchObject([
    { kind: 'received' },
    { outcomes: [{ action: 'notice' }] },
  ])

  b.sink.refusal = { responseCode: 421 }
  await settle(b, copies.freed, 'release')
  await settle(b, copies.dropped, 'drop')
  await b.handedBack()
  expect(await fatesAt(b, 'from out.test')).toEqual(['ready', 'dropped', 'held'])
  expect((await find(b, { to: 'freed' })).messages[0].why).toMatch(
    /released it; the mail server did not take it.*421/,
  )
  b.sink.refusal = undefined
  await b.after(4 * DAY)
  await expect.poll(b.copies).toEqual([])
  await expect
    .poll(async () => (await find(b, { from: GUEST })).messages)
    .toMatchObject([
      { fate: 'delivered', why: 'the operator released it' },
      { fate: 'dropped', why: 'the operator dropped it' },
      { fate: 'dropped', why: 'nobody paid for it in time' },
    ])
  for (const copy of Object.values(copies)) expect((await storyOf(copy))[0].kind).toBe('received')
})

test('a stranger who borrows a Message-ID does not change the fate that is shown', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.pass(note({ id: 'same' }))
  await b.pass(note({ id: 'same', body: 'Other words.\r\n' }), FORGER)
  await settle(
    b,
    (await b.copies()).find(({ cause }) => cause === 'unproven'),
    'drop',
  )
  expect(await fatesAt(b, `from:${GUEST}`)).toEqual(['dropped', 'held'])
})

test('mail in Junk is called so until it is lifted, and mail between our own users has one row', async () => {
  const { b, arrive } = await startSite('ask')
  await arrive(note({ from: 'clean@out.test' }), 1)
  await arrive(robot({ from: 'robot@out.test' }), 6)
  await arrive(note({ from: 'left@out.test' }), 6)
  await arrive(note(), 6)
  expect(await fatesAt(b, 'to:user')).toEqual(['junk', 'junk', 'junk', 'delivered'])
  await settle(
    b,
    (await b.copies()).find(({ sender }) => sender === 'left@out.test'),
    'drop',
  )
  await b.pay()
  await expect.poll(() => fatesAt(b, 'to:user')).toEqual(['delivered', 'junk', 'junk', 'delivered'])
  await b.send({ to: ['pal@b.test', 'far@far.test'] })
  expect(await fatesAt(b, 'from:user')).toEqual(['delivered', 'sent'])
})

test("a login's mail is found under any From, and what it has waiting is called frozen once it is", async () => {
  const { b } = await startIsps({ a: {}, b: { policy: { no_bond: 'wait' } } })
  await b.pass({ ...note({ login: 'Dave', from: 'ceo@b.test', to: ['victim@far.test'] }), queueId: '4F2A' })
  expect(await fatesAt(b, 'from:dave')).toEqual(['sent'])
  expect((await b.call('/v1/explain?id=4f2a:')).happenings).toHaveLength(1)
  await b.send({ to: ['user@a.test'] })
  const sentBy = async (address) => (await b.call('/v1/users/freeze', { json: { address } })).sent
  expect([await sentBy('dave@b.test'), await sentBy('daev@b.test'), await sentBy(b.user)]).toEqual([1, 0, 1])
  const copy = (await b.copies()).find(({ state }) => state === 'waiting')
  expect(copy).toMatchObject({ why: 'it waits until its account is unfrozen', deadline: null })
  expect((await settle(b, copy, 'release')).error.reason).toBe('frozen')
})

test('a Bcc for whom no bond was left is given that cause', async () => {
  const { b } = await startIsps({ a: {}, b: {} })
  await b.addBonds(1)
  await b.send({ to: ['open@a.test', 'hidden@a.test'], named: ['open@a.test'] })
  expect((await find(b, { to: 'hidden@a.test' })).messages[0].why).toContain('no free bond')
})

test('the spool says why each copy is held, and is searched by any part of it, the newest first', async () => {
  const { b, time } = await startIsps({ b: { policy: { none: 'hold' } } })
  await b.trust('friend@out.test')
  await b.trust('pest@out.test', 'blocked')
  const named = note({ from: 'x1@out.test', more: [['Subject', 'The Invoice']] })
  named.fields[0][1] = '=?utf-8?Q?J=C3=BCrgen?= Lee <x1@out.test>'
  for (const [message, client] of [
    [note({ from: 'friend@out.test' }), FORGER],
    [note({ from: 'pest@out.test' })],
    [note({ from: 'who@elsewhere.test' })],
    [named],
  ]) {
    await b.pass(message, client)
    time.now++
  }
  await b.handedBack()
  const found = async (query) => b.call(`/v1/copies?${new URLSearchParams(query)}`)
  const causes = async (text) => (await found({ text })).copies.map(({ cause }) => cause)
  expect(await causes('')).toEqual(['stranger', 'unproven', 'blocked', 'unproven-friend'])
  expect(await causes('ELSEWHERE.test')).toEqual(['unproven'])
  for (const text of ['jürgen', 'Lee <x1@out.test>', 'invoice user'])
    expect(await causes(text)).toEqual(['stranger'])
  expect(await found({ limit: 1 })).toMatchObject({ count: 4, copies: [{ sender: 'x1@out.test' }] })
  expect(await found({ recipient: 'other@b.test' })).toMatchObject({ count: 0 })
})

test('a search reads what a helpdesk types, and names what it cannot read', async () => {
  const { b, time } = await startIsps({ b: {} })
  await b.pass(note({ from: 'anna@news.out.test', to: ['user+shop@b.test'] }))
  time.now += 3 * HOUR
  await b.pass({ ...note({ from: 'anna@out.test', to: ['other@b.test'] }), from: 'bounce-7@esp.test' })
  for (const [text, count] of Object.entries({
    'Anna Lee <ANNA@out.test>': 1,
    'From: Anna J. Lee <anna@out.test> To: "Other, O." <other@b.test>': 1,
    'out.test to Other One <other@b.test>': 1,
    'out.test': 2,
    '@news.out.test': 1,
    'ut.test': 0,
    'bounce-7@esp.test': 1,
    'out.test, user': 1,
    'From: out.test To: other@b.test': 1,
    'to:out.test': 0,
    'out.test 2h': 1,
    'since 4 hours ago until:2h': 1,
    yesterday: 2,
  }))
    expect(await fatesAt(b, text), text).toHaveLength(count)
  for (const [text, detail] of Object.entries({
    'since:soon': 'a span such as 2h, not "soon"',
    'since:1h until:2h': 'after its end',
    'a@@b.test': 'more than one @',
    'a.x b.x c.x d.x e.x': 'at most 4',
    'Anna Lee': 'keeps no names',
    'since:2999-01-01': 'in the future',
  }))
    expect((await find(b, { text })).error.detail).toContain(detail)
})

test('the command searches by flags or by one address, and takes the ids that the spool prints', async () => {
  const { b } = await startIsps({ b: { policy: { none: 'hold' } } })
  for (const to of ['user@b.test', 'other@b.test']) await b.pass(note({ to: [to] }))
  const borrowed = note({ from: 'pest@far.test' })
  borrowed.fields[2][1] = `<${GUEST}>`
  await b.pass(borrowed)
  const run = (...words) => poebond([...words, '--dir', b.dir])
  expect((await run('explain', GUEST)).stdout).toMatch(
    /held: from guest@out\.test to other@b\.test\n.*no postage[\s\S]+held: from guest@out\.test to user@b\.test/,
  )
  const narrow = await run('explain', '--from', 'out.test', '--to', b.user, '--since', '2h', '--json')
  expect(JSON.parse(narrow.stdout).messages).toMatchObject([
    { sender: GUEST, recipient: b.user, fate: 'held' },
  ])
  expect((await run('explain', '--from', GUEST, '--limit', '1')).stderr).toContain('There may be older ones')
  expect(await run('explain', '--to', 'nobody@b.test')).toMatchObject({
    code: 1,
    stdout: 'This node has no record of mail to nobody@b.test. It keeps 14 days.\n',
  })
  expect(await run('explain', '--since', 'soon')).toMatchObject({ code: 2, stdout: '' })
  expect(await run('explain', '4F2A81C0D3', '--json')).toMatchObject({
    code: 1,
    stdout: '{"happenings":[]}\n',
  })
  const [, id] = /^(\w+) .*a stranger who has not paid/m.exec((await run('spool', 'list')).stdout)
  expect(await run('explain', id)).toMatchObject({ code: 0, stdout: expect.stringContaining(': hold') })
})
