import type { Recurring } from '../../base/recurring.ts'
import { domainOf } from '../../bonds/address.ts'
import { waiverShape } from '../../bonds/waiver.ts'
import type { Captchas } from '../captchas/captchas.ts'
import { Links } from '../http/links.ts'
import type { PostageChain } from '../postage/chain.ts'
import type { Runtime } from '../runtime.ts'
import { Guests } from '../schemes/bonds/guests.ts'
import { checkStanding } from '../schemes/bonds/ledger/convictions.ts'
import { LinkPayments } from '../schemes/bonds/links/payments.ts'
import { addPayRoutes } from '../schemes/bonds/links/routes.tsx'
import type { BondNetwork } from '../schemes/bonds/network.ts'
import { addAccountPages } from '../schemes/bonds/supply/page-routes.tsx'
import { openMac } from '../store/secret.ts'
import { Assessor } from './assess.ts'
import { Complaints } from './complaints/complaints.ts'
import { MailFilter } from './filter.ts'
import { History } from './history/history.ts'
import { addComplaintRoutes, addExplainRoutes } from './history/routes.ts'
import { Marks } from './marks.ts'
import { Notices } from './notices.ts'
import type { OutboundLimit, Parts } from './outbound-limit.ts'
import { startRecall } from './recall/start.ts'
import { addMailRoutes } from './routes.ts'
import { Forwarder } from './spool/forwarder.ts'
import { addSpoolRoutes } from './spool/routes.ts'
import { Spool } from './spool/spool.ts'
import { Spooler } from './spool/spooler.ts'
import { addTrustRoutes } from './trust/routes.ts'
import { Trust } from './trust/trust.ts'

/** How often the spool is looked at when nothing wakes it, in seconds. */
const SPOOL_INTERVAL = 10

export interface MailroomAndParts extends Parts {
  readonly mailroom: MailFilter
  readonly payments: LinkPayments
  readonly links: Links
}

/** Everything between the doors and the desk. */
export async function startMailroom(
  runtime: Runtime,
  joined: BondNetwork,
  desk: PostageChain,
  captchas: Captchas,
  gate?: OutboundLimit,
): Promise<MailroomAndParts> {
  const { folder, config, context, senders, http, every } = runtime
  const { store, random, log } = context
  const history = new History(context, config.log.history_days)
  runtime.onStop(() => history.flush())
  const trust = await startTrust(runtime, joined, history)
  const guests = new Guests(context, config.policy.guest_messages)
  const links = await openLinks(runtime)
  const marks = new Marks(config.domain, config.milter.authserv_id)

  let forwarding: Recurring | undefined
  const { deliver_to: server, max_megabytes: megabytes } = config.spool
  const spool = new Spool(context, await openMac(store, random, 'spool'), megabytes * 2 ** 20, () =>
    forwarding?.soon(),
  )
  const post = server && new Spooler(spool, marks, log)
  const complaints = new Complaints(context, history)
  if (gate)
    complaints.listeners.push(({ sender, honeypot }, { name }) => gate.complained({ sender, name }, honeypot))
  const notices = new Notices(context, config, links, post)
  const judge = new Assessor(desk, trust, guests)
  const parts = {
    context,
    config,
    desk,
    judge,
    marks,
    trust,
    guests,
    history,
    complaints,
    notices,
    spool,
    post,
    gate,
  }
  if (server)
    forwarding = every(SPOOL_INTERVAL, 'working the spool', (signal) =>
      new Forwarder(parts, server).run(signal),
    )
  else if (!(await spool.list().next()).done)
    log.error({}, 'mail is stuck in the spool: set spool.deliver_to')
  await startRecall(runtime, joined, history)

  const mailroom = new MailFilter(parts)
  const payments = new LinkPayments(parts, joined.ledger.wallet, captchas)
  addMailRoutes(http.admin, mailroom, folder.path)
  addSpoolRoutes(http.admin, spool, history, links)
  addExplainRoutes(http.admin, history)
  addComplaintRoutes(http.admin, complaints)
  addTrustRoutes(http.admin, trust, senders, async (sender) => {
    const isDomain = sender.startsWith('@')
    for await (const copy of spool.list(isDomain ? undefined : sender)) {
      const isTheirs = !isDomain || domainOf(copy.sender ?? '') === domainOf(sender)
      if (isTheirs && copy.stage.state === 'held') await spool.wake(copy.id)
    }
  })
  addPayRoutes(http.public, links, payments)
  addAccountPages(runtime.pages, links, payments)
  return { ...parts, mailroom, payments, links }
}

export async function openLinks({ config, context: { store, random, clock } }: Runtime): Promise<Links> {
  return new Links(config.public.url, await openMac(store, random, 'links'), clock)
}

async function startTrust(
  { config, context }: Runtime,
  { gossip, contacts, dns }: BondNetwork,
  history: History,
): Promise<Trust> {
  let sendWaivers: (() => void) | undefined
  const trust = new Trust(context, {
    learns: config.trust.learn,
    dns,
    keysOf: (domain) => contacts.keysOf(domain),
    isConvicted: async (key) => (await checkStanding(context.store, key)) !== undefined,
    wasSent: async (name, { sender, recipient }) =>
      (await history.departures(name)).some(
        (sent) => sent.sender === sender && sent.outcomes.some((one) => one.recipient === recipient),
      ),
    posted: () => sendWaivers?.(),
  })
  sendWaivers = await gossip.open({
    name: 'waiver',
    shape: waiverShape,
    outbox: trust.grants.outbox,
    accept: (waiver) => trust.vouchers.accept(waiver),
  })
  return trust
}
