import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { Fault } from '../../../../base/fault.ts'
import { DAY, MINUTE } from '../../../../base/time.ts'
import { poebond } from '../../../support/cli.ts'
import { txt } from '../../../support/dns.ts'
import { FORGER, GENUINE, GUEST, note, textOf } from '../support.ts'
import { robot, startSite } from './support.ts'

const bounce = (id, to) => ({
  ...note({ from: 'MAILER-DAEMON', to }),
  from: '',
  body: `It failed.\r\n\r\nMessage-Id:\r\n <${id}@x.test>\r\n`,
})
const reply = (id, options) => note({ more: [['In-Reply-To', `<${id}@x.test>`]], ...options })

async function pageOf(b, address = b.user) {
  const { link } = await b.call('/v1/trust/link', { json: { address } })
  const post = async (form) => (await fetch(link, { method: 'POST', body: new URLSearchParams(form) })).text()
  return { post, text: async () => (await fetch(link)).text() }
}

test('a person is held and asked, and all other unpaid mail is junk at once', async () => {
  const { b, place, sentTo, states, bonded, arrive } = await startSite('strict')
  expect([
    await place(robot()),
    await place(note(), 0, FORGER),
    await place(note(), 15),
    await place(bounce('never')),
    await place(note({ more: [['POE-Bond', 'v=1; nonsense']] })),
    await place(note({ from: 'a@x.test, b@y.test' })),
  ]).toEqual(Array(6).fill('our junk'))
  expect([await states(), await b.handedBack()]).toEqual([[], []])
  expect(await place(robot({ to: ['postmaster@b.test'] }))).toBe('inbox')
  expect((await arrive(await bonded(), 0)).costs).toEqual([350])

  expect([await place(note(), 0), await place(note(), 7)]).toEqual(['spool', 'spool'])
  expect(await sentTo(GUEST)).toHaveLength(1)
  await b.pay()
  expect((await sentTo(b.user)).map(({ text }) => /X-Spam-Flag|POE-Junk/.test(text))).toEqual([false, false])
})

test('neither broken DNS nor a full spool is a way in, and a fault of ours defers', async () => {
  const { b, dns, place, states, sentTo } = await startSite('strict', { spool: { max_megabytes: 1 } })
  const body = 'Spam.\r\n'.repeat(150_000)
  expect(await place(note({ body }))).toBe('our junk')
  for (const make of [note, robot])
    expect(await place(make({ body, to: ['postmaster@b.test', b.user] }))).toBe('451')
  dns.failing = /^out\.test/
  expect([await place(note({ from: 'forged@out.test' }), 0, FORGER), await place(robot())]).toEqual([
    'spool',
    'our junk',
  ])
  dns.failing = false
  await b.after(MINUTE)
  expect([await states(), await sentTo(b.user)]).toMatchObject([
    [],
    [{ text: expect.stringContaining('POE-Junk') }],
  ])
  vi.spyOn(b.node.mail.choices, 'for').mockRejectedValue(new Fault('storage', 'the disk is full'))
  expect(await place(note())).toBe('451')
})

test('a reply or a bounce passes for the user who wrote, from the domain written to, and only so often', async () => {
  const { b, dns, place } = await startSite('strict')
  dns.records.push(txt('else.test', `v=spf1 ip4:${GENUINE} -all`))
  await b.send({ id: 'mine', to: ['help@out.test'] })
  await b.send({ id: 'posed', login: 'mallory', to: ['help@out.test'] })
  const agent = { from: 'agent-7@out.test' }
  expect([await place(reply('mine', agent), 7), await place(bounce('mine'))]).toEqual(['inbox', 'inbox'])
  expect([
    await place(reply('mine', agent), 0, FORGER),
    await place(reply('mine', { from: 'x@else.test' })),
    await place(reply('mine', { ...agent, to: ['other@b.test'] })),
    await place(reply('posed', agent)),
    await place(bounce('mine', ['other@b.test'])),
    await place(bounce('posed')),
    await place(bounce('mine'), 7),
  ]).toEqual(['our junk', 'spool', 'spool', 'spool', 'our junk', 'our junk', 'junk'])
  const again = []
  for (let sent = 0; sent < 4; sent++) again.push(await place(bounce('mine')))
  expect(again).toEqual(['inbox', 'inbox', 'inbox', 'our junk'])
  await b.trust(agent.from, 'blocked')
  expect(await place(reply('mine', agent))).toBe('our junk')
})

test.each([true, false])(
  'a proven list passes once the user has posted to it, with trust.learn = %s',
  async (learn) => {
    const { b, dns, place } = await startSite('strict', { trust: { learn } })
    dns.records.push(txt('else.test', `v=spf1 ip4:${GENUINE} -all`))
    const post = (path, id = 'dev.out.test', author = 'ann@far.test') => ({
      ...note({
        from: author,
        more: [
          ['List-Id', `<${id}>`],
          ['List-Post', '<mailto:dev@out.test>'],
        ],
      }),
      from: path,
    })
    expect(await place(post('dev-bounces@out.test'))).toBe('our junk')
    await b.send({ to: ['dev@out.test'] })
    expect([
      await place(post('dev-bounces@out.test')),
      await place(post('dev-bounces@out.test'), 0, FORGER),
      await place(post('bounces@else.test', 'dev.else.test')),
      await place(post(GUEST, 'dev.out.test', GUEST)),
    ]).toEqual(['inbox', 'our junk', 'our junk', 'our junk'])
  },
)

test('one user chooses strict on their page, and opens their inbox there for proven mail', async () => {
  const { b, time, place, sentTo, states } = await startSite('ask')
  const page = await pageOf(b)
  for (const _ of ['click', 'again'])
    expect(await page.post({ do: 'strict' })).toContain('Stop strict protection')
  expect([
    await place(robot({ to: ['user+shop@b.test'] })),
    await place(robot({ to: ['other@b.test'] })),
  ]).toEqual(['our junk', 'inbox'])
  expect(await place(note())).toBe('spool')

  expect(await page.post({ do: 'open' })).toContain('Your inbox is open until')
  await b.after(0)
  expect([await place(robot(), 7), await place(robot(), 0, FORGER), await states()]).toEqual([
    'inbox',
    'our junk',
    ['held'],
  ])
  time.now += 15 * MINUTE
  expect(await place(robot())).toBe('our junk')
  await page.post({ do: 'usual' })
  await expect.poll(() => sentTo(b.user)).toHaveLength(1)
})

test("the command sets an address's level before its domain's, and says what is wrong", async () => {
  const { b, place } = await startSite('watch')
  const protect = (...words) => poebond(['protect', ...words, '--dir', b.dir])
  expect((await protect('strict', '--for', 'B.test')).stdout).toMatch(
    /@b.test is at "strict".*takes no toll/s,
  )
  await protect('watch', '--for', 'Sales+x@b.test')
  expect([await place(robot()), await place(robot({ to: ['sales@b.test'] }))]).toEqual(['our junk', 'inbox'])
  expect((await protect('list')).stdout).toMatch(/the site +watch\n@b.test +strict\nsales@b.test +watch/)
  await protect('open', '--for', b.user, '--minutes', '5')
  expect((await protect('list')).stdout).toMatch(/user@b.test +default +open until/)
  expect(await place(robot())).toBe('inbox')
  expect((await protect('default', '--for', 'sales@b.test')).stdout).toContain(
    '"strict", with no level of its own',
  )
  for (const words of [
    ['strict', '--for', 'x@else.test'],
    ['open', '--for', 'b.test'],
    ['harsh', '--for', b.user],
  ])
    expect(await protect(...words)).toMatchObject({
      stdout: '',
      stderr: expect.stringMatching(/else\.test|mail address|Did you mean/),
    })
})

test("an alias in the site's map has its mailboxes' trust, level and page", async () => {
  const { b, place, protect, sentTo } = await startSite('ask')
  const map =
    '\ufeffSales@b.test  info\r\ninfo: user@b.test, "|/bin/log x"\r\nteam@b.test user@b.test other@b.test\r\n'
  writeFileSync(join(b.dir, 'virtual'), map)
  await b.configure({ aliases_file: 'hash:virtual' }).node.reload()
  await protect(b.user, 'strict')
  await b.trust('friend@out.test')
  const to = (address, from) => note({ to: [address], from, more: [['Subject', `For ${address}`]] })
  expect([
    await place(to('sales@b.test', 'friend@out.test'), 7),
    await place(to('sales@b.test')),
    await place(to('team@b.test')),
  ]).toEqual(['inbox', 'spool', 'inbox'])

  const [own, others] = [await pageOf(b), await pageOf(b, 'other@b.test')]
  const id = /name="id" value="(\w+)"/.exec(await own.text())[1]
  expect(await others.post({ do: 'release', id })).not.toMatch(/For sales|on its way/)
  await own.post({ do: 'refuse', id })
  await b.pay()
  expect(await sentTo('sales@b.test')).toMatchObject([{ text: expect.stringContaining('POE-Junk') }])
})

test('with no map an alias is learned from a delivery, but not from a redirect or for a user, and is forgotten when it changes', async () => {
  const { b, time, arrive, place } = await startSite('strict')
  async function deliver(address, mailbox, more = []) {
    const { fields } = await arrive(robot({ to: [address] }))
    await b.call(`/v1/mail/delivered?mailbox=${mailbox}`, { body: textOf({ fields: [...more, ...fields] }) })
  }
  await deliver('sales@b.test', b.user)
  await deliver('carol@b.test', b.user, [['X-Sieve-Redirected-From', 'carol@b.test']])
  await b.send({ login: 'dave', from: 'dave@b.test', to: ['x@out.test'] })
  await deliver('dave@b.test', b.user)
  for (const to of ['sales@b.test', 'carol@b.test', 'dave@b.test']) await place(note({ to: [to] }))
  const page = await pageOf(b)
  expect((await page.text()).match(/(?<=to <bdi>)\w+/g)).toEqual(['sales'])
  time.now += DAY
  await deliver('sales@b.test', 'other@b.test')
  expect(await page.text()).toContain('Nothing is waiting')
})
