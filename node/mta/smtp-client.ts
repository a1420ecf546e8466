import { connect, isIPv6, type Socket } from 'node:net'
import { createInterface } from 'node:readline'
import { MINUTE } from '../../base/time.ts'
import { canonicalDomain } from '../../bonds/address.ts'
import type { Endpoint } from '../config/endpoint.ts'
import type { Arrival, Envelope, Message } from '../message/message.ts'

// nodemailer's client can neither send XCLIENT nor try a recipient before it has the message, and we need both.

const TIMEOUT = 4 * MINUTE

/** In place of a client's name, when DNS failed. A server that demands a name then defers, and does not refuse. */
export const NAME_NOT_KNOWN_YET = '[TEMPUNAVAIL]'

/** The server said no. Any other error means that it could not be asked. */
export class SmtpRefusal extends Error {
  readonly code: number
  readonly text: string

  constructor(code: number, text: string) {
    super(`${code} ${text}`)
    this.code = code
    this.text = text
  }
}

/** A session with the operator's own mail server, in the clear, on behalf of the client that sent a message. */
export class SmtpClient {
  readonly #socket: Socket
  readonly #lines: AsyncIterator<string>
  #offers = new Map<string, string[]>()

  constructor(endpoint: Endpoint, signal?: AbortSignal) {
    const socket = connect({ ...endpoint, noDelay: true })
    const lines = createInterface({ input: socket, crlfDelay: Infinity })
    const abort = (): unknown => socket.destroy(new Error('the node is stopping'))
    signal?.addEventListener('abort', abort)
    socket.setTimeout(TIMEOUT * 1000, () => socket.destroy(new Error('the mail server is silent')))
    socket.on('close', () => {
      signal?.removeEventListener('abort', abort)
      lines.close()
    })
    lines.on('error', () => {})
    this.#socket = socket.on('error', () => {})
    this.#lines = lines[Symbol.asyncIterator]()
  }

  /** If the server lets us, it is told who the client was, so that its filters do not take the mail for local. */
  async greet(name: string, { client, clientName, helo, login }: Arrival): Promise<void> {
    await this.#expect(2)
    await this.#hello(name)
    const address = client && isIPv6(client) ? `IPV6:${client}` : client
    const attributes = { ADDR: address, NAME: address && xclientName(clientName), HELO: helo, LOGIN: login }
    const told = Object.entries(attributes).flatMap(([attribute, value]) =>
      value && this.offers('XCLIENT', attribute) ? `${attribute}=${xtext(value)}` : [],
    )
    if (told.length === 0) return
    await this.#ask(`XCLIENT ${told.join(' ')}`)
    await this.#hello(helo && /^[!-~]+$/.test(helo) ? helo : name)
  }

  offers(extension: string, parameter?: string): boolean {
    const parameters = this.#offers.get(extension)
    return parameters !== undefined && (parameter === undefined || parameters.includes(parameter))
  }

  /** In bytes, if the server has one (RFC 1870 section 4). */
  get sizeLimit(): number | undefined {
    return Number(this.#offers.get('SIZE')?.[0]) || undefined
  }

  /** Begins a message, abandoning any that was begun. */
  async from({ returnPath = '', recipients, parameters = [] }: Envelope): Promise<void> {
    const isUtf8 =
      parameters.some((one) => /^SMTPUTF8$/i.test(one)) || /\P{ASCII}/u.test(returnPath + recipients.join())
    const options = [
      this.offers('8BITMIME') && 'BODY=8BITMIME',
      isUtf8 && this.offers('SMTPUTF8') && 'SMTPUTF8',
      ...this.#dsn(parameters, /^(?:RET|ENVID)=\S+$/i),
    ]
    await this.#ask('RSET')
    await this.#ask([`MAIL FROM:<${returnPath}>`, ...options].filter(Boolean).join(' '))
  }

  async to(recipient: string, parameters: readonly string[] = []): Promise<void> {
    await this.#ask([`RCPT TO:<${recipient}>`, ...this.#dsn(parameters, /^(?:NOTIFY|ORCPT)=\S+$/i)].join(' '))
  }

  /** Resolves to the text of the 250, once the server has taken the message for all recipients. It never takes it for some. */
  async send(message: Message): Promise<string> {
    const { envelope } = message
    await this.from(envelope)
    for (const recipient of envelope.recipients)
      await this.to(recipient, envelope.recipientParameters?.get(recipient))
    await this.#ask('DATA', 3)
    try {
      for await (const chunk of asData(message.bytes())) await this.#write(chunk)
    } catch (error) {
      // With no final dot, the server throws away what it has.
      this.#socket.destroy()
      throw error
    }
    return this.#expect(2)
  }

  close(): void {
    this.#socket.end('QUIT\r\n', () => this.#socket.destroy())
  }

  /** These go on as they came, and only to a server that offers DSN (RFC 3461 sections 5.2.1 and 5.2.2). */
  #dsn(parameters: readonly string[], form: RegExp): string[] {
    return this.offers('DSN') ? parameters.filter((one) => form.test(one)) : []
  }

  async #hello(name: string): Promise<void> {
    const offers = (await this.#ask(`EHLO ${name}`)).toUpperCase().split('\n').slice(1)
    this.#offers = new Map(offers.map((line) => line.split(' ')).map(([word = '', ...rest]) => [word, rest]))
  }

  async #ask(command: string, kind = 2): Promise<string> {
    if (/[\r\n\0]/.test(command)) throw new SmtpRefusal(501, 'an address has a line break in it')
    await this.#write(Buffer.from(`${command}\r\n`))
    return this.#expect(kind)
  }

  #write(bytes: Buffer): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#socket.write(bytes, (error) => (error ? reject(this.#socket.errored ?? error) : resolve())),
    )
  }

  /** Resolves to a reply's text. `kind` is the first digit of the code that lets us go on. */
  async #expect(kind: number): Promise<string> {
    const texts: string[] = []
    for (;;) {
      const { done, value } = await this.#lines.next()
      if (done) throw this.#socket.errored ?? new Error('the mail server hung up')
      const [, code, more, text = ''] = /^([2-5]\d\d)(?:(-)| |$)(.*)/.exec(value) ?? []
      if (!code) throw new Error(`this is not an SMTP reply: ${value.slice(0, 80)}`)
      texts.push(text)
      if (more) continue
      if (code.startsWith(String(kind))) return texts.join('\n')
      throw new SmtpRefusal(Number(code), texts.join('\n'))
    }
  }
}

/** Hands one message to the mail server in a session of its own. Resolves to the text of the 250. */
export async function sendTo(
  server: Endpoint,
  message: Message,
  host: string,
  signal: AbortSignal,
): Promise<string> {
  const client = new SmtpClient(server, signal)
  try {
    await client.greet(host, message.envelope)
    return await client.send(message)
  } finally {
    client.close()
  }
}

/** A milter is told `unknown`, or the address in brackets, of a client with no name. XCLIENT refuses what is no host name. */
function xclientName(name = 'unknown'): string {
  if (name === NAME_NOT_KNOWN_YET) return name
  return (!/^(?:unknown|[\d.]+)$/.test(name) && canonicalDomain(name)) || '[UNAVAILABLE]'
}

/** RFC 3461 section 4. */
function xtext(text: string): string {
  const escaped = (byte: string): string =>
    `+${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`
  return Buffer.from(text)
    .toString('latin1')
    .replace(/[^!-~]|[+=]/g, escaped)
}

/**
 * A message as DATA carries it (RFC 5321 section 4.5.2), with the line that ends it. Servers disagree about a
 * bare CR or LF, which would let one message smuggle in another, so LF becomes CRLF and CR becomes a space.
 */
async function* asData(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Buffer> {
  let atLineStart = true
  let carried = ''
  for await (const chunk of chunks) {
    const whole = carried + Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString('latin1')
    carried = whole.endsWith('\r') ? '\r' : ''
    const text = carried ? whole.slice(0, -1) : whole
    if (text === '') continue
    const lines = text.replace(/\r?\n|\r/g, (end) => (end === '\r' ? ' ' : '\r\n')).replaceAll('\n.', '\n..')
    yield Buffer.from(atLineStart && text.startsWith('.') ? `.${lines}` : lines, 'latin1')
    atLineStart = text.endsWith('\n')
  }
  yield Buffer.from(atLineStart && !carried ? '.\r\n' : '\r\n.\r\n')
}
