import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { Folder } from '../../node/folder.ts'
import { checkPostfix } from '../../node/operations/doctor/postfix.ts'
import { readPostfix } from '../../node/operations/site/postfix-config.ts'
import { mainCfText, postfixLines } from '../../node/operations/site/postfix-milters.ts'
import { freePorts } from '../support/ports.ts'
import { fittedTo, needPostfix, openFolder, startPostfix, startSink, submit } from '../support/postfix.ts'
import { writeNodes } from '../support/testnet.ts'

const SMTPD = 'inet n - n - - smtpd'
const NEEDS_LOGIN = '-o smtpd_client_restrictions=permit_mynetworks,permit_sasl_authenticated,reject'

async function judge(etc, node) {
  const config = await new Folder(node.dir).config()
  const postfix = await readPostfix(etc)
  const found = await checkPostfix(postfix, config.milter, node.dir)
  const failures = found.filter(({ result }) => result === 'fail').map(({ detail }) => detail)
  return { ...postfixLines(postfix, config.milter, config), found, failures }
}

test('mail that meets a filter before the node spends no bond, and the advised change mends it', async (context) => {
  needPostfix(context)
  const [[a, b], sink, port] = [await writeNodes(['a.test', 'b.test']), await startSink(), await freePorts(7)]
  const [back, usersBack, proxied, unmiltered, forUsers, mended] = [1, 2, 3, 4, 5, 6].map((n) => port + n)
  a.configure({ policy: { none: 'hold' }, spool: { deliver_to: `127.0.0.1:${sink.port}` } })
  const advised = `-o smtpd_proxy_filter= -o content_filter=smtp:[127.0.0.1]:${back}`
  const { etc } = await startPostfix({
    name: 'mx.a.test',
    port,
    nextHop: sink.port,
    master: [
      ...[back, usersBack].map((one) => `127.0.0.1:${one} ${SMTPD} -o myhostname=back.a.test`),
      `127.0.0.1:${proxied} ${SMTPD} -o smtpd_proxy_filter=inet:127.0.0.1:${back}`,
      `127.0.0.1:${unmiltered} ${SMTPD} -o content_filter=smtp:[127.0.0.1]:${back} -o smtpd_milters=`,
      `127.0.0.1:${forUsers} ${SMTPD} -o smtpd_proxy_filter=127.0.0.1:${usersBack} ${NEEDS_LOGIN}`,
      `127.0.0.1:${mended} ${SMTPD} ${advised}`,
    ],
    fit: fittedTo(a),
  })
  await Promise.all([a.start(), b.start()])
  await a.addBonds(8)
  expect(readFileSync(join(etc, 'main.cf'), 'utf8')).toMatch(advised)
  expect((await judge(etc, a)).failures).toEqual(
    [proxied, unmiltered, forUsers].map((one) => expect.stringContaining(`mail at 127.0.0.1:${one} `)),
  )

  let count = 0
  async function send(
    at,
    { login, from = a.user, to = b.user, as = `ADDR=192.0.2.9${login ? ` LOGIN=${login}` : ''}` },
  ) {
    const id = `<${++count}@x.test>`
    const message = `From: ${from}\r\nTo: ${to}\r\nMessage-ID: ${id}\r\n\r\nHello ${count}.\r\n`
    expect(await submit(at, { from, to, message, as })).toMatch(/^250/)
    return () => sink.received.find(({ text }) => text.includes(id))?.text
  }
  async function bondsOn(...sending) {
    const arrived = await send(...sending)
    await expect.poll(arrived).toBeDefined()
    return arrived().match(/^POE-Bond:/gim)?.length ?? 0
  }
  for (const at of [proxied, unmiltered, forUsers, mended])
    expect(await bondsOn(at, { login: 'mal' }), at).toBe(0)
  expect(await bondsOn(mended, { login: 'user' })).toBe(1)
  expect(await bondsOn(port, { as: '' })).toBe(1)
  // Mail between users is not held, where only users can have sent it.
  await bondsOn(forUsers, { login: 'user', to: 'bob@a.test' })

  for (const at of [proxied, unmiltered, mended]) await send(at, { from: 'pat@far.test', to: a.user })
  const held = async () => (await a.call('/v1/spool')).copies.filter(({ state }) => state === 'held')
  await expect.poll(held).toHaveLength(3)

  await a.call('/v1/users/freeze', { json: { address: a.user } })
  const message = `From: ${a.user}\r\n\r\nHello.\r\n`
  for (const at of [proxied, forUsers])
    expect(await submit(at, { from: a.user, to: b.user, message })).toMatch(/^451.*frozen/)
})

async function fitted(main, master, settings = {}) {
  const [[node], etc] = [await writeNodes(['a.test']), openFolder()]
  node.configure(settings)
  writeFileSync(join(etc, 'main.cf'), main)
  writeFileSync(join(etc, 'master.cf'), master.join('\n'))
  appendFileSync(join(etc, 'main.cf'), mainCfText(await judge(etc, node)))
  return { node, etc, marks: (await readPostfix(etc)).main.value('milter_macro_defaults') }
}

const BACK = `127.0.0.1:10025 ${SMTPD} -o content_filter= -o smtpd_proxy_filter= -o smtpd_authorized_xforward_hosts=127.0.0.0/8`
const OTHER = `127.0.0.1:10030 ${SMTPD} -o smtpd_proxy_filter= -o content_filter=`
const GATEWAY = { listen: '127.0.0.1:10024', next_hop: '127.0.0.1:10025' }

test.for([
  [
    '',
    [`submission ${SMTPD} -o smtpd_proxy_filter=inet:[127.0.0.1]:10026`, BACK, OTHER],
    ['submission'],
    'poebond_from_users=10025',
  ],
  [
    '',
    [`2525 ${SMTPD} -o smtpd_proxy_filter=[::1]:10026 ${NEEDS_LOGIN}`, OTHER],
    ['2525'],
    'poebond_from_users=10030',
  ],
  [
    'smtpd_proxy_filter = 127.0.0.1:10024\nmilter_macro_defaults = x=y',
    [`smtp ${SMTPD}`, BACK],
    ['smtp'],
    'x=y, poebond_from_anyone=10025',
  ],
  [
    'content_filter = amavis:[127.0.0.1]:10024',
    [`smtp ${SMTPD} -o receive_override_options=no_milters`, BACK],
    ['smtp'],
    'poebond_from_anyone=10025',
  ],
  ['', [`smtp ${SMTPD} -o content_filter=spamassassin -o smtpd_milters=`, OTHER], ['smtp'], ''],
  [
    'content_filter = amavis:[127.0.0.1]:10024',
    [`smtp ${SMTPD}`, BACK, `127.0.0.1:10031 ${SMTPD} -o smtpd_milters=`],
    [],
    '',
  ],
  [
    '',
    [`smtp ${SMTPD} -o smtpd_proxy_filter=127.0.0.1:10024`, BACK],
    ['smtp to the gateway'],
    '',
    { ...GATEWAY, trusted_networks: ['127.0.0.0/8'] },
  ],
  ['', [`127.0.0.1:10025 ${SMTPD} -o smtpd_proxy_filter=127.0.0.1:10026`, OTHER], [], '', GATEWAY],
])(
  'doctor fails each port whose mail is unseen, and setup marks its way back: %j %j',
  async ([main, master, ports, expected, gateway]) => {
    const { node, etc, marks } = await fitted(main, master, gateway && { gateway })
    expect(marks).toBe(expected)
    expect((await judge(etc, node)).failures).toEqual(
      ports.map((name) => expect.stringMatching(` ${name}\\b`)),
    )
  },
)

test('a mark is taken off once the filter has moved', async () => {
  const { node, etc } = await fitted('', [`smtp ${SMTPD} -o smtpd_proxy_filter=127.0.0.1:10024`, BACK])
  writeFileSync(join(etc, 'master.cf'), `smtp ${SMTPD} -o content_filter=smtp:[127.0.0.1]:10024\n${BACK}`)
  const before = await judge(etc, node)
  expect(before.failures).toHaveLength(1)
  appendFileSync(join(etc, 'main.cf'), mainCfText(before))
  expect((await judge(etc, node)).failures).toEqual([])
})

test.for([
  ['', '+', 'ok'],
  ['-+', '+-', 'ok'],
  ['+-', '+', 'warn'],
  ['+', '+-', 'fail'],
  ['', '-', 'fail'],
])(
  'with recipient_delimiter %j in Postfix and %j in the node, doctor says %s',
  async ([theirs, ours, result]) => {
    const { node, etc } = await fitted(`recipient_delimiter = ${theirs}`, [`smtp ${SMTPD}`], {
      recipient_delimiter: ours,
    })
    const { found, notes } = await judge(etc, node)
    expect(found).toMatchObject([{ result }])
    expect(notes).toEqual(
      result === 'ok' ? [] : [expect.stringContaining(`Set recipient_delimiter = "${theirs || '+'}"`)],
    )
  },
)
