import { describe, expect, test } from 'vitest'
import { DAY, HOUR } from '../../../base/time.ts'
import { execute, poebond } from '../../support/cli.ts'
import { needPrograms } from '../../support/needs.ts'
import { FORGER, GUEST, gistOf, note, startIsps, textOf } from './support.ts'

const HOLD = { policy: { none: 'hold' } }
const FORGED_BOND = [['POE-Bond', 'v=1; nonsense']]
const to = (address, all) => all.filter((one) => one.to[0] === address)

describe('arriving mail', () => {
  test('each result has its own action, and postmaster and bounces are spared', async () => {
    const { b } = await startIsps({ b: { policy: { none: 'defer', fail: 'reject' } } })
    expect((await b.pass(note())).refusal).toMatch(/^451 4\.7\.1 .*Get a bond at http:.*\/pay\//)
    expect((await b.pass(note(), FORGER)).refusal).toMatch(/^451 .*aligned DKIM or SPF/)
    expect((await b.pass(note({ more: FORGED_BOND }))).refusal).toMatch(/^550 5\.7\.1 .*\(malformed\)/)
    expect((await b.pass(note({ to: ['Postmaster@b.test'] }))).to).toHaveLength(1)
    expect((await b.pass({ ...note(), from: '' })).to).toHaveLength(1)
    expect(await b.handedBack()).toEqual([])
  })

  test('a dry run only logs', async () => {
    const { b } = await startIsps({
      a: {},
      b: { policy: { none: 'reject', no_bond: 'refuse', dry_run: true } },
    })
    expect(await b.pass(note())).toMatchObject({ to: [b.user] })
    await b.hasLogged({ message: 'policy would have acted', action: 'reject', recipient: b.user })
    expect(await b.send({ to: ['user@a.test'] })).toMatchObject({ to: ['user@a.test'] })
    await b.hasLogged({ message: 'policy would have acted', action: 'refuse' })
  })

  test('what a list has edited or a forwarder has passed on is not refused as a failure', async () => {
    const { a, b } = await startIsps({ a: {}, b: { policy: { fail: 'reject' } } })
    await a.addBonds(1)
    const sent = await a.send()
    expect(await b.pass({ ...sent, body: `${sent.body}Unsubscribe\r\n` })).toMatchObject({ to: [b.user] })
    expect(await b.pass({ ...sent, to: ['member@b.test'] })).toMatchObject({ to: ['member@b.test'] })
  })

  test('recipients with different verdicts get different copies, and none is refused for another', async () => {
    const { b } = await startIsps({ b: { policy: { none: 'reject' } } })
    await b.trust(GUEST)
    const passed = await b.pass(note({ to: [b.user, 'abuse@b.test', 'other@b.test'] }))
    expect([passed.to, gistOf(passed)]).toEqual([[b.user], 'pass trusted'])
    expect(to('abuse@b.test', await b.handedBack()).map(gistOf)).toEqual(['none'])
    expect(await b.copies()).toMatchObject([{ recipient: 'other@b.test', state: 'held' }])
  })

  test('a classic stamp pays for one message to the recipient that it names', async (context) => {
    needPrograms(context, 'hashcash')
    const { b } = await startIsps({ b: { postage: { stamp_bits: 12 } } })
    const stamp = async (bits) => {
      const { stdout } = await execute('hashcash', [
        '-mqX',
        `-b${bits}`,
        '-x',
        'note='.padEnd(60, 'x'),
        b.user,
      ])
      return [['X-Hashcash', stdout.replace('X-Hashcash: ', '').trim()]]
    }
    const [more, weak] = [await stamp(12), await stamp(8)]
    expect(more[0][1]).toContain('\n')
    const first = note({ more })
    expect(gistOf(await b.pass(note({ more, to: ['other@b.test'] })))).toBe('none')
    expect(gistOf(await b.pass(first))).toBe('pass stamp')
    expect(gistOf(await b.pass(first))).toBe('pass stamp')
    expect(gistOf(await b.pass(note({ more })))).toBe('fail replayed')
    expect(gistOf(await b.pass(note({ more: weak })))).toBe('fail weak')
  })
})

describe('held mail', () => {
  test("a guest's bond frees their own mail, covers only so much, and ends with a complaint", async () => {
    const { b } = await startIsps({ b: { policy: { none: 'hold', guest_messages: 3 } } })
    for (const client of [undefined, undefined, FORGER]) expect((await b.pass(note(), client)).to).toEqual([])
    expect(await b.handedBack()).toMatchObject([
      { to: [GUEST], text: expect.stringContaining('auto-replied') },
    ])

    expect(await b.pay()).toMatchObject({ added: true })
    expect(to(b.user, await b.handedBack()).map(gistOf)).toEqual(['pass bond', 'pass bond'])
    expect(await b.copies()).toHaveLength(1)
    expect((await b.pass(note(), FORGER)).to).toEqual([])

    const third = await b.pass(note())
    expect(gistOf(third)).toBe('pass bond')
    expect((await b.pass(note())).to).toEqual([])
    await b.after(5 * DAY)
    await b.handedBack()
    const later = await b.pass(note())
    expect((await b.say('spam', later)).results).toMatchObject([{ postage: 'bond' }])
    expect((await b.pass(note({ to: ['other@b.test'] }))).to).toEqual([])
  })

  test('no notice answers a forger, a bounce, a list or a robot, and notices are rationed', async () => {
    const { b } = await startIsps({
      b: { policy: { none: 'hold', bounces: 'hold' }, spool: { notices_per_hour: 2 } },
    })
    await b.pass(note(), FORGER)
    await b.pass({ ...note(), from: '' })
    await b.pass(note({ from: 'no-reply@out.test' }))
    for (const field of [
      ['List-Id', '<l.out.test>'],
      ['Auto-Submitted', 'auto-replied'],
      ['Precedence', 'bulk'],
    ])
      await b.pass(note({ more: [field] }))
    expect([await b.handedBack(), (await b.copies()).length]).toEqual([[], 6])
    for (const name of ['one', 'one', 'two', 'three']) await b.pass(note({ from: `${name}@out.test` }))
    expect((await b.handedBack()).flatMap((one) => one.to).sort()).toEqual(['one@out.test', 'two@out.test'])
  })

  test.each([
    ['junk', [true]],
    ['deliver', [false]],
    ['discard', []],
  ])('unpaid = "%s" decides at the deadline, and not before', async (unpaid, flagged) => {
    const { b } = await startIsps({ b: { policy: { none: 'hold', hold_hours: 2, unpaid } } })
    await b.pass(note(), FORGER)
    await b.after(2 * HOUR - 1)
    expect(await b.handedBack()).toEqual([])
    await b.after(1)
    expect((await b.handedBack()).map(({ text }) => text.includes('X-Spam-Flag: YES'))).toEqual(flagged)
    await expect.poll(() => b.call('/v1/spool')).toMatchObject({ copies: [], bytes: 0 })
  })

  test('trusting its sender frees it', async () => {
    const { b } = await startIsps({ b: HOLD })
    await b.pass(note())
    await b.trust('@out.test')
    expect(to(b.user, await b.handedBack()).map(gistOf)).toEqual(['pass trusted'])
  })

  test('a link is good for one address and one week', async () => {
    const { b, time } = await startIsps({ b: HOLD })
    const { link } = await b.call('/v1/links', { json: { address: GUEST } })
    const reason = async (url) => (await (await fetch(url)).json()).error?.reason
    const other = link.replace(/pay\/[\w-]+/, `pay/${Buffer.from(b.user).toString('base64url')}`)
    expect(await reason(`${link}/v1/account`)).toBe(undefined)
    expect(await reason(`${link}/v1/order?for=${b.user}`)).toBe('wrong-resource')
    expect(await reason(`${other}/v1/account`)).toBe('bad-signature')
    time.now += 7 * DAY
    expect(await reason(`${link}/v1/account`)).toBe('expired')
  })

  test('the operator can see, release and drop it, and have it explained by any of its names', async () => {
    const { b } = await startIsps({ b: HOLD })
    const message = note({
      to: [b.user, 'other@b.test'],
      id: 'why',
      more: [['Subject', 'Look \x1b[2J here']],
    })
    await b.pass(message, FORGER)
    const run = (args, input) => poebond([...args, '--dir', b.dir], input)
    const [first, second] = await b.copies()
    const shown = await run(['spool', 'show', first.id])
    expect(shown.stdout).toMatch(/Subject: Look .*here/)
    expect(shown.stdout).not.toContain('\x1b')
    await Promise.all([run(['spool', 'release', first.id]), run(['spool', 'drop', second.id])])
    expect(await b.handedBack()).toMatchObject([{ to: [first.recipient] }])

    await expect.poll(async () => (await b.call('/v1/explain?id=why@x.test')).happenings).toHaveLength(4)
    const [byQueue, byMessage, unknown] = await Promise.all([
      run(['explain', '4QUEUE']),
      run(['explain'], textOf(message)),
      run(['explain', 'NOSUCH']),
    ])
    expect(byQueue.stdout).toContain('user@b.test: hold (none): it carries no postage; policy.none is "hold"')
    expect(byQueue.stdout).toContain(`${second.recipient}: drop: the operator dropped it`)
    expect([byMessage.stdout, unknown.code]).toEqual([byQueue.stdout, 1])
  })
})

describe('a user with no free bond', () => {
  test('by default their mail goes, and they are told once', async () => {
    const { a } = await startIsps({ a: {}, b: {} })
    for (const _ of [1, 2]) expect(await a.send()).toMatchObject({ to: ['user@b.test'], pledges: [] })
    expect(await a.handedBack()).toMatchObject([
      { to: [a.user], text: expect.stringContaining('Subject: You have no free bond') },
    ])
  })

  test('a refusal says what to do, uses up nothing, and spares mail that needs no bond', async () => {
    const { a } = await startIsps({ a: { policy: { no_bond: 'refuse' } }, b: {} })
    await a.addBonds(1)
    expect((await a.send({ to: ['one@b.test', 'two@b.test'] })).refusal).toMatch(/^550 .*Get a bond at http/)
    expect(await a.balance()).toMatchObject({ free: 1 })
    const sent = await a.send({ id: 'again' })
    expect((await a.send({ id: 'again' })).pledges).toEqual(sent.pledges)
    expect(await a.send({ to: [GUEST] })).toMatchObject({ to: [GUEST] })
  })

  test('mail that waits goes bonded when they pay, or unbonded in the end', async () => {
    const { a } = await startIsps({ a: { policy: { no_bond: 'wait' } }, b: {} })
    expect((await a.send({ to: ['one@b.test', 'two@b.test', GUEST] })).to).toEqual([GUEST])
    expect(await a.handedBack()).toMatchObject([{ to: [a.user] }])
    const isBonded = async () => (await a.handedBack()).slice(1).map(({ text }) => text.includes('POE-Bond'))
    await a.pay(a.user)
    expect(await isBonded()).toEqual([true])
    await a.after(4 * HOUR)
    expect(await isBonded()).toEqual([true, false])
  })
})
