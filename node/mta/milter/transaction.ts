import type { Field } from '../../../bonds/digest.ts'
import { isWithin } from '../../config/values.ts'
import type { Decision } from '../../mail/decision.ts'
import { RESULTS_FIELD } from '../../mail/results.ts'
import { BufferedBody } from '../../message/body.ts'
import { spaced } from '../../message/fields.ts'
import { type Arrival, MAX_RECIPIENTS } from '../../message/message.ts'
import { MessageReader } from '../../message/reader.ts'
import type { ListenerOptions } from '../listener.ts'
import { reply } from './packets.ts'

/** One message on its way through the milter. */
export class MilterTransaction {
  readonly #options: ListenerOptions
  readonly #arrival: Arrival
  readonly #keepsSpace: boolean
  readonly #body: BufferedBody
  readonly #reader: MessageReader
  /** The recipients as the mail server wrote them, which is how it must be told to drop one. */
  readonly #paths: string[] = []
  /** How many Authentication-Results fields have come, and which of them are forged. */
  #resultFields = 0
  readonly #forged: number[] = []

  constructor(options: ListenerOptions, arrival: Arrival, returnPath: string, keepsSpace: boolean) {
    this.#options = options
    this.#arrival = {
      ...arrival,
      returnPath: addressIn(returnPath),
      isTrusted: isWithin(options.trustedNetworks, arrival.client),
    }
    this.#keepsSpace = keepsSpace
    this.#body = new BufferedBody(options.folder)
    this.#reader = new MessageReader(this.#body)
  }

  addRecipient(path: string): void {
    // One over the limit is enough to show that it was passed.
    if (this.#paths.length <= MAX_RECIPIENTS) this.#paths.push(path)
  }

  addField(field: Field): void {
    this.#reader.addField(this.#keepsSpace ? field : spaced(field))
    if (field.name.toLowerCase() === RESULTS_FIELD.toLowerCase()) this.#resultFields++
    if (this.#options.filter.marks.isForged(this.#arrival, field)) this.#forged.push(this.#resultFields)
  }

  addBody(chunk: Buffer): void {
    this.#reader.addBody(chunk)
  }

  async finish(queueId = this.#arrival.queueId): Promise<Buffer[]> {
    try {
      const decision = await this.#options.filter.handle(
        this.#reader.finish({ ...this.#arrival, queueId, recipients: this.#paths.map(addressIn) }),
      )
      return this.#packetsFor(decision)
    } finally {
      this.discard()
    }
  }

  discard(): void {
    this.#body.discard()
  }

  #packetsFor(decision: Decision): Buffer[] {
    if (decision.action === 'leave') return [reply.proceed]
    if (decision.action === 'refuse') return [reply.refuse(`${decision.code} ${decision.text}`)]
    const taken = this.#paths.filter((path) => decision.taken.has(addressIn(path)))
    if (taken.length > 0 && taken.length === this.#paths.length) return [reply.discard]
    // Both lists of fields go backwards, so that no edit moves the place of a later one.
    return [
      ...taken.map(reply.dropRecipient),
      ...this.#forged.toReversed().map((position) => reply.remove(RESULTS_FIELD, position)),
      ...decision.fields
        .toReversed()
        .map((field) => reply.addOnTop(this.#keepsSpace ? spaced(field) : field)),
      reply.proceed,
    ]
  }
}

/** The address of MAIL or RCPT, without its brackets or a source route (RFC 5321 appendix C). */
function addressIn(path: string): string {
  return path.replace(/^<(.*)>$/s, '$1').replace(/^@[^:]*:/, '')
}
