import { expect, test } from 'vitest'
import { must } from '../../base/refusal.ts'
import { bondReleaseShape } from '../../bonds/parcel.ts'
import { signRelease } from '../../bonds/pledge.ts'
import { statementId } from '../../bonds/statement.ts'
import { parcelsOf } from '../../gossip/messages.ts'
import { PEERS_WANTED } from '../../gossip/settings.ts'
import { sha256 } from '../support/isps.ts'
import { bareHost, network, sighting } from '../support/member.ts'
import { writeNodes } from '../support/testnet.ts'

const RELEASES = parcelsOf({ name: 'release', shape: bondReleaseShape })
const bareHosts = (name, count, options) =>
  Promise.all(Array.from({ length: count }, (_, n) => bareHost(`${name}${n}.test`, options)))
const listed = (hosts) => ({
  static: Object.fromEntries(hosts.map(({ domain, listing }) => [domain, listing])),
})
const connected = (hosts) => hosts.filter((host) => host.isConnected()).length

test('at the limit an idle peer makes room, so that every ISP can deliver its release', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ gossip: { max_connections: 16 } }).start()
  await a.addBonds(40)
  const receivers = await bareHosts('r', 40)
  for (const { user, key, signer, dial } of receivers) {
    const letter = { sender: a.user, recipient: user, receiver: key, messageId: key, digest: sha256(key) }
    const { pledge } = must(await a.node.ledger.pledge(letter))
    const ask = await dial(a)
    await ask(RELEASES, [{ bond: pledge.bond, release: signRelease(network, signer, pledge.id) }])
  }
  expect(await a.balance()).toMatchObject({ free: 40 })
  await expect.poll(() => connected(receivers)).toBe(16)
})

test('hosts that cost nothing push out each other, and not members', async () => {
  const [a] = await writeNodes(['a.test'])
  await a.configure({ gossip: { max_connections: 16 } }).start()
  const members = await bareHosts('m', 10)
  for (const member of members) await member.dial(a)
  await a.hasPeers(10)
  const listeners = await bareHosts('l', 20, { stamped: false })
  for (const listener of listeners) await listener.dial(a)
  await expect.poll(() => connected(listeners)).toBe(6)
  expect(connected(members)).toBe(10)
})

test('connections that were made for one errand close, and the chosen peers stay', async () => {
  const [a] = await writeNodes(['a.test'])
  const others = await bareHosts('o', 14)
  await a.configure({ directory: listed(others) }).start()
  for (const { key, domain } of others)
    expect(await a.node.gossip.reach(key, domain, new AbortController().signal)).toBeDefined()
  await a.hasLogged({ message: 'connection closed', cause: 'idle' })
  await expect.poll(() => connected(others)).toBe(PEERS_WANTED)
})

test('a node whose chosen peers pass nothing on finds one that does', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const droppers = await bareHosts('d', PEERS_WANTED)
  const listing = { keys: [b.key], addresses: [`/ip4/${b.listeners.gossip.replace(':', '/tcp/')}`] }
  await a.configure({ directory: listed([...droppers, { domain: 'b.test', listing }]) }).start()
  await a.hasPeers(PEERS_WANTED)
  await b.configure({ directory: listed([]) }).start()
  const news = sighting('news')
  await b.node.ledger.hear(news)
  await expect.poll(() => a.node.ledger.journal.read(statementId(news)), { timeout: 30_000 }).toBeDefined()
  await expect.poll(() => connected(droppers)).toBe(PEERS_WANTED - 1)
  expect(a.node.gossip.peers().map(({ key }) => key)).toContain(b.key)
})
