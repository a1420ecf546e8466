import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { readFile, writeFile } from 'node:fs/promises'
import type { AddressInfo } from 'node:net'
import { buffer } from 'node:stream/consumers'
import { parse, stringify } from 'smol-toml'
import { SMTPServer } from 'smtp-server'
import type { Folder } from '../../../node/folder.ts'
import type { Accepted } from '../../../node/mail/answer.ts'
import { spaced } from '../../../node/message/fields.ts'
import type { Message } from '../../../node/message/message.ts'
import { readMessage } from '../../../node/message/reader.ts'
import type { RunningNode } from '../../../node/start.ts'
import { startNameServer } from './name-server.ts'

/** Her provider runs no node. Its address is one that is kept for examples (RFC 5737), and nothing dials it. */
export const STRANGER = { address: 'dana@far.test', domain: 'far.test', client: '192.0.2.7' }

/** SpamAssassin's usual line for junk. */
export const JUNK_FROM = 5

export type MailSite = Awaited<ReturnType<typeof startMailSite>>

/** Stands in for what surrounds one node at a real site: DNS, the mail server, its spam filter and the mailboxes. */
export async function startMailSite() {
  const delivered: Message[] = []
  const dns = await startNameServer(STRANGER.domain, `v=spf1 ip4:${STRANGER.client} -all`)
  const smtp = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 100,
    onData(stream, { envelope }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address)
      buffer(stream)
        .then((bytes) => readMessage([bytes], { recipients }))
        .then((message) => void delivered.push(message))
        .then(() => done(), done)
    },
  })
  // A node that is stopped may cut a session short.
  smtp.on('error', () => {})
  await once(smtp.server.listen(0, '127.0.0.1'), 'listening')

  return {
    /** Sets the node in this folder, which has not started yet, to the level `ask` at this site. */
    async join({ configPath }: Folder): Promise<void> {
      const written = parse(await readFile(configPath, 'utf8'))
      const changes = {
        policy: { level: 'ask' },
        spool: { deliver_to: `127.0.0.1:${(smtp.server.address() as AddressInfo).port}` },
        directory: { ...(written.directory as object), dns: true, dns_servers: [dns.address] },
      }
      await writeFile(configPath, stringify({ ...written, ...changes }))
    },

    /** Takes the stranger's message through the node's two steps, and between them a filter that gives it this score. */
    async receive({ filter }: RunningNode, to: string, subject: string, score: number): Promise<void> {
      const { address, domain, client } = STRANGER
      const header = `From: ${address}\nTo: ${to}\nSubject: ${subject}\nMessage-ID: <${randomUUID()}@${domain}>`
      const envelope = { recipients: [to], returnPath: address, client, helo: domain, queueId: 'DEMO1' }
      const edited = (message: Message, { removes, fields }: Accepted): Message =>
        filter.marks.without(message, removes).with(fields.map(spaced))

      const message = await readMessage([Buffer.from(`${header}\n\n${subject}\n`)], envelope)
      const { arrived, answer: first } = await filter.begin(message)
      const value = ` ${score >= JUNK_FROM ? 'Yes' : 'No'}, score=${score} required=${JUNK_FROM}`
      const scored = edited(message, first).with([{ name: 'X-Spam-Status', value }])
      const last = await filter.finish(scored, arrived)
      if (last.action === 'refuse') throw new Error(`the message was refused: ${last.text}`)
      delivered.push(edited(scored, last).except(last.taken))
    },

    /** Mail is filed by the spam filter's field, as most sites do. */
    mailOf(address: string, folder: 'inbox' | 'junk'): Message[] {
      const folderOf = (message: Message): string =>
        /^\s*yes/i.test(message.values('X-Spam-Status')[0] ?? '') ? 'junk' : 'inbox'
      return delivered.filter((one) => one.recipients.includes(address) && folderOf(one) === folder)
    },

    async close(): Promise<void> {
      dns.close()
      await new Promise<void>((closed) => smtp.close(closed))
    },
  }
}
