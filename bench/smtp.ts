import { once } from 'node:events'
import { chmodSync, mkdirSync } from 'node:fs'
import { connect, createServer, type Server } from 'node:net'
import { join } from 'node:path'
import { type PostfixOptions, startPrivatePostfix } from './private-postfix.ts'
import type { Defer } from './process.ts'

// The least that Postfix will talk to, so that the two ends take little of the machine.

/** Sends one message, which has no line that begins with a dot, on a connection of its own. */
export function sendMail(
  port: number,
  sender: string,
  recipients: readonly string[],
  message: Buffer,
  localAddress?: string,
): Promise<void> {
  const steps = [
    'EHLO client.test\r\n',
    `MAIL FROM:<${sender}>\r\n${recipients.map((one) => `RCPT TO:<${one}>\r\n`).join('')}DATA\r\n`,
    Buffer.concat([message, Buffer.from('.\r\nQUIT\r\n')]),
  ]
  const prompts = [/^220 /m, /^250 /m, /^354 /m, /^250 2\.0\.0 Ok: queued/m]
  return new Promise((resolve, reject) => {
    let heard = ''
    const socket = connect({ port, host: '127.0.0.1', localAddress, noDelay: true }).setEncoding('latin1')
    socket.on('error', reject).on('data', (text) => {
      heard += text
      if (/^[45]\d\d /m.test(heard)) socket.destroy(new Error(heard))
      if (!prompts[0]?.test(heard)) return
      prompts.shift()
      heard = ''
      socket.write(steps.shift() ?? '')
    })
    socket.on('close', () => (prompts.length === 0 ? resolve() : reject(new Error(`hung up after ${heard}`))))
  })
}

const HEAD_BYTES = 8192

/** The last hop. It emits `mail` with the start of each message. */
export async function startSink(defer: Defer, port: number): Promise<Server> {
  const server = createServer({ noDelay: true }, (socket) => {
    let [head, tail, isData] = ['', '', false]
    socket
      .setEncoding('latin1')
      .on('error', () => {})
      .write('220 sink\r\n')
    socket.on('data', (text: string) => {
      if (!isData) {
        isData = text.startsWith('DATA')
        return void socket.write(
          isData ? '354 Go on\r\n' : text.startsWith('QUIT') ? '221 Bye\r\n' : '250 Ok\r\n',
        )
      }
      if (head.length < HEAD_BYTES) head += text
      tail = (tail + text.slice(-5)).slice(-5)
      if (tail !== '\r\n.\r\n') return
      server.emit('mail', head)
      ;[head, tail, isData] = ['', '', false]
      socket.write('250 Ok\r\n')
    })
  })
  await once(server.listen(port, '127.0.0.1'), 'listening')
  defer(() => server.close())
  return server
}

/** A private Postfix that listens on `port`, and relays to a sink of its own on the next port. Resolves to the sink. */
export async function startRelay(
  defer: Defer,
  parent: string,
  options: Pick<PostfixOptions, 'name' | 'port' | 'main' | 'master'>,
): Promise<Server> {
  const [folder, nextHop] = [join(parent, `postfix-${options.port}`), options.port + 1]
  const sink = await startSink(defer, nextHop)
  chmodSync(parent, 0o755)
  mkdirSync(folder)
  defer((await startPrivatePostfix({ ...options, folder, nextHop })).stop)
  return sink
}
