import { once } from 'node:events'
import {
  appendFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { readDovecot } from '../../node/operations/site/dovecot-config.ts'
import { execute, ROOT } from '../support/cli.ts'
import { mailboxes, needDovecot, needDovecot24, upload, writeDovecot } from '../support/dovecot.ts'
import { freePorts } from '../support/ports.ts'
import { writeNodes } from '../support/testnet.ts'
import { learnt, ownRules } from './training.ts'

const BOB = 'bob@b.test'

const letter = (id, ...fields) =>
  [...fields, 'From: x@a.test', `Subject: ${id}`, '', 'The body.', ''].join('\n')
const delivered = (id, ...fields) => letter(id, `POE-Delivery: ${id}`, ...fields)

/** Listens in the node's place, and notes each report that it answers as done. */
async function recordReports(node) {
  const token = readFileSync(join(node.dir, 'feedback.token'), 'utf8').trim()
  const record = { reports: [], bodies: [], tries: 0, status: () => 200 }
  const server = createServer(async (request, response) => {
    const body = await text(request)
    const { pathname, searchParams: query } = new URL(request.url, 'http://node')
    const status =
      request.headers.authorization === `Bearer ${token}` ? record.status(query.get('mailbox')) : 401
    record.tries++
    if (status < 500 && status !== 401) {
      const by = query.get('reports') === 'deliveries' ? [query.get('by')] : []
      record.reports.push(
        [
          pathname.replace('/v1/mail/', ''),
          ...by,
          query.get('mailbox'),
          /^Subject: (.*)/m.exec(body)[1],
        ].join(' '),
      )
      record.bodies.push(body)
    }
    response.writeHead(status).end()
  })
  onTestFinished(() => void server.close())
  record.listen = () => once(server.listen(node.listeners.admin.split(':')[1], '127.0.0.1'), 'listening')
  return record
}

describe.for(['2.3', '2.4'])('Dovecot %s', (version) => {
  async function siteWith(context, site) {
    const path = version === '2.4' ? needDovecot24(context) : needDovecot(context)
    const [node] = await writeNodes(['b.test'])
    const dovecot = await writeDovecot(node, { site, path })
    const queue = join(dovecot.folder, 'state/poebond/queue')
    const waiting = () => readdirSync(queue).filter((name) => /^\d/.test(name))
    const findings = async () => {
      const { checks } = JSON.parse(
        (await dovecot.command('doctor', '--json', '--dovecot', dovecot.config)).stdout,
      )
      return checks
        .filter(({ check }) => check === 'dovecot')
        .map(({ result, detail }) => `${result} ${detail}`)
        .join('\n')
    }
    return { node, dovecot, queue, waiting, findings, record: await recordReports(node) }
  }
  const withOwnRules = (folder) =>
    mailboxes({ Spam: 'Junk', Poubelle: 'Trash' }) + ownRules(folder, { isNew: version === '2.4' })

  test("the site's own sorting and training go on, and each delivery and move is reported too", async (context) => {
    const { dovecot, record } = await siteWith(context, withOwnRules)
    await dovecot.setUp('--filter-stars', '15')
    await Promise.all([dovecot.start(), record.listen()])

    await dovecot.deliver(BOB, letter('list', 'POE-Delivery: 1; report', 'List-Id: <l.a.test>'))
    await dovecot.deliver(BOB, delivered('flagged', 'X-Spam-Flag: YES', `X-Spam-Level: ${'*'.repeat(14)}`))
    await dovecot.deliver(BOB, delivered('blocked', 'POE-Junk: yes', `X-Spam-Level: ${'*'.repeat(15)}`))
    expect(['Lists', 'INBOX', 'Spam'].map((name) => dovecot.messages(BOB, name).length)).toEqual([1, 1, 1])
    for (const [name, expected] of [
      ['direct', BOB],
      ['aliased', 'sales@b.test'],
    ])
      await dovecot.deliver(BOB, letter(name, `POE-Delivery: 1; for=${expected}`, 'List-Id: <l.a.test>'))
    await dovecot.as(BOB, 'SELECT INBOX', 'MOVE 1 Spam', 'SELECT Spam', 'MOVE 1 Poubelle', 'MOVE 1 INBOX')
    await dovecot.as(
      BOB,
      upload('INBOX', letter('bare')),
      upload('INBOX', delivered('again')),
      upload('Spam', letter('old')),
    )

    await expect
      .poll(() => record.reports)
      .toEqual([
        `delivered ${BOB} list`,
        `spam filter ${BOB} blocked`,
        `delivered ${BOB} aliased`,
        `spam recipient ${BOB} flagged`,
        `ok recipient ${BOB} flagged`,
        `ok upload ${BOB} again`,
        `spam recipient ${BOB} old`,
      ])
    expect(record.bodies.map((body) => body.includes('The body.'))).toEqual([
      false,
      false,
      false,
      false,
      false,
      false,
      true,
    ])
    expect(learnt(dovecot)).toEqual(['spam', 'ham', 'ham'])
    expect(dovecot.readLog()).not.toMatch(/Error|Warning/)
  })

  test('Junk and Trash are known by their many names, under a prefix and with no flag', async (context) => {
    const { dovecot, record } = await siteWith(
      context,
      () => 'namespace inbox {\n  prefix = INBOX.\n  separator = .\n}',
    )
    await dovecot.setUp()
    await Promise.all([dovecot.start(), record.listen()])
    const junk = ['Junk', 'SPAM', 'Courrier indésirable', 'спам']
    const unwanted = [
      'Corbeille',
      'Éléments supprimés',
      'Gelöschte Objekte',
      'Удаленные',
      'Trash.2026',
      'Bin',
      'Junk.old',
      'Sent',
      'SPAM',
    ]
    const wanted = ['Plumbing', 'Not spam', 'Work.Offers']
    const create = [...new Set([...junk, ...unwanted, ...wanted])].map((name) => `CREATE "INBOX.${name}"`)
    const copies = (names) => names.map((name) => `COPY 1 "INBOX.${name}"`)
    await dovecot.as(BOB, ...create)

    await dovecot.deliver(BOB, delivered('one'))
    await dovecot.deliver(BOB, delivered('two', 'POE-Junk: yes'))
    await dovecot.as(BOB, 'SELECT INBOX', ...copies([...junk, 'Plumbing', 'Junk.old']))
    await dovecot.as(BOB, 'SELECT INBOX.Junk', ...copies([...unwanted, ...wanted]))
    await dovecot.as(BOB, upload('INBOX.Corbeille', delivered('three')), upload('INBOX', delivered('four')))

    await expect
      .poll(() => record.reports)
      .toEqual([
        ...junk.map(() => `spam recipient ${BOB} one`),
        ...wanted.map(() => `ok recipient ${BOB} two`),
        `ok upload ${BOB} four`,
      ])
  })

  test('moves wait in order while the node is down, across a restart of Dovecot', async (context) => {
    const { dovecot, record, queue, waiting, findings } = await siteWith(context, withOwnRules)
    await dovecot.setUp()
    await dovecot.start()
    const odd = "o'b&by=filter $(x)+%41@b.test"
    await dovecot.deliver(odd, delivered('one'))
    await dovecot.as(odd, 'SELECT INBOX', 'MOVE 1 Spam', 'SELECT Spam', 'MOVE 1 INBOX')
    expect(waiting()).toHaveLength(2)
    expect(statSync(queue).mode & 0o777).toBe(0o700)
    utimesSync(join(queue, waiting()[0]), new Date(), new Date(Date.now() - 3_600_000))
    expect(await findings()).toMatch(/^warn reports are waiting .*\(2\), since the node is not reached$/)

    // A sender ends when it finds nothing to send, as it would with its host.
    await dovecot.stop()
    const saved = join(dovecot.folder, 'saved')
    await execute('sh', [
      '-c',
      `mkdir ${saved} && mv ${queue}/[0-9]* ${saved} && flock ${queue}/send.lock true && mv ${saved}/* ${queue}`,
    ])
    await Promise.all([dovecot.start(), record.listen()])
    await expect.poll(() => record.reports).toEqual([`spam recipient ${odd} one`, `ok recipient ${odd} one`])
    await expect.poll(waiting).toEqual([])
  })

  test('setup can be run again, and doctor says when it must be', async (context) => {
    const { node, dovecot, findings } = await siteWith(
      context,
      (folder) => `${withOwnRules(folder)}!include_try conf.d/*.conf`,
    )
    const include = () => readFileSync(join(dovecot.out, 'poebond.conf'), 'utf8')
    const setting = (line) => (version === '2.3' ? `plugin {\n  ${line}\n}\n` : `${line}\n`)
    expect(await findings()).toMatch(/^fail .* does not include/)
    await dovecot.setUp('--filter-stars', '9')
    const first = include()
    expect(await dovecot.setUp()).not.toContain('!include')
    expect(include()).toBe(first)
    expect(await findings()).toMatch(/^ok /)

    mkdirSync(join(dovecot.folder, 'conf.d'))
    writeFileSync(join(dovecot.folder, 'conf.d/90.conf'), setting('sieve_execute_socket_dir = theirs'))
    node.configure({ admin: { listen: `127.0.0.1:${await freePorts(1)}` } })
    expect(await findings()).toMatch(/^fail no longer fitted .*: poebond-settings, poebond.conf in/)
    node.configure({ admin: { listen: node.listeners.admin } })
    await dovecot.setUp()
    expect(include()).toContain('/run/theirs/poebond-report')
    expect(await findings()).toMatch(/^ok /)

    appendFileSync(dovecot.config, setting('sieve_plugins = sieve_extprograms'))
    await dovecot.setUp()
    expect(await findings()).toMatch(/^fail settings that come after/)
  })

  test("Dovecot's own folders are found where the configuration does not name them", async (context) => {
    const path = version === '2.4' ? needDovecot24(context) : needDovecot(context)
    if (path) vi.stubEnv('PATH', path)
    onTestFinished(() => void vi.unstubAllEnvs())
    expect(
      await readDovecot(path ? 'dovecot_config_version = 2.4.0\ndovecot_storage_version = 2.4.0' : ''),
    ).toMatchObject({
      version,
      baseFolder: '/run/dovecot',
      stateFolder: '/var/lib/dovecot/poebond',
    })
  })

  if (version === '2.4') return

  test("one mailbox's trouble holds up only its own reports, and it can fill only its share", async (context) => {
    const { dovecot, record, waiting } = await siteWith(context, withOwnRules)
    await dovecot.setUp()
    appendFileSync(join(dovecot.out, 'poebond-settings'), 'most_files=8\nmost_kilobytes=4\n')
    record.status = (mailbox) => (mailbox === BOB ? 503 : 404)
    await Promise.all([dovecot.start(), record.listen()])
    await dovecot.as(
      BOB,
      ...[letter('1'), letter('whole'), delivered('2'), delivered('3')].map((one) => upload('Spam', one)),
    )
    await dovecot.as('carol@b.test', upload('Spam', delivered('4')))
    await expect.poll(() => record.reports).toEqual(['spam recipient carol@b.test 4'])
    expect(dovecot.messages(BOB, 'Spam')).toHaveLength(4)
    expect(dovecot.readLog()).toContain(`is full, so a report for ${BOB} is dropped`)

    record.status = () => 401
    const { tries } = record
    await expect.poll(() => record.tries).toBeGreaterThan(tries)
    record.status = () => 200
    await expect.poll(waiting).toEqual([])
    expect(record.reports.slice(1)).toEqual([`spam recipient ${BOB} 1`, `spam recipient ${BOB} 2`])
  })

  test("neither a user's script nor another Unix user can report, where each user has a uid", async (context) => {
    const site = (folder) => {
      writeFileSync(join(folder, 'users'), 'one::5001:5001::/one\ntwo::5002:5002::/two\n')
      return `userdb {\n  driver = passwd-file\n  args = ${folder}/users\n}\n${mailboxes({ Junk: '' })}`
    }
    const { dovecot, record, findings } = await siteWith(context, site)
    expect(await dovecot.setUp()).toContain('only IMAP and LMTP can report')
    await Promise.all([dovecot.start(), record.listen()])
    await dovecot.as(BOB, upload('Junk', delivered('one')))
    await expect.poll(() => record.reports).toHaveLength(1)

    const nobody = { uid: 65534, gid: 65534 }
    expect(
      (await execute('test', ['-w', join(dovecot.folder, 'state/poebond/poebond-report')], nobody)).code,
    ).toBe(1)
    expect((await execute('test', ['-r', join(dovecot.out, 'poebond-authorization')], nobody)).code).toBe(1)
    const script =
      'require "vnd.dovecot.execute";\nexecute :pipe "poebond-report" ["spam", "recipient", "carol@b.test"];\n'
    writeFileSync(join(dovecot.folder, 'mail', BOB, '.dovecot.sieve'), script)
    await dovecot.deliver(BOB, delivered('two'))
    await dovecot.as(BOB, upload('Junk', delivered('three')))
    await expect.poll(() => record.reports.slice(1)).toEqual([`spam recipient ${BOB} three`])
    expect(readFileSync(join(dovecot.folder, 'mail', BOB, '.dovecot.sieve.log'), 'utf8')).toContain(
      'restricted to global scripts',
    )

    appendFileSync(dovecot.config, 'plugin {\n  sieve_extensions = +vnd.dovecot.execute\n}\n')
    expect(await findings()).toContain('one user can report for another')
  })

  test("a protocol's own Sieve settings are kept, and files copied by hand give way", async (context) => {
    const site = (folder) =>
      `${withOwnRules(folder)}protocol lda {\n  plugin {\n    sieve_before = ${folder}/lda.sieve\n  }\n}\n!include poebond/poebond.conf`
    const { dovecot, findings } = await siteWith(context, site)
    writeFileSync(
      join(dovecot.folder, 'lda.sieve'),
      'require "fileinto";\nif exists "List-Id" { fileinto "Poubelle"; }\n',
    )
    cpSync(join(ROOT, 'contrib/dovecot'), dovecot.out, { recursive: true })
    const include = join(dovecot.out, 'poebond.conf')
    writeFileSync(include, readFileSync(include, 'utf8').replaceAll('#sieve_before', 'sieve_before'))
    expect(await findings()).toMatch(/^warn .* was copied by hand/)

    await dovecot.setUp()
    await dovecot.start()
    expect(readFileSync(include, 'utf8')).toContain('--filter-stars 15')
    await dovecot.deliver(BOB, letter('list', 'List-Id: <l.a.test>'))
    await dovecot.deliver(BOB, letter('blocked', 'POE-Junk: yes'))
    expect(['Poubelle', 'Spam'].map((name) => dovecot.messages(BOB, name).length)).toEqual([1, 1])
  })

  test('setup names what is wrong with its input, and writes nothing', async (context) => {
    const { dovecot } = await siteWith(context, () => 'no_such_setting = 1')
    const setUp = (conf, ...flags) => dovecot.command('setup', 'dovecot', '--conf', conf, ...flags)
    const refusal = (words) => ({ code: 2, stderr: expect.stringContaining(words) })
    expect(await setUp(dovecot.config)).toMatchObject(refusal('no_such_setting'))
    expect(await setUp(join(dovecot.folder, 'none.conf'))).toMatchObject(refusal('none.conf (ENOENT)'))
    expect(await setUp(dovecot.config, '--out', join(dovecot.folder, 'a b'))).toMatchObject(
      refusal('without spaces'),
    )
    expect(await setUp(dovecot.config, '--group', 'no-such-group')).toMatchObject(refusal('no group'))
    expect(readdirSync(dovecot.folder).sort()).toEqual(['dovecot.conf', 'mail'])
  })
})
