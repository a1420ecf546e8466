import { setFlagsFromString } from 'node:v8'
import type { Gossip } from '../gossip/gossip.ts'
import type { Captchas } from './captchas/captchas.ts'
import type { Config } from './config/schema.ts'
import type { Context } from './context.ts'
import { Folder } from './folder.ts'
import type { Links } from './guests/links.ts'
import type { History } from './history/history.ts'
import type { Ledger } from './ledger/ledger.ts'
import type { Mailroom } from './mailroom/mailroom.ts'
import { Desk } from './postage/desk.ts'
import { StampPostage } from './postage/stamp-postage.ts'
import type { Spool } from './spool/spool.ts'
import { type Status, statusOf } from './status.ts'
import type { Deposits } from './supply/deposits.ts'
import type { Tickets } from './tickets/tickets.ts'
import type { Trust } from './trust/trust.ts'
import { startBonds } from './wiring/bonds.ts'
import { startCaptchas } from './wiring/captchas.ts'
import { type Care, startCare } from './wiring/care.ts'
import { startConsole } from './wiring/console.ts'
import { openDoors } from './wiring/doors.ts'
import { joinHosts } from './wiring/hosts.ts'
import { startMailroom } from './wiring/mailroom.ts'
import { joinNetwork } from './wiring/network.ts'
import { startPennies } from './wiring/pennies.ts'
import { type NodeOptions, openSite, type Site } from './wiring/site.ts'
import { startStreams } from './wiring/streams.ts'
import { startTickets, ticketPostage } from './wiring/tickets.ts'
import { assembleAlone, type TicketsAlone } from './wiring/tickets-alone.ts'

// This file and `wiring/` are the only code that knows how the parts of a node fit together.

export type { NodeOptions }

export interface RunningNode {
  readonly folder: Folder
  readonly config: Config
  readonly context: Context
  readonly ledger: Ledger
  readonly gossip: Gossip
  readonly desk: Desk
  readonly mailroom: Mailroom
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
  assemble: (site: Site, options: NodeOptions) => Promise<T>,
): Promise<T & Running> {
  // Left to itself, V8 lets garbage reach three times the live heap, which adds 100 MB to a busy node.
  setFlagsFromString('--heap-growing-percent=60')
  const stops: (() => unknown)[] = []
  async function stop(): Promise<void> {
    for (let next = stops.pop(); next; next = stops.pop()) await next()
  }
  try {
    const site = await openSite(new Folder(path), options, (step) => stops.push(step))
    return { ...(await assemble(site, options)), stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function assemble(site: Site, { pace }: NodeOptions): Promise<Omit<RunningNode, 'stop'>> {
  const { folder, config, context } = site
  await joinHosts(site)
  const joined = await joinNetwork(site, pace)
  const { ledger, gossip } = joined
  const { postage, deposits, keeper } = startBonds(site, joined)
  const captchas = startCaptchas(site, ledger)
  const tickets = await startTickets(site, captchas.stock)
  const stamps = new StampPostage(context, config.postage.stamp_bits)
  const pennies = await startPennies(site, joined)
  const kinds = [postage, ...ticketPostage(site, tickets, joined.contacts), stamps, ...pennies]
  const desk = new Desk(kinds, config.postage.accept, site.senders, context.log)
  const care = startCare(site, joined)
  desk.listeners.push((event) => care.metrics.countDesk(event))

  const gate = await startStreams(site, joined, captchas)
  const { mailroom, spool, history, trust, links } = await startMailroom(site, joined, desk, captchas, gate)
  history.listeners.push((happening) => care.metrics.countVerdicts(happening))
  startConsole(site, ledger, history)

  const status = (): Promise<Status> =>
    statusOf(config, context, { ledger, gossip, captchas, minting: keeper.minting })
  site.http.admin.get('/v1/status', { schema: { summary: 'How the node is doing' } }, status)
  await openDoors(site, mailroom)
  care.opened()
  return {
    folder,
    config,
    context,
    ledger,
    gossip,
    desk,
    mailroom,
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
