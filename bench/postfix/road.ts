import { mkdirSync } from 'node:fs'
import type { Server } from 'node:net'
import { join } from 'node:path'
import { findFreePorts } from '../../node/testnet/run.ts'
import { spread, timed } from '../measure.ts'
import { startPrivatePostfix } from '../private-postfix.ts'
import type { Defer } from '../process.ts'
import { RECIPIENT, SENDER, sendMail, startSink } from './smtp.ts'

const CONNECTIONS = 10

/** Sends messages, and gives the rate at which they reached the sink. Each must arrive with the mark. */
export type Road = (messages: readonly string[]) => Promise<number>

export async function openRoad(
  folder: string,
  later: Defer,
  milter: string,
  mark: string,
  recipient = RECIPIENT,
): Promise<Road> {
  const port = await findFreePorts(2)
  const sink: Server = await startSink(port + 1)
  later(() => sink.close())
  const own = join(folder, `postfix-${port}`)
  mkdirSync(own)
  const main = [`smtpd_milters = ${milter}`, 'message_size_limit = 0', 'mailbox_size_limit = 0']
  later((await startPrivatePostfix({ folder: own, name: 'mx.test', port, nextHop: port + 1, main })).stop)
  return async (messages) => {
    const bytes = messages.map((text) => Buffer.from(text))
    let left = messages.length
    const arrived = new Promise<void>((resolve, reject) =>
      sink.removeAllListeners('mail').on('mail', (head: string) => {
        if (!head.includes(mark))
          reject(new Error(`a message arrived without "${mark}":\n${head.slice(0, 500)}`))
        else if (--left === 0) resolve()
      }),
    )
    const sending = (): Promise<void> =>
      spread(bytes.length, CONNECTIONS, (n) => sendMail(port, SENDER(n), [recipient], bytes[n] as Buffer))
    return messages.length / (await timed(() => Promise.all([sending(), arrived]))).wall
  }
}
