import { Pacer } from '../../base/pacer.ts'
import { waiverShape } from '../../bonds/waiver.ts'
import type { Endpoint } from '../config/endpoint.ts'
import type { Metrics } from '../http/metrics.ts'
import { serve } from '../http/routes.ts'
import type { Message } from '../message/message.ts'
import type { Isps } from '../network/isps.ts'
import type { PostageChain } from '../postage/chain.ts'
import type { GuestPostage, Welcome } from '../postage/postage.ts'
import type { Runtime } from '../runtime.ts'
import { openMac } from '../store/secret.ts'
import { Complaints } from './complaints/complaints.ts'
import { Deliveries } from './deliveries.ts'
import { Feedback } from './feedback.ts'
import { MailFilter } from './filter.ts'
import { History, type HistoryEvent } from './history/history.ts'
import { addComplaintRoutes, addExplainRoutes } from './history/routes.ts'
import { Inbound } from './inbound.ts'
import { Marks } from './marks.ts'
import { Notices } from './notices.ts'
import { Outbound } from './outbound.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import { Readiness } from './readiness/readiness.ts'
import { addReadinessRoute } from './readiness/routes.ts'
import { startRecall } from './recall/start.ts'
import { addMailRoutes } from './routes.ts'
import type { MailConfig } from './settings.ts'
import { Forwarder } from './spool/forwarder.ts'
import { SpoolMonitor } from './spool/monitor.ts'
import { spoolRoutes } from './spool/routes.ts'
import { Spool } from './spool/spool.ts'
import { Spooler } from './spool/spooler.ts'
import { TrustEditor } from './trust/editor.ts'
import { addTrustRoutes } from './trust/routes.ts'
import { Trust } from './trust/trust.ts'
import { startUsers } from './users/start.ts'

/** How often the spool is looked at when nothing wakes it, in seconds. */
const SPOOL_INTERVAL = 10

export interface MailOptions {
  readonly postage: PostageChain
  readonly guests: GuestPostage
  readonly welcome: Welcome
  readonly limit: OutboundLimit | undefined
  /** The setting `milter.authserv_id`. */
  readonly authserv: string | undefined
  /** Gives a copy from the spool to the mail server, and resolves to the text of its 250. */
  sendTo(server: Endpoint, copy: Message, host: string, signal: AbortSignal): Promise<string>
}

export interface MailHandling {
  readonly filter: MailFilter
  readonly feedback: Feedback
  readonly spool: Spool
  readonly spoolMonitor: SpoolMonitor
  readonly history: History
  readonly trust: Trust
  readonly users: Awaited<ReturnType<typeof startUsers>>
}

/** Everything that is done with a message, between the listeners and its postage. */
export async function startMail(
  runtime: Runtime<MailConfig>,
  isps: Isps,
  options: MailOptions,
): Promise<MailHandling> {
  const { folder, config, context, senders, http, links, metrics, every } = runtime
  const { postage, guests, limit } = options
  const { store, random, log } = context
  const history = new History(context, config.log.history_days)
  runtime.onStop(() => history.writes.flush())
  history.listeners.push(verdictCounter(metrics))
  const trust = await startTrust(runtime, isps, history, options.welcome)
  const deliveries = new Deliveries(
    context,
    await openMac(store, random, 'deliveries'),
    history.writes,
    config.log.history_days,
  )
  const marks = new Marks(config.domain, options.authserv, deliveries)
  const proofOf: Trust['proofOf'] = (message, at) => trust.proofOf(message, at)

  const { deliver_to: server, max_megabytes: megabytes } = config.spool
  const pacer = new Pacer()
  const spool = new Spool(context, await openMac(store, random, 'spool'), megabytes * 2 ** 20, pacer)
  const spoolMonitor = new SpoolMonitor(spool, server !== undefined)
  spoolMonitor.addGauges(metrics, context.clock)
  const refusals = metrics.counter('spool_refusals', 'Messages of which the spool took no copy.', ['reason'])
  const givenUp = metrics.counter('messages_given_up', 'Messages that ran out of time or met a fault.', [
    'reason',
  ])
  // An alert on a rate needs the count from before the first time.
  for (const reason of ['busy', 'internal']) givenUp.inc({ reason }, 0)
  const spooler = server && new Spooler(spool, marks, log, ({ reason }) => refusals.inc({ reason }))
  const complaints = new Complaints(context, config, history, spooler, limit)
  const notices = new Notices(context, config, links, spooler, postage.payLater('ticket') !== undefined)
  const inbound = new Inbound(context, config, { store, postage, trust, guests, marks, history, notices })
  const outbound = new Outbound(context, config.policy, {
    postage,
    trust,
    inbound,
    marks,
    history,
    notices,
    limit,
  })
  const feedback = new Feedback(context.clock, config, {
    postage,
    guests,
    trust,
    history,
    deliveries,
    complaints,
  })
  const filter = new MailFilter(context, marks, {
    inbound,
    outbound,
    feedback,
    deliveries,
    proofOf,
    spool,
    spooler,
    history,
    pacer,
    gaveUp: ({ reason }) => givenUp.inc({ reason }),
  })
  if (server) {
    const forwarder = new Forwarder(context, {
      spool,
      history,
      pacer,
      review: (copy, stage, since) =>
        stage.state === 'held' ? inbound.review(copy, stage, since) : outbound.review(copy, stage),
      hostOf: (envelope) => marks.name(envelope),
      send: (...copy) => options.sendTo(server, ...copy),
    })
    runtime.onStop(() => forwarder.stop())
    every(SPOOL_INTERVAL, 'working the spool', (signal) => forwarder.lookForDue(signal))
  } else if (!(await spool.list().next()).done)
    log.error({}, 'mail is stuck in the spool: set spool.deliver_to')
  await startRecall(runtime, isps, history)

  addMailRoutes(http.admin, filter, feedback, folder.path)
  serve(http.admin, spoolRoutes(spool, history, links))
  addExplainRoutes(http.admin, history, folder.path)
  addComplaintRoutes(http.admin, complaints)
  const editor = new TrustEditor(trust, spool)
  addTrustRoutes(http.admin, trust, senders, editor, pacer)
  const { lists } = trust
  const users = await startUsers(runtime, { spool, spooler, history, lists, editor })
  const readiness = new Readiness(context.clock, config, {
    history,
    lists,
    senders,
    limit,
    keysOf: isps.keysOf,
    pacer,
  })
  addReadinessRoute(http.admin, readiness)
  return { users, filter, feedback, spool, spoolMonitor, history, trust }
}

function verdictCounter(metrics: Metrics): (event: HistoryEvent) => void {
  const help = "Recipients of arriving mail, after trust, guests' bonds and policy."
  const verdicts = metrics.counter('verdicts', help, ['result', 'postage', 'action'])
  return ({ kind, outcomes }) => {
    if (kind !== 'received') return
    for (const { result, postage = 'none', action } of outcomes) verdicts.inc({ result, postage, action })
  }
}

async function startTrust(
  { config, context }: Runtime<MailConfig>,
  isps: Isps,
  history: History,
  welcome: Welcome,
): Promise<Trust> {
  let sendWaivers: (() => void) | undefined
  const trust = new Trust(context, {
    ...isps,
    welcome,
    learns: () => config.trust.learn,
    wasSent: async (name, { sender, recipient }) =>
      (await history.departures(name)).some(
        (sent) => sent.sender === sender && sent.outcomes.some((one) => one.recipient === recipient),
      ),
    posted: () => sendWaivers?.(),
  })
  sendWaivers = await isps.open({
    name: 'waiver',
    shape: waiverShape,
    outbox: trust.grants.outbox,
    accept: (waiver) => trust.vouchers.accept(waiver),
  })
  return trust
}

export type MailRoutes = ReturnType<typeof spoolRoutes>
