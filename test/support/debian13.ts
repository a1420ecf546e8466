import { existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { basename, join } from 'node:path'
import { need, needRoot } from './needs.ts'
import { openFolder } from './postfix.ts'

/** A folder of scripts that run these programs in a Debian 13 tree, where they see the tests' folders. */
export function needDebian13(context, programs, user = 'root') {
  needRoot(context)
  const tree = process.env.POEBOND_DEBIAN13
  need(
    context,
    tree && existsSync(join(tree, programs[0])),
    `POEBOND_DEBIAN13 to name a Debian 13 tree with ${programs[0]}`,
  )
  const bin = openFolder()
  const shared = [tmpdir(), '/dev', '/dev/shm', '/proc', '/etc/passwd', '/etc/group']
  mkdirSync(join(tree, tmpdir()), { recursive: true })
  const mounts = shared.map((path) => `mount --bind ${path} ${join(tree, path)}`).join(' && ')
  for (const program of programs) {
    const script = `#!/bin/sh\nexec unshare --mount sh -c '${mounts} && exec chroot --userspec=${user} ${tree} ${program} "$@"' - "$@"\n`
    writeFileSync(join(bin, basename(program)), script, { mode: 0o755 })
  }
  return bin
}
