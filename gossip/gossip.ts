import './shim.ts'
import type { Key } from '../bonds/keys.ts'
import { certifyHost, type Membership } from '../bonds/membership.ts'
import type { Statement } from '../bonds/statement.ts'
import type { Seconds } from '../bonds/time.ts'
import { Recurring } from '../timing/recurring.ts'
import { CatchUp, serveJournal } from './catch-up.ts'
import { Courier } from './courier.ts'
import { Dialler } from './dialler.ts'
import { Exchanges } from './exchanges.ts'
import type { Channel, Home } from './home.ts'
import { createHost, type HostOptions } from './host.ts'
import { ALSO, CLOCK, HELLO, topicOf } from './messages.ts'
import { type Peer, Peers } from './peers.ts'
import { type Pace, PEERS_WANTED } from './settings.ts'
import { Topic } from './topic.ts'

export interface Gossip {
  /** The multiaddr on which it listens. */
  readonly address: string
  /** The connected hosts of ISPs that are not convicted. */
  peers(): Peer[]
  /** How far ahead of ours the clock is of each of some members that answered. */
  compareClocks(): Promise<Seconds[]>
  publish(statement: Statement): void
  convict(key: Key): void
  /** Starts to carry a kind of parcel. Resolves to the function that says that its outbox has something new. */
  open<Contents>(channel: Channel<Contents>): Promise<() => void>
  /** There is a new domain to dial, or a key's standing has changed. */
  findPeers(): void
  stop(): Promise<void>
}

/** Joins the network. It resolves once it listens, with or without peers. */
export async function startGossip(home: Home, options: HostOptions & Pace): Promise<Gossip> {
  const { network, signer, log } = home
  /** The rounds that have something to do with each new peer. */
  const visits: Recurring[] = []
  const host = await createHost(options, topicOf(network), (id) => peers.standing(id))
  const exchanges = new Exchanges(host, home)
  const peers: Peers = new Peers(host, home, exchanges, () => {
    for (const round of visits) round.soon()
  })
  const signature = certifyHost(network, signer, host.peerId.toMultihash().bytes)
  const membership = async (): Promise<Membership> => ({
    key: signer.key,
    signature,
    domainStamp: await home.domainStamp(),
  })
  const topic = new Topic(host, home, options, membership)
  const dialler = new Dialler(host, home, peers, options)

  await exchanges.serve(HELLO, membership)
  await exchanges.serve(ALSO, async (key) => {
    const other = home.otherKeys?.find((one) => one.key === key)
    return other && certifyHost(network, other, host.peerId.toMultihash().bytes)
  })
  await exchanges.serve(CLOCK, async () => home.clock())
  await serveJournal(home, exchanges)
  await host.start()
  topic.join()

  const eachRound = (name: string, task: (signal: AbortSignal) => Promise<void>): Recurring =>
    new Recurring(name, options.roundInterval, log, task)
  const dialling = eachRound('finding peers', (signal) => peers.refresh().then(() => dialler.fillUp(signal)))
  const catchUp = new CatchUp(home, exchanges)
  visits.push(eachRound('catching up', (signal) => catchUp.round(peers.inGoodStanding(), signal)))

  return {
    address: String(host.getMultiaddrs()[0]),
    peers: () => peers.inGoodStanding(),
    async compareClocks() {
      const members = peers.inGoodStanding().filter(({ key, stamp }) => stamp && key !== signer.key)
      const ask = async ({ id }: Peer): Promise<Seconds> =>
        (await exchanges.ask(id, CLOCK, {})) - home.clock()
      const answers = await Promise.allSettled(members.slice(0, PEERS_WANTED).map(ask))
      return answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value : []))
    },
    publish: (statement) => topic.publish(statement),
    convict: (key) => peers.convict(key),
    async open(channel) {
      const courier = new Courier(channel, { exchanges, peers, dialler, log })
      await courier.serve()
      const round = eachRound(`sending each ${channel.name}`, (signal) => courier.setOut(signal))
      visits.push(round)
      return () => round.soon()
    },
    findPeers: () => dialling.soon(),
    async stop() {
      const stopped = [dialling, ...visits].map((round) => round.stop())
      await topic.flush()
      await host.stop()
      await Promise.all(stopped)
    },
  }
}
