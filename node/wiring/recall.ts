import { MINUTE } from '../../bonds/time.ts'
import type { History } from '../history/history.ts'
import { addRecallRoute } from '../http/history-routes.ts'
import { listConvicts } from '../ledger/convictions.ts'
import { dovecot, webhook } from '../recall/mailboxes.ts'
import { type Mailboxes, Recall, type Rogue } from '../recall/recall.ts'
import type { Joined } from './network.ts'
import type { Site } from './site.ts'

export async function startRecall(site: Site, { onConviction }: Joined, history: History): Promise<void> {
  const { context, http, every } = site
  const mailboxes = await mailboxesOf(site)
  const recall = new Recall(context, history, mailboxes)
  const rogues = (): Promise<Rogue[]> => listConvicts(context.store)
  addRecallRoute(http.admin, recall, rogues)
  if (mailboxes.length === 0) return
  const recalling = every(MINUTE, 'recalling mail', async (signal) => recall.tend(await rogues(), signal))
  onConviction.push(() => recalling.soon())
}

async function mailboxesOf({ folder, config: { recall }, context }: Site): Promise<Mailboxes[]> {
  const found: Mailboxes[] = []
  if (recall.dovecot_url) {
    const apiKey = await folder.named('recall.dovecot_key_file', recall.dovecot_key_file)
    found.push(
      dovecot(
        { url: recall.dovecot_url, apiKey, junk: recall.junk_folder, logins: recall.dovecot_logins },
        context.log,
      ),
    )
  }
  if (recall.webhook) {
    const file = recall.webhook_token_file
    found.push(webhook(recall.webhook, file && (await folder.named('recall.webhook_token_file', file))))
  }
  return found
}
