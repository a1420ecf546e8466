import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { Fault, messageOf } from '../../../../base/fault.ts'
import { systemClock } from '../../../../base/time.ts'
import { mailDate } from '../../../message/fields.ts'
import type { Message } from '../../../message/message.ts'
import { readMessage } from '../../../message/reader.ts'
import { sendTo } from '../../../mta/smtp-client.ts'
import type { NodeApi } from './node-service.ts'
import { inTemporaryFolder } from './processes.ts'
import type { MailServer } from './program.ts'

/** It is no user's, so nobody's bond is spent. With the null return path, nothing answers the message. */
const SENDER = 'setup@poebond.invalid'
const ANSWER_MS = 60_000

/** Sends to a program that speaks SMTP on its standard input. Resolves to the text of the 250. */
function sendThrough(
  [program = '', ...args]: readonly string[],
  message: Message,
  host: string,
): Promise<string> {
  return inTemporaryFolder(async (folder) => {
    const path = join(folder, 'smtp')
    let ended: Promise<unknown> | undefined
    const server = createServer({ pauseOnConnect: true }, (socket) => {
      const child = spawn(program, args, { stdio: [socket, socket, 'ignore'], timeout: ANSWER_MS })
      ended = once(child, 'exit').catch(() => {})
      socket.destroy()
    })
    await once(server.listen(path), 'listening')
    try {
      return await sendTo({ path }, message, host, new AbortController().signal)
    } finally {
      server.close()
      await ended
    }
  })
}

/** Resolves to what shows that the node saw a message on its way through the mail server. The message reaches nobody. */
export async function sendTestMessage(
  server: MailServer,
  api: NodeApi,
  domain: string,
  host: string,
): Promise<string> {
  const [id, to] = [`<${randomUUID()}@poebond.invalid>`, `postmaster@${domain}`]
  const header = [
    `From: ${SENDER}`,
    `To: ${to}`,
    'Subject: A test by poebond setup',
    `Date: ${mailDate(systemClock())}`,
    `Message-ID: ${id}`,
  ]
  const text = [...header, 'Auto-Submitted: auto-generated', '', 'This message is never delivered.', ''].join(
    '\r\n',
  )
  const message = await readMessage([Buffer.from(text)], { returnPath: '', recipients: [to] })
  let problem = 'it was not marked'
  const queued = await server
    .takeTestMessage((command) => sendThrough(command, message, host))
    .catch((error) => {
      problem = messageOf(error)
    })
  for (const copy of await api.copies(SENDER)) await api.settle(copy, 'drop')
  const mark = /^Authentication-Results:\s*[^\s;]+;\s+x-poebond=\w+/m.exec(queued ?? '')?.[0]
  if (mark) return mark.replace(/\s+/g, ' ')
  // A node that does not trust this host takes the message for a stranger's.
  const stopped = (await api.actionsOn(id)).find((action) => ['hold', 'defer', 'reject'].includes(action))
  if (stopped) return `the node's policy was to ${stopped} it`
  throw new Fault(
    'usage',
    `the test message through ${server.name} failed: ${problem}. Its log may say more. --no-test goes without one.`,
  )
}
