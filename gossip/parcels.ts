import { messageOf } from '../base/fault.ts'
import type { Log } from '../base/log.ts'
import { Refusal } from '../base/refusal.ts'
import type { Key } from '../bonds/keys.ts'
import type { Addressed } from '../bonds/parcel.ts'
import type { Connections } from './connections.ts'
import type { Dialler } from './dialler.ts'
import type { Exchanges } from './exchanges.ts'
import type { Channel } from './local-node.ts'
import { parcelsOf } from './messages.ts'
import type { Peers } from './peers.ts'
import { MAX_STATEMENTS } from './settings.ts'

// Parcels go to a host of the ISP that they are for, and to nobody else. The simulator uses the first two functions too.

type Answers<Answer> = readonly (Answer | string | undefined)[]

/** Takes in the parcels that another ISP has brought. Each gets its answer, or the reason why it was refused. */
export function acceptParcels<Contents, Answer extends object>(
  channel: Channel<Contents, Answer>,
  parcels: readonly Contents[],
): Promise<Answers<Answer>> {
  return Promise.all(
    parcels.map(async (contents) => {
      const answer = await channel.accept(contents)
      return answer instanceof Refusal ? answer.reason : answer
    }),
  )
}

/** Sends all the parcels that wait for one ISP, as many at a time as a request holds. */
export async function drainOutbox<Contents, Answer extends object>(
  { outbox }: Channel<Contents, Answer>,
  origin: Key,
  send: (parcels: readonly Contents[]) => Promise<Answers<Answer>>,
  signal?: AbortSignal,
): Promise<void> {
  while (!signal?.aborted) {
    const parcels = await outbox.waitingFor(origin, MAX_STATEMENTS)
    if (parcels.length === 0) return
    await outbox.acknowledge(parcels, await send(parcels))
  }
}

interface Deps {
  readonly exchanges: Exchanges
  readonly peers: Peers
  readonly dialler: Dialler
  readonly connections: Connections
  readonly log: Log
}

/** Starts to accept a channel's parcels. Resolves to the task that sends what is in its outbox. */
export async function openChannel<Contents, Answer extends object>(
  channel: Channel<Contents, Answer>,
  { exchanges, peers, dialler, connections, log }: Deps,
): Promise<(signal: AbortSignal) => Promise<void>> {
  const { name, outbox, feature } = channel
  const exchange = parcelsOf(channel)
  /** Each origin is served by itself, so that one that is down holds up no other. */
  const underWay = new Set<Key>()

  async function deliver({ origin, domain }: Addressed, signal: AbortSignal): Promise<void> {
    let peer = await peers.hostOf(origin, domain)
    if (!peer && (await dialler.reach(domain, signal))) peer = await peers.hostOf(origin, domain)
    if (!peer) return
    const send = async (parcels: readonly Contents[]): Promise<Answers<Answer>> => {
      connections.noteParcel(peer.id)
      const answers =
        feature && !peer.features.includes(feature)
          ? parcels.map(() => 'not-taking-part')
          : await exchanges.ask(peer.id, exchange, parcels)
      const reasons = answers.filter((answer) => typeof answer === 'string')
      if (reasons.length > 0) log.warn({ origin, reasons }, `${name} refused by its origin`)
      return answers
    }
    await drainOutbox(channel, origin, send, signal)
  }

  await exchanges.serve(exchange, (parcels, from) => {
    connections.noteParcel(from)
    return acceptParcels(channel, parcels)
  })
  return async (signal) => {
    for (const parcel of await outbox.firstForEachOrigin()) {
      const { origin } = parcel
      if (underWay.has(origin)) continue
      underWay.add(origin)
      deliver(parcel, signal)
        .catch((error) => {
          if (!signal.aborted) log.info({ origin, error: messageOf(error) }, `${name} not delivered`)
        })
        .finally(() => underWay.delete(origin))
    }
  }
}
