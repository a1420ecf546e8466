import { expect, test } from 'vitest'
import { DAY } from '../../../../base/time.ts'
import { checkProtection } from '../../../../node/operations/doctor/protection.ts'
import { configWarnings, parseConfig } from '../../../../node/settings.ts'
import { poebond } from '../../../support/cli.ts'
import { FORGER, GUEST, note, signed } from '../support.ts'
import { robot, startSite } from './support.ts'

const READY = '[spool]\ndeliver_to = "127.0.0.1:10026"\n[public]\nurl = "https://b.test"\n'
const read = (policy, rest = READY, hasFile = undefined) =>
  parseConfig(Buffer.from(`domain = "b.test"\n[policy]\n${policy}\n${rest}`), hasFile)

test.each([
  ['[price]\nargon2id_bits = 38', ['price.argon2id_bits']],
  ['[price]\nsha1_bits = 64', ['price.sha1_bits']],
  ['[price]\nsha1_bits = 42', []],
  ['[price]\nsha1_bits = 64\nargon2id_bits = 16', []],
  ['[postage]\naccept = []', ['postage.accept']],
  ['[postage]\naccept = ["penny"]', ['postage.accept']],
  ['[postage]\naccept = ["ticket"]\n[tickets]\nserver = "off"', ['postage.accept']],
  ['[postage]\naccept = ["penny", "bond"]', []],
])('%j is valid, with a warning if honest senders cannot pay', (lines, settings) => {
  const config = read('', lines)
  expect(configWarnings(config).map(({ setting }) => setting)).toEqual(settings)
  expect(checkProtection(config).filter(({ detail }) => /can(not)? pay/.test(detail))).toHaveLength(
    settings.length,
  )
})

test('a level sets defaults, and a setting that is written wins', () => {
  expect(read('level = "watch"')).toEqual(read(''))
  expect(read('level = "Ask"')).toMatchObject({
    policy: { none: 'mark', fail: 'mark', lift: true },
    toll: { share: 0.5, only_if_needed: true },
  })
  expect(read('level = "strict"\nfail = "mark"', `${READY}[toll]\nshare = 0`, () => true)).toMatchObject({
    policy: { none: 'hold', fail: 'mark', bounces: 'junk' },
    toll: { share: 0 },
    recall: { dovecot_url: 'http://127.0.0.1:8080/doveadm/v1' },
  })
  expect(read('level = "ask"\ndry_run = true', '').toll.dry_run).toBe(true)
  expect(read('', '[filter]\ndoubt_from = 15')).toMatchObject([{ setting: 'filter.doubt_from' }])
})

test.each([
  ['', 'spool.deliver_to and public.url'],
  ['[public]\nurl = "https://b.test"', 'spool.deliver_to'],
])('a level that cannot ask runs as watch, and says what is missing', (rest, missing) => {
  const config = read('level = "strict"', rest)
  expect(config).toMatchObject({ policy: { none: 'mark', lift: false }, toll: { share: 0 } })
  expect(configWarnings(config).map(({ problem }) => problem)).toEqual([
    expect.stringContaining(`needs ${missing} to ask senders, so the node runs at "watch"`),
    expect.stringContaining('milter.listen_last'),
    expect.stringContaining('mail recall'),
  ])
})

test('a level with no DNS says that it can ask nobody', () => {
  expect(configWarnings(read('level = "ask"', `${READY}[directory]\ndns = false`))[0].problem).toContain(
    'directory.dns',
  )
})

test('a released config that holds gains none of the new rules', async () => {
  const { b, place, arrive } = await startSite(undefined, { policy: { none: 'hold' } })
  await b.send({ id: 'mine', to: ['help@out.test'] })
  await b.trust('friend@out.test')
  expect([
    await place(robot()),
    await place(note({ more: [['In-Reply-To', '<mine@x.test>']] })),
    await place({ ...note(), from: '' }),
    await place(note({ from: 'friend@out.test' }), 7),
  ]).toEqual(['spool', 'spool', 'inbox', 'junk'])
  const upstream = ['X-Spam-Status', 'Yes, score=9']
  expect((await arrive(note({ from: 'friend@out.test', more: [upstream] }))).fields).toContainEqual(upstream)
})

test('a reload from watch to ask starts the toll, and tells other ISPs of it', async () => {
  const { a, b, arrive, bonded } = await startSite('watch')
  await a.hasPeers(1)
  await a.node.mail.isps.featuresOf('b.test')
  expect(await b.configure({ policy: { level: 'ask' } }).node.reload()).toMatchObject({ needRestart: [] })
  await expect.poll(() => a.node.mail.isps.featuresOf('b.test')).toContain('toll=0.5')
  await b.pay()
  expect([(await arrive(await bonded(), 7)).costs, (await arrive(note(), 7)).costs]).toEqual([[350], [350]])
})

test('status says what the cheapest spam costs, by which way, and what to do next', async () => {
  const { b, time, arrive } = await startSite('watch')
  const after = async (policy) => {
    await b.configure({ policy }).node.reload()
    return (await b.node.status()).protection
  }
  const says = (level, words) => ({ level, cheapestCents: 0, why: expect.stringMatching(words) })
  expect(await after({})).toMatchObject(says('watch', /only marked; next, read "poebond report"/))
  expect(await after({ level: 'ask' })).toMatchObject(says('ask', /no spam filter's score has been seen/))
  await arrive(note(), 1)
  expect(await after({})).toMatchObject(
    says('ask', /misses is free, and spam that it doubts costs .*set up mail recall/),
  )
  b.configure({ toll: { share: 0 } })
  const untolled = await after({ level: 'strict' })
  expect(untolled.why).toContain('set toll.share')
  await b.stop()
  await b.configure({ toll: { share: 0.5 } }).start()
  const { cheapestCents, why, seesFilter } = await after({})
  expect([cheapestCents / untolled.cheapestCents, seesFilter]).toEqual([expect.closeTo(1300), true])
  expect((await poebond(['status', '--dir', b.dir])).stdout).toContain(why)
  expect(await after({ bounces: 'mark' })).toMatchObject(says('strict', /empty return path/))
  time.now += 8 * DAY
  expect((await after({})).seesFilter).toBe(false)
})

test.each([true, false])(
  'the report at watch agrees with each level, with always_prove = %s',
  async (always_prove) => {
    const { b, dns, place, bonded, protect, states } = await startSite('watch', { policy: { always_prove } })
    await b.send({ id: 'mine', to: ['help@out.test'] })
    await protect('own@b.test', 'strict')
    const mail = async () => [
      [note(), 1],
      [note(), 3.5],
      [note(), 7],
      [note(), 20],
      [robot(), 1],
      [robot({ to: ['own@b.test'] }), 1],
      [note({ from: 'friend@out.test' }), 7],
      [note({ from: 'friend@out.test' }), 1, FORGER],
      [note({ from: 'agent@out.test', more: [['References', '<mine@x.test>']] }), 7],
      [{ ...note(), from: '' }, 1],
      [note({ more: [['POE-Bond', 'v=1; nonsense']] }), 1],
      [await bonded(), 7],
      ...(always_prove ? [[await signed(dns, note({ from: 'dkim@out.test' }), 'out.test'), 7, FORGER]] : []),
    ]
    for (const one of await mail()) await place(...one)
    await b.trust('friend@out.test')
    const report = await b.call('/v1/report?days=30')
    expect(report).toMatchObject({ days: 14, inbound: { trustedSince: 1, marked: 1, bounces: 1 } })
    expect(report.held.senders).toContainEqual({ name: 'friend@out.test', count: 1 })
    expect(report.unchecked > 0).toBe(!always_prove)
    expect((await poebond(['report', '--dir', b.dir])).stdout).toMatch(/watch \(now\) +\d+ +\d+/)

    for (const [settings, told] of [
      [{ policy: { level: 'watch' } }, report.levels.watch],
      [{ policy: { level: 'ask' } }, report.levels.ask],
      [{ policy: { level: 'strict' } }, report.levels.strict],
      [{ policy: { level: 'ask' }, filter: { doubt_from: 3 } }, report.bands.find(({ from }) => from === 3)],
    ]) {
      await b.configure(settings).node.reload()
      const [before, real] = [(await states()).length, { inbox: 0, junk: 0, held: 0 }]
      for (const one of await mail()) real[{ spool: 'held', inbox: 'inbox' }[await place(...one)] ?? 'junk']++
      expect(told).toMatchObject({ ...real, asked: (await states()).length - before })
    }
    expect(report.levels.ask.asked).toBeGreaterThan(0)
    expect(GUEST).toBe(report.held.senders[0].name)
  },
)
