import { MINUTE } from '../../../base/time.ts'
import type { Isps } from '../../network/isps.ts'
import type { Runtime } from '../../runtime.ts'
import type { History } from '../history/history.ts'
import { addRecallRoute } from '../history/routes.ts'
import type { MailConfig } from '../settings.ts'
import { dovecot, webhook } from './mailboxes.ts'
import { type Mailboxes, Recall } from './recall.ts'

export async function startRecall(
  runtime: Runtime<MailConfig>,
  { convicts: rogues, onStatement }: Isps,
  history: History,
): Promise<void> {
  const { context, http, every } = runtime
  const mailboxes = await mailboxesOf(runtime)
  const recall = new Recall(context, history, mailboxes)

  addRecallRoute(http.admin, recall, rogues)
  if (mailboxes.length === 0) return
  const recalling = every(MINUTE, 'recalling mail', async (signal) => recall.tend(await rogues(), signal))
  onStatement.push(({ kind }) => kind === 'conviction' && recalling.soon())
}

async function mailboxesOf({
  folder,
  config: { recall },
  context,
}: Runtime<MailConfig>): Promise<Mailboxes[]> {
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
