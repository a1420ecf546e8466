import { isoTime } from '../../../base/time.ts'
import type { Runtime } from '../../runtime.ts'
import type { MailConfig } from '../settings.ts'
import { type Dovecot, dovecotAt } from './dovecot.ts'
import { post } from './post.ts'
import type { JunkMover } from './recall.ts'

const WEBHOOK_PAGE = 1000

/** The ways of moving mail that the section `recall` sets up. */
export async function configuredMovers({
  folder,
  config: { recall },
  context,
}: Runtime<MailConfig>): Promise<{ dovecot?: Dovecot; movers: JunkMover[] }> {
  const { dovecot_url: url, dovecot_key_file: keyFile, webhook_token_file: tokenFile } = recall
  const dovecot = url
    ? dovecotAt(url, await folder.named('recall.dovecot_key_file', keyFile), recall, context.log)
    : undefined
  const movers = dovecot ? [dovecot.recall] : []
  if (recall.webhook) {
    const token = tokenFile && (await folder.named('recall.webhook_token_file', tokenFile))
    movers.push(webhook(recall.webhook, token))
  }
  return { dovecot, movers }
}

function webhook(url: string, token: string | undefined): JunkMover {
  return async (convict, delivered, signal) => {
    for (let first = 0; first < delivered.length; first += WEBHOOK_PAGE) {
      const messages = delivered
        .slice(first, first + WEBHOOK_PAGE)
        .map((one) => ({ ...one, at: isoTime(one.at) }))
      await post(url, token && `Bearer ${token}`, { version: 1, ...convict, messages }, signal)
    }
    return delivered
  }
}
