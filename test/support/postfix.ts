import { spawn } from 'node:child_process'
import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { chmodSync, readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { buffer } from 'node:stream/consumers'
import SMTPConnection from 'nodemailer/lib/smtp-connection'
import { SMTPServer } from 'smtp-server'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { startPrivatePostfix } from '../../bench/private-postfix.ts'
import { poebond, scratchFolder } from './cli.ts'
import { txt } from './dns.ts'
import { findProgram, needPrograms, needRoot } from './needs.ts'
import { freePorts } from './ports.ts'

export function needPostfix(context) {
  needPrograms(context, 'postfix')
  needRoot(context)
}

export function openFolder() {
  const folder = scratchFolder()
  chmodSync(folder, 0o755)
  return folder
}

export async function listens(port) {
  const answers = async () => {
    const socket = connect(port, '127.0.0.1')
    return once(socket, 'connect').then(
      () => Boolean(socket.destroy()),
      () => false,
    )
  }
  await expect.poll(answers).toBe(true)
}

/** Runs a server until the test ends. */
export function daemon(program, args, signal = 'SIGKILL') {
  const child = spawn(findProgram(program), args, { stdio: 'ignore' })
  const ended = once(child, 'exit')
  onTestFinished(() => child.kill(signal) && ended)
}

export async function startPostfix({ port, ...options }) {
  port ??= await freePorts(1)
  const { etc, log, stop } = await startPrivatePostfix({ ...options, folder: openFolder(), port })
  const readLog = () => readFileSync(log, 'utf8')
  let lastLog
  onTestFailed(() => console.error(lastLog))
  onTestFinished(async () => {
    lastLog = readLog()
    await stop()
  })
  await listens(port)
  return { port, etc, readLog }
}

/** For `startPostfix`: exactly what `setup postfix` gives. */
export const fittedTo = (node) => async (etc) => {
  const { code, stdout, stderr } = await poebond(['setup', 'postfix', '--conf', etc, '--dir', node.dir])
  expect(code, stderr).toBe(0)
  return stdout
}

/** The last hop. Each message that reaches it is added to `received`, unless `refusal` is set. */
export async function startSink(options = {}) {
  const sink = { received: [] }
  const server = new SMTPServer({
    disabledCommands: ['AUTH', 'STARTTLS'],
    disableReverseLookup: true,
    closeTimeout: 1,
    ...options,
    async onData(stream, { envelope }, done) {
      const bytes = await buffer(stream).catch(() => undefined)
      if (!bytes) return done(new Error('the client left in the middle of a message'))
      if (sink.refusal) return done(Object.assign(new Error(), sink.refusal))
      sink.received.push({
        to: envelope.rcptTo.map(({ address }) => address),
        bytes,
        text: bytes.toString('latin1'),
      })
      await sink.beforeAnswering?.(sink.received.at(-1))
      return done()
    },
  })
  await once(server.on('error', () => {}).listen(await freePorts(1), '127.0.0.1'), 'listening')
  onTestFinished(() => new Promise((resolve) => server.close(resolve)))
  return Object.assign(sink, { port: server.server.address().port, options: server.options })
}

/** OpenDKIM as a milter. It signs for `domain` and publishes that key, or else verifies. */
export async function startOpenDkim(dns, domain) {
  const folder = openFolder()
  const port = await freePorts(1)
  const settings = [`Socket inet:${port}@127.0.0.1`, 'Background no', 'RequireSafeKeys no']
  if (domain) {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 1024 })
    writeFileSync(join(folder, 'key'), privateKey.export({ format: 'pem', type: 'pkcs1' }))
    const key = publicKey.export({ format: 'der', type: 'spki' }).toString('base64')
    dns.records.push(txt(`mail._domainkey.${domain}`, `v=DKIM1; k=rsa; p=${key}`))
    settings.push('Mode s', `Domain ${domain}`, 'Selector mail', `KeyFile ${folder}/key`)
    settings.push('Canonicalization relaxed/relaxed', 'SignHeaders *,+POE-Bond', 'InternalHosts 0.0.0.0/0')
  } else {
    const unbound = `server:\n do-not-query-localhost: no\n local-zone: "test." nodefault\nforward-zone:\n name: "."\n forward-addr: 127.0.0.1@${dns.port}\n`
    writeFileSync(join(folder, 'unbound.conf'), unbound)
    settings.push('Mode v', `ResolverConfiguration ${folder}/unbound.conf`)
  }
  writeFileSync(join(folder, 'opendkim.conf'), `${settings.join('\n')}\n`)
  daemon('opendkim', ['-f', '-x', join(folder, 'opendkim.conf')])
  await listens(port)
  return `inet:127.0.0.1:${port}`
}

/** Sends over SMTP. `as` is what XCLIENT should claim, such as `LOGIN=alice`. Resolves to the last reply. */
export async function submit(port, { from, to, message, as }) {
  const socket = connect(port, '127.0.0.1')
  await once(socket, 'readable')
  if (as) {
    socket.read()
    socket.write(`XCLIENT ${as}\r\n`)
    await once(socket, 'readable')
  }
  const client = new SMTPConnection({ connection: socket, name: 'client.test', ignoreTLS: true })
  try {
    await new Promise((resolve, reject) => client.on('error', reject).connect(resolve))
    return await new Promise((resolve) =>
      client.send({ from, to, use8BitMime: true }, message, (error, info) =>
        resolve((error ?? info).response),
      ),
    )
  } finally {
    client.close()
  }
}
