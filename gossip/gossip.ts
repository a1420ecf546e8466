import './shim.ts'
import type { Key } from '../bonds/keys.ts'
import { certifyHost, type Membership } from '../bonds/membership.ts'
import type { Statement } from '../bonds/statement.ts'
import { Recurring } from '../timing/recurring.ts'
import { catchUp, serveJournal } from './catch-up.ts'
import { Dialler } from './dialler.ts'
import { Exchanges } from './exchanges.ts'
import type { Home } from './home.ts'
import { createHost, type HostOptions } from './host.ts'
import { HELLO, topicOf } from './messages.ts'
import { type Peer, Peers } from './peers.ts'
import { Courier, serveReleases } from './releases.ts'
import type { Pace } from './settings.ts'
import { Topic } from './topic.ts'

export interface Gossip {
  /** The multiaddr on which it listens. */
  readonly address: string
  /** The connected hosts of ISPs that are not convicted. */
  peers(): Peer[]
  publish(statement: Statement): void
  convict(key: Key): void
  /** The outbox has something new. */
  sendReleases(): void
  /** There is a new domain to dial. */
  findPeers(): void
  stop(): Promise<void>
}

/** Joins the network. It resolves once it listens, with or without peers. */
export async function startGossip(home: Home, options: HostOptions & Pace): Promise<Gossip> {
  const { network, signer, log } = home
  const rounds: Record<string, Recurring | undefined> = {}
  const host = await createHost(options, topicOf(network), (id) => peers.standing(id))
  const exchanges = new Exchanges(host, home)
  const peers: Peers = new Peers(host, home, exchanges, () => {
    rounds.reading?.soon()
    rounds.releasing?.soon()
  })
  const signature = certifyHost(network, signer, host.peerId.toMultihash().bytes)
  const membership = async (): Promise<Membership> => ({
    key: signer.key,
    signature,
    domainStamp: await home.domainStamp(),
  })
  const topic = new Topic(host, home, options, membership)
  const dialler = new Dialler(host, home, peers, options)
  const courier = new Courier(home, exchanges, peers, dialler)

  await exchanges.serve(HELLO, membership)
  await serveJournal(home, exchanges)
  await serveReleases(home, exchanges)
  await host.start()
  topic.join()

  const eachRound = (name: string, task: (signal: AbortSignal) => Promise<void>): Recurring =>
    new Recurring(name, options.roundInterval, log, task)
  rounds.dialling = eachRound('finding peers', (signal) => peers.refresh().then(() => dialler.fillUp(signal)))
  rounds.reading = eachRound('catching up', (signal) =>
    catchUp(home, exchanges, peers.inGoodStanding(), signal),
  )
  rounds.releasing = eachRound('sending releases', (signal) => courier.setOut(signal))

  return {
    address: String(host.getMultiaddrs()[0]),
    peers: () => peers.inGoodStanding(),
    publish: (statement) => topic.publish(statement),
    convict: (key) => peers.convict(key),
    sendReleases: () => rounds.releasing?.soon(),
    findPeers: () => rounds.dialling?.soon(),
    async stop() {
      const stopped = Object.values(rounds).map((round) => round?.stop())
      await topic.flush()
      await host.stop()
      await Promise.all(stopped)
    },
  }
}
