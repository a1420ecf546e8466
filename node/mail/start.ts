import { Pacer } from '../../base/pacer.ts'
import { HOUR, MINUTE, type Seconds } from '../../base/time.ts'
import { waiverShape } from '../../bonds/waiver.ts'
import type { Endpoint } from '../config/endpoint.ts'
import { USUAL_DELIMITER, useMailboxRule } from '../config/mailbox.ts'
import { Links, USER_LINKS } from '../http/links.ts'
import type { Metrics } from '../http/metrics.ts'
import { serve } from '../http/routes.ts'
import type { Isps } from '../network/isps.ts'
import type { Welcome } from '../postage/postage.ts'
import type { Runtime } from '../runtime.ts'
import { type Mac, openMac } from '../store/secret.ts'
import { FrozenAccounts } from './accounts/frozen.ts'
import { indexByMailbox, MailboxNames } from './accounts/names.ts'
import { accountRoutes } from './accounts/routes.ts'
import type { MailContext } from './context.ts'
import { Deliveries } from './deliveries.ts'
import { Feedback } from './feedback.ts'
import { MailFilter } from './filter.ts'
import { History, type HistoryEvent } from './history/history.ts'
import { historyRoutes } from './history/routes.ts'
import { Choices } from './levels/choices.ts'
import { addLevelMetrics } from './levels/metrics.ts'
import { filterWatcher } from './levels/protection.ts'
import { levelRoutes } from './levels/routes.ts'
import { Marks } from './marks.ts'
import { configuredMovers } from './recall/movers.ts'
import { Recall } from './recall/recall.ts'
import { messageRoutes } from './routes.ts'
import type { MailConfig } from './settings.ts'
import { Forwarder, type Reinject } from './spool/forwarder.ts'
import { SpoolMonitor } from './spool/monitor.ts'
import { spoolRoutes } from './spool/routes.ts'
import { Spool } from './spool/spool.ts'
import { Aliases } from './trust/aliases.ts'
import { trustRoutes } from './trust/routes.ts'
import { Trust } from './trust/trust.ts'
import { acceptWaiver } from './trust/vouchers.ts'
import { sendDailySummaries } from './users/link-mail.ts'
import { addUserPages } from './users/page-routes.tsx'

/** How often the spool is looked at when nothing wakes it. */
const SPOOL_INTERVAL: Seconds = 10

export type MailRoutes = ReturnType<typeof messageRoutes> &
  ReturnType<typeof spoolRoutes> &
  ReturnType<typeof historyRoutes> &
  ReturnType<typeof levelRoutes> &
  ReturnType<typeof accountRoutes> &
  ReturnType<typeof trustRoutes>

interface MailOptions
  extends Pick<MailContext, 'postage' | 'guests' | 'limit' | 'userCards' | 'postageRecords'> {
  readonly welcome: Welcome
  /** The setting `milter.authserv_id`. */
  readonly authserv: string | undefined
  sendTo(server: Endpoint, ...copy: Parameters<Reinject>): Promise<string>
}

interface MailHandling extends Pick<MailContext, 'spool' | 'history' | 'trust'> {
  readonly mail: MailContext
  readonly filter: MailFilter
  readonly feedback: Feedback
  readonly spoolMonitor: SpoolMonitor
}

/** Starts everything that is done with a message, between the listeners and its postage. */
export async function startMail(
  runtime: Runtime<MailConfig>,
  isps: Isps,
  options: MailOptions,
): Promise<MailHandling> {
  const { folder, config, context, http, metrics, every } = runtime
  const mail = await openMail(runtime, isps, options)
  const { spool, history, trust, names } = mail
  if (names.delimiters !== USUAL_DELIMITER) {
    await names.refresh()
    runtime.onStop(useMailboxRule(names))
    every(MINUTE, "reading users' names", () => names.refresh())
  }
  every(10 * MINUTE, 'indexing by mailbox', (signal) => indexByMailbox(mail, signal))
  trust.grants.onPosted = await isps.open({
    name: 'waiver',
    shape: waiverShape,
    outbox: trust.grants.outbox,
    accept: (waiver) => acceptWaiver(mail, waiver),
  })
  // What was last read decides while the store is down, even on a host that has had no mail.
  await mail.frozen.refresh()
  every(MINUTE, 'reading the frozen accounts', () => mail.frozen.refresh())
  const feedback = new Feedback(mail)
  const spoolMonitor = new SpoolMonitor(mail)
  spoolMonitor.addGauges(metrics)

  const { dovecot, movers } = await configuredMovers(runtime)
  const server = config.spool.deliver_to
  if (server) {
    const forwarder = new Forwarder(mail, (...copy) => options.sendTo(server, ...copy), dovecot)
    runtime.onStop(() => forwarder.stop())
    every(SPOOL_INTERVAL, 'working the spool', (signal) => forwarder.lookForDue(signal))
    every(HOUR, 'sending digests', (signal) => sendDailySummaries(mail, signal))
  } else if (!(await spool.list().next()).done)
    context.log.error({}, 'mail is stuck in the spool: set spool.deliver_to')

  if (movers.length > 0) {
    const recall = new Recall(context, history, movers)
    const task = every(MINUTE, 'recalling mail', async (signal) =>
      recall.recallDue(await isps.convicts(), signal),
    )
    isps.onStatement.push(({ kind }) => kind === 'conviction' && task.soon())
  }

  const filter = new MailFilter(mail, feedback)
  serve(http.admin, messageRoutes(filter, feedback, folder.path))
  serve(http.admin, { ...spoolRoutes(mail), ...historyRoutes(mail, folder.path), ...trustRoutes(mail) })
  serve(http.admin, { ...levelRoutes(mail), ...accountRoutes(mail) })
  addUserPages(mail, runtime.pages)
  return { mail, filter, feedback, spool, spoolMonitor, history, trust }
}

async function openMail(
  { config, context, senders, links, site, metrics, onStop }: Runtime<MailConfig>,
  isps: Isps,
  { postage, guests, limit, userCards, postageRecords, welcome, authserv }: MailOptions,
): Promise<MailContext> {
  const macFor = (use: string): Promise<Mac> => openMac(context.store, context.random, use)
  const pacer = new Pacer()
  const history = new History(context, config.log.history_days, pacer)
  onStop(() => history.writes.flush())
  history.listeners.push(verdictCounter(metrics), filterWatcher({ history }))
  const trust = new Trust({ ...context, config, dns: isps.dns, welcome })
  const deliveries = new Deliveries({ ...context, history, mac: await macFor('deliveries') })
  const choices = new Choices({ ...context, config })
  const refusals = metrics.counter('spool_refusals', 'Messages of which the spool took no copy.', ['reason'])
  const givenUp = metrics.counter('messages_given_up', 'Messages that ran out of time or met a fault.', [
    'reason',
  ])
  // An alert on a rate needs the counter to exist before its first increase.
  for (const reason of ['busy', 'internal']) givenUp.inc({ reason }, 0)
  return {
    ...context,
    ...{ config, senders, isps, postage, guests, limit, userCards, history, deliveries, trust, pacer },
    postageRecords,
    frozen: new FrozenAccounts({ ...context, senders, historyKept: history.kept }),
    names: new MailboxNames({ ...context, config, senders }),
    aliases: new Aliases({ ...context, config, senders }),
    choices,
    countAction: addLevelMetrics(metrics, config, choices),
    marks: new Marks({ domain: config.domain, authserv, deliveries }),
    spool: new Spool(context, await macFor('spool'), config.spool.max_megabytes * 2 ** 20, pacer),
    isSpoolOn: config.spool.deliver_to !== undefined,
    site,
    paymentLinks: links,
    // These have a secret of their own, so that no payment link can be used as one.
    userLinks: new Links(config.public.url, await macFor('user links'), context.clock, USER_LINKS),
    onSpoolRefusal: ({ reason }) => refusals.inc({ reason }),
    onGiveUp: ({ reason }) => givenUp.inc({ reason }),
  }
}

function verdictCounter(metrics: Metrics): (event: HistoryEvent) => void {
  const help = "Recipients of arriving mail, after trust, guests' bonds and policy."
  const verdicts = metrics.counter('verdicts', help, ['result', 'postage', 'action'])
  return ({ kind, outcomes }) => {
    if (kind !== 'received') return
    for (const { result, postage = 'none', action } of outcomes) verdicts.inc({ result, postage, action })
  }
}
