import { join } from 'node:path'
import { expect, test } from 'vitest'
import { poebond } from '../../support/cli.ts'
import { startDns, txt } from '../../support/dns.ts'
import { letter, sendFrom } from '../../support/exim.ts'
import { needPrograms } from '../../support/needs.ts'
import { freePorts } from '../../support/ports.ts'
import { openFolder, startSink } from '../../support/postfix.ts'
import { startRspamd } from '../../support/rspamd.ts'
import { startSendmail } from '../../support/sendmail.ts'
import { writeNodes } from '../../support/testnet.ts'
import { gistOf } from '../mail/support.ts'

/** Sendmail and the node trust only 127.0.0.1. SPF lets out.test send from the stranger's address. */
const [HOME, STRANGER, ROAMING] = ['127.0.0.1', '127.0.0.4', '127.0.0.5']

/** b.test behind Sendmail, whose spool hands mail back to Sendmail's own port. a.test is only a node. */
async function startSite(context, settings, options = {}) {
  const dns = await startDns([txt('out.test', `v=spf1 ip4:${STRANGER} -all`)])
  const [[a, b], port, sink] = [await writeNodes(['a.test', 'b.test']), await freePorts(1), await startSink()]
  b.configure({
    milter: { trusted_networks: [HOME] },
    spool: { deliver_to: `${HOME}:${port}` },
    directory: { dns: true, dns_servers: [dns.address] },
  })
  await Promise.all([a.start(), b.configure(settings).start()])
  const logins = ['user', 'mal']
  const sendmail = await startSendmail(context, b, { nextHop: sink.port, port, logins, ...options })
  const send = (client, given) => sendFrom(client, port, given.message ? given : letter(given))
  const all = (address) => sink.received.filter(({ to }) => to.includes(address))
  async function arrives(address, nth = 1) {
    await expect.poll(() => all(address).length).toBeGreaterThanOrEqual(nth)
    return all(address)[nth - 1]
  }
  const checkedAtA = async ({ bytes }, to) =>
    (await a.call(`/v1/mail/check?to=${to}`, { body: bytes })).results[0]
  return { a, b, sendmail, send, all, arrives, checkedAtA }
}

test('Sendmail bonds, checks and limits mail, though the site has cut its lists of macros', async (context) => {
  const lines = ["define(`confMILTER_MACROS_CONNECT', `_')", "define(`confMILTER_MACROS_ENVFROM', `')"]
  const streams = { mode: 'enforce', daily: 3, plain_percent: 100 }
  const { a, b, sendmail, send, arrives, checkedAtA } = await startSite(context, { streams }, { lines })
  await Promise.all([b.addBonds(3), a.addBonds(1)])
  expect(await sendmail.setup()).toMatchObject({ stdout: '', stderr: 'There is nothing to change.\n' })
  const { stdout } = await poebond(['doctor', '--sendmail', sendmail.conf, '--dir', b.dir, '--json'])
  expect(JSON.parse(stdout).checks).toContainEqual(
    expect.objectContaining({ check: 'sendmail', result: 'ok' }),
  )

  const own = { from: b.user, to: [a.user], login: 'user' }
  expect(await send(ROAMING, { ...own, body: 'Gr\xfc\xdfe\r\n\r\n' })).toMatch(/^250/)
  expect(await checkedAtA(await arrives(a.user), a.user)).toMatchObject({ result: 'pass', postage: 'bond' })

  const replies = []
  for (const n of [1, 2, 3, 4])
    replies.push(await send(ROAMING, { ...own, to: [`r${n}@a.test`], login: 'mal' }))
  expect(replies.map((reply) => reply.slice(0, 3))).toEqual(['250', '250', '250', '550'])
  expect((await arrives('r1@a.test')).text).not.toContain('POE-Bond')
  expect(await b.balance()).toMatchObject({ free: 2, inUse: 1 })

  const forged = ['Authentication-Results: mx.b.test; x-poebond=pass', 'poe-junk: yes', 'X-Spam-Flag: YES']
  const kept = ['Authentication-Results: one.test;\r\n\tspf=pass', 'Authentication-Results: two.test; none']
  const sent = letter({ from: a.user, to: [b.user] })
  const bonded = await poebond(['mail', 'bond', '--to', b.user, '--dir', a.dir], sent.message)
  await send(STRANGER, { ...sent, message: `${[...kept, ...forged].join('\r\n')}\r\n${bonded.stdout}` })
  const { text } = await arrives(b.user)
  expect(gistOf({ text })).toBe('pass bond')
  expect(text.match(/mx\.b\.test; x-poebond/g), text).toHaveLength(1)
  expect(text).toContain(kept.join('\r\n'))
  expect(text).not.toMatch(/poe-junk|X-Spam-Flag/i)
})

test('over Unix sockets, mail is held and handed back, and flows while the node is down', async (context) => {
  const folder = openFolder()
  const milter = { listen: `unix:${join(folder, 'first')}`, listen_last: `unix:${join(folder, 'last')}` }
  const { a, b, send, all, arrives, checkedAtA } = await startSite(context, {
    policy: { none: 'hold' },
    milter,
  })
  await b.call('/v1/trust', { json: { recipient: 'open@b.test', sender: '@out.test', standing: 'listed' } })
  await send(STRANGER, { from: 'guest@out.test', to: [b.user] })
  await send(STRANGER, { from: 'guest@out.test', to: ['open@b.test', 'Held@B.test'] })
  expect(gistOf(await arrives('open@b.test'))).toContain('pass trusted')
  await arrives('guest@out.test')
  expect(all(b.user)).toEqual([])
  for (const { id } of (await b.call('/v1/spool')).copies)
    await b.call(`/v1/spool/${id}/release`, { method: 'POST' })
  expect((await arrives(b.user)).text).toMatch(/\r\n\r\nHello\.\r\n\.A dot\.\r\n$/)
  await arrives('Held@B.test')

  await b.addBonds(2)
  await send(ROAMING, { from: b.user, login: 'user', to: [a.user, 'hidden@a.test'], named: [a.user] })
  for (const to of [a.user, 'hidden@a.test'])
    expect(await checkedAtA(await arrives(to), to)).toMatchObject({ result: 'pass' })

  await b.stop()
  expect(await send(STRANGER, { from: 'guest@out.test', to: ['late@b.test'] })).toMatch(/^250/)
  expect((await arrives('late@b.test')).text).not.toContain('x-poebond')
  for (const to of [b.user, 'open@b.test', 'Held@B.test', a.user, 'hidden@a.test'])
    expect(all(to), to).toHaveLength(1)
})

test.for(['INPUT_MAIL_FILTER', 'MAIL_FILTER'])(
  'at ask, mail that Rspamd doubts is lifted once its sender has paid (%s)',
  async (kind, context) => {
    needPrograms(context, 'rspamd')
    const rules = `rspamd_config.OFFER = { score = 7, callback = function(task)
      return (task:get_header('Subject') or ''):find('offer') ~= nil end }`
    const actions = 'reject = 100; rewrite_subject = 6; subject = "[SPAM] %s";'
    const filter = await startRspamd(await startDns([]), {
      name: 'mx.b.test',
      worker: 'rspamd_proxy',
      rules,
      actions,
    })
    const lines = [`${kind}(\`rspamd', \`S=inet:${filter}@127.0.0.1, F=T')`]
    const options = kind === 'MAIL_FILTER' ? ', InputMailFilters=rspamd' : ''
    const { b, send, arrives } = await startSite(
      context,
      { policy: { level: 'ask' }, filter: { doubt_from: 6 } },
      { lines, options },
    )
    const doubted = { from: 'guest@out.test', to: [b.user], more: ['Subject: An offer'] }
    await send(STRANGER, doubted)
    expect((await arrives(b.user)).text).toContain('Subject: [SPAM] An offer')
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
  },
)
