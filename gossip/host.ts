import './shim.ts'
import { generateKeyPairFromSeed } from '@libp2p/crypto/keys'
import { type GossipSub, gossipsub } from '@libp2p/gossipsub'
import { createTopicScoreParams } from '@libp2p/gossipsub/score'
import { identify } from '@libp2p/identify'
import type { Libp2p } from '@libp2p/interface'
import { noise } from '@libp2p/noise'
import { tcp } from '@libp2p/tcp'
import { yamux } from '@libp2p/yamux'
import { createLibp2p } from 'libp2p'
import { MAX_REPLY_BYTES, MESH_DEGREE } from './settings.ts'

export type Host = Libp2p<{ pubsub: GossipSub }>

export interface HostOptions {
  /** The 32 secret bytes of this host's own libp2p identity. */
  readonly seed: Uint8Array
  /** A multiaddr. */
  readonly listen: string
  /** Lifts the defences against many peers on one IP address, as a test network on loopback needs. */
  readonly crowded: boolean
  readonly maxConnections: number
}

/** What a peer's membership adds to its gossipsub score. Below 0 it has no place in the mesh. */
export const MEMBERSHIP_SCORE = { member: 1, ungreeted: 0, listener: -1, convicted: -1000 } as const

/** One invalid message outweighs a spotless record, and three get a peer ignored for about an hour. */
const TOPIC_SCORE = createTopicScoreParams({
  topicWeight: 1,
  timeInMeshWeight: 0.01,
  timeInMeshQuantum: 10_000,
  timeInMeshCap: 100,
  firstMessageDeliveriesWeight: 0.1,
  firstMessageDeliveriesDecay: 0.99,
  firstMessageDeliveriesCap: 40,
  // A quiet network is a healthy one, so no peer is marked down for having nothing to deliver.
  meshMessageDeliveriesWeight: 0,
  meshFailurePenaltyWeight: 0,
  invalidMessageDeliveriesWeight: -30,
  invalidMessageDeliveriesDecay: 0.9998,
})

/** A libp2p node that has not been started. It discovers and dials nothing by itself. */
export async function createHost(
  { seed, listen, crowded, maxConnections }: HostOptions,
  topics: readonly string[],
  membershipScore: (peer: string) => number,
): Promise<Host> {
  return createLibp2p({
    start: false,
    privateKey: await generateKeyPairFromSeed('Ed25519', seed),
    // Elsewhere "::" means every address, but libp2p opens it for IPv6 alone.
    addresses: { listen: [...new Set([listen, listen.replace('/ip6/::/', '/ip4/0.0.0.0/')])] },
    transports: [tcp()],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux()],
    connectionManager: {
      // At its own limit libp2p turns newcomers away. So that lies above ours, at which another peer makes room.
      maxConnections: 2 * maxConnections,
      ...(crowded && { inboundConnectionThreshold: 1000, maxIncomingPendingConnections: 1000 }),
    },
    services: {
      identify: identify(),
      pubsub: gossipsub({
        globalSignaturePolicy: 'StrictSign',
        fallbackToFloodsub: false,
        allowPublishToZeroTopicPeers: true,
        allowedTopics: [...topics],
        D: MESH_DEGREE,
        maxInboundDataLength: MAX_REPLY_BYTES,
        maxOutboundBufferSize: 4 * MAX_REPLY_BYTES,
        decodeRpcLimits: {
          maxSubscriptions: 16,
          maxMessages: 512,
          maxIhaveMessageIDs: 5000,
          maxIwantMessageIDs: 5000,
          maxIdontwantMessageIDs: 512,
          maxControlMessages: 64,
          maxPeerInfos: 0,
        },
        scoreParams: {
          topics: Object.fromEntries(topics.map((topic) => [topic, TOPIC_SCORE])),
          topicScoreCap: 5,
          appSpecificScore: membershipScore,
          // A listener's -6 stays below 0 with the best record, and above the -10 at which it would hear nothing.
          appSpecificWeight: 6,
          ...(crowded && { IPColocationFactorWeight: 0 }),
        },
        scoreThresholds: { gossipThreshold: -10, publishThreshold: -50, graylistThreshold: -130 },
      }),
    },
  })
}
