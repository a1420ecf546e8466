import { z } from 'zod'
import { messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import { isoTime } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import type { Mailboxes } from './recall.ts'

const PATIENCE_MS = 60_000
const WEBHOOK_PAGE = 1000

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
    signal: AbortSignal.any([signal, AbortSignal.timeout(PATIENCE_MS)]),
  }).catch((error) => {
    throw new Error(`no answer from ${new URL(url).origin}: ${messageOf(error.cause ?? error)}`)
  })
  const text = await response.text()
  if (response.ok) return text
  throw new Error(`${new URL(url).origin} answered with status ${response.status}`)
}

export function webhook(url: string, token: string | undefined): Mailboxes {
  return async (rogue, delivered, signal) => {
    for (let first = 0; first < delivered.length; first += WEBHOOK_PAGE) {
      const messages = delivered
        .slice(first, first + WEBHOOK_PAGE)
        .map((one) => ({ ...one, at: isoTime(one.at) }))
      await post(url, token && `Bearer ${token}`, { version: 1, ...rogue, messages }, signal)
    }
  }
}

export interface DovecotSettings {
  readonly url: string
  readonly apiKey: string
  readonly junk: string
  readonly logins: 'address' | 'local-part'
}

const answerShape = z.tuple([z.tuple([z.string(), z.unknown(), z.string()])])
const errorShape = z.object({ exitCode: z.number() })
/** Doveadm's exit codes. */
const NO_USER = 67
const NO_MAILBOX = 68

/** Through the doveadm HTTP API. It finds mail by the origin in our own header, which a sender cannot leave out. */
export function dovecot({ url, apiKey, junk, logins }: DovecotSettings, log: Log): Mailboxes {
  async function run(command: string, parameters: object, signal: AbortSignal): Promise<number> {
    const authorization = `X-Dovecot-API ${Buffer.from(apiKey).toString('base64')}`
    const answer = await post(url, authorization, [[command, parameters, 'poebond']], signal)
    const [[kind, details]] = answerShape.parse(JSON.parse(answer))
    return kind === 'error' ? errorShape.parse(details).exitCode : 0
  }

  return async ({ key }, delivered, signal) => {
    const ours = ['header', 'Authentication-Results', `policy.origin=${fingerprint(key)}`]
    const query = ['unseen', ...ours, 'not', 'mailbox', junk]
    const addresses = delivered.map(({ recipient }) => mailboxOf(recipient))
    const failed: string[] = []
    const aliases: string[] = []
    for (const user of new Set(
      addresses.map((one) => (logins === 'address' ? one : one.replace(/@[^@]*$/, ''))),
    )) {
      const move = (): Promise<number> => run('move', { user, destinationMailbox: junk, query }, signal)
      // Doveadm would take these for wildcards, and go through every user's mail.
      let code = /[*?]/.test(user) ? NO_USER : await move()
      if (code === NO_MAILBOX)
        code =
          (await run('mailboxCreate', { user, mailbox: [junk], subscriptions: true }, signal)) ||
          (await move())
      if (code === NO_USER) aliases.push(user)
      else if (code !== 0) failed.push(`${user} (exit code ${code})`)
    }
    // Where the mailbox server has not reported whom an alias led to, every mailbox must be searched.
    const code =
      aliases.length > 0 && (await run('move', { allUsers: true, destinationMailbox: junk, query }, signal))
    if (code)
      log.warn(
        { aliases: aliases.slice(0, 5), code },
        'mail to an alias may not be recalled: Dovecot could not search all users',
      )
    if (failed.length > 0) throw new Error(`doveadm failed for ${failed.slice(0, 5).join(', ')}`)
  }
}
