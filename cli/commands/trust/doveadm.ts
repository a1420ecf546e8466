import { Fault, messageOf } from '../../../base/fault.ts'
import { outputOf } from '../../../node/operations/site/system.ts'
import { isSentFolder } from './folder-names.ts'
import type { Found, Importing } from './reader.ts'
import { foundInHeader } from './sent-mail.ts'

/** So that the headers of one answer fit in memory. */
const BATCH = 2000

/** A user's Sent folders, as Dovecot itself reads them. It knows its own formats, and has the site's keys. */
export async function* readThroughDoveadm(
  conf: string,
  login: string,
  importing: Importing,
): AsyncGenerator<Found> {
  // Only in JSON can a message not pass for the end of one answer and the start of another.
  async function ask(...args: string[]): Promise<Record<string, string>[]> {
    const output = await outputOf('doveadm', ['-c', conf, '-f', 'json', ...args])
    if (output === undefined) throw new Fault('usage', 'doveadm is not installed')
    return JSON.parse(output.trim() || '[]')
  }
  const list = async (user: string) => ({ user, folders: await ask('mailbox', 'list', '-u', user) })
  const [name = ''] = login.split('@')
  // Dovecot takes these two as wildcards, and would answer with other users' mail.
  if (/[*?]/.test(login)) throw new Fault('usage', `doveadm cannot be asked for ${login}`)
  // A system user has no domain.
  const { user, folders } = await list(login).catch((error) =>
    importing.senders.userOf(name) === login
      ? list(name).catch(() => Promise.reject(error))
      : Promise.reject(error),
  )
  // Deeper down are the folders that others share with this user, and can fill.
  const isOwnSent = (folder: string): boolean =>
    isSentFolder(folder.replace(/^INBOX[./]/i, '').split(/[./]/)[0] ?? '')
  const sent = folders.map(({ mailbox = '' }) => mailbox).filter(isOwnSent)
  if (sent.length === 0) yield { place: login, problem: 'Dovecot lists no Sent folder' }
  for (const folder of sent) {
    try {
      const uids = (await ask('search', '-u', user, 'mailbox', folder)).map(({ uid }) => uid)
      while (uids.length > 0) {
        const query = ['mailbox', folder, 'uid', uids.splice(0, BATCH).join()]
        for (const { uid, hdr = '' } of await ask('fetch', '-u', user, 'uid hdr', ...query))
          yield* foundInHeader(hdr, `${login}/${folder}:${uid}`, { ...importing, isSent: true, login })
      }
    } catch (error) {
      yield { place: `${login}/${folder}`, problem: messageOf(error) }
    }
  }
}
