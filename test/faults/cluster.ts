import { once } from 'node:events'
import { cpSync, writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { scratchFolder } from '../support/cli.ts'
import { startDns, txt } from '../support/dns.ts'
import { freePorts } from '../support/ports.ts'
import { startSink } from '../support/postfix.ts'
import { runNode } from '../support/processes.ts'
import { smallDisk } from '../support/small-disk.ts'
import { writeNodes } from '../support/testnet.ts'

/** Loaded before the node, to step its clock by as many milliseconds as a file says. */
const steppedClock = (file) => `
  import { readFileSync, watch } from 'node:fs'
  const read = () => Number(readFileSync(${JSON.stringify(file)}, 'utf8'))
  let step = read()
  watch(${JSON.stringify(file)}, () => { step = read() }).unref()
  const now = Date.now
  Date.now = () => now() + step`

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

/** Three ISPs, each a process with a disk, a clock and a DNS server of its own. Each holds unpaid mail. */
export async function startCluster(context, megabytes) {
  const isps = await writeNodes(['a.test', 'b.test', 'c.test'])
  const sink = await startSink()
  const links = []
  for (const isp of isps) {
    const dir = scratchFolder()
    isp.disk = smallDisk(context, dir, megabytes)
    cpSync(isp.dir, dir, { recursive: true })
    isp.dir = dir
    isp.dns = await startDns()
    for (const other of isps.filter((one) => one !== isp)) {
      const link = await startLink(isp, other)
      links.push(link)
      isp.dns.records.push(
        txt(`_poebond.${other.domain}`, `v=poebond1; k=${other.key}; a=/ip4/127.0.0.1/tcp/${link.port}`),
      )
    }
    isp.listeners.gateway = isp.listeners.admin.replace(/\d+$/, (port) => Number(port) + 9)
    isp.configure({
      directory: { dns: true, dns_servers: [isp.dns.address], allow_private_addresses: true, static: {} },
      gateway: { listen: isp.listeners.gateway, next_hop: `127.0.0.1:${sink.port}` },
      spool: { deliver_to: `127.0.0.1:${sink.port}` },
      policy: { none: 'hold', hold_hours: 720 },
    })
    const clock = join(scratchFolder(), 'step')
    isp.stepClock = (seconds) => writeFileSync(clock, `${seconds * 1000}`.padEnd(20), { flag: 'r+' })
    writeFileSync(clock, '0')
    const flags = ['--import', `data:text/javascript,${encodeURIComponent(steppedClock(clock))}`]
    isp.run = async () => {
      isp.process = await runNode(isp.dir, flags)
    }
    isp.crash = async () => {
      expect(isp.process.child.exitCode, `${isp.domain} ended by itself`).toBe(null)
      await isp.process.kill('SIGKILL')
    }
    onTestFailed(() => console.error(isp.process?.output.stderr.slice(-3000)))
  }
  await Promise.all(isps.map((isp) => isp.run()))
  return { isps, links, sink }
}
