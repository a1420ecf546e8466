import { execFileSync, spawnSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { need } from './needs.ts'

/** Mounts a small file system on this folder, to be filled up and emptied again. */
export function smallDisk(context, folder, megabytes = 2) {
  const { status } = spawnSync('mount', ['-t', 'tmpfs', '-o', `size=${megabytes}m`, 'tmpfs', folder])
  need(context, status === 0, 'the right to mount a tmpfs')
  onTestFinished(() => void execFileSync('umount', ['-l', folder]))
  const ballast = join(folder, 'ballast')
  return {
    fill: () =>
      expect(() => writeFileSync(ballast, Buffer.alloc((megabytes + 1) * 1024 * 1024))).toThrow('ENOSPC'),
    empty: () => rmSync(ballast),
  }
}
