import { once } from 'node:events'
import type { SMTPServerSession } from 'smtp-server'
import { messageOf } from '../../../base/fault.ts'
import { isWithin } from '../../config/values.ts'
import { MAX_RECIPIENTS } from '../../message/message.ts'
import { SmtpRefusal } from '../smtp-client.ts'
import { LenientServer, pathOf } from './lenient-server.ts'
import { NextHopOffers } from './offers.ts'
import { Relay, type RelayOptions } from './relay.ts'

interface GatewayOptions extends RelayOptions {
  readonly listen: { readonly host: string; readonly port: number }
  /** The addresses that may use XCLIENT. */
  readonly behind: readonly string[]
  /** A key and its certificates, in PEM form. It is asked for at each connection. */
  readonly tls?: () => string | undefined
}

const MAX_CLIENTS = 500
/** As in Postfix, so that no one address can take every place. */
const MAX_FROM_ONE_ADDRESS = 50
const TIMEOUT_MS = 5 * 60 * 1000

type Done = (error?: Error | null, message?: string) => void
type Step = (relay: Relay) => Promise<string | undefined>

/** An error as smtp-server turns it into a reply. */
const replyError = (responseCode: number, text: string): Error =>
  Object.assign(new Error(text), { responseCode })

/** An SMTP server in front of a mail server that has no milter. Resolves to the function that stops it. */
export async function startGateway(options: GatewayOptions): Promise<() => Promise<void>> {
  const { name, listen, behind, trustedNetworks, tls, filter, log } = options
  const relays = new Map<string, Relay>()
  /** The address of each session that counts towards `MAX_FROM_ONE_ADDRESS`. */
  const strangers = new Map<string, string>()
  const offers = new NextHopOffers(options)
  const finishing = new Set<Promise<unknown>>()

  /** Whatever goes wrong on our side is temporary, and the next hop's own answer is passed on. */
  function answer(session: SMTPServerSession, done: Done, step: Step): void {
    const relay = relays.get(session.id) ?? new Relay(options, offers)
    relays.set(session.id, relay)
    const work = step(relay).then(
      (text) => done(null, text),
      (error) => {
        if (error instanceof SmtpRefusal)
          return done(replyError(error.code, error.text.replaceAll('\n', ' ')))
        log.warn({ error: messageOf(error) }, 'gateway deferred a message')
        // The network and the next hop fail with plain errors. These are a fault in the code.
        if (error instanceof TypeError || error instanceof RangeError) filter.health.note(error.message)
        done(replyError(451, '4.3.0 Try again later'))
      },
    )
    finishing.add(work)
    work.finally(() => finishing.delete(work))
  }

  let inUse: string | undefined
  function useCertificate(pem: string | undefined): void {
    if (pem === inUse) return
    inUse = pem
    if (pem) server.updateSecureContext({ key: pem, cert: pem })
    server.options.disabledCommands = pem ? ['AUTH'] : ['AUTH', 'STARTTLS']
  }

  const server = new LenientServer({
    name,
    disabledCommands: ['AUTH', 'STARTTLS'],
    useXClient: behind.length > 0 && [...behind],
    disableReverseLookup: true,
    hideREQUIRETLS: true,
    maxRecipients: MAX_RECIPIENTS,
    maxClients: MAX_CLIENTS,
    socketTimeout: TIMEOUT_MS,
    closeTimeout: 1,
    onConnect({ id, remoteAddress }, done) {
      useCertificate(tls?.())
      if (!behind.includes(remoteAddress) && !isWithin(trustedNetworks, remoteAddress)) {
        if ([...strangers.values()].filter((one) => one === remoteAddress).length >= MAX_FROM_ONE_ADDRESS)
          return done(replyError(421, '4.7.0 Too many connections from you'))
        strangers.set(id, remoteAddress)
      }
      void offers.refresh().then(() => {
        const { DSN, '8BITMIME': eightBit, SMTPUTF8, size } = offers.current
        const hidden = { hideDSN: !DSN, hide8BITMIME: !eightBit, hideSMTPUTF8: !SMTPUTF8 }
        Object.assign(server.options, hidden, { size })
        done()
      })
    },
    // With AUTH switched off, only XCLIENT comes here.
    onAuth: ({ username }, _, done) => done(null, { user: username }),
    onMailFrom(path, session, done) {
      const { id, remoteAddress: client, hostNameAppearsAs: helo, user, transaction, xClient } = session
      const clientName = xClient.has('NAME') ? String(xClient.get('NAME') || '') : undefined
      const arrival = { client, clientName, helo, login: user || undefined, queueId: `${id}${transaction}` }
      answer(session, done, (relay) => relay.begin(arrival, pathOf(path)))
    },
    onRcptTo: (path, session, done) => answer(session, done, (relay) => relay.tryRecipient(pathOf(path))),
    onData: (stream, session, done) => answer(session, done, (relay) => relay.pass(stream)),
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
