import { randomBytes } from 'node:crypto'
import { multiaddr } from '@multiformats/multiaddr'
import { expect, onTestFinished, test } from 'vitest'
import { silent } from '../../bonds/log.ts'
import { certifyHost } from '../../bonds/membership.ts'
import { networkOf } from '../../bonds/network.ts'
import { statementId } from '../../bonds/statement.ts'
import { encode } from '../../bonds/wire.ts'
import { write } from '../../cli/demo/cast.ts'
import { Exchanges } from '../../gossip/exchanges.ts'
import { createHost } from '../../gossip/host.ts'
import { batchShape, HELLO, LIST, topicOf } from '../../gossip/messages.ts'
import { systemClock } from '../../timing/clock.ts'
import { pledgeBy, sha256, signerFor, stampFor } from '../support/isps.ts'
import { startNodes } from '../support/testnet.ts'

const network = networkOf('test')
const topic = topicOf(network)
const signer = signerFor('m.test')
const domainStamp = await stampFor(signer, 'm.test', { now: systemClock(), on: network })

const pledge = (terms, by = signer) => pledgeBy(by, { from: systemClock(), on: network, ...terms })
const sighting = (name) => ({ kind: 'sighting', pledge: pledge({ bond: sha256(name) }), domainStamp })

/** A member with no node behind it, which publishes whatever it is told to and keeps what it hears. */
async function joinAsMember(isp) {
  const options = { seed: randomBytes(32), listen: '/ip4/127.0.0.1/tcp/0', crowded: true }
  const host = await createHost(options, topic, () => 1)
  const membership = {
    key: signer.key,
    signature: certifyHost(network, signer, host.peerId.toMultihash().bytes),
    domainStamp,
  }
  const exchanges = new Exchanges(host, { network, log: silent })
  await exchanges.serve(HELLO, async () => membership)
  await host.start()
  onTestFinished(() => host.stop())
  const { pubsub } = host.services
  const heard = []
  pubsub.addEventListener('message', ({ detail }) => heard.push(Buffer.from(detail.data)))
  pubsub.subscribe(topic)
  const { remotePeer } = await host.dial(multiaddr(isp.node.gossip.address))
  await expect.poll(() => pubsub.getMeshPeers(topic)).toHaveLength(1)
  await expect.poll(() => isp.node.gossip.peers().some(({ id }) => id.equals(host.peerId))).toBe(true)
  return {
    heard,
    batch: (statements, changes) =>
      encode(batchShape, { membership: { ...membership, ...changes }, statements }),
    publish: (data) => pubsub.publish(topic, data),
    ask: (exchange, request) => exchanges.ask(remotePeer, exchange, request),
  }
}

const knows = async (isp, statement) => Boolean(await isp.node.ledger.journal.read(statementId(statement)))

test('bad gossip is refused by name and goes no further, while good gossip is passed on', async () => {
  const [a] = await startNodes(['a.test'])
  const listener = await joinAsMember(a)
  const unheard = sighting('unheard')
  const cases = {
    malformed: () => Buffer.from('not CBOR at all'),
    'over-limit': () => Buffer.alloc(64 * 1024 + 1),
    'no-domain-stamp': ({ batch }) => batch([unheard], { domainStamp: undefined }),
    'bad-signature': ({ batch }) => batch([unheard], { signature: randomBytes(64) }),
    'no-conflict': ({ batch }) => batch([{ ...unheard, kind: 'conviction', other: pledge() }]),
    'wrong-key': ({ batch }) => batch([{ ...unheard, pledge: pledge({}, signerFor('stampless.test')) }]),
  }
  const tryCase = async ([reason, make]) => {
    const member = await joinAsMember(a)
    await member.publish(make(member))
    await a.hasLogged({ message: 'gossip refused', reason })
  }
  await Promise.all(Object.entries(cases).map(tryCase))

  const honest = await joinAsMember(a)
  const good = honest.batch([sighting('good')])
  await honest.publish(good)
  await expect.poll(() => listener.heard).toEqual([Buffer.from(good)])
  expect(await knows(a, unheard)).toBe(false)
  expect(await a.convicted()).toEqual([])
})

test('a request that makes no sense fails alone', async () => {
  const [a] = await startNodes(['a.test'])
  const member = await joinAsMember(a)
  await expect(member.ask({ ...LIST, request: { write: () => 7 } }, '')).rejects.toThrow()
  await a.hasLogged({ message: 'request not answered', error: expect.stringContaining('malformed') })
  expect(await member.ask(LIST, '')).toEqual({ ids: [], cursor: '' })
})

test('gossip holds no address, subject or digest of a message', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  const listener = await joinAsMember(b)
  await a.addBonds(1)
  const letter = await write(a, b, 'Confidential')
  await b.node.desk.settle(letter, 'forfeit')
  const overheard = () => Buffer.concat(listener.heard)
  await expect.poll(() => overheard().includes('revocation')).toBe(true)
  for (const secret of ['user@', 'Confidential', Buffer.from(letter.message.digest, 'hex')]) {
    expect(overheard().includes(secret)).toBe(false)
  }
})
