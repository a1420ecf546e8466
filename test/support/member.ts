import { randomBytes } from 'node:crypto'
import { multiaddr } from '@multiformats/multiaddr'
import { expect, onTestFinished } from 'vitest'
import { silent } from '../../base/log.ts'
import { systemClock } from '../../base/time.ts'
import { certifyHost } from '../../bonds/membership.ts'
import { networkOf } from '../../bonds/network.ts'
import { encode } from '../../bonds/wire.ts'
import { Exchanges } from '../../gossip/exchanges.ts'
import { createHost } from '../../gossip/host.ts'
import { batchShape, HELLO, topicOf } from '../../gossip/messages.ts'
import { pledgeBy, sha256, signerFor, stampFor } from './isps.ts'

export const network = networkOf('test')
const topic = topicOf(network)
const signer = signerFor('m.test')
export const domainStamp = await stampFor(signer, 'm.test', { now: systemClock(), on: network })

export const pledge = (terms, by = signer) => pledgeBy(by, { from: systemClock(), on: network, ...terms })
export const sighting = (name) => ({ kind: 'sighting', pledge: pledge({ bond: sha256(name) }), domainStamp })

/** A libp2p host that greets as this signer's. */
async function startHost(signer, domainStamp) {
  const options = {
    seed: randomBytes(32),
    listen: '/ip4/127.0.0.1/tcp/0',
    crowded: true,
    maxConnections: 300,
  }
  const host = await createHost(options, [topic], () => 1)
  const membership = {
    key: signer.key,
    signature: certifyHost(network, signer, host.peerId.toMultihash().bytes),
    domainStamp,
  }
  const exchanges = new Exchanges(host, { network, log: silent })
  await exchanges.serve(HELLO, async () => membership)
  await host.start()
  onTestFinished(() => host.stop())
  return { host, membership, exchanges }
}

/** A member with no node behind it, which publishes whatever it is told to and keeps what it hears. */
export async function joinAsMember(isp) {
  const { host, membership, exchanges } = await startHost(signer, domainStamp)
  const { pubsub } = host.services
  const heard = []
  pubsub.addEventListener('message', ({ detail }) => heard.push(Buffer.from(detail.data)))
  pubsub.subscribe(topic)
  const { remotePeer } = await host.dial(multiaddr(`/ip4/${isp.listeners.gossip.replace(':', '/tcp/')}`))
  await expect.poll(() => pubsub.getMeshPeers(topic)).toHaveLength(1)
  await expect.poll(() => isp.node?.gossip.peers().some(({ id }) => id.equals(host.peerId))).not.toBe(false)
  return {
    heard,
    membership,
    leave: () => host.stop(),
    batch: (statements, changes) =>
      encode(batchShape, { membership: { ...membership, ...changes }, statements }),
    publish: (data) => pubsub.publish(topic, data),
    ask: (exchange, request) => exchanges.ask(remotePeer, exchange, request),
  }
}

/** Another ISP's host, with a key of its own, which answers as a released node does and passes nothing on. */
export async function bareHost(domain, { stamped = true } = {}) {
  const signer = signerFor(domain)
  const stamp = stamped ? await stampFor(signer, domain, { now: systemClock(), on: network }) : undefined
  const { host, exchanges } = await startHost(signer, stamp)
  return {
    ...{ domain, signer, exchanges, user: `user@${domain}`, key: signer.key },
    listing: { keys: [signer.key], addresses: [String(host.getMultiaddrs()[0]).replace(/\/p2p.*/, '')] },
    leave: () => host.stop(),
    isConnected: () => host.getConnections().length > 0,
    async dial(isp) {
      const { remotePeer } = await host.dial(multiaddr(`/ip4/${isp.listeners.gossip.replace(':', '/tcp/')}`))
      return (exchange, request) => exchanges.ask(remotePeer, exchange, request)
    },
  }
}
