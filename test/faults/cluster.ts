import { once } from 'node:events'
import { cpSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { DAY, MINUTE, systemClock } from '../../base/time.ts'
import { scratchFolder } from '../support/cli.ts'
import { startDns, txt } from '../support/dns.ts'
import { freePorts } from '../support/ports.ts'
import { startSink } from '../support/postfix.ts'
import { runNode } from '../support/processes.ts'
import { smallDisk } from '../support/small-disk.ts'
import { writeNodes } from '../support/testnet.ts'
import { STORES } from './stores.ts'

/** One takes every toll, so that a lost one shows. One draws for them, and one takes none. */
const TOLLS = { 'a.test': 1, 'b.test': 0.5, 'c.test': 0 }

/** The one road from a node to another's gossip listener. While it is cut, what is sent on it vanishes. */
async function startLink(from, to) {
  const link = { ends: [from, to], isCut: false, port: await freePorts(1) }
  const sockets = new Set()
  const server = createServer((near) => {
    const far = connect(Number(to.listeners.gossip.split(':')[1]), '127.0.0.1')
    for (const [one, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(one.setNoDelay())
      one.on('data', (data) => link.isCut || other.write(data))
      one.on('error', () => {}).on('close', () => sockets.delete(one) && other.destroy())
    }
  })
  await once(server.listen(link.port, '127.0.0.1'), 'listening')
  link.mend = () => {
    link.isCut = false
    for (const socket of sockets) socket.destroy()
  }
  onTestFinished(() => link.mend() ?? void server.close())
  return link
}

/** Three ISPs, each a process with a disk, a store, a clock and a DNS server of its own. Each holds unpaid mail. */
export async function startCluster(context, store, megabytes) {
  // The cluster's time begins at noon on a Monday, so that a seed's windows end alike on any day.
  let lead = 7 * DAY - ((systemClock() - 4.5 * DAY) % (7 * DAY))
  const clock = () => systemClock() + lead
  const isps = await writeNodes(Object.keys(TOLLS))
  const sink = await startSink()
  const links = []
  for (const isp of isps) {
    const dir = scratchFolder()
    isp.disk = smallDisk(context, dir, megabytes)
    cpSync(isp.dir, dir, { recursive: true })
    isp.dir = dir
    isp.toll = TOLLS[isp.domain]
    isp.dns = await startDns()
    for (const other of isps.filter((one) => one !== isp)) {
      const link = await startLink(isp, other)
      links.push(link)
      isp.dns.records.push(
        txt(`_poebond.${other.domain}`, `v=poebond1; k=${other.key}; a=/ip4/127.0.0.1/tcp/${link.port}`),
      )
    }
    isp.dns.records.push(txt(`_poebond.${isp.domain}`, `v=poebond1; k=${isp.key}`))
    isp.listeners.gateway = isp.listeners.admin.replace(/\d+$/, (port) => Number(port) + 9)
    isp.configure({
      directory: { dns: true, dns_servers: [isp.dns.address], allow_private_addresses: true, static: {} },
      gateway: { listen: isp.listeners.gateway, next_hop: `127.0.0.1:${sink.port}` },
      spool: { deliver_to: `127.0.0.1:${sink.port}` },
      policy: { none: 'hold', hold_hours: 720 },
      // So low that senders reach them, and those with a wallet go on to pay from that.
      minting: { pool_at_risk: 12, pool_lost: 3 },
      toll: { share: isp.toll },
    })
    const folder = scratchFolder()
    const step = join(folder, 'step')
    writeFileSync(step, '')
    isp.stepClock = (seconds) => {
      writeFileSync(step, `${(lead + seconds) * 1000}`.padEnd(20), { flag: 'r+' })
      // The audit resets it. A step lasts less than a minute.
      isp.latestTime = Math.max(isp.latestTime ?? 0, clock() + seconds + MINUTE)
    }
    isp.stepClock(0)
    const preload = `${pathToFileURL(join(import.meta.dirname, 'preload.js'))}?${new URLSearchParams({ folder })}`
    isp.run = async () => {
      isp.process = await runNode(isp.dir, ['--import', preload])
      isp.store = isp.openStore(join(folder, 'store'))
    }
    isp.crash = async () => {
      expect(isp.process.child.exitCode, `${isp.domain} ended by itself`).toBe(null)
      await isp.process.kill('SIGKILL')
    }
    onTestFailed(() => console.error(isp.process?.output.stderr.slice(-3000)))
  }
  await Promise.all(isps.map(async (isp) => Object.assign(isp, await STORES[store](isp, context, megabytes))))
  await Promise.all(isps.map((isp) => isp.run()))
  function advanceTo(time) {
    lead += time - clock()
    for (const isp of isps) isp.stepClock(0)
  }
  return { isps, links, sink, clock, advanceTo }
}
