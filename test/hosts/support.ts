import { cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { moveStore } from '../../node/care/move.ts'
import { Folder } from '../../node/folder.ts'
import { systemClock } from '../../timing/clock.ts'
import { scratchFolder } from '../support/cli.ts'
import { freePorts } from '../support/ports.ts'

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
export async function secondHost(isp) {
  const [dir, port] = [join(scratchFolder(), 'second'), await freePorts(4)]
  cpSync(isp.dir, dir, { recursive: true })
  const doors = Object.keys(isp.listeners).map((door, index) => [door, `127.0.0.1:${port + index}`])
  const { domain, key, clock } = isp
  const host = new isp.constructor({ domain, key, dir, listeners: Object.fromEntries(doors) }, clock)
  onTestFinished(() => host.stop())
  return host.configure(Object.fromEntries(doors.map(([door, listen]) => [door, { listen }])))
}
