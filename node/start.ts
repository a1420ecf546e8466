import { setFlagsFromString } from 'node:v8'
import type { Gossip } from '../gossip/gossip.ts'
import type { Captchas } from './captchas/captchas.ts'
import { startCaptchas } from './captchas/start.ts'
import type { Config } from './config/schema.ts'
import type { Context } from './context.ts'
import { Folder } from './folder.ts'
import type { Links } from './http/links.ts'
import type { MailFilter } from './mail/filter.ts'
import type { History } from './mail/history/history.ts'
import type { Spool } from './mail/spool/spool.ts'
import { startMailroom } from './mail/start.ts'
import type { Trust } from './mail/trust/trust.ts'
import { openDoors } from './mta/start.ts'
import { type Care, startCare } from './operations/start.ts'
import { type Status, statusOf } from './operations/status.ts'
import { PostageChain } from './postage/chain.ts'
import { type NodeOptions, openRuntime, type Runtime } from './runtime.ts'
import type { Ledger } from './schemes/bonds/ledger/ledger.ts'
import { joinNetwork } from './schemes/bonds/network.ts'
import { startBonds } from './schemes/bonds/start.ts'
import type { Deposits } from './schemes/bonds/supply/deposits.ts'
import { startPennies } from './schemes/pennies/start.ts'
import { StampPostage } from './schemes/stamps/postage.ts'
import { startStreams } from './schemes/streams/start.ts'
import { startTickets, ticketPostage } from './schemes/tickets/start.ts'
import type { Tickets } from './schemes/tickets/tickets.ts'
import { startConsole } from './wiring/console.ts'
import { joinHosts } from './wiring/hosts.ts'
import { assembleAlone, type TicketsAlone } from './wiring/tickets-alone.ts'

// This file and `wiring/` are the only code that knows how the parts of a node fit together.

export type { NodeOptions }

export interface RunningNode {
  readonly folder: Folder
  readonly config: Config
  readonly context: Context
  readonly ledger: Ledger
  readonly gossip: Gossip
  readonly postage: PostageChain
  readonly filter: MailFilter
  readonly spool: Spool
  readonly history: History
  readonly trust: Trust
  readonly links: Links
  readonly deposits: Deposits
  readonly captchas: Captchas
  readonly care: Care
  readonly tickets: Tickets | undefined
  status(): Promise<Status>
  stop(): Promise<void>
}

/** Starts the node in this folder. It resolves once every listener serves, with or without peers. */
export function startNode(path: string, options: NodeOptions = {}): Promise<RunningNode> {
  return start(path, options, assemble)
}

/** Starts only the ticket server of the node in this folder. */
export function startTicketsAlone(path: string, options: NodeOptions = {}): Promise<TicketsAlone & Running> {
  return start(path, options, assembleAlone)
}

type Running = Pick<RunningNode, 'stop'>

async function start<T>(
  path: string,
  options: NodeOptions,
  assemble: (runtime: Runtime, options: NodeOptions) => Promise<T>,
): Promise<T & Running> {
  // Left to itself, V8 lets garbage reach three times the live heap, which adds 100 MB to a busy node.
  setFlagsFromString('--heap-growing-percent=60')
  const stops: (() => unknown)[] = []
  async function stop(): Promise<void> {
    for (let next = stops.pop(); next; next = stops.pop()) await next()
  }
  try {
    const runtime = await openRuntime(new Folder(path), options, (step) => stops.push(step))
    return { ...(await assemble(runtime, options)), stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function assemble(runtime: Runtime, { pace }: NodeOptions): Promise<Omit<RunningNode, 'stop'>> {
  const { folder, config, context } = runtime
  await joinHosts(runtime)
  const joined = await joinNetwork(runtime, pace)
  const { ledger, gossip } = joined
  const { postage, deposits, keeper } = startBonds(runtime, joined)
  const captchas = startCaptchas(runtime, ledger)
  const tickets = await startTickets(runtime, captchas.stock)
  const stamps = new StampPostage(context, config.postage.stamp_bits)
  const pennies = await startPennies(runtime, joined)
  const kinds = [postage, ...ticketPostage(runtime, tickets, joined.contacts), stamps, ...pennies]
  const desk = new PostageChain(kinds, config.postage.accept, runtime.senders, context.log)
  const care = startCare(runtime, joined)
  desk.listeners.push((event) => care.metrics.countDesk(event))

  const gate = await startStreams(runtime, joined, captchas)
  const { mailroom, spool, history, trust, links } = await startMailroom(
    runtime,
    joined,
    desk,
    captchas,
    gate,
  )
  history.listeners.push((event) => care.metrics.countVerdicts(event))
  startConsole(runtime, ledger, history)

  const status = (): Promise<Status> =>
    statusOf(config, context, { ledger, gossip, captchas, minting: keeper.minting })
  runtime.http.admin.get('/v1/status', { schema: { summary: 'How the node is doing' } }, status)
  await openDoors(runtime, mailroom)
  care.opened()
  return {
    folder,
    config,
    context,
    ledger,
    gossip,
    postage: desk,
    filter: mailroom,
    spool,
    history,
    trust,
    links,
    deposits,
    captchas,
    care,
    tickets,
    status,
  }
}
