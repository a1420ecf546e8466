// biome-ignore-all lint/suspicious/noTemplateCurlyInString: Postfix writes its references so.
import { appendFileSync, chmodSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { checkPostfix } from '../../node/operations/doctor/postfix.ts'
import { checkFilterPlace } from '../../node/operations/doctor/protection.ts'
import { readPostfix } from '../../node/operations/site/postfix-config.ts'
import { mainCfText, postfixLines } from '../../node/operations/site/postfix-milters.ts'
import { execute, MAIN, poebond } from '../support/cli.ts'
import { findProgram, needPrograms } from '../support/needs.ts'
import { freePorts } from '../support/ports.ts'
import { fittedTo, needPostfix, openFolder, startPostfix, startSink, submit } from '../support/postfix.ts'
import { writeNodes } from '../support/testnet.ts'

const MILTER = { listen: { host: '127.0.0.1', port: 8462 }, listen_last: { host: '0.0.0.0', port: 8464 } }
const [FIRST, LAST] = [8462, 8464].map((port) => `{ inet:127.0.0.1:${port}, default_action=accept }`)
const CHROOTED = 'smtp inet n - y - - smtpd\n'

function etcWith(main, master = 'smtp inet n - n - - smtpd\n') {
  const etc = openFolder()
  writeFileSync(join(etc, 'main.cf'), main)
  writeFileSync(join(etc, 'master.cf'), master)
  return etc
}

const linesFor = async (etc, milter = MILTER) => postfixLines(await readPostfix(etc), milter)
const findings = async (etc, milter = MILTER) =>
  (await checkPostfix(await readPostfix(etc), milter, 'node'))
    .map(({ result, detail }) => `${result} ${detail}`)
    .join('\n')

test.for([
  ['', [], []],
  [
    'smtpd_milters = inet:a:1,\n# between\n\n  unix:/b\nnon_smtpd_milters = $smtpd_milters',
    ['inet:a:1', 'unix:/b'],
    ['inet:a:1', 'unix:/b'],
  ],
  [
    'smtpd_milters = inet:old:1\r\nsmtpd_milters={ inet:a:1, connect_timeout = 5s } inet:b:2\r\n',
    ['{ inet:a:1, connect_timeout = 5s }', 'inet:b:2'],
    [],
  ],
  [
    'dkim = inet:a:1\nsmtpd_milters = inet:b:2 ${dkim}\nnon_smtpd_milters = $(dkim)',
    ['inet:b:2', 'inet:a:1'],
    ['inet:a:1'],
  ],
  [
    'non_smtpd_milters = inet:a:1\nsmtpd_milters = inet:b:2, $non_smtpd_milters',
    ['inet:b:2', 'inet:a:1'],
    ['inet:a:1'],
  ],
  ['all = inet:a:1 inet:localhost:8462\nsmtpd_milters = ${all?{$all}:{inet:c:3}}', ['inet:a:1'], []],
  [
    'smtpd_milters = inet:127.0.0.1:8464 inet:a:1 inet:127.0.0.1:8462\nmilter_data_macros =\nmilter_mail_macros = i',
    ['inet:a:1'],
    [],
  ],
])(
  'Postfix itself reads the node first and last, with the others between: %j',
  async ([main, ...others], context) => {
    needPrograms(context, 'postconf')
    const etc = etcWith(main)
    const setUp = await linesFor(etc)
    appendFileSync(join(etc, 'main.cf'), mainCfText(setUp))
    // postconf waits for a file that is under a second old.
    await execute('touch', ['-d', '1 minute ago', join(etc, 'main.cf')])

    const asked = ['smtpd_milters', 'non_smtpd_milters', 'milter_default_action', 'milter_data_macros']
    const { stdout } = await execute(findProgram('postconf'), ['-c', etc, '-xh', ...asked])
    expect(stdout.trim().split('\n')).toEqual([
      ...others.map((list) => [FIRST, ...list, LAST].join(', ')),
      'tempfail',
      'i',
    ])
    expect((await linesFor(etc)).lines).toEqual(setUp.lines.slice(0, 2))
    expect(await findings(etc)).toMatch(/^ok /)
  },
)

test("references stay as they are written, and so do a listener's own settings", async () => {
  const etc = etcWith(
    'dkim = inet:a:1\nmilter_protocol = 2\nsmtpd_milters = $dkim {inet:127.0.0.1:8462 default_action = tempfail}',
  )
  expect((await linesFor(etc)).lines[0]).toBe(
    `smtpd_milters = { inet:127.0.0.1:8462, default_action=tempfail, protocol=6 }, $dkim, ${LAST.replace(' }', ', protocol=6 }')}`,
  )
})

test('setup tells of each way round the lists, and doctor of those that are not usual', async () => {
  const master = `${CHROOTED}submission inet n - y - - smtpd
  -o syslog_name=x
  -o { smtpd_milters = inet:a:1, inet:b:2 }
127.0.0.1:10025 inet n - y - - smtpd -o receive_override_options=no_header_body_checks,no_milters
2525 inet n - y - - smtpd -osmtpd_milters=
`
  const etc = etcWith('smtpd_milter_maps = cidr:/etc/postfix/milters\n', master)
  const setUp = await linesFor(etc)
  expect(setUp.notes).toEqual([
    expect.stringContaining('smtpd_milter_maps'),
    expect.stringContaining(
      `submission its own smtpd_milters. Write there: -o { smtpd_milters = ${FIRST}, inet:a:1, inet:b:2, ${LAST} }`,
    ),
    expect.stringContaining('off for 127.0.0.1:10025'),
    expect.stringContaining('off for 2525'),
  ])
  appendFileSync(join(etc, 'main.cf'), mainCfText(setUp))
  writeFileSync(join(etc, 'master.cf'), master.replace(/-o \{.*/, /-o \{.*/.exec(setUp.notes[1])[0]))
  expect(await findings(etc)).toMatch(
    /^warn smtpd_milter_maps .*\nwarn master.cf turns milters off for 2525$/,
  )
})

test.for([
  ['inet:a:1', /^fail smtpd_milters lacks inet:127.0.0.1:8462/],
  [FIRST, /^warn smtpd_milters lacks the last listener/],
  [`${LAST} ${FIRST}`, /^fail smtpd_milters must begin with/],
  [`inet:a:1 ${FIRST} ${LAST}`, /^fail smtpd_milters must begin with/],
  [`${FIRST} ${LAST} inet:a:1`, /^fail smtpd_milters must begin with/],
  [`${FIRST} ${FIRST} ${LAST}`, /^fail .* twice/],
  [`${FIRST} ${LAST}\nmilter_mail_macros = i {auth_type}`, /^fail milter_mail_macros lacks \{auth_authen\}$/],
  [`${FIRST} ${LAST}\nmilter_data_macros = j`, /^fail milter_data_macros lacks i$/],
])('doctor finds fault with smtpd_milters = %j', async ([list, finding]) => {
  expect(await findings(etcWith(`non_smtpd_milters = ${FIRST} ${LAST}\nsmtpd_milters = ${list}`))).toMatch(
    finding,
  )
})

const SMTP = 'smtp inet n - n - - smtpd'
test.for([
  [
    'content_filter = amavis:[127.0.0.1]:10024',
    `${SMTP}\n127.0.0.1:10025 inet n - n - - smtpd -o content_filter=`,
    'content_filter in main.cf runs a filter after',
  ],
  ['content_filter = amavis:[127.0.0.1]:10024', '', 'content_filter in main.cf runs a filter after'],
  [
    '',
    `${SMTP}\n  -o content_filter=spamassassin`,
    'content_filter in master.cf for smtp runs a filter after',
  ],
  [
    '',
    'smtpd pass - - n - - smtpd -o smtpd_proxy_filter=127.0.0.1:10024',
    'smtpd_proxy_filter in master.cf for smtpd runs a filter before',
  ],
  ['content_filter = amavis:[127.0.0.1]:10024', `${SMTP} -o content_filter=`],
  ['content_filter = virus:[127.0.0.1]:10024\nsmtpd_milters = inet:rspamd:11332', SMTP],
  [
    '',
    `${SMTP}\nsubmission inet n - n - - smtpd -o content_filter=footer\n[::1]:26 inet n - n - - smtpd -o content_filter=x`,
  ],
])(
  'setup and doctor tell of a filter whose score the node cannot read: %j %j',
  async ([main, master, ...expected]) => {
    const postfix = await readPostfix(etcWith(main, master))
    const at = (level) => checkFilterPlace(postfix, { policy: { level }, milter: MILTER }, undefined)
    const notes = postfixLines(postfix, MILTER).notes.filter((note) => note.includes('score'))
    expect(notes).toEqual(
      expected.map((start) => expect.stringMatching(`^${start}.*spamass-milter.*setup postfix`)),
    )
    expect(at('ask').map(({ detail, fix }) => `${detail}. ${fix}`)).toEqual(notes)
    expect(at('watch')).toEqual([])
  },
)

test('a node with one listener gets that alone, and is told how to add the last', async () => {
  const [node] = await writeNodes(['b.test'])
  writeFileSync(join(node.dir, 'poebond.toml'), 'domain = "b.test"\n')
  const etc = etcWith('smtpd_milters = inet:a:1')
  const text = await fittedTo(node)(etc)
  expect(text).toContain(`\nsmtpd_milters = ${FIRST}, inet:a:1\n`)
  expect(text).toMatch(/^# .*Set milter.listen_last/m)
  expect(await poebond(['setup', 'postfix', '--conf', node.dir, '--dir', node.dir])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining('main.cf (ENOENT)'),
  })
})

test('a socket that a chrooted Postfix cannot open is refused by setup, and found by doctor', async () => {
  const [queue, elsewhere] = [openFolder(), openFolder()]
  const outside = { listen: { path: join(elsewhere, 'milter') } }
  const withList = (path, master) =>
    etcWith(
      `queue_directory = ${queue}\nsmtpd_milters = unix:${path}\nnon_smtpd_milters = $smtpd_milters`,
      master,
    )
  await expect(linesFor(withList('x', CHROOTED), outside)).rejects.toThrow(
    'milter.listen: Postfix is chrooted',
  )
  expect(await findings(withList(outside.listen.path, CHROOTED), outside)).toMatch(
    /^fail Postfix is chrooted in/,
  )
  expect(await findings(withList(outside.listen.path), outside)).toMatch(/^ok /)

  const inside = { listen: { path: join(queue, 'milter') } }
  expect(await findings(withList(inside.listen.path, CHROOTED), inside)).toMatch(
    /^fail smtpd_milters: Postfix is chrooted/,
  )
  expect(await findings(withList('/milter', CHROOTED), inside)).toMatch(/^ok /)
})

test('a real chrooted Postfix reaches both sockets once doctor is content', async (context) => {
  needPostfix(context)
  const [node] = await writeNodes(['b.test'])
  const [sink, port] = [await startSink(), await freePorts(1)]
  let sockets
  const { etc } = await startPostfix({
    name: 'mx.b.test',
    nextHop: sink.port,
    master: [`127.0.0.1:${port} inet n - y - - smtpd`],
    async fit(etc) {
      sockets = join(etc, '../queue/poebond')
      mkdirSync(sockets, { mode: 0o700 })
      node.configure({
        milter: { listen: `unix:${sockets}/first`, listen_last: `unix:${sockets}/last`, socket_mode: '0666' },
      })
      return fittedTo(node)(etc)
    },
  })
  await node.start()
  async function examine() {
    const { checks } = JSON.parse(
      (await poebond(['doctor', '--json', '--postfix', etc, '--dir', node.dir])).stdout,
    )
    const count = sink.received.length
    await submit(port, {
      from: 'x@c.test',
      to: [node.user],
      as: 'ADDR=192.0.2.7',
      message: 'From: x@c.test\r\n\r\nHello.\r\n',
    })
    await expect.poll(() => sink.received).toHaveLength(count + 1)
    return [
      checks.find(({ check }) => check === 'postfix').detail,
      sink.received[count].text.includes('x-poebond='),
    ]
  }

  expect(await examine()).toEqual([expect.stringContaining('has no permission'), false])
  chmodSync(sockets, 0o755)
  expect(await examine()).toEqual([expect.stringContaining('first and last'), true])
})

test("unasked, doctor judges the host's Postfix once that calls the node, and before that only its reach", async () => {
  const [node] = await writeNodes(['b.test'])
  await node.configure({ milter: { listen_last: `unix:${node.dir}/last` } }).start()
  async function examine(etc) {
    const env = { ...process.env, MAIL_CONFIG: etc }
    const { stdout } = await execute(process.execPath, [MAIN, 'doctor', '--json', '--dir', node.dir], { env })
    return JSON.parse(stdout).checks.flatMap(({ check, result }) => (check === 'postfix' ? result : []))
  }
  expect(await examine(etcWith('smtpd_milters = inet:a:1'))).toEqual([])
  expect(await examine(etcWith('smtpd_milters = inet:a:1', CHROOTED))).toEqual(['warn'])
  expect(await examine(etcWith(`smtpd_milters = inet:${node.listeners.milter}`, CHROOTED))).toContain('fail')
})
