import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { execute, ROOT, scratchFolder } from '../support/cli.ts'
import { need, needPrograms, needRoot } from '../support/needs.ts'

/** This machine with no network, as a view whose changes are in memory and end with the test. */
async function throwawayMachine() {
  const script = `set -e; ip link set lo up; mount -t tmpfs tmpfs "$0"; mount -t tmpfs tmpfs /run
    for top in usr etc var; do
      mkdir "$0/$top" "$0/$top.work"
      mount -t overlay overlay -o "lowerdir=/$top,upperdir=$0/$top,workdir=$0/$top.work" "/$top"
    done
    echo up; exec cat`
  const flags = ['--mount', '--net', '--pid', '--fork', '--kill-child', '--mount-proc']
  const holder = spawn('unshare', [...flags, 'sh', '-c', script, scratchFolder()])
  const ended = once(holder, 'close')
  onTestFinished(() => holder.stdin.end() && ended)
  const failed = ended.then(() => `no overlays: ${holder.stderr.read()}`)
  expect(await Promise.race([once(holder.stdout, 'data').then(String), failed])).toBe('up\n')
  const spaces = [
    ['mount', 'mnt'],
    ['net', 'net'],
    ['pid', 'pid_for_children'],
  ]
  const enter = spaces.map(([flag, name]) => `--${flag}=/proc/${holder.pid}/ns/${name}`)
  return async (commands) => {
    const env = { PATH: '/usr/sbin:/usr/bin:/sbin:/bin', POEBOND_DIR: '/var/lib/poebond', LC_ALL: 'C.UTF-8' }
    const { code, stdout, stderr } = await execute(
      'nsenter',
      [...enter, 'bash', '-euo', 'pipefail', '-c', commands],
      { env },
    )
    expect(code, `${commands}\n${stdout}${stderr}`).toBe(0)
    return stdout
  }
}

async function build(out, revision) {
  const env = { ...process.env, DPKG_DEB_COMPRESSOR_TYPE: 'none' }
  const args = [`${ROOT}dist/packaging/deb.js`, '--out', out, '--revision', revision]
  const { stdout, stderr } = await execute(process.execPath, args, { env })
  expect(stderr).toBe('')
  return stdout.trim()
}

/** Starts a unit as systemd would, with its user and its capabilities, and returns once it says that it is ready. */
const start = (unit) => `value() { sed -n "s/^$1=//p" ${unit}; }
  value ExecStartPre | sed 's/^+//; s/\\$\\$/$/g; s/\\$/\\\\$/g' | sh
  caps=$(value AmbientCapabilities | sed 's/CAP_/,+/' | tr A-Z a-z)
  export NOTIFY_SOCKET=@ready
  perl -MIO::Socket::UNIX -e '$in = IO::Socket::UNIX->new(Type => SOCK_DGRAM, Local => "\\0ready"); alarm 100;
    unless (fork) { open STDOUT, ">/run/log"; open STDERR, ">&STDOUT"; open PID, ">/run/pid"; print PID $$; close PID; exec @ARGV }
    $in->recv($said, 99); print $said; $in->recv($said, 99)' -- \\
    setpriv --reuid "$(value User)" --regid "$(value User)" --clear-groups --no-new-privs \\
    --inh-caps "-all$caps" --ambient-caps "-all$caps" $(value ExecStart) || { cat /run/log; exit 1; }`
const STOP = 'kill "$(cat /run/pid)"; until grep -q \'"stopped"\' /run/log; do sleep 0.1; done'

test('the Debian package installs, runs, upgrades, and leaves the key and the store when it goes', {
  timeout: 420_000,
}, async (context) => {
  needRoot(context)
  needPrograms(
    context,
    'dpkg-deb',
    'unshare',
    'nsenter',
    'setpriv',
    'perl',
    'man',
    'systemd-notify',
    'postfix',
  )
  need(context, existsSync('/usr/bin/node'), "Debian's nodejs")
  const out = scratchFolder()
  const [first, second] = await Promise.all([build(out, '1'), build(out, '2')])
  const sh = await throwawayMachine()
  const dpkg = 'dpkg --no-triggers --force-unsafe-io --path-include=/usr/share/*'

  await sh(`set -f; ${dpkg} --install ${first}`)
  const [story, manual, completed] = await Promise.all([
    sh('cd /; setpriv --reuid poebond --regid poebond --clear-groups poebond demo --once'),
    sh('MANWIDTH=200 man --warnings poebond 2>&1'),
    sh(
      'set +u; . /usr/share/bash-completion/completions/poebond; COMP_WORDS=(poebond rel) COMP_CWORD=1; _poebond_yargs_completions; echo "$COMPREPLY"',
    ),
    sh(
      'systemd-analyze verify poebond.service; test -L /etc/systemd/system/multi-user.target.wants/poebond.service',
    ),
    sh('rmdir $POEBOND_DIR; poebond init a.test --profile test'),
  ])
  expect(story).toContain('fail (convicted)')
  expect(manual).toMatch(/poebond wallet mint <address>\n.*Mint bonds here[\s\S]*--count\n\s*How many stamps/)
  expect(manual).not.toContain('warning:')
  expect(completed).toBe('reload\n')

  expect(await sh(start('/lib/systemd/system/poebond.service'))).toBe('READY=1\nSTATUS=')
  await sh(`poebond wallet mint ann@a.test; ${STOP}`)
  const key = await sh('cat $POEBOND_DIR/isp.key')

  await sh(`set -f; ${dpkg} --install ${second}`)
  expect(await sh('dpkg-query --show poebond')).toMatch(/-2\n$/)
  const sockets = '/var/spool/postfix/poebond'
  await sh(`cat > $POEBOND_DIR/poebond.toml <<END
    domain = "a.test"
    network.profile = "test"
    directory.dns = false
    gossip.listen = "127.0.0.1:8463"
    milter = { listen = "unix:${sockets}/first", listen_last = "unix:${sockets}/last" }
    gateway = { listen = "127.0.0.1:25", next_hop = "127.0.0.1:10025" }\nEND
    poebond setup systemd > /etc/systemd/system/poebond.service`)
  expect(await sh(start('/etc/systemd/system/poebond.service'))).toBe('READY=1\nSTATUS=')
  await sh(
    `for name in first last; do setpriv --reuid postfix --regid postfix --clear-groups test -w ${sockets}/$name; done`,
  )
  expect(await sh('head -1 < /dev/tcp/127.0.0.1/25')).toMatch(/^220 /)
  expect(await sh(`poebond wallet show ann@a.test; ${STOP}`)).toMatch(/^1 free/)

  const stored = await sh('cat $POEBOND_DIR/store/* | md5sum')
  await sh(
    `set -f; ${dpkg} --purge poebond; test ! -e /usr/lib/poebond; test ! -e /usr/bin/poebond; id poebond`,
  )
  expect(await sh('cat $POEBOND_DIR/isp.key; cat $POEBOND_DIR/store/* | md5sum')).toBe(key + stored)
})
