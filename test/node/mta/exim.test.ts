import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { poebond } from '../../support/cli.ts'
import { startDns, txt } from '../../support/dns.ts'
import { letter, sendFrom, startExim } from '../../support/exim.ts'
import { freePorts } from '../../support/ports.ts'
import { openFolder, startSink } from '../../support/postfix.ts'
import { writeNodes } from '../../support/testnet.ts'
import { gistOf } from '../mail/support.ts'

/** Exim and the node trust only 127.0.0.1. SPF lets out.test send from the stranger's address. */
const [HOME, STRANGER, ROAMING] = ['127.0.0.1', '127.0.0.4', '127.0.0.5']

/** b.test behind Exim, whose spool hands mail back to Exim's own port. a.test is only a node. */
async function startSite(context, settings = {}, options = {}) {
  const dns = await startDns([txt('out.test', `v=spf1 ip4:${STRANGER} -all`)])
  const [[a, b], port, sink] = [await writeNodes(['a.test', 'b.test']), await freePorts(1), await startSink()]
  b.configure({
    milter: { trusted_networks: [HOME] },
    spool: { deliver_to: `${HOME}:${port}` },
    directory: { dns: true, dns_servers: [dns.address] },
  })
  await Promise.all([a.start(), b.configure(settings).start()])
  const exim = await startExim(context, b, { nextHop: sink.port, port, ...options })
  const send = (client, given) => sendFrom(client, port, given.message ? given : letter(given))
  const all = (address) => sink.received.filter(({ to }) => to.includes(address))
  async function arrives(address, nth = 1) {
    await expect.poll(() => all(address).length).toBeGreaterThanOrEqual(nth)
    return all(address)[nth - 1]
  }
  const checkedAtA = async ({ bytes }, to) =>
    (await a.call(`/v1/mail/check?to=${to}`, { body: bytes })).results[0]
  return { a, b, exim, send, all, arrives, checkedAtA }
}

test.for([false, true])(
  'Exim bonds, checks and limits mail, and keeps its own rules (split files: %s)',
  async (isSplit, context) => {
    const dataRules = `deny condition = \${if eq{$h_subject:}{virus}}\n  message = our own rule\n`
    const streams = { mode: 'enforce', daily: 3, plain_percent: 100 }
    const macros = isSplit ? ['split_spool_directory'] : []
    const { a, b, exim, send, arrives, checkedAtA } = await startSite(
      context,
      { streams },
      { isSplit, dataRules, macros },
    )
    await Promise.all([b.addBonds(3), a.addBonds(1)])
    expect(await exim.setup()).toMatchObject({ code: 0, stdout: '', stderr: 'There is nothing to change.\n' })

    const own = { from: b.user, to: [a.user], login: 'user' }
    expect(await send(ROAMING, { ...own, more: ['Subject: virus'] })).toBe('550 our own rule')
    expect(await send(ROAMING, { ...own, body: 'Gr\xfc\xdfe\r\n\r\n' })).toMatch(/^250/)
    expect(await checkedAtA(await arrives(a.user), a.user)).toMatchObject({ result: 'pass', postage: 'bond' })
    await exim.run(
      ['exim4', '-odf', '-f', b.user, 'cron@a.test'],
      'To: cron@a.test\nFrom: user@b.test\n\nDone.\n',
    )
    expect(await checkedAtA(await arrives('cron@a.test'), 'cron@a.test')).toMatchObject({ result: 'pass' })

    const replies = []
    for (const n of [1, 2, 3, 4])
      replies.push(await send(ROAMING, { ...own, to: [`r${n}@a.test`], login: 'mal' }))
    expect(replies.map((reply) => reply.slice(0, 3))).toEqual(['250', '250', '250', '550'])
    expect((await arrives('r1@a.test')).text).not.toContain('POE-Bond')
    expect(await b.balance()).toMatchObject({ free: 1, inUse: 2 })

    const forged = ['Authentication-Results: mx.b.test; x-poebond=pass', 'poe-junk: yes', 'X-Spam-Flag: YES']
    const kept = ['Authentication-Results: one.test;\r\n\tspf=pass', 'Authentication-Results: two.test; none']
    const sent = letter({ from: a.user, to: [b.user] })
    const bonded = await poebond(['mail', 'bond', '--to', b.user, '--dir', a.dir], sent.message)
    await send(STRANGER, { ...sent, message: `${[...forged, ...kept].join('\r\n')}\r\n${bonded.stdout}` })
    const { text } = await arrives(b.user)
    expect(gistOf({ text })).toBe('pass bond')
    expect(text).toContain(kept.join('\r\n'))
    expect(text).not.toMatch(/poe-junk|X-Spam-Flag/i)
    expect((await b.call('/v1/messages?to=user')).messages).toMatchObject([{ fate: 'delivered' }])
  },
)

test('held mail and hidden recipients go by the spool, and each reader gets one copy', async (context) => {
  const { a, b, exim, send, all, arrives, checkedAtA } = await startSite(context, {
    policy: { none: 'hold' },
  })
  await b.call('/v1/trust', { json: { recipient: 'open@b.test', sender: '@out.test', standing: 'listed' } })
  await send(STRANGER, { from: 'guest@out.test', to: [b.user] })
  await send(STRANGER, { from: 'guest@out.test', to: ['open@b.test', 'Held@B.test', '"odd, one"@b.test'] })
  expect(gistOf(await arrives('open@b.test'))).toContain('pass trusted')
  await arrives('guest@out.test')
  expect(exim.readLog()).toContain('poebond has it in its spool')
  await expect.poll(() => exim.readLog().match(/:blackhole: .*R=poebond_spooled/g)).toHaveLength(2)
  for (const { id } of (await b.call('/v1/spool')).copies)
    await b.call(`/v1/spool/${id}/release`, { method: 'POST' })
  expect((await arrives(b.user)).text).toMatch(/\r\n\r\nHello\.\r\n\.A dot\.\r\n$/)
  await arrives('Held@B.test')

  await b.addBonds(2)
  await send(ROAMING, { from: b.user, login: 'user', to: [a.user, 'hidden@a.test'], named: [a.user] })
  for (const to of [a.user, 'hidden@a.test'])
    expect(await checkedAtA(await arrives(to), to)).toMatchObject({ result: 'pass' })
  await expect.poll(() => exim.run(['exim4', '-bpc'])).toBe('0\n')
  for (const to of [b.user, 'open@b.test', 'Held@B.test', a.user, 'hidden@a.test'])
    expect(all(to), to).toHaveLength(1)
})

test("at ask, mail that the site's own ACL flags is lifted once its sender has paid", async (context) => {
  const dataRules = `warn condition = \${if match{$h_subject:}{offer}}
    remove_header = Subject
    add_header = X-Spam-Flag: YES\\nX-Spam-Score: 6.1\\nSubject: ***SPAM*** $h_subject:\n`
  const { a, b, send, arrives } = await startSite(context, { policy: { level: 'ask' } }, { dataRules })
  const doubted = { from: 'guest@out.test', to: [b.user], more: ['Subject: An offer'] }
  await send(STRANGER, doubted)
  expect((await arrives(b.user)).text).toContain('X-Spam-Flag: YES')
  const { link } = await b.call('/v1/links', { json: { address: 'guest@out.test' } })
  await arrives('guest@out.test')
  expect(await poebond(['mint', 'guest@out.test', '--isp', link])).toMatchObject({ code: 0 })
  await arrives(b.user, 2)
  await send(STRANGER, doubted)
  for (const nth of [2, 3]) {
    const { text } = await arrives(b.user, nth)
    expect(text.match(/^(?:Subject|X-Spam).*/gm), text).toEqual(['Subject: An offer'])
    expect(gistOf({ text })).toBe('pass bond')
  }
  expect(a.logged.filter(({ level }) => level === 'error')).toEqual([])
})

test('what Exim cannot pass on whole is never spooled, and mail flows while the node is down', async (context) => {
  const socket = join(openFolder(), 'milter')
  const milter = { listen: `unix:${socket}`, socket_mode: '0666' }
  const { b, send, arrives } = await startSite(context, { policy: { level: 'strict' }, milter })
  const stranger = { from: 'guest@out.test', to: [b.user] }
  await send(STRANGER, { ...stranger, body: 'A NUL\0 and the rest.\r\n' })
  const padding = Array.from({ length: 80 }, (_, n) => `X-Pad-${n}: ${'x'.repeat(900)}`)
  await send(STRANGER, {
    ...stranger,
    more: [...padding, 'Authentication-Results: mx.b.test; x-poebond=pass'],
  })
  for (const nth of [1, 2]) {
    const { text } = await arrives(b.user, nth)
    expect(text).toContain('POE-Junk: yes')
    expect(gistOf({ text })).toBe('none over-limit')
  }
  const large = `${'y'.repeat(70)}\r\n`.repeat(60_000)
  await send(STRANGER, { ...stranger, body: large })
  const [copy, other] = (await b.call('/v1/copies?text=guest@out.test user@b.test')).copies.filter(
    ({ state }) => state === 'held',
  )
  expect(other).toBeUndefined()
  await b.call(`/v1/spool/${copy.id}/release`, { method: 'POST' })
  expect((await arrives(b.user, 3)).text.endsWith(`\r\n\r\n${large}`)).toBe(true)

  await b.stop()
  expect(await send(STRANGER, { ...stranger, more: ['POE-Junk: yes'] })).toMatch(/^250/)
  expect((await arrives(b.user, 4)).text).not.toMatch(/POE-/)
})

test('a NUL in the body takes no login past its limit', async (context) => {
  const { send } = await startSite(context, { streams: { mode: 'enforce', daily: 3, plain_percent: 100 } })
  const replies = []
  for (const n of [1, 2, 3, 4, 5])
    replies.push(
      await send(ROAMING, { from: 'mal@b.test', login: 'mal', to: ['far@a.test'], body: `Buy ${n}\0\r\n` }),
    )
  expect(replies.filter((reply) => reply.startsWith('250')).length, replies.join()).toBeLessThanOrEqual(3)
})

test('doctor passes a joined Exim, and fails one whose listener has moved, or that stands behind a gateway', async (context) => {
  const { b, exim } = await startSite(context)
  const findings = async () => {
    const { stdout } = await poebond(['doctor', '--exim', exim.etc, '--dir', b.dir, '--json'])
    const found = JSON.parse(stdout).checks.filter(({ check }) => check === 'exim' || check === 'gateway')
    return found.map(({ result, check }) => `${result} ${check}`)
  }
  expect(await findings()).toEqual(['ok exim'])
  const [listen, milter] = [await freePorts(1), await freePorts(1)].map((port) => `${HOME}:${port}`)
  b.configure({ milter: { listen: milter }, gateway: { listen, next_hop: `${HOME}:${exim.port}` } })
  expect(await findings()).toEqual(['fail exim', 'fail gateway'])
  b.configure({ gateway: { next_hop: `${HOME}:${(await startSink({ useXClient: true })).port}` } })
  expect(await findings()).toContain('ok gateway')
})

test('setup exim follows the listener, keeps an ACL that the site names, and says what it cannot join', async () => {
  const [b] = await writeNodes(['b.test'])
  const conf = join(openFolder(), 'exim.conf')
  const setup = async (text) => {
    if (text) writeFileSync(conf, text)
    const { planExim } = await import('../../../node/operations/site/exim.ts')
    const { changes } = await planExim(conf, { listen: { path: text ? '/run/one' : '/run/two' } })
    writeFileSync(conf, changes[0].after)
    return readFileSync(conf, 'utf8')
  }
  const first = await setup('acl_smtp_data = \\\n  check_content\nbegin acl\nbegin routers')
  expect(first).toContain('POEBOND_SITE_SMTP = \\\n  check_content\nacl_smtp_data = poebond_smtp')
  expect(await setup()).toBe(first.replace('/run/one', '/run/two'))
  await expect(setup('begin routers\n')).rejects.toThrow('no line "begin acl"')
  await expect(setup('acl_smtp_data = a\nacl_smtp_data = b\n')).rejects.toThrow(
    'acl_smtp_data more than once',
  )
  expect(await poebond(['setup', 'exim', '--conf', `${conf}.none`, '--dir', b.dir])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('ENOENT'),
  })
})
