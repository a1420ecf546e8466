import { z } from 'zod'
import type { Log } from '../../../base/log.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import type { MailConfig } from '../settings.ts'
import { post } from './post.ts'
import type { JunkMover } from './recall.ts'

const answerShape = z.tuple([z.tuple([z.string(), z.unknown(), z.string()])])
const errorShape = z.object({ exitCode: z.number() })
const fetchedShape = z.array(z.object({ mailbox: z.string() }))
/** Doveadm's exit codes. */
const NO_USER = 67
const NO_MAILBOX = 68

/** Moves mail through the doveadm HTTP API. It finds a message by our own fields, which a sender cannot choose. */
export interface Dovecot {
  readonly recall: JunkMover
  /** Moves one delivery out of Junk. It is `elsewhere` if its reader has put it in another folder. */
  moveToInbox(
    mailbox: string,
    reference: Field,
    signal: AbortSignal,
  ): Promise<'moved' | 'elsewhere' | 'absent'>
}

export function dovecotAt(url: string, apiKey: string, settings: MailConfig['recall'], log: Log): Dovecot {
  const { junk_folder: junk, dovecot_logins: logins } = settings
  const loginOf = (address: string): string =>
    logins === 'address' ? address : address.replace(/@[^@]*$/, '')
  async function run(
    command: string,
    parameters: Record<string, unknown> & { user?: string },
    signal: AbortSignal,
  ): Promise<{ code: number; details?: unknown }> {
    // Doveadm would take these for wildcards, and go through every user's mail.
    if (/[*?]/.test(parameters.user ?? '')) return { code: NO_USER }
    const authorization = `X-Dovecot-API ${Buffer.from(apiKey).toString('base64')}`
    const answer = await post(url, authorization, [[command, parameters, 'poebond']], signal)
    const [[kind, details]] = answerShape.parse(JSON.parse(answer))
    return { code: kind === 'error' ? errorShape.parse(details).exitCode : 0, details }
  }

  return {
    async recall({ key }, delivered, signal) {
      const ours = ['header', 'Authentication-Results', `policy.origin=${fingerprint(key)}`]
      const query = ['unseen', ...ours, 'not', 'mailbox', junk]
      const move = async (whose: object): Promise<number> =>
        (await run('move', { ...whose, destinationMailbox: junk, query }, signal)).code
      const failed: string[] = []
      const aliases: string[] = []
      for (const user of new Set(delivered.map(({ recipient }) => loginOf(mailboxOf(recipient))))) {
        let code = await move({ user })
        if (code === NO_MAILBOX) {
          code = (await run('mailboxCreate', { user, mailbox: [junk], subscriptions: true }, signal)).code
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
    },

    async moveToInbox(mailbox, { name, value }, signal) {
      const user = loginOf(mailbox)
      const ours = ['header', name, value.replace(/;.*/, '')]
      const fetched = await run('fetch', { user, field: ['mailbox'], query: ours }, signal)
      if (fetched.code === NO_USER) return 'absent'
      if (fetched.code !== 0) throw new Error(`doveadm fetch ended with exit code ${fetched.code}`)
      const folders = fetchedShape.parse(fetched.details).map((one) => one.mailbox)
      // The site's own rule chose the folder, and need not agree with `recall.junk_folder`.
      const from = folders.find((folder) => folder === junk || /junk|spam/i.test(folder))
      if (!from) return folders.length > 0 ? 'elsewhere' : 'absent'
      const query = ['mailbox', from, ...ours]
      const { code } = await run('move', { user, destinationMailbox: 'INBOX', query }, signal)
      if (code !== 0) throw new Error(`doveadm move ended with exit code ${code}`)
      return 'moved'
    },
  }
}
