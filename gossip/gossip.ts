import './shim.ts'
import { Recurring } from '../base/recurring.ts'
import type { Seconds } from '../base/time.ts'
import type { Key } from '../bonds/keys.ts'
import { certifyHost, type Membership } from '../bonds/membership.ts'
import type { Statement } from '../bonds/statement.ts'
import { CatchUp, serveJournal } from './catch-up.ts'
import { Connections } from './connections.ts'
import { Dialler } from './dialler.ts'
import { Exchanges } from './exchanges.ts'
import { createHost, type HostOptions } from './host.ts'
import type { Channel, LocalNode } from './local-node.ts'
import { ALSO, CLOCK, FEATURES_CHANGED, FEATURES_REQUEST, HELLO, topicsOf } from './messages.ts'
import { openChannel } from './parcels.ts'
import { type Peer, Peers } from './peers.ts'
import { type Pace, PEERS_WANTED } from './settings.ts'
import { joinTopics } from './topic.ts'

export interface Gossip {
  /** The multiaddr on which it listens. */
  readonly address: string
  /** The connected hosts of ISPs that are not convicted. */
  peers(): Peer[]
  /** A host of this key, with its features as they are now. It is dialled at the domain's addresses if none is connected. */
  reach(key: Key, domain: string, signal: AbortSignal): Promise<Peer | undefined>
  /** How far ahead of ours the clock is of each of some members that answered. */
  compareClocks(): Promise<Seconds[]>
  /** Tells the connected hosts that our features may have changed. */
  announce(): Promise<void>
  publish(statement: Statement): void
  convict(key: Key): void
  /** Starts to carry a kind of parcel. Resolves to the function that says that its outbox has something new. */
  open<Contents, Answer extends object = never>(channel: Channel<Contents, Answer>): Promise<() => void>
  /** There is a new domain to dial, or a key has been blocked or pardoned. */
  findPeers(): void
  stop(): Promise<void>
}

/** Joins the network. It resolves once it listens, with or without peers. */
export async function startGossip(node: LocalNode, options: HostOptions & Pace): Promise<Gossip> {
  const { network, signer, log } = node
  /** These rounds also run at once when a new peer has been greeted. */
  const peerRounds: Recurring[] = []
  const host = await createHost(options, topicsOf(network), (id) => peers.score(id))
  const exchanges = new Exchanges(host, node)
  const onGreeted = (): void => {
    for (const round of peerRounds) round.soon()
  }
  const peers: Peers = new Peers({ host, node, exchanges, onGreeted })
  const signature = certifyHost(network, signer, host.peerId.toMultihash().bytes)
  const membership = async (): Promise<Membership> => ({
    key: signer.key,
    signature,
    domainStamp: await node.domainStamp(),
  })
  const connections = new Connections({ host, peers, log, limits: options })
  const dialler = new Dialler({ host, node, peers, connections, pace: options })

  await exchanges.serve(HELLO, membership)
  await exchanges.serve(ALSO, async (key) => {
    const other = node.otherKeys?.find((one) => one.key === key)
    return other && certifyHost(network, other, host.peerId.toMultihash().bytes)
  })
  await exchanges.serve(FEATURES_REQUEST, async () => node.features)
  await exchanges.serve(FEATURES_CHANGED, (_, id) => peers.updateFeatures({ id }).then(() => ({})))
  await exchanges.serve(CLOCK, async () => node.clock())
  await serveJournal(node, exchanges)
  await host.start()
  const batches = joinTopics({ host, node, pace: options, connections, membership })

  const eachRound = (name: string, task: (signal: AbortSignal) => Promise<void>): Recurring =>
    new Recurring(name, options.roundInterval, log, task)
  const dialling = eachRound('finding peers', async (signal) => {
    await peers.refresh()
    connections.closeIdle()
    await dialler.fillUp(signal)
  })
  const catchUp = new CatchUp({ node, exchanges, connections })
  peerRounds.push(eachRound('catching up', (signal) => catchUp.round(signal)))

  return {
    address: String(host.getMultiaddrs()[0]),
    peers: () => peers.unconvicted(),
    async reach(key, domain, signal) {
      const connected = await peers.hostOf(key, domain)
      await (connected ? peers.updateFeatures(connected) : dialler.reach(domain, signal, true))
      return peers.hostOf(key, domain)
    },
    async compareClocks() {
      const members = peers.unconvicted().filter(({ key, stamp }) => stamp && key !== signer.key)
      const ask = async ({ id }: Peer): Promise<Seconds> =>
        (await exchanges.ask(id, CLOCK, {})) - node.clock()
      const answers = await Promise.allSettled(members.slice(0, PEERS_WANTED).map(ask))
      return answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []))
    },
    async announce() {
      await Promise.allSettled(peers.all().map(({ id }) => exchanges.ask(id, FEATURES_CHANGED, {})))
    },
    publish: (statement) => batches.add(statement),
    convict: (key) => peers.convict(key),
    async open(channel) {
      const sendAll = await openChannel(channel, { exchanges, peers, dialler, connections, log })
      const round = eachRound(`sending each ${channel.name}`, sendAll)
      peerRounds.push(round)
      return () => round.soon()
    },
    findPeers: () => dialling.soon(),
    async stop() {
      const stopped = [dialling, ...peerRounds].map((round) => round.stop())
      await batches.flush()
      await host.stop()
      await Promise.all(stopped)
    },
  }
}
