import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { parseTrace } from '../../../simulations/trace/read.ts'
import { startIsps } from '../../node/mail/support.ts'
import { execute, poebond } from '../../support/cli.ts'
import { needDovecot } from '../../support/dovecot.ts'
import { freePorts } from '../../support/ports.ts'
import { needPostfix, openFolder, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { folderOf, read } from './support.ts'

const OUTSIDE = 'client=x[192.0.2.1]'
const INSIDE = 'client=localhost[127.0.0.1]'
const as = (login) => `${OUTSIDE}, sasl_method=PLAIN, sasl_username=${login}`
const BOB = ['bob@b.test pal@x.test']

/** The lines of one message, without dates. */
function queued(
  id,
  client,
  { from = 'bob@b.test', to = 'pal@x.test', messageId = '<>', status = 'sent (Ok)' } = {},
) {
  return [
    `postfix/${client.startsWith('uid') ? 'pickup' : 'smtpd'}[1]: ${id}: ${client}`,
    `postfix/cleanup[2]: ${id}: message-id=${messageId}`,
    `postfix/qmgr[3]: ${id}: from=<${from}>, size=1, nrcpt=1 (queue active)`,
    `postfix/smtp[4]: ${id}: to=<${to}>, relay=x[192.0.2.9]:25, delay=1, dsn=2.0.0, status=${status}`,
    `postfix/qmgr[3]: ${id}: removed`,
  ]
}

const dated = (lines, date = 'Mar  2 09:00:00') => lines.map((line) => `${date} mx ${line}\n`).join('')

/** The pairs in these files, each a text or lines. */
async function pairsIn(...files) {
  const folder = folderOf({ ...files.map((file) => (Array.isArray(file) ? dated(file) : file)) })
  const found = await read(files.map((_, at) => join(folder, String(at))))
  return found.filter((one) => /^\S+@\S+ \S+$/.test(one))
}

const PREFIXES = {
  'ISO dates': (line) => `2026-03-02T09:00:00.123456+01:00 mx ${line}`,
  compose: (line) => `mail-1  | Mar  2 09:00:00 ede301 ${line}`,
  'compose, with colour and times': (line) =>
    `\x1b[36mmail_1 |\x1b[0m 2026-03-02T09:00:00.123456789Z Mar 02 09:00:00 mx ${line}`,
  kubectl: (line) => `[pod/mail-0/postfix] 2026-03-02T09:00:00Z stdout F Mar  2 09:00:00 mx ${line}`,
  "a container's log in the journal": (line) =>
    `Mar 02 09:00:00 host docker/mail[9]: Mar  2 09:00:00 mx ${line}`,
  'the same, with one date': (line) => `Mar 02 09:00:00 host postfix-mailcow[9]: ${line}`,
  'short-full': (line) => `Mon 2026-03-02 09:00:00 UTC mx ${line}`,
  'short-unix': (line) => `1772442000.000000 mx ${line}`,
  BusyBox: (line) => `Mar  2 09:00:00 mx mail.info ${line}`,
  grep: (line) => `/var/log/mail.log.1:Mar  2 09:00:00 mx ${line}`,
  'RFC 5424': (line) => `<22>1 2026-03-02T09:00:00Z mx ${line.replace(/\[(\d)\]:/, ' $1 - -')}`,
  "Docker's JSON": (line) =>
    JSON.stringify({ log: `Mar  2 09:00:00 mx ${line}\n`, time: '2026-03-02T09:00:00Z' }),
  "the journal's JSON": (line) => {
    const [, SYSLOG_IDENTIFIER, _PID, MESSAGE] = /(.*?)\[(\d)\]: (.*)/.exec(line)
    return JSON.stringify({ __REALTIME_TIMESTAMP: '1772442000000000', SYSLOG_IDENTIFIER, _PID, MESSAGE })
  },
  'another syslog_name': (line) => `Mar  2 09:00:00 mx ${line.replace('postfix', 'mx.out')}`,
  'a name for one service': (line) =>
    `Mar  2 09:00:00 mx ${line.replace('postfix/smtpd', 'submission/smtpd')}`,
}

test.for(Object.keys(PREFIXES))('the import and a trace both read a log with %s', async (kind) => {
  const log = ['Starting up', ...queued('A1', as('bob')).map(PREFIXES[kind])].join('\n')
  expect(await pairsIn(log)).toEqual(BOB)
  expect(parseTrace('t', log).names).toEqual(['bob@b.test', 'pal@x.test'])
})

test('a rewritten sender counts as the original, for the login that owns it', async () => {
  for (const from of [
    'SRS0=k3Xa=HQ=b.test=bob@srs.b.test',
    'srs0+k3+a=hq=b.test=bob@b.test',
    'SRS1=Zz9y=mx.test==k3Xa=HQ=b.test=bob@b.test',
    'prvs=1234abcdef=bob@b.test',
  ]) {
    expect(await pairsIn(queued('A1', as('bob'), { from })), from).toEqual(BOB)
    for (const client of [as('mal'), OUTSIDE])
      expect(await pairsIn(queued('A1', client, { from }))).toEqual([])
  }
})

test('mail that comes back from inside is judged by its first client, in any order of files and lines', async () => {
  const messageId = '<1@x.test>'
  const ways = {
    'a filter that changes the sender': [
      { from: 'bob@old.test', status: 'sent (250 Ok: queued as B2)' },
      INSIDE,
      {},
    ],
    'a pipe, with no Message-ID': [
      { status: 'sent (delivered via spamc service)' },
      'uid=99 from=<bob@b.test>',
      {},
    ],
    'a redirect': [{ to: 'mal@b.test', messageId }, INSIDE, { messageId }],
  }
  for (const [way, [first, client, second]] of Object.entries(ways)) {
    const back = queued('B2', client, second)
    expect(await pairsIn(back), way).toEqual(BOB)
    for (const start of [queued('A1', OUTSIDE, first), queued('A1', as('mal'), first)])
      for (const files of [
        [start, back],
        [back, start],
        [[...back, ...start]],
        [[...start, ...back].reverse()],
      ])
        expect(await pairsIn(...files), way).toEqual([])
  }
  expect(await pairsIn(queued('B2', `${INSIDE}, orig_queue_id=A1, orig_client=x[192.0.2.1]`))).toEqual([])
  const held =
    'postfix/cleanup[2]: A1: milter-discard: END-OF-MESSAGE from x[192.0.2.1]: milter triggers DISCARD action; from=<bob@b.test> to=<pal@x.test> proto=ESMTP helo=<x>'
  expect(await pairsIn([queued('A1', OUTSIDE)[0], held, ...queued('B2', INSIDE)])).toEqual([])
})

test('a message is followed from file to file, and a queue id that is used again inherits nothing', async () => {
  const [good, forged] = [queued('A1', as('bob')), queued('A1', OUTSIDE, { to: 'crook@x.test' })]
  for (const cut of [1, 2, 3]) {
    expect(await pairsIn(good.slice(cut), good.slice(0, cut))).toEqual(BOB)
    expect(await pairsIn(good, forged.slice(cut), forged.slice(0, cut))).toEqual(BOB)
    expect(await pairsIn([...good, ...forged.slice(cut)])).toEqual(BOB)
    expect(await pairsIn(dated(good.slice(0, 3), 'Mar  9 09:00:00'), forged.slice(cut))).toEqual([])
    expect(await pairsIn(good.slice(0, 3), forged.slice(0, cut), forged.slice(cut))).toEqual([])
  }
  expect(await pairsIn([...good.slice(0, 4), ...forged, ...good])).toEqual([...BOB, ...BOB])
  const atOnce = good.flatMap((line, at) => [forged[at].replace('postfix', 'postfix-in'), line])
  expect(await pairsIn(atOnce)).toEqual(BOB)
})

test("a program's answer makes nobody trusted, and a person's does", async () => {
  const incoming = queued('A1', OUTSIDE, { from: 'pal@x.test', to: 'bob@b.test' })
  expect(await pairsIn([...incoming, ...queued('B2', 'uid=99 from=<bob@b.test>')])).toEqual([])
  expect(await pairsIn(incoming, dated(queued('B2', INSIDE), 'Mar  2 09:00:30'))).toEqual(BOB)
  for (const more of [{ messageId: '<cmu-sieve-1-2-0@mx>' }, { from: 'news-bounces@b.test' }])
    expect(await pairsIn(queued('B2', INSIDE, more))).toEqual([])
})

test('nothing that a stranger writes into a line passes for a line or a field', async () => {
  const lines = queued('A1', as('bob'))
  for (const before of [
    'Mar  2 09:00:00 mx dovecot: auth: unknown user ',
    'Mar  2 09:00:00 mx sshd[7]: Invalid user Mar  2 09:00:00 mx ',
    'Mar  2 09:00:00 mx postfix/smtpd[7]: improper command pipelining after EHLO from x[192.0.2.1]: ',
    'Mar  2 09:00:00 mx postfix/cleanup[7]: C3: warning: header Subject: ',
    'web-1  | 192.0.2.1 - - "GET / HTTP/1.1" 200 "',
    ' '.repeat(30),
  ])
    expect(
      await pairsIn(dated(['postfix/master[1]: reload']) + lines.map((line) => before + line).join('\n')),
      before,
    ).toEqual([])
  for (const [client, more] of [
    [`${OUTSIDE}, sasl_sender=x, sasl_username=bob`],
    [`${OUTSIDE}, orig_client=localhost[127.0.0.1]`],
    [as('bob@b.test x')],
    [INSIDE, { from: 'bob@b.test>, x@x.test' }],
    [as('bob'), { status: 'bounced (550 no, status=sent (Ok))' }],
  ])
    expect(await pairsIn(queued('A1', client, more)), client).toEqual([])
  const vouching = queued('A1', as('bob'), { messageId: '<1@b.test>', status: 'sent (250 queued as B2)' })
  expect(
    await pairsIn(vouching, queued('B2', OUTSIDE, { messageId: '<1@b.test>', to: 'crook@x.test' })),
  ).toEqual(BOB)
})

test("of a real Postfix's log, only what users submitted as themselves is taken", async (context) => {
  needPostfix(context)
  needDovecot(context)
  const sink = await startSink()
  const plain = await freePorts(5)
  const [filtered, proxied, back, srs] = [1, 2, 3, 4].map((step) => plain + step)
  const smtpd = (port, options) => `127.0.0.1:${port} inet n - n - - smtpd ${options}`
  const { readLog } = await startPostfix({
    ...{ name: 'mx.b.test', port: plain, nextHop: sink.port },
    main: [
      'syslog_name = mx-out',
      'smtp_send_xforward_command = yes',
      'smtpd_authorized_xforward_hosts = 127.0.0.1',
    ],
    master: [
      smtpd(filtered, `-o syslog_name=submission -o content_filter=smtp:[127.0.0.1]:${back}`),
      smtpd(proxied, `-o smtpd_proxy_filter=127.0.0.1:${back}`),
      smtpd(back, '-o myhostname=back.b.test'),
      smtpd(srs, '-o cleanup_service_name=srs'),
      'srs unix n - n - 0 cleanup -o sender_canonical_maps=static:SRS0=k3Xa=HQ=b.test=srs@b.test',
    ],
  })
  const message = 'From: pest@x.test\r\nTo: vic@b.test\r\nSubject: Plans\r\n\r\nSee you.\r\n'
  for (const [name, port] of Object.entries({ plain, filtered, proxied, srs }))
    for (const [login, to] of [
      [` LOGIN=${name}`, 'pal'],
      [' LOGIN=mal', 'crook'],
      ['', 'stranger'],
    ]) {
      const mail = { from: `${name}@b.test`, to: [`${to}1@x.test`, `${to}2@x.test`], message }
      expect(await submit(port, { ...mail, as: `ADDR=192.0.2.9${login}` })).toMatch(/^250/)
    }
  const home = openFolder()
  writeFileSync(join(home, 'away.sieve'), 'require "vacation";\nvacation "Away.";\n')
  writeFileSync(
    join(home, 'conf'),
    `base_dir = ${home}/run\nlog_path = /dev/stderr\nssl = no\nstats_writer_socket_path =\nmail_location = maildir:~/Maildir
postmaster_address = postmaster@b.test\nsubmission_host = 127.0.0.1:${filtered}\nmail_plugins = sieve
plugin {\n sieve = ~/away.sieve\n sieve_vacation_send_from_recipient = yes\n}\n`,
  )
  execFileSync('chown', ['nobody', home])
  const lda = ['-c', join(home, 'conf'), '-f', 'pest@x.test', '-a', 'vic@b.test']
  const asNobody = { uid: 65534, gid: 65534, env: { USER: 'vic@b.test', HOME: home } }
  await execute('/usr/lib/dovecot/dovecot-lda', lda, { input: message, ...asNobody })
  await expect.poll(() => readLog().match(new RegExp(`:${sink.port}, .*status=sent`, 'g'))?.length).toBe(25)
  expect(readLog()).toContain('from=<vic@b.test>')

  const wanted = ['filtered', 'plain', 'proxied', 'srs'].flatMap((name) =>
    [1, 2].map((at) => `${name}@b.test pal${at}@x.test`),
  )
  expect((await pairsIn(readLog())).sort()).toEqual(wanted)
  const lines = readLog().split(/(?<=\n)/)
  for (let cut = 5; cut < lines.length; cut += 7) {
    const pairs = await pairsIn(lines.slice(cut).join(''), lines.slice(0, cut).join(''))
    expect(wanted).toEqual(expect.arrayContaining(pairs))
    expect(pairs.filter((pair) => !pair.startsWith('proxied'))).toHaveLength(6)
  }
})

test("the command knows the node's maps, and says why it found nothing", async () => {
  const { b } = await startIsps({ b: {} })
  const folder = folderOf({
    log: dated([
      ...queued('A1', as('tom@shop.test'), { from: 'tom@shop.test' }),
      ...queued('B2', as('ann'), { from: 'sales@b.test' }),
    ]),
    other: dated(['dovecot: imap(bob): Logged out']),
    idle: dated(['postfix/master[1]: reload']),
    xz: Buffer.from('fd377a585a00', 'hex'),
    domains: 'shop.test OK\n',
    logins: 'sales@b.test ann\n',
  })
  const run = (file) =>
    poebond(['trust', 'import', join(folder, file), '--json', '--dry-run', '--dir', b.dir])
  for (const [file, code, why] of [
    ['log', 1, 'Passed over 1: senders in no domain of this node'],
    ['other', 1, "no line is Postfix's"],
    ['idle', 1, 'status=sent'],
    ['xz', 2, 'compressed with xz'],
  ])
    expect(await run(file)).toMatchObject({ code, stderr: expect.stringContaining(why) })
  const config = join(b.dir, 'poebond.toml')
  const text = readFileSync(config, 'utf8').replace('[milter]\n', `$&logins_file = "hash:${folder}/logins"\n`)
  writeFileSync(config, `hosted_domains_file = "hash:${folder}/domains"\n${text}`)
  expect(await poebond(['reload', '--dir', b.dir])).toMatchObject({ code: 0 })
  const { code, stdout, stderr } = await run('log')
  expect(code, stderr).toBe(0)
  expect(JSON.parse(stdout)).toMatchObject({ read: 2, skipped: 0 })
})
