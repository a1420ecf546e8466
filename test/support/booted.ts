import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { execute, scratchFolder } from './cli.ts'
import { need, needPrograms, needRoot } from './needs.ts'

export function needBoot(context) {
  needRoot(context)
  needPrograms(context, 'systemd-nspawn', 'nsenter')
  const tree = process.env.POEBOND_DEBIAN13
  const isReady =
    tree && ['usr/lib/systemd/systemd', 'usr/bin/node'].every((path) => existsSync(join(tree, path)))
  need(
    context,
    isReady,
    'POEBOND_DEBIAN13 to name a Debian 13 tree with systemd and nodejs, as .ci/run makes it',
  )
}

/**
 * The Debian 13 tree as mx.a.test, under its own systemd and with no network. Its changes are in memory and end with the test.
 * `shared` is seen there as /mnt. Resolves to a function that runs commands there, and resolves to what they print.
 */
export async function boot(shared) {
  const folder = scratchFolder()
  const script = `set -e; mount -t tmpfs tmpfs /run; mount -t tmpfs tmpfs "$0"; cd "$0"; mkdir upper work root
    mount -t overlay overlay -o "lowerdir=$1,upperdir=upper,workdir=work" root
    rm -f root/usr/sbin/policy-rc.d; echo mx > root/etc/hostname; echo mx.a.test > root/etc/mailname
    echo '127.0.0.1 mx.a.test mx localhost' > root/etc/hosts; rm -f root/etc/resolv.conf; echo 'nameserver 127.0.0.1' > root/etc/resolv.conf
    exec systemd-nspawn --quiet --boot --private-network --register=no --keep-unit --resolv-conf=off --link-journal=no \\
      --console=passive --machine "$(basename "$0")" --hostname mx -D root --bind-ro "$2:/mnt" systemd.mask=postgresql.service systemd.mask=postgresql@17-main.service`
  const machine = spawn('unshare', [
    '--mount',
    'sh',
    '-c',
    script,
    folder,
    process.env.POEBOND_DEBIAN13,
    shared,
  ])
  const ended = once(machine, 'close')
  let said = ''
  machine.stderr.on('data', (chunk) => {
    said += chunk
  })
  const init = () => {
    if (machine.exitCode !== null) throw new Error(`systemd-nspawn ended: ${said}`)
    const children =
      readFileSync(`/proc/${machine.pid}/task/${machine.pid}/children`, 'utf8').match(/\d+/g) ?? []
    return children.find((pid) => readFileSync(`/proc/${pid}/comm`, 'utf8') === 'systemd\n')
  }
  await expect.poll(init).toBeDefined()
  const pid = init()
  const env = {
    PATH: '/usr/sbin:/usr/bin',
    HOME: '/root',
    LC_ALL: 'C.UTF-8',
    DEBIAN_FRONTEND: 'noninteractive',
  }
  const attempt = (commands) =>
    execute('nsenter', ['--all', '--target', pid, 'bash', '-euo', 'pipefail', '-c', commands], { env })
  let lastLog
  onTestFailed(() => console.error(lastLog))
  onTestFinished(async () => {
    lastLog = (await attempt('journalctl -n 60')).stdout
    process.kill(Number(pid), 'SIGKILL')
    await ended
  })
  const state = async () => (await attempt('systemctl is-system-running')).stdout
  await expect.poll(state, { timeout: 90_000, interval: 250 }).toMatch(/^(?:running|degraded)/)

  async function sh(commands) {
    const { code, stdout, stderr } = await attempt(commands)
    expect(code, `${commands}\n${stdout}${stderr}`).toBe(0)
    return stdout + stderr
  }
  return Object.assign(sh, { attempt })
}
