import type { Field } from '../../../bonds/digest.ts'
import { isWithin } from '../../config/values.ts'
import { type Answer, UNCHANGED } from '../../mail/answer.ts'
import type { Arrived } from '../../mail/filter.ts'
import type { MarkKind } from '../../mail/marks.ts'
import { RESULTS_FIELD } from '../../mail/results.ts'
import { BufferedBody } from '../../message/body.ts'
import { spaced } from '../../message/fields.ts'
import { type Arrival, type Envelope, MAX_RECIPIENTS, type Message } from '../../message/message.ts'
import { MessageReader } from '../../message/reader.ts'
import type { ListenerOptions } from '../listener.ts'
import type { Follower, MilterChain } from './chain.ts'
import { reply } from './packets.ts'

export interface MilterListener extends ListenerOptions {
  /** Its place among the mail server's milters. */
  readonly place: 'first' | 'last'
  readonly chain: MilterChain
}

interface Negotiated {
  readonly keepsSpace: boolean
  readonly canReplaceBody: boolean
}

/** One message on its way through one listener. */
export class MilterTransaction implements Follower {
  readonly #listener: MilterListener
  readonly #keepsSpace: boolean
  readonly #canReplaceBody: boolean
  readonly #body: BufferedBody
  readonly #reader: MessageReader
  #envelope: Omit<Envelope, 'recipients'>
  /** The recipients as the mail server wrote them, with their parameters. */
  readonly #paths: [path: string, ...parameters: string[]][] = []
  /** The fields that may have to go. Each is known by its place among those of its name, counted from 1. */
  readonly #marks: { kind: MarkKind; name: string; position: number }[] = []
  /** The first of them, if no other field is above it. */
  #topMark: Field | undefined
  #isHeaderBegun = false
  readonly #counts = new Map<string, number>()
  #arrived: Arrived | undefined
  #cleanUps: (() => void)[]

  constructor(
    listener: MilterListener,
    arrival: Arrival,
    from: string[],
    { keepsSpace, canReplaceBody }: Negotiated,
  ) {
    const [path = '', ...parameters] = from
    const isTrusted = !arrival.wayBack && isWithin(listener.trustedNetworks, arrival.client)
    this.#listener = listener
    this.#envelope = { ...arrival, parameters, returnPath: addressIn(path), isTrusted }
    this.#keepsSpace = keepsSpace
    this.#canReplaceBody = canReplaceBody
    this.#body = new BufferedBody(listener.folder)
    this.#reader = new MessageReader(this.#body)
    this.#cleanUps = [() => this.#body.discard()]
  }

  addRecipient([path = '', ...parameters]: string[]): void {
    // One over the limit is enough to show that it was passed.
    if (this.#paths.length <= MAX_RECIPIENTS) this.#paths.push([path, ...parameters])
  }

  recipients(): string[] {
    return this.#paths.map(([path]) => addressIn(path))
  }

  beginData(queueId = this.#envelope.queueId): void {
    const { place, chain } = this.#listener
    this.#envelope = { ...this.#envelope, queueId }
    if (place === 'last') this.#cleanUps.push(chain.offer(this.#envelope, this))
  }

  addField(field: Field): void {
    const exact = this.#keepsSpace ? field : spaced(field)
    this.#reader.addField(exact)
    const name = field.name.toLowerCase()
    const kind = this.#listener.filter.marks.kindOf(this.#envelope, field)
    if (kind && !this.#isHeaderBegun) this.#topMark = exact
    this.#isHeaderBegun = true
    if (!kind && name !== RESULTS_FIELD.toLowerCase()) return
    const position = (this.#counts.get(name) ?? 0) + 1
    this.#counts.set(name, position)
    if (kind) this.#marks.push({ kind, name: field.name, position })
  }

  addBody(chunk: Buffer): void {
    this.#reader.addBody(chunk)
  }

  takeOver(arrived: Arrived, release: () => void): void {
    this.#arrived = arrived
    if (this.#cleanUps.push(release) === 1) this.discard()
  }

  async finish(queueId = this.#envelope.queueId): Promise<Buffer[]> {
    const recipientParameters = new Map(this.#paths.map(([path, ...rest]) => [addressIn(path), rest]))
    const recipients = this.recipients()
    const message = this.#reader.finish({ ...this.#envelope, queueId, recipientParameters, recipients })
    try {
      const { answer, isFinal } = await this.#ask(message)
      const packets = this.#packetsFor(answer)
      if (isFinal) this.#listener.filter.health.note(answer.failure)
      return packets
    } finally {
      this.discard()
    }
  }

  discard(): void {
    if (this.#arrived) void this.#listener.filter.abandon(this.#arrived)
    this.#arrived = undefined
    for (const cleanUp of this.#cleanUps.splice(0)) cleanUp()
  }

  async #ask(message: Message): Promise<{ answer: Answer; isFinal: boolean }> {
    const { place, chain, filter, log } = this.#listener
    const begun = this.#arrived
    this.#arrived = undefined
    if (begun) return { answer: await filter.finish(message, begun), isFinal: true }
    if (place === 'last') {
      log.warn(
        { queueId: message.envelope.queueId },
        'milter.listen_last was asked, and milter.listen was not before it: run "poebond doctor"',
      )
      return { answer: UNCHANGED, isFinal: false }
    }
    const follower = chain.followerOf(message.envelope)
    if (!follower) return { answer: await filter.handle(message), isFinal: true }
    const { arrived, answer } = await filter.begin(message.to(follower.recipients()))
    this.#cleanUps = []
    follower.takeOver(arrived, () => this.#body.discard())
    return { answer, isFinal: false }
  }

  #packetsFor(answer: Answer): Buffer[] {
    if (answer.action === 'refuse') return [reply.refuse(`${answer.code} ${answer.text}`)]
    const taken = this.#paths.map(([path]) => path).filter((path) => answer.taken.has(addressIn(path)))
    if (taken.length > 0 && taken.length === this.#paths.length) return [reply.discard]
    // Postfix knows a recipient without its source route, and Sendmail with it.
    const dropped = new Set(
      taken.flatMap((path) => (/^<?@/.test(path) ? [path, `<${addressIn(path)}>`] : path)),
    )
    // The first listener's result is usually the last's too. It is then left in place, since each edit makes the mail server reread the header.
    const [first] = answer.fields
    const top = this.#listener.place === 'last' ? this.#topMark : undefined
    const kept = first && first.name === top?.name && spaced(first).value === top.value ? 1 : 0
    const content = this.#canReplaceBody ? answer.edits?.content : undefined
    const changed = [...(answer.edits?.subject ?? []), ...(content?.fields ?? [])]
    // Both lists of fields go backwards, so that no edit moves the place of a later one.
    return [
      ...[...dropped].map(reply.dropRecipient),
      ...this.#marks
        .slice(kept)
        .filter(({ kind }) => answer.removes.includes(kind))
        .reverse()
        .map(({ name, position }) => reply.remove(name, position)),
      ...answer.fields
        .slice(kept)
        .reverse()
        .map((field) => reply.addOnTop(this.#keepsSpace ? spaced(field) : field)),
      ...changed.map(({ name, value }) =>
        reply.change({ name, value: this.#keepsSpace ? value : value.trimStart() }),
      ),
      ...(content ? reply.replaceBody(content.body) : []),
      reply.proceed,
    ]
  }
}

/** The address of MAIL or RCPT, without its brackets or a source route (RFC 5321 appendix C). */
function addressIn(path: string): string {
  return path.replace(/^<(.*)>$/s, '$1').replace(/^@[^:]*:/, '')
}
