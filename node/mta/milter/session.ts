import type { Arrival } from '../../message/message.ts'
import { type Packet, ProtocolError, reply, stringsIn } from './packets.ts'
import { type MilterListener, MilterTransaction } from './transaction.ts'
import { wayBackIn } from './way-back.ts'

const VERSIONS = { oldest: 2, newest: 6 }

/** What we must be allowed to do: add fields, drop recipients and change fields. */
const ACTIONS = 0x01 | 0x08 | 0x10
const REPLACE_BODY = 0x02

/**
 * The steps of a message that we ask the mail server to leave out, or not to wait for an answer to.
 * DATA must not be one. Postfix flushes there, and with no answer to carry TCP's acknowledgement,
 * its next write waits 40 ms.
 */
const STEP = {
  noUnknown: 0x100,
  noHeaderEnd: 0x40,
  connectUnanswered: 0x1000,
  senderUnanswered: 0x4000,
  recipientUnanswered: 0x8000,
  fieldUnanswered: 0x80,
  headerEndUnanswered: 0x40000,
  bodyUnanswered: 0x80000,
  helloUnanswered: 0x2000,
  /** Values come and go with the space after their colon, so that a copy can be exact. */
  leadingSpace: 0x100000,
}
export const WANTED_STEPS = Object.values(STEP).reduce((all, step) => all | step)

const CONNECT_COMMAND = 'C'.charCodeAt(0)
const FIELD_COMMAND = 'L'.charCodeAt(0)

type Macro = 'host' | 'queueId' | 'login'
const MACROS = new Map(
  Object.entries<Macro>({ j: 'host', i: 'queueId', auth_authen: 'login' }).flatMap(([name, macro]) => [
    [name, macro],
    [`{${name}}`, macro],
  ]),
)

const NO_CLIENT: Pick<Arrival, 'client' | 'clientName' | 'helo'> = {
  client: undefined,
  clientName: undefined,
  helo: undefined,
}

/** One connection from the mail server. It carries many messages, and none leaves anything to the next. */
export class Session {
  /** Set once the mail server has said goodbye. */
  ended = false
  readonly #listener: MilterListener
  #steps: number | undefined
  #canReplaceBody = false
  #macros: Partial<Record<Macro, string>> = {}
  #client = NO_CLIENT
  #wayBack: Arrival['wayBack']
  #transaction: MilterTransaction | undefined

  constructor(listener: MilterListener) {
    this.#listener = listener
  }

  /** The packets that answer this one. Only the end of a message has to wait. */
  answer({ letter, data }: Packet): Buffer[] | Promise<Buffer[]> {
    if (letter === 'O') return [this.#negotiate(data)]
    if (this.#steps === undefined) throw new ProtocolError('malformed', 'the options were not agreed first')
    switch (letter) {
      case 'D':
        return this.#define(data)
      case 'C':
        return this.#connect(data)
      case 'M':
        return this.#begin(data)
      case 'R':
        this.#current().addRecipient(stringsIn(data, 'utf8', 1))
        return this.#proceedUnless(STEP.recipientUnanswered)
      case 'L':
        return this.#addField(data)
      case 'N':
        return this.#proceedUnless(STEP.headerEndUnanswered)
      case 'B':
        this.#current().addBody(data)
        return this.#proceedUnless(STEP.bodyUnanswered)
      case 'E':
        return this.#finish(data)
      case 'H':
        this.#client = { ...this.#client, helo: stringsIn(data, 'utf8')[0] }
        return this.#proceedUnless(STEP.helloUnanswered)
      case 'T':
        this.#transaction?.beginData(this.#macros.queueId)
        return [reply.proceed]
      case 'U':
        return [reply.proceed]
      case 'A':
      case 'K':
      case 'Q':
        return this.#abandon(letter)
      default:
        throw new ProtocolError('malformed', `there is no command ${JSON.stringify(letter)}`)
    }
  }

  /** Lets go of a message that the connection left unfinished. */
  close(): void {
    this.#abandon('Q')
  }

  #negotiate(data: Buffer): Buffer {
    if (data.length < 12) throw new ProtocolError('malformed', 'the options are cut short')
    const version = data.readUInt32BE(0)
    if (version < VERSIONS.oldest) throw new ProtocolError('unknown-version', `version ${version} is too old`)
    if ((data.readUInt32BE(4) & ACTIONS) !== ACTIONS) {
      const detail = 'the mail server does not let filters edit header fields and recipients'
      throw new ProtocolError('malformed', detail)
    }
    this.#steps = data.readUInt32BE(8) & WANTED_STEPS
    // Only the last listener lifts mail.
    this.#canReplaceBody = this.#listener.place === 'last' && (data.readUInt32BE(4) & REPLACE_BODY) !== 0
    const actions = ACTIONS | (this.#canReplaceBody ? REPLACE_BODY : 0)
    return reply.options(Math.min(version, VERSIONS.newest), actions, this.#steps)
  }

  /** Macros come before the command that their first byte names. */
  #define(data: Buffer): Buffer[] {
    // Postfix repeats the same ones before each field.
    if (data[0] === FIELD_COMMAND) return []
    const strings = stringsIn(data.subarray(1), 'utf8')
    if (data[0] === CONNECT_COMMAND) this.#wayBack = wayBackIn(strings)
    for (let index = 0; index < strings.length; index += 2) {
      const macro = MACROS.get(strings[index] as string)
      if (macro) this.#macros[macro] = strings[index + 1] || undefined
    }
    return []
  }

  /** The client's name, a letter for its kind of address, two bytes of port, and the address. */
  #connect(data: Buffer): Buffer[] {
    const kindAt = data.indexOf(0) + 1
    const isIp = kindAt > 0 && ['4', '6'].includes(data.toString('latin1', kindAt, kindAt + 1))
    const [address] = isIp ? stringsIn(data.subarray(kindAt + 3), 'latin1', 1) : []
    // A client with no name is shown by its address in brackets.
    const clientName = /^(?!unknown$)[\w.-]+$/.exec(data.toString('latin1', 0, kindAt - 1))?.[0]
    this.#client = { ...this.#client, client: address?.replace(/^IPv6:/i, ''), clientName }
    return this.#proceedUnless(STEP.connectUnanswered)
  }

  #begin(data: Buffer): Buffer[] {
    const { host, login, queueId } = this.#macros
    this.#macros = { host }
    const path = stringsIn(data, 'utf8', 1)
    const arrival = {
      host,
      login,
      queueId,
      ...this.#client,
      ...(this.#wayBack && { wayBack: this.#wayBack }),
    }
    this.#transaction?.discard()
    this.#transaction = new MilterTransaction(this.#listener, arrival, path, {
      keepsSpace: this.#isAgreed(STEP.leadingSpace),
      canReplaceBody: this.#canReplaceBody,
    })
    return this.#proceedUnless(STEP.senderUnanswered)
  }

  #addField(data: Buffer): Buffer[] {
    const [name = '', value = ''] = stringsIn(data, 'latin1', 2)
    this.#current().addField({ name, value })
    return this.#proceedUnless(STEP.fieldUnanswered)
  }

  #finish(lastOfBody: Buffer): Promise<Buffer[]> {
    const transaction = this.#current()
    const { queueId } = this.#macros
    this.#transaction = undefined
    this.#abandon('A')
    transaction.addBody(lastOfBody)
    return transaction.finish(queueId)
  }

  /** A ends the message, K the SMTP client's visit too, and Q the connection. */
  #abandon(letter: string): Buffer[] {
    this.#transaction?.discard()
    this.#transaction = undefined
    this.#macros = { host: this.#macros.host }
    if (letter !== 'A') this.#client = NO_CLIENT
    this.ended = letter === 'Q'
    return []
  }

  #isAgreed(step: number): boolean {
    return ((this.#steps ?? 0) & step) !== 0
  }

  #proceedUnless(step: number): Buffer[] {
    return this.#isAgreed(step) ? [] : [reply.proceed]
  }

  #current(): MilterTransaction {
    if (this.#transaction) return this.#transaction
    throw new ProtocolError('malformed', 'part of a message came before its sender')
  }
}
