import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { systemClock } from '../../../../base/time.ts'
import { Folder } from '../../../../node/folder.ts'
import { moveStore } from '../../../../node/operations/move.ts'
import { scratchFolder } from '../../../support/cli.ts'
import { nodeIn } from '../../../support/testnet.ts'

/** Names the database in a node's config, with the password in a file as Notepad would save it. */
export function pointAt(isp, url) {
  const address = new URL(url)
  writeFileSync(join(isp.dir, 'postgres.token'), `\uFEFF${address.password}\r\n`, { mode: 0o600 })
  address.password = ''
  return isp.configure({ store: { url: address.href, password_file: 'postgres.token' } })
}

export async function moveTo(isp, url) {
  await isp.stop()
  await moveStore(new Folder(pointAt(isp, url).dir), systemClock())
  return isp
}

/** A copy of a node's folder with ports of its own, not started. */
export function secondHost(isp) {
  const dir = join(scratchFolder(), 'second')
  cpSync(isp.dir, dir, { recursive: true })
  return nodeIn(dir, isp)
}
