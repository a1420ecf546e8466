import { domainOf } from '../../bonds/address.ts'
import { waiverShape } from '../../bonds/waiver.ts'
import type { Recurring } from '../../timing/recurring.ts'
import type { Captchas } from '../captchas/captchas.ts'
import { Complaints } from '../complaints/complaints.ts'
import { Guests } from '../guests/guests.ts'
import { Links } from '../guests/links.ts'
import { History } from '../history/history.ts'
import { addAccountPages } from '../http/bond-pages.tsx'
import { addComplaintRoutes, addExplainRoutes } from '../http/history-routes.ts'
import { addMailRoutes } from '../http/mail-routes.ts'
import { addPayRoutes } from '../http/pay-routes.ts'
import { addSpoolRoutes } from '../http/spool-routes.ts'
import { addTrustRoutes } from '../http/trust-routes.ts'
import { checkStanding } from '../ledger/convictions.ts'
import { Cashier } from '../mailroom/cashier.ts'
import { Forwarder } from '../mailroom/forwarder.ts'
import { Judge } from '../mailroom/judge.ts'
import { Mailroom } from '../mailroom/mailroom.ts'
import { Marks } from '../mailroom/marks.ts'
import { Notices } from '../mailroom/notices.ts'
import type { Gate, Parts } from '../mailroom/parts.ts'
import { Post } from '../mailroom/post.ts'
import type { Desk } from '../postage/desk.ts'
import { Spool } from '../spool/spool.ts'
import { openMac } from '../store/secret.ts'
import { Trust } from '../trust/trust.ts'
import type { Joined } from './network.ts'
import { startRecall } from './recall.ts'
import type { Site } from './site.ts'

/** How often the spool is looked at when nothing wakes it, in seconds. */
const SPOOL_INTERVAL = 10

export interface MailroomAndParts extends Parts {
  readonly mailroom: Mailroom
  readonly cashier: Cashier
  readonly links: Links
}

/** Everything between the doors and the desk. */
export async function startMailroom(
  site: Site,
  joined: Joined,
  desk: Desk,
  captchas: Captchas,
  gate?: Gate,
): Promise<MailroomAndParts> {
  const { folder, config, context, senders, http, every } = site
  const { store, random, log } = context
  const history = new History(context, config.log.history_days)
  site.onStop(() => history.flush())
  const trust = await startTrust(site, joined, history)
  const guests = new Guests(context, config.policy.guest_messages)
  const links = await openLinks(site)
  const marks = new Marks(config.domain, config.milter.authserv_id)

  let forwarding: Recurring | undefined
  const { deliver_to: server, max_megabytes: megabytes } = config.spool
  const spool = new Spool(context, await openMac(store, random, 'spool'), megabytes * 2 ** 20, () =>
    forwarding?.soon(),
  )
  const post = server && new Post(spool, marks, log)
  const complaints = new Complaints(context, history)
  if (gate)
    complaints.listeners.push(({ sender, honeypot }, { name }) => gate.complained({ sender, name }, honeypot))
  const notices = new Notices(context, config, links, post)
  const judge = new Judge(desk, trust, guests)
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
  await startRecall(site, joined, history)

  const mailroom = new Mailroom(parts)
  const cashier = new Cashier(parts, joined.ledger.wallet, captchas)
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
  addPayRoutes(http.public, links, cashier)
  addAccountPages(site.pages, links, cashier)
  return { ...parts, mailroom, cashier, links }
}

export async function openLinks({ config, context: { store, random, clock } }: Site): Promise<Links> {
  return new Links(config.public.url, await openMac(store, random, 'links'), clock)
}

async function startTrust(
  { config, context }: Site,
  { gossip, contacts, dns }: Joined,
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
