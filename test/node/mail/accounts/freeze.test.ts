import { expect, test, vi } from 'vitest'
import { Fault } from '../../../../base/fault.ts'
import { DAY, HOUR, isoTime } from '../../../../base/time.ts'
import { isWaived } from '../../../../node/mail/trust/vouchers.ts'
import { sendRequestedLink } from '../../../../node/mail/users/link-mail.ts'
import { poebond } from '../../../support/cli.ts'
import { freePorts } from '../../../support/ports.ts'
import { startSink, submit } from '../../../support/postfix.ts'
import { sharedPostgres } from '../../../support/postgres.ts'
import { writeNodes } from '../../../support/testnet.ts'
import { moveTo, secondHost } from '../../operations/hosts/support.ts'
import { restart } from '../../operations/support.ts'
import { startSite } from '../levels/support.ts'
import { GUEST, gistOf, note, startIsps, textOf } from '../support.ts'

const postgres = sharedPostgres()

const FROZEN = /^451 4\.7\.1 This account is frozen/
const LEARNING = { trust: { learn: true } }
const LOOPBACK = '127.0.0.1'

const freeze = (isp, json) => isp.call('/v1/users/freeze', { json: { address: isp.user, ...json } })
const unfreeze = (isp, json) => isp.call('/v1/users/unfreeze', { json: { address: isp.user, ...json } })
const listOf = async (isp, recipient = isp.user) =>
  (await isp.call(`/v1/trust?recipient=${recipient}`)).entries.map((one) => `${one.sender} ${one.standing}`)
const post = (url, form) => fetch(url, { method: 'POST', body: new URLSearchParams(form) })

test.for(['off', 'enforce'])(
  'with streams %s, a frozen account sends under no name, and still receives',
  async (mode) => {
    const { a } = await startIsps({
      a: { streams: { mode, starting_tokens: 9 }, policy: { dry_run: mode === 'off' } },
    })
    await a.addBonds(1)
    const incoming = await a.pass(note({ from: a.user, to: ['other@a.test'] }))
    const reference = incoming.fields.filter(([name]) => name === 'POE-Delivery')
    await freeze(a, { address: 'User+x@A.test' })

    for (const login of ['user', 'USER', 'User@A.Test', 'user+x', '"user"@a.test'])
      for (const from of [a.user, 'user+y@a.test', 'other@a.test', 'x@far.test'])
        expect((await a.send({ login, from })).refusal, `${login} ${from}`).toMatch(FROZEN)
    for (const message of [
      note({ from: 'USER+z@a.test' }),
      { ...note({ from: 'other@a.test' }), from: a.user },
      { ...note({ from: a.user }), from: '' },
      note({ from: a.user, more: [['Delivered-To', 'x@a.test']] }),
      note({ from: a.user, more: reference }),
    ])
      expect((await a.pass(message, LOOPBACK)).refusal, textOf(message)).toMatch(FROZEN)
    const bonded = await poebond(
      ['mail', 'bond', '--to', GUEST, '--dir', a.dir],
      textOf(note({ from: a.user })),
    )
    expect(bonded).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('frozen') })
    expect(await a.balance()).toMatchObject({ free: 1 })

    expect(await a.pass(note({ to: [a.user] }))).toMatchObject({ refusal: undefined, to: [a.user] })
    // A content filter gives back what came from outside.
    expect((await a.pass(incoming, LOOPBACK)).refusal).toBeUndefined()
    expect((await a.send({ login: 'other', from: 'other@a.test' })).refusal).toBeUndefined()
    await unfreeze(a)
    expect((await a.send()).refusal).toBeUndefined()
  },
)

test('a freeze costs a leaving message one read, and holds when the store fails after a restart', async () => {
  const { a } = await startIsps({ a: {} })
  await freeze(a)
  await restart(a)
  const get = vi.spyOn(a.node.context.store, 'get')
  await a.send({ login: 'other', from: 'other+x@a.test' })
  expect(get.mock.calls.filter(([{ name }]) => name.startsWith('frozen'))).toHaveLength(1)
  get.mockRejectedValue(new Fault('storage', 'the disk is gone'))
  expect((await a.send()).refusal).toMatch(FROZEN)
  expect((await a.send({ login: 'other', from: 'other@a.test' })).refusal).toBeUndefined()
})

test('a freeze at one host holds at the gateway of another', async (context) => {
  const [one] = await writeNodes(['a.test'])
  await (await moveTo(one, await (await postgres(context)).newDatabase())).start()
  const [sink, port] = [await startSink(), await freePorts(1)]
  const gateway = { listen: `${LOOPBACK}:${port}`, next_hop: `${LOOPBACK}:${sink.port}`, behind: [LOOPBACK] }
  await (await secondHost(one)).configure({ gateway }).start()
  const send = () =>
    submit(port, {
      from: one.user,
      to: [GUEST],
      message: textOf(note({ from: one.user })),
      as: 'ADDR=192.0.2.7 LOGIN=User',
    })
  await freeze(one)
  expect(await send()).toMatch(FROZEN)
  expect(sink.received).toEqual([])
  await unfreeze(one)
  expect(await send()).toMatch(/^250 /)
})

test('the only login of an address is frozen with it, and logins that share one are named', async () => {
  const logins = { u17: ['john@a.test', 'sales@a.test'], u18: ['sales@a.test'] }
  const { a } = await startIsps({ a: { ...LEARNING, milter: { logins } } })
  const refusalOf = async (login, from) => (await a.send({ login, from, to: [GUEST] })).refusal
  expect(await freeze(a, { address: 'sales@a.test' })).toMatchObject({
    otherLogins: ['u17@a.test', 'u18@a.test'],
  })
  expect(await refusalOf('u18', 'sales@a.test')).toMatch(FROZEN)
  expect(await refusalOf('u17', 'u17@a.test')).toBeUndefined()

  expect(await freeze(a, { address: 'john@a.test' })).toMatchObject({
    logins: ['u17@a.test'],
    forgotten: [{ recipient: 'u17@a.test', sender: GUEST }],
  })
  expect(await refusalOf('U17', 'x@far.test')).toMatch(FROZEN)
  expect(await unfreeze(a, { address: 'u17@a.test' })).toMatchObject({ error: { reason: 'frozen' } })
  await unfreeze(a, { address: 'john@a.test' })
  expect(await refusalOf('u17', 'john@a.test')).toBeUndefined()
})

test('trust that began since the theft is forgotten, and older trust and blocks stay', async () => {
  const { a, b, time } = await startIsps({ a: {}, b: LEARNING })
  await b.send({ to: ['old@out.test', 'raised@out.test'] })
  await b.trust('pest@out.test', 'blocked')
  await b.trust('@spam.test', 'blocked')
  time.now += 40 * DAY
  await b.send({ login: 'other', from: 'other@b.test', to: [a.user] })
  await b.send({ from: 'user+x@b.test', to: ['old@out.test', 'new@out.test', a.user] })
  for (const sender of ['raised@out.test', 'pest@out.test', '@evil.test']) await b.trust(sender)
  await b.trust('late@out.test', 'blocked')
  await b.call('/v1/trust', { json: { recipient: b.user, forwarder: 'evil.test', standing: 'listed' } })
  const hasWaiver = () => isWaived(a.node.mail, { sender: a.user, recipient: b.user })
  await a.addBonds(1)
  await b.pass(await a.send())
  await expect.poll(hasWaiver).toBe(true)
  time.now += HOUR

  const before = await listOf(b)
  const plan = await freeze(b, { since: '2h', dryRun: true })
  expect([await listOf(b), (await b.call('/v1/users/frozen')).accounts]).toEqual([before, []])
  const done = await freeze(b, { since: '2h' })
  expect(done.forgotten).toEqual(plan.forgotten)
  expect(await listOf(b)).toEqual([
    '@spam.test blocked',
    'late@out.test blocked',
    'old@out.test wrote',
    'pest@out.test blocked',
    'raised@out.test listed',
  ])
  expect(await b.node.trust.lists.forwardersOf(b.user)).toEqual([])
  expect(await listOf(b, 'other@b.test')).toEqual([`${a.user} wrote`])
  await expect.poll(hasWaiver).toBe(false)

  await b.say('ok', await b.pass(note()))
  expect(gistOf(await b.pass(note()))).toBe('none')
})

test("at strict, the thief's replies, lists and opened inbox let nothing in, and the user's own still do", async () => {
  const { b, time, place } = await startSite('strict', { trust: { learn: false } })
  const reply = (id) => note({ more: [['In-Reply-To', `<${id}@x.test>`]] })
  const hasWritten = (sender) => b.node.trust.lists.hasWritten({ recipient: b.user, sender })
  await b.send({ to: ['old-list@out.test'] })
  time.now += 40 * DAY
  await b.send({ to: [GUEST], id: 'own' })
  time.now += 2 * HOUR
  await b.send({ to: [GUEST, 'old-list@out.test', 'new-list@out.test'], id: 'stolen' })
  expect(await place(reply('stolen'))).toBe('inbox')
  await b.call('/v1/protection/open', { json: { address: b.user, minutes: 15 } })
  expect(await place(note())).toBe('inbox')

  await freeze(b, { since: '1h' })
  time.now += 1
  await unfreeze(b)
  await b.send({ to: [GUEST], id: 'later' })
  const places = [note(), reply('stolen'), reply('own'), reply('later')].map((one) => place(one))
  expect(await Promise.all(places)).toEqual(['spool', 'spool', 'inbox', 'inbox'])
  expect([await hasWritten('old-list@out.test'), await hasWritten('new-list@out.test')]).toEqual([
    true,
    false,
  ])
})

test("the thief's link is void for good, no new one is mailed, and their request to cash e-pennies is withdrawn", async () => {
  const { a, time } = await startIsps({ a: {} }, { pennies: true })
  const balance = async () => (await a.call(`/v1/pennies/balance?address=${a.user}`)).balance
  const link = a.node.mail.userLinks.for(a.user)
  await post(link, { card: 'pennies', side: 'sell', amount: '7' })
  expect(await balance()).toBe(3)

  expect((await freeze(a)).undone).toEqual(['The request to cash 7 e-pennies'])
  expect(await balance()).toBe(10)
  expect(await (await fetch(link)).text()).toContain('This account is frozen')
  expect((await post(link, { do: 'trust', name: GUEST })).status).toBe(403)
  await sendRequestedLink(a.node.mail, a.user)
  expect(await a.handedBack()).toEqual([])

  time.now += 1
  await unfreeze(a)
  expect((await fetch(link)).status).toBe(403)
  expect((await fetch(a.node.mail.userLinks.for(a.user))).status).toBe(200)
})

test.for([false, true])(
  'copies wait in the spool past their deadline and a release (drop: %s)',
  async (drop) => {
    const { a, time } = await startIsps({ a: { policy: { no_bond: 'wait' } }, b: {} })
    const left = async () =>
      (await a.handedBack())
        .flatMap(({ to }) => to)
        .filter((to) => to !== a.user)
        .sort()
    await a.send({ to: ['own@b.test'] })
    await left()
    time.now += HOUR
    await a.send({ to: ['spam@b.test'] })
    await left()
    expect(await freeze(a, { since: '30m' })).toMatchObject({ waiting: 2 })
    await a.addBonds(2)
    await a.call(`/v1/spool/${(await a.copies())[0].id}/release`, { method: 'POST' })
    await a.after(3 * DAY)
    expect([await left(), await a.balance()]).toMatchObject([[], { free: 2 }])

    expect(await unfreeze(a, { drop })).toMatchObject({ dropped: Number(drop), resumed: 2 - drop })
    expect(await left()).toEqual(drop ? ['own@b.test'] : ['own@b.test', 'spam@b.test'])
  },
)

test('the commands say the default time, and refuse bad input before anything is frozen', async () => {
  const { a, time } = await startIsps({ a: LEARNING })
  const user = (...args) => poebond(['user', ...args, '--dir', a.dir])
  await a.send({ to: [GUEST] })
  expect(await user('freeze', a.user, '--since', 'soon')).toMatchObject({ code: 2 })
  expect(await user('freeze', a.user, '--since', '2099-01-01')).toMatchObject({ code: 2 })
  expect(await user('freeze', '@a.test')).toMatchObject({ code: 2 })
  expect(await user('freeze', GUEST)).toMatchObject({ code: 1 })
  expect((await user('frozen')).stdout).toBe('No account is frozen.\n')

  const { stdout } = await user('freeze', `Ann <${a.user}>`)
  expect(stdout).toContain(`${isoTime(time.now - DAY)} (the last 24h;`)
  expect(stdout).toContain(`  ${GUEST}\n`)
  expect((await user('frozen')).stdout).toContain(a.user)
  expect((await user('unfreeze', a.user)).stdout).toBe(`${a.user} is unfrozen.\n`)
  expect(await user('unfreeze', a.user)).toMatchObject({ code: 0, stdout: `${a.user} was not frozen.\n` })
})
