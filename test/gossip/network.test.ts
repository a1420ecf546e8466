import { Readable } from 'node:stream'
import { expect, test } from 'vitest'
import { DAY, systemClock } from '../../base/time.ts'
import { cheat, write } from '../../cli/commands/demo/isps.ts'
import { startDns, useDns } from '../support/dns.ts'
import { startNodes, writeNodes } from '../support/testnet.ts'

async function doublePledge(rogue, ...victims) {
  const [stamp] = await rogue.addBonds(1)
  for (const victim of victims) await victim.node.postage.check(await cheat(rogue, victim, 'Act now', stamp))
}

async function settle(isp, letter, action) {
  expect(await isp.node.postage.settle(letter, action)).toEqual(['bond'])
}

test('a bond pledged to two ISPs convicts its origin at a third', async () => {
  const [a, b, c, rogue] = await startNodes(['a.test', 'b.test', 'c.test', 'rogue.test'])
  await doublePledge(rogue, a, b)
  for (const isp of [a, b, c]) await expect.poll(() => isp.convicted()).toEqual(['rogue.test'])
  await c.hasPeers(2)
  const [fresh] = await rogue.addBonds(1)
  expect(await c.node.postage.check(await cheat(rogue, c, 'Again', fresh))).toMatchObject([
    { reason: 'convicted' },
  ])
})

test('a node that was down learns of a revocation and a conviction from a peer that only heard of them', async () => {
  const [a, b, c, witness, rogue] = await startNodes(['a.test', 'b.test', 'c.test', 'd.test', 'rogue.test'])
  await a.addBonds(1)
  const letter = await write(a, b, 'Buy now')
  await a.stop()

  await settle(b, letter, 'forfeit')
  await doublePledge(rogue, b, c)
  await witness.hasLogged({ message: 'revocation' })
  await witness.hasLogged({ message: 'conviction' })
  // After this restart, nothing of either is left in any gossipsub cache.
  await Promise.all([b, c, witness, rogue].map((isp) => isp.stop()))
  await witness.start()
  await a.start()

  await expect.poll(() => a.convicted()).toEqual(['rogue.test'])
  await expect.poll(() => a.balance()).toMatchObject({ inUse: 0, revoked: 1 })
})

test('catching up goes through many pages, and past what a peer said while its clock was ahead', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const ahead = { a: 0, b: 10 * DAY }
  a.clock = () => systemClock() + ahead.a
  b.clock = () => systemClock() + ahead.b
  await Promise.all([a.start(), b.start()])
  await b.addBonds(1)
  await settle(b, await write(b, b, 'From the future'), 'forfeit')
  ahead.b = 0
  await a.addBonds(300)
  const letters = await Promise.all(Array.from({ length: 300 }, () => write(a, b, 'Buy now')))
  await a.stop()
  await Promise.all(letters.map((letter) => settle(b, letter, 'forfeit')))
  await b.stop()
  await Promise.all([a.start(), b.start()])
  await expect.poll(() => a.balance()).toMatchObject({ inUse: 0, revoked: 300 })

  const revocations = () => Readable.from(a.node.ledger.revoked()).toArray()
  await expect.poll(revocations).toHaveLength(300)
  ahead.a = 10 * DAY
  await expect.poll(revocations).toHaveLength(301)
})

test('a release waits through restarts for an origin that is down, and goes to nobody else', async () => {
  const [a, b, c] = await startNodes(['a.test', 'b.test', 'c.test'])
  await a.addBonds(1)
  const letter = await write(a, b, 'Lunch?')
  await a.stop()
  await settle(b, letter, 'refund')
  await b.stop()
  const offered = []
  c.node.ledger.wallet.release = async (bond) => void offered.push(bond)
  await b.start()
  await b.hasPeers(1)
  await a.start()
  await expect.poll(() => a.balance()).toMatchObject({ free: 1, inUse: 0 })
  await expect.poll(() => b.node.ledger.outbox.firstForEachOrigin()).toEqual([])
  expect(offered).toEqual([])
})

test('nodes that met through a bootstrap host find each other again without it', async () => {
  const [bootstrap, a, b] = await writeNodes(['bootstrap.test', 'a.test', 'b.test'])
  useDns(await startDns(), [bootstrap, a, b])
  await bootstrap.start()
  for (const isp of [a, b]) await isp.configure({ gossip: { peers: ['bootstrap.test'] } }).start()
  await bootstrap.hasPeers(2)
  await a.addBonds(1)
  await settle(b, await write(a, b, 'Lunch?'), 'refund')
  await a.hasPeers(2)

  await Promise.all([bootstrap, a, b].map((isp) => isp.stop()))
  await Promise.all([a.start(), b.start()])
  await expect.poll(() => a.node.gossip.peers().map(({ key }) => key)).toEqual([b.key])
})

test('nodes of different networks do not become peers, or take each other’s bonds', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await a.start()
  await b.configure({ network: { name: 'other' } }).start()
  await a.addBonds(1)
  expect(await b.node.postage.check(await write(a, b, 'Hello'))).toMatchObject([{ reason: 'bad-signature' }])
  await b.hasLogged({ message: 'peer not reached', domain: 'a.test' })
  expect(b.node.gossip.peers()).toEqual([])
})

test('nodes stop at any moment of meeting each other', async () => {
  const nodes = await writeNodes(['a.test', 'b.test', 'c.test', 'd.test'])
  for (let round = 0; round < 5; round++) {
    for (const isp of nodes) await isp.start()
    await Promise.all(nodes.map((isp) => isp.stop()))
  }
  for (const isp of nodes) await isp.start()
  for (const isp of nodes) await isp.hasPeers(3)
})
