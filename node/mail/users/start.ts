import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { HOUR } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { address } from '../../config/values.ts'
import { Links, USER_LINKS } from '../../http/links.ts'
import { answer } from '../../http/server.ts'
import type { Runtime } from '../../runtime.ts'
import { openMac } from '../../store/secret.ts'
import type { History } from '../history/history.ts'
import type { MailConfig } from '../settings.ts'
import type { Spool } from '../spool/spool.ts'
import type { Spooler } from '../spool/spooler.ts'
import type { TrustEditor } from '../trust/editor.ts'
import type { TrustLists } from '../trust/lists.ts'
import { Digests } from './digests.ts'
import { HeldMail } from './held.ts'
import { LinkMail } from './link-mail.ts'
import { addAskingPage, addOwnMailPage } from './page-routes.tsx'

interface Uses {
  readonly spool: Spool
  readonly spooler: Spooler | undefined
  readonly history: History
  readonly lists: TrustLists
  readonly editor: TrustEditor
}

/** Users' own pages, the mail that leads to them, and the operator's way to make a link. */
export async function startUsers(
  runtime: Runtime<MailConfig>,
  { spool, spooler, history, lists, editor }: Uses,
): Promise<{ links: Links; digests: Digests }> {
  const { config, context, senders, pages, http, every } = runtime
  // With a secret of their own, no payment link can be taken for one of these.
  const links = new Links(
    config.public.url,
    await openMac(context.store, context.random, 'user links'),
    context.clock,
    USER_LINKS,
  )
  const held = new HeldMail(spool, lists, history)
  const mail = new LinkMail(context, config, senders, links, spooler)
  const digests = new Digests(context, config, spool, held, mail)
  const uses = { links, held, lists, editor, mail, digests }
  addAskingPage(pages, context, senders, uses)
  addOwnMailPage(pages, context, config, uses)
  if (spooler) every(HOUR, 'sending digests', (signal) => digests.sendDue(signal))

  const schema = { summary: "A signed link to one user's held mail and lists", body: z.object({ address }) }
  http.admin.post('/v1/trust/link', { schema }, ({ body }, reply) => {
    const mailbox = mailboxOf(body.address)
    const link = links.for(mailbox)
    const made = link
      ? { address: mailbox, link }
      : new Refusal('not-configured', 'links need the setting public.url')
    return answer(reply, senders.checkServed(mailbox) ?? made)
  })
  return { links, digests }
}
