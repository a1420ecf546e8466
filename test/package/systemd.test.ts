import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { boot, needBoot } from '../support/booted.ts'
import { execute, ROOT } from '../support/cli.ts'
import { needPrograms } from '../support/needs.ts'

const SLOW = { timeout: 420_000 }
const out = mkdtempSync(join(tmpdir(), 'poebond-'))
afterAll(() => rmSync(out, { recursive: true }))

let building
async function built() {
  const env = { ...process.env, DPKG_DEB_COMPRESSOR_TYPE: 'none' }
  building ??= execute(process.execPath, [`${ROOT}dist/packaging/deb.js`, '--out', out], { env })
  const { stdout, stderr } = await building
  expect(stderr).toBe('')
  return stdout.trim()
}

/** The packages are in the tree's cache. */
const INSTALL = 'apt-get install -y -qq --no-install-recommends -o Dpkg::Options::=--force-unsafe-io'
const PLACES = '/etc /var/lib/poebond/poebond.toml'
/** Debian's start script for Sendmail may write these again, with the time in a comment. */
const DATED = '/etc/mail/\\(Makefile\\|databases\\|sendmail.cf\\)'
const LISTING = `find ${PLACES} -printf '%p %m %u %g %l\\n' | sort; find ${PLACES} -type f ! -regex '${DATED}' -exec md5sum {} + | sort
  find /etc -regex '${DATED}' | sort | xargs -r grep -v '^#'
  ls -d /var/lib/poebond* /var/lib/dovecot/poe* /var/spool/postfix/poe* /var/lib/poebond/{*undo*,*before*,doveadm.key} 2>/dev/null || true`

/** From the package to marked mail, and back. `prepare` makes the site as it was before it had heard of poebond. */
async function joinAndLeave(context, prepare, whileJoined) {
  needBoot(context)
  await built()
  const sh = await boot(out)
  await sh(`useradd -m bob; ${prepare}`)

  await sh(`${INSTALL} /mnt/poebond_*.deb`)
  const steps = await sh('poebond init a.test --profile test')
  expect(steps).toMatch(/^_poebond\.a\.test\. TXT .*^poebond setup --apply$/ms)
  expect(steps).not.toMatch(/useradd|systemd|--dir/)
  const before = await sh(LISTING)
  const applied = await sh('poebond setup --apply')
  expect(applied).toContain('Authentication-Results: mx.a.test; x-poebond=none')
  expect(applied).not.toContain('not found running')

  const inbox = async () => (await sh.attempt('cat /var/mail/*')).stdout
  const send = (subject) =>
    sh(`printf 'From: ann@b.test\\nTo: bob@a.test\\nSubject: ${subject}\\n\\nHello.\\n' |
      curl -sS --crlf smtp://127.0.0.1/client.test --mail-from ann@b.test --mail-rcpt bob@a.test -T -`)
  await send('joined')
  await expect.poll(inbox).toMatch(/mx\.a\.test; x-poebond=none.*Hello/s)
  expect(await sh('systemctl is-active poebond; poebond status --json')).toMatch(
    /^active\n.*"milter":"unix:.*"isOn":true/s,
  )
  const joined = await sh(LISTING)
  expect(await sh('poebond setup --apply')).toContain('There is nothing to change.')
  expect(await sh(LISTING)).toBe(joined)
  await whileJoined?.(sh, applied)

  await sh('poebond setup --undo')
  expect(await sh(LISTING)).toBe(before)
  await send('left')
  await expect.poll(inbox).toContain('Subject: left')
  expect((await inbox()).match(/x-poebond|poebond\.invalid/g)).toEqual(['x-poebond'])
  expect(await sh('mailq')).not.toContain('postmaster')
}

/** A second instance of the mail server, which systemd does not know, with a node of its own. */
async function joinSecond(sh, flag, start) {
  await sh(
    `${start} </dev/null >/dev/null; poebond init b.test --profile test --base-port 9000 --dir /srv/node`,
  )
  const before = await sh(LISTING)
  expect(await sh(`poebond setup --apply ${flag} --dir /srv/node`)).toMatch(
    /127\.0\.0\.1:2525.* is reloaded.*x-poebond=none/s,
  )
  expect(await sh(LISTING)).toBe(before)
  expect(await sh(`poebond setup --undo --dir /srv/node`)).toContain(' is reloaded.')
}

test(
  "three commands join Debian's Postfix, Dovecot and Rspamd under systemd, and --undo leaves /etc as it was",
  SLOW,
  (context) =>
    joinAndLeave(
      context,
      `${INSTALL} postfix rspamd; postconf -e 'mydestination = a.test' 'myhostname = mx.a.test'; systemctl restart postfix`,
      async (sh, applied) => {
        expect(applied).toMatch(/Rspamd is reloaded.*Dovecot is reloaded.*Postfix is reloaded/s)
        const { checks } = JSON.parse((await sh.attempt('poebond doctor --json')).stdout)
        for (const name of ['postfix', 'dovecot', 'files', 'ports', 'spool'])
          expect(checks.filter(({ check }) => check === name)).toMatchObject([{ result: 'ok' }])
        const recall = `url=$(sed -n 's/^dovecot_url = "\\(.*\\)"/\\1/p' /var/lib/poebond/poebond.toml)
        curl -sS -H "Authorization: X-Dovecot-API $(tr -d '\\n' < /var/lib/poebond/doveadm.key | base64 -w0)" \\
          -H 'Content-Type: application/json' -d '[["mailboxList", {"user": "bob"}, "x"]]' "$url"`
        expect(await sh(recall)).toContain('"INBOX"')

        const asBob = 'setpriv --reuid bob --regid bob --clear-groups'
        expect(await sh.attempt(`${asBob} test -w /var/spool/postfix/poebond/first`)).toMatchObject({
          code: 1,
        })
        expect(await sh.attempt(`${asBob} poebond status`)).toMatchObject({
          code: 2,
          stderr:
            "poebond: this user may not read the node's folder, /var/lib/poebond. Run the command as root, or with sudo.\n",
        })
      },
    ),
)

test("three commands join Debian's Exim", SLOW, (context) =>
  joinAndLeave(
    context,
    `echo "dc_other_hostnames='a.test'" >> /etc/exim4/update-exim4.conf.conf; systemctl restart exim4`,
    (sh) =>
      joinSecond(
        sh,
        '--exim /srv/exim.conf',
        `install -d -o Debian-exim /srv/spool
      printf '%s\\n' 'local_interfaces = 127.0.0.1.2525' 'spool_directory = /srv/spool' 'log_file_path = /srv/spool/%slog' \\
        'pid_file_path = /srv/spool/pid' 'acl_smtp_rcpt = accept' 'keep_environment =' 'begin acl' 'begin routers' > /srv/exim.conf
      exim4 -C /srv/exim.conf -bd`,
      ),
  ),
)

/** The machine has no DNS, and may be busy with other tests. */
const NO_DNS_NOR_LOAD =
  "FEATURE(`accept_unresolvable_domains')FEATURE(`nocanonify')define(`confQUEUE_LA', 999)define(`confREFUSE_LA', 999)dnl"

test("three commands join Debian's Sendmail and SpamAssassin", SLOW, (context) =>
  joinAndLeave(
    context,
    `${INSTALL} procmail sendmail spamd; echo a.test >> /etc/mail/local-host-names
      sed -i "/^MAILER_DEFINITIONS/i ${NO_DNS_NOR_LOAD.replaceAll('`', '\\`')}" /etc/mail/sendmail.mc
      make -C /etc/mail; systemctl restart sendmail`,
    (sh) =>
      joinSecond(
        sh,
        '--sendmail /srv/second.mc',
        `install -d -m 700 /srv/queue
      sed '/^DAEMON_OPTIONS/ { /Port=smtp/!d; s/Port=smtp/Port=2525/ }; /poebond/d' /etc/mail/sendmail.mc.before-poebond > /srv/second.mc
      echo "define(\\\`confPID_FILE', /srv/pid)define(\\\`QUEUE_DIR', /srv/queue)define(\\\`confCONTROL_SOCKET_NAME', /srv/control)dnl" >> /srv/second.mc
      m4 /srv/second.mc > /srv/second.cf; /usr/sbin/sendmail-mta -C /srv/second.cf -bd`,
      ),
  ),
)

/** Only the tests' build is not compressed, to save time. */
const UNCOMPRESSED = 'uses-no-compression-for-control-tarball,uses-no-compression-for-data-tarball'

test('lintian has no error or warning for the package', SLOW, async (context) => {
  needPrograms(context, 'dpkg-deb', 'lintian')
  const { code, stdout } = await execute('lintian', [
    '--allow-root',
    '--suppress-tags',
    UNCOMPRESSED,
    '--fail-on',
    'error,warning',
    await built(),
  ])
  expect([code, stdout]).toEqual([0, ''])
})
