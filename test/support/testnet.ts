import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'smol-toml'
import { expect, onTestFinished } from 'vitest'
import { must } from '../../base/refusal.ts'
import { startNode } from '../../node/start.ts'
import { LISTENERS, listenersFrom, PORTS_PER_NODE, writeTestnet } from '../../node/testnet/write.ts'
import { scratchFolder } from './cli.ts'
import { freePorts } from './ports.ts'

/** One node of a test network, run in this process. Its log collects in `logged`. */
class TestNode {
  logged = []

  constructor(written, clock) {
    Object.assign(this, written, { clock, user: `user@${written.domain}` })
  }

  /** Edits the config file. A section's settings are merged with those that it has. */
  configure(changes) {
    const path = join(this.dir, 'poebond.toml')
    const settings = parse(readFileSync(path, 'utf8'))
    for (const [name, value] of Object.entries(changes)) {
      settings[name] = value.constructor === Object ? { ...settings[name], ...value } : value
    }
    writeFileSync(path, stringify(settings))
    return this
  }

  async start() {
    const write = (level) => (fields, message) => this.logged.push({ level, message, ...fields })
    const log = Object.fromEntries(['debug', 'info', 'warn', 'error'].map((level) => [level, write(level)]))
    this.node = await startNode(this.dir, { log, clock: this.clock })
    return this
  }

  async stop() {
    await this.node?.stop()
    this.node = undefined
  }

  async addBonds(count, owner = this.user) {
    const { mint } = await import('../../minting/mint.ts')
    const stamps = []
    while (stamps.length < count) stamps.push(await mint(must(this.node.deposits.orderFor(owner))))
    for (const stamp of stamps) must(await this.node.deposits.take(stamp))
    return stamps
  }

  balance(owner = this.user) {
    return this.node.ledger.wallet.balance(owner)
  }

  async convicted() {
    return (await this.node.status()).convicted.map(({ domain }) => domain)
  }

  hasPeers(count) {
    return expect.poll(() => this.node.gossip.peers().length).toBe(count)
  }

  hasLogged(entry) {
    return expect.poll(() => this.logged).toContainEqual(expect.objectContaining(entry))
  }

  /** Calls the admin API. */
  async call(route, { json, ...init } = {}) {
    const token = readFileSync(join(this.dir, 'admin.token'), 'utf8').trim()
    const response = await fetch(`http://${this.listeners.admin}${route}`, {
      method: json || init.body ? 'POST' : 'GET',
      body: json && JSON.stringify(json),
      ...init,
      headers: {
        authorization: `Bearer ${token}`,
        ...(json && { 'content-type': 'application/json' }),
        ...init.headers,
      },
    })
    return { status: response.status, ...(await response.json()) }
  }
}

/** Nodes that are written but not started. All are stopped when the test ends. */
export async function writeNodes(domains, { clock, ...options } = {}) {
  const basePort = await freePorts(domains.length * 10)
  const written = await writeTestnet(scratchFolder(), { domains, basePort, clock, ...options })
  const nodes = written.map((one) => new TestNode(one, clock))
  onTestFinished(() => Promise.all(nodes.map((node) => node.stop())))
  return nodes
}

/** The node in a folder that was written elsewhere, with ports of its own and not started. */
export async function nodeIn(dir, { domain, key, clock }) {
  const port = await freePorts(PORTS_PER_NODE)
  const listeners = Object.entries(LISTENERS).map(([listener, index]) => [
    listener,
    `127.0.0.1:${port + index}`,
  ])
  const node = new TestNode({ domain, key, dir, listeners: Object.fromEntries(listeners) }, clock)
  onTestFinished(() => node.stop())
  return node.configure(listenersFrom(port))
}

export async function startNodes(domains, options) {
  const nodes = await writeNodes(domains, options)
  for (const node of nodes) await node.start()
  return nodes
}
