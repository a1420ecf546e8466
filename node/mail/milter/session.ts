import { MessageReader } from '../../message/reader.ts'
import { MAX_RECIPIENTS } from '../../postage/desk.ts'
import { RESULTS_FIELD } from '../authentication-results.ts'
import type { Envelope, Filter } from '../filter.ts'
import { type Packet, ProtocolError, reply, stringsIn } from './packets.ts'

const VERSIONS = { oldest: 2, newest: 6 }

/** What we must be allowed to do: add fields and change them. */
const ACTIONS = 0x01 | 0x10

/** The steps of a message that we ask the mail server to leave out, or not to wait for an answer to. */
const STEP = {
  noHelo: 0x02,
  noUnknown: 0x100,
  noData: 0x200,
  fieldUnanswered: 0x80,
  headerEndUnanswered: 0x40000,
  bodyUnanswered: 0x80000,
}
const WANTED_STEPS = Object.values(STEP).reduce((all, step) => all | step)

const MACROS = { j: 'host', i: 'queueId', auth_authen: 'login' } as const
type Macro = (typeof MACROS)[keyof typeof MACROS]

/** One message on its way through. */
interface Transit {
  readonly envelope: Envelope
  readonly reader: MessageReader
  /** How many Authentication-Results fields have come, and which of them are forged. */
  resultFields: number
  readonly forged: number[]
}

/** One connection from the mail server. It carries many messages, and none leaves anything to the next. */
export class Session {
  /** Set once the mail server has said goodbye. */
  ended = false
  readonly #filter: Filter
  #steps: number | undefined
  #macros: Partial<Record<Macro, string>> = {}
  #client: string | undefined
  #transit: Transit | undefined

  constructor(filter: Filter) {
    this.#filter = filter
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
        return this.#addRecipient(data)
      case 'L':
        return this.#addField(data)
      case 'N':
        return this.#proceedUnless(STEP.headerEndUnanswered)
      case 'B':
        this.#current().reader.addBody(data)
        return this.#proceedUnless(STEP.bodyUnanswered)
      case 'E':
        return this.#finish(data)
      case 'H':
      case 'T':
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

  #negotiate(data: Buffer): Buffer {
    if (data.length < 12) throw new ProtocolError('malformed', 'the options are cut short')
    const version = data.readUInt32BE(0)
    if (version < VERSIONS.oldest) throw new ProtocolError('unknown-version', `version ${version} is too old`)
    if ((data.readUInt32BE(4) & ACTIONS) !== ACTIONS) {
      throw new ProtocolError('malformed', 'the mail server does not let filters edit header fields')
    }
    this.#steps = data.readUInt32BE(8) & WANTED_STEPS
    return reply.options(Math.min(version, VERSIONS.newest), ACTIONS, this.#steps)
  }

  /** Macros come before the command that their first byte names. */
  #define(data: Buffer): Buffer[] {
    const strings = stringsIn(data.subarray(1), 'utf8')
    for (let index = 0; index < strings.length; index += 2) {
      const name = strings[index]?.replace(/[{}]/g, '') ?? ''
      if (Object.hasOwn(MACROS, name)) {
        this.#macros[MACROS[name as keyof typeof MACROS]] = strings[index + 1] || undefined
      }
    }
    return []
  }

  /** The client's name, a letter for its kind of address, two bytes of port, and the address. */
  #connect(data: Buffer): Buffer[] {
    const kindAt = data.indexOf(0) + 1
    const isIp = kindAt > 0 && ['4', '6'].includes(data.toString('latin1', kindAt, kindAt + 1))
    const [address] = isIp ? stringsIn(data.subarray(kindAt + 3), 'latin1', 1) : []
    this.#client = address?.replace(/^IPv6:/i, '')
    return [reply.proceed]
  }

  #begin(data: Buffer): Buffer[] {
    const { host, login, queueId } = this.#macros
    this.#macros = { host }
    this.#transit = {
      envelope: { host, login, queueId, client: this.#client, returnPath: addressIn(data), recipients: [] },
      reader: new MessageReader(),
      resultFields: 0,
      forged: [],
    }
    return [reply.proceed]
  }

  #addRecipient(data: Buffer): Buffer[] {
    const { recipients } = this.#current().envelope
    // One over the limit is enough for the desk to see that it was passed.
    if (recipients.length <= MAX_RECIPIENTS) recipients.push(addressIn(data))
    return [reply.proceed]
  }

  #addField(data: Buffer): Buffer[] {
    const transit = this.#current()
    const [name = '', value = ''] = stringsIn(data, 'latin1', 2)
    transit.reader.addField({ name, value })
    if (name.toLowerCase() === RESULTS_FIELD.toLowerCase()) {
      transit.resultFields++
      if (this.#filter.isForged(transit.envelope, value)) transit.forged.push(transit.resultFields)
    }
    return this.#proceedUnless(STEP.fieldUnanswered)
  }

  async #finish(lastOfBody: Buffer): Promise<Buffer[]> {
    const { envelope, reader, forged } = this.#current()
    envelope.queueId = this.#macros.queueId ?? envelope.queueId
    this.#abandon('A')
    reader.addBody(lastOfBody)
    const fields = await this.#filter.fieldsFor(envelope, reader.finish())
    // Both lists go backwards, so that no edit moves the place of a later one.
    return [
      ...forged.toReversed().map((position) => reply.remove(RESULTS_FIELD, position)),
      ...fields.toReversed().map(reply.addOnTop),
      reply.proceed,
    ]
  }

  /** A ends the message, K the SMTP client's visit too, and Q the connection. */
  #abandon(letter: string): Buffer[] {
    this.#transit = undefined
    this.#macros = { host: this.#macros.host }
    if (letter !== 'A') this.#client = undefined
    this.ended = letter === 'Q'
    return []
  }

  #proceedUnless(step: number): Buffer[] {
    return (this.#steps ?? 0) & step ? [] : [reply.proceed]
  }

  #current(): Transit {
    if (this.#transit) return this.#transit
    throw new ProtocolError('malformed', 'part of a message came before its sender')
  }
}

/** The address of MAIL or RCPT, without its brackets or a source route (RFC 5321 appendix C). */
function addressIn(data: Buffer): string {
  const [path = ''] = stringsIn(data, 'utf8', 1)
  return path.replace(/^<(.*)>$/s, '$1').replace(/^@[^:]*:/, '')
}
