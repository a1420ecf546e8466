import { once } from 'node:events'
import { SMTPServer, type SMTPServerSession } from 'smtp-server'
import { messageOf } from '../../../base/fault.ts'
import { isWithin } from '../../config/values.ts'
import { MAX_RECIPIENTS } from '../../message/message.ts'
import { MAX_MESSAGE_BYTES } from '../../message/reader.ts'
import { SmtpRefusal } from '../smtp-client.ts'
import { Relay, type RelayOptions } from './relay.ts'

export interface GatewayOptions extends RelayOptions {
  readonly listen: { readonly host: string; readonly port: number }
  /** The addresses that may use XCLIENT. */
  readonly behind: readonly string[]
  /** A key and its certificates, in PEM form. */
  readonly tls: string | undefined
}

const MAX_CLIENTS = 500
/** As in Postfix, so that no one address can take every place. */
const MAX_FROM_ONE_ADDRESS = 50
const PATIENCE_MS = 5 * 60 * 1000

type Done = (error?: Error | null, message?: string) => void

/** An SMTP server in front of a mail server that has no milter. Resolves to the function that stops it. */
export async function startGateway(options: GatewayOptions): Promise<() => Promise<void>> {
  const { name, listen, behind, trustedNetworks, tls, log } = options
  const relays = new Map<string, Relay>()
  /** The address of each session that counts towards that limit. */
  const strangers = new Map<string, string>()
  const finishing = new Set<Promise<unknown>>()

  /** Whatever goes wrong on our side is temporary, and the next hop's own answer is passed on. */
  function answer(
    session: SMTPServerSession,
    done: Done,
    step: (relay: Relay) => Promise<string | undefined>,
  ): void {
    const relay = relays.get(session.id) ?? new Relay(options)
    relays.set(session.id, relay)
    const work = step(relay).then(
      (text) => done(null, text),
      (error) => {
        const { code, text } =
          error instanceof SmtpRefusal ? error.reply : { code: 451, text: '4.3.0 Try again later' }
        if (!(error instanceof SmtpRefusal))
          log.warn({ error: messageOf(error) }, 'gateway deferred a message')
        done(Object.assign(new Error(text.replaceAll('\n', ' ')), { responseCode: code }))
      },
    )
    finishing.add(work)
    work.finally(() => finishing.delete(work))
  }

  const server = new SMTPServer({
    name,
    key: tls,
    cert: tls,
    disabledCommands: tls ? ['AUTH'] : ['AUTH', 'STARTTLS'],
    useXClient: behind.length > 0 && [...behind],
    disableReverseLookup: true,
    hideDSN: true,
    hideREQUIRETLS: true,
    size: MAX_MESSAGE_BYTES,
    maxRecipients: MAX_RECIPIENTS,
    maxClients: MAX_CLIENTS,
    socketTimeout: PATIENCE_MS,
    closeTimeout: 1,
    onConnect({ id, remoteAddress }, done) {
      if (behind.includes(remoteAddress) || isWithin(trustedNetworks, remoteAddress)) return done()
      if ([...strangers.values()].filter((one) => one === remoteAddress).length >= MAX_FROM_ONE_ADDRESS)
        return done(Object.assign(new Error('4.7.0 Too many connections from you'), { responseCode: 421 }))
      strangers.set(id, remoteAddress)
      return done()
    },
    // With AUTH switched off, only XCLIENT comes here.
    onAuth: ({ username }, _, done) => done(null, { user: username }),
    onMailFrom({ address, args }, session, done) {
      const { id: queueId, remoteAddress: client, hostNameAppearsAs: helo, user, transaction } = session
      const arrival = {
        client,
        helo,
        login: user || undefined,
        returnPath: address,
        queueId: `${queueId}${transaction}`,
      }
      answer(session, done, (relay) => relay.begin(arrival, Boolean(args && 'SMTPUTF8' in args)))
    },
    onRcptTo: ({ address }, session, done) => answer(session, done, (relay) => relay.tryRecipient(address)),
    onData(stream, session, done) {
      const recipients = session.envelope.rcptTo.map(({ address }) => address)
      answer(session, done, (relay) => relay.pass(recipients, stream))
    },
    onClose({ id }) {
      relays.get(id)?.close()
      relays.delete(id)
      strangers.delete(id)
    },
  })
  const listening = once(server.server, 'listening')
  server.on('error', (error) => log.debug({ error: messageOf(error) }, 'gateway connection lost'))
  server.listen(listen.port, listen.host)
  await listening
  return async () => {
    await new Promise<void>((resolve) => server.close(resolve))
    await Promise.allSettled(finishing)
  }
}
