import { z } from 'zod'
import type { Log } from '../../../base/log.ts'
import type { Field } from '../../../bonds/digest.ts'
import { fingerprint } from '../../../bonds/keys.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { MailConfig } from '../settings.ts'
import { post } from './post.ts'
import type { Delivered, JunkMover } from './recall.ts'

const answerShape = z.tuple([z.tuple([z.string(), z.unknown(), z.string()])])
const errorShape = z.object({ exitCode: z.number() })
const fetchedShape = z.array(z.object({ mailbox: z.string() }))
const holdersShape = z.array(z.object({ user: z.string() }))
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
      /** The users who still have such mail outside Junk, or the exit code of a search that failed. */
      const holders = async (whose: object): Promise<string[] | number> => {
        const { code, details } = await run('fetch', { ...whose, field: ['user'], query }, signal)
        return code || [...new Set(holdersShape.parse(details).map(({ user }) => user))]
      }
      const failed: string[] = []
      /** Resolves to whether Dovecot knows the user. */
      async function recallFrom(user: string): Promise<boolean> {
        let code = await move({ user })
        if (code === NO_USER) return false
        if (code === NO_MAILBOX) {
          await run('mailboxCreate', { user, mailbox: [junk], subscriptions: true }, signal)
          code = await move({ user })
        }
        const left = await holders({ user })
        if (typeof left === 'number' || left.length > 0) failed.push(`${user} (exit code ${code})`)
        return true
      }

      const aliases = new Set<string>()
      const userOf = ({ recipient }: Delivered): string => loginOf(mailboxOf(recipient))
      for (const user of new Set(delivered.map(userOf))) if (!(await recallFrom(user))) aliases.add(user)
      // Where the mailbox server has not reported whom an alias led to, every mailbox must be searched.
      const found = aliases.size > 0 ? await holders({ allUsers: true }) : []
      if (typeof found === 'number') {
        // One broken mailbox fails the whole search, and this still reaches the others.
        await move({ allUsers: true })
        const warning = 'mail to an alias may not be recalled: Dovecot could not search all users'
        log.warn({ aliases: [...aliases].slice(0, 5), code: found }, warning)
      } else for (const user of found) if (!(await recallFrom(user))) failed.push(user)
      if (failed.length > 0) throw new Error(`doveadm failed for ${failed.slice(0, 5).join(', ')}`)
      return typeof found === 'number' ? delivered.filter((one) => !aliases.has(userOf(one))) : delivered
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
