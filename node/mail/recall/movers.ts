import { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import { isoTime } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import type { Runtime } from '../../runtime.ts'
import type { MailConfig } from '../settings.ts'
import type { JunkMover } from './recall.ts'

const TIMEOUT_MS = 60_000
const WEBHOOK_PAGE = 1000

/** The ways of moving mail to Junk that the section `recall` sets up. */
export async function configuredMovers({
  folder,
  config,
  context,
}: Runtime<MailConfig>): Promise<JunkMover[]> {
  const { dovecot_url: url, dovecot_key_file: keyFile, webhook_token_file: tokenFile } = config.recall
  const movers: JunkMover[] = []
  if (url) {
    const apiKey = await folder.named('recall.dovecot_key_file', keyFile)
    movers.push(dovecot(url, apiKey, config.recall, context.log))
  }
  if (config.recall.webhook) {
    const token = tokenFile && (await folder.named('recall.webhook_token_file', tokenFile))
    movers.push(webhook(config.recall.webhook, token))
  }
  return movers
}

async function post(
  url: string,
  authorization: string | undefined,
  body: object,
  signal: AbortSignal,
): Promise<string> {
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...(authorization && { authorization }) },
    body: JSON.stringify(body),
    redirect: 'error',
    signal: AbortSignal.any([signal, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch((error) => {
    throw new Error(`no answer from ${new URL(url).origin}: ${messageOf(error.cause ?? error)}`)
  })
  const text = await response.text()
  if (response.ok) return text
  throw new Error(`${new URL(url).origin} answered with status ${response.status}`)
}

function webhook(url: string, token: string | undefined): JunkMover {
  return async (convict, delivered, signal) => {
    for (let first = 0; first < delivered.length; first += WEBHOOK_PAGE) {
      const messages = delivered
        .slice(first, first + WEBHOOK_PAGE)
        .map((one) => ({ ...one, at: isoTime(one.at) }))
      await post(url, token && `Bearer ${token}`, { version: 1, ...convict, messages }, signal)
    }
  }
}

const answerShape = z.tuple([z.tuple([z.string(), z.unknown(), z.string()])])
const errorShape = z.object({ exitCode: z.number() })
/** Doveadm's exit codes. */
const NO_USER = 67
const NO_MAILBOX = 68

/** Through the doveadm HTTP API. It finds mail by the origin in our own header, which a sender cannot leave out. */
function dovecot(url: string, apiKey: string, settings: MailConfig['recall'], log: Log): JunkMover {
  const { junk_folder: junk, dovecot_logins: logins } = settings
  async function run(command: string, parameters: object, signal: AbortSignal): Promise<number> {
    const authorization = `X-Dovecot-API ${Buffer.from(apiKey).toString('base64')}`
    const answer = await post(url, authorization, [[command, parameters, 'poebond']], signal)
    const [[kind, details]] = answerShape.parse(JSON.parse(answer))
    return kind === 'error' ? errorShape.parse(details).exitCode : 0
  }

  return async ({ key }, delivered, signal) => {
    const ours = ['header', 'Authentication-Results', `policy.origin=${fingerprint(key)}`]
    const query = ['unseen', ...ours, 'not', 'mailbox', junk]
    const move = (whose: object): Promise<number> =>
      run('move', { ...whose, destinationMailbox: junk, query }, signal)
    const users = delivered
      .map(({ recipient }) => mailboxOf(recipient))
      .map((address) => (logins === 'address' ? address : address.replace(/@[^@]*$/, '')))
    const failed: string[] = []
    const aliases: string[] = []
    for (const user of new Set(users)) {
      // Doveadm would take these for wildcards, and go through every user's mail.
      let code = /[*?]/.test(user) ? NO_USER : await move({ user })
      if (code === NO_MAILBOX) {
        code = await run('mailboxCreate', { user, mailbox: [junk], subscriptions: true }, signal)
        if (code === 0) code = await move({ user })
      }
      if (code === NO_USER) aliases.push(user)
      else if (code !== 0) failed.push(`${user} (exit code ${code})`)
    }
    // Where the mailbox server has not reported whom an alias led to, every mailbox must be searched.
    const code = aliases.length > 0 && (await move({ allUsers: true }))
    const warning = 'mail to an alias may not be recalled: Dovecot could not search all users'
    if (code) log.warn({ aliases: aliases.slice(0, 5), code }, warning)
    if (failed.length > 0) throw new Error(`doveadm failed for ${failed.slice(0, 5).join(', ')}`)
  }
}
