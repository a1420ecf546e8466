import { timingSafeEqual } from 'node:crypto'
import { DAY, type Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { mailboxOf } from '../config/mailbox.ts'
import type { Context } from '../context.ts'
import { senderIn } from '../message/addresses.ts'
import { type Arrival, Message, spellingOf } from '../message/message.ts'
import type { Mac } from '../store/secret.ts'
import { type Transaction, table } from '../store/store.ts'
import { ERASED, userRecords } from '../store/user-records.ts'
import type { Action } from './decide.ts'
import type { History } from './history/history.ts'

export const DELIVERY_FIELD = 'POE-Delivery'

/** One copy of a message as it was checked, whatever filters and servers have done to it since. */
export interface Delivery {
  readonly at: Seconds
  readonly arrival: Arrival
  /** What names it, and its postage. No subject or content is kept. */
  readonly fields: readonly Field[]
  readonly digest: Hash
  readonly contentDigest?: Hash
  readonly recipients: readonly DeliveredTo[]
  /** Whether the same copy, and so its reference, went to other ISPs too. */
  readonly wentElsewhere: boolean
  /** Those that the mailbox server has said that it reached. */
  readonly mailboxes: readonly string[]
  /** Who has called it spam, by which recipient's postage, and whether that put a block on an alias. */
  readonly complaints: readonly { mailbox: string; recipient?: string; blockedAlias?: boolean }[]
}

export interface DeliveredTo {
  readonly address: string
  readonly isPaid: boolean
  readonly isJunk: boolean
  /** False if that was never asked. */
  readonly isProven: boolean
  readonly origin?: Key
  /** The mailing list that it is proven to be from. */
  readonly list?: string
}

/** `submitted` mail came from someone who may spend its sender's postage. */
export type Provenance = 'submitted' | 'foreign'

/** By the random part of the reference. */
const deliveries = table<Delivery>('delivery')

/** However short the history, a record lasts for as long as any postage can be settled. */
const SETTLED_WITHIN = 7 * DAY

const NAMING = ['From', 'Message-ID', 'Date']
/** Of each of those, in mail that a stranger sent for nothing. */
const MAX_UNPAID_FIELD = 2048

type Deps = Context & { readonly history: History; readonly mac: Mac }

/**
 * Each copy that is delivered carries a reference that only this ISP can make. By it "spam" finds the
 * postage, and mail that comes past again is known for what it is.
 */
export class Deliveries {
  readonly #deps: Deps
  readonly #kept: Seconds

  constructor(deps: Deps) {
    this.#deps = deps
    this.#kept = Math.max(deps.history.kept, SETTLED_WITHIN)
  }

  /** The field for a copy that goes to these recipients of ours. The record is on disk when the history is. */
  async record(
    message: Message,
    actions: readonly Action[],
    provenance: Provenance,
    transaction?: Transaction,
  ): Promise<Field> {
    const { clock, random, history } = this.#deps
    const id = Buffer.from(random(12)).toString('hex')
    const recipients = actions.map(({ recipient, verdict: { result, origin }, junk, isProven, list }) => ({
      address: spellingOf(recipient),
      isPaid: result === 'pass',
      isJunk: junk !== undefined,
      isProven: Boolean(isProven),
      origin,
      list,
    }))
    const isPaid = recipients.some(({ isPaid, origin }) => isPaid || origin)
    if (recipients.length > 0 && message.sender !== undefined) {
      const naming = NAMING.flatMap((name) => {
        const [value] = message.values(name)
        return value === undefined ? [] : { name, value: isPaid ? value : value.slice(0, MAX_UNPAID_FIELD) }
      })
      const { arrival, digest } = message
      const paid = isPaid && {
        fields: [...naming, ...message.postageFields()],
        contentDigest: await message.knownContentDigest,
      }
      const delivery = {
        at: clock(),
        arrival,
        fields: naming,
        digest,
        recipients,
        wentElsewhere: recipients.length < message.recipients.length,
        mailboxes: [],
        complaints: [],
        ...paid,
      }
      const writes = transaction ?? history.writes
      writes.put(deliveries, id, delivery, delivery.at + this.#kept)
    }
    const request = isPaid ? '; report' : expectedMailbox(message, recipients)
    return { name: DELIVERY_FIELD, value: `${id}${this.#code(id, provenance)}${request}` }
  }

  /** How a message first came, if it has been here before. */
  provenanceOf(message: Message): Provenance | undefined {
    return this.#referenceIn(message)?.provenance
  }

  /** The record that a message refers to. */
  async find(message: Message): Promise<Delivery | undefined> {
    const { id } = this.#referenceIn(message) ?? {}
    if (!id) return undefined
    await this.#deps.history.writes.flush()
    return this.#deps.store.get(deliveries, id)
  }

  async update(message: Message, change: (delivery: Delivery) => Partial<Delivery>): Promise<void> {
    const { id = '' } = this.#referenceIn(message) ?? {}
    await this.#deps.store.transact(`delivery/${id}`, async (transaction) => {
      const found = await transaction.get(deliveries, id)
      if (found) transaction.put(deliveries, id, { ...found, ...change(found) }, found.at + this.#kept)
    })
  }

  #referenceIn(message: Message): { id: string; provenance: Provenance } | undefined {
    // Ours is on top, unless it has been to another ISP and back.
    for (const value of message.values(DELIVERY_FIELD).slice(0, 3)) {
      const [, id, code = ''] = /^\s*([0-9a-f]{24})([0-9a-f]{16})\b/.exec(value) ?? []
      for (const provenance of ['foreign', 'submitted'] as const)
        if (id && timingSafeEqual(Buffer.from(this.#code(id, provenance)), Buffer.from(code)))
          return { id, provenance }
    }
    return undefined
  }

  #code(id: string, provenance: Provenance): string {
    return this.#deps.mac(id, provenance).toString('hex', 0, 8)
  }
}

/** Most mail is unpaid, so that is reported only if it has one recipient and reaches another mailbox. */
function expectedMailbox(message: Message, [only]: readonly DeliveredTo[]): string {
  const mailbox = message.recipients.length === 1 && only ? mailboxOf(only.address) : ''
  return /^[\w.-]+@[\w.-]+$/.test(mailbox) ? `; for=${mailbox}` : ''
}

/** The message as it was checked, or enough of it to settle its postage. */
export function asChecked({ arrival, fields, digest, contentDigest = '' }: Delivery): Message {
  return new Message({ ...arrival, recipients: [] }, { fields, digest, contentDigest })
}

const readersOf = ({ recipients, mailboxes, complaints }: Delivery): (string | undefined)[] => [
  ...recipients.map(({ address }) => address),
  ...mailboxes,
  ...complaints.flatMap(({ mailbox, recipient }) => [mailbox, recipient]),
]

export const deliveryRecords = [
  userRecords({
    table: deliveries,
    what: 'records of mail that was delivered to them',
    names: readersOf,
    lock: (id) => `delivery/${id}`,
    // Nobody may learn of a Bcc, or of what another reader said.
    show: ({ at, arrival: { login: _, ...arrival }, fields, recipients, complaints }, { is }) => ({
      ...{ at, arrival, fields: fields.filter(({ name }) => NAMING.includes(name)) },
      recipients: recipients.filter(({ address }) => is(address)),
      isCalledSpam: complaints.some(({ mailbox }) => is(mailbox)),
    }),
    left(delivery, { is }) {
      if (readersOf(delivery).every((name) => !name || is(name))) return undefined
      // What the other readers may settle depends on how many there were.
      const unnamed = (name: string): string => (is(name) ? ERASED : name)
      return {
        ...delivery,
        recipients: delivery.recipients.map((one) => ({ ...one, address: unnamed(one.address) })),
        mailboxes: delivery.mailboxes.map(unnamed),
        complaints: delivery.complaints.map((one) => ({
          ...one,
          mailbox: unnamed(one.mailbox),
          recipient: one.recipient && unnamed(one.recipient),
        })),
      }
    },
  }),
  userRecords({
    table: deliveries,
    what: "other users' records of mail from them",
    names: (delivery) => {
      const from = senderIn(delivery.fields.flatMap(({ name, value }) => (name === 'From' ? value : [])))
      const isToSelf = readersOf(delivery).every((name) => !name || mailboxOf(name) === mailboxOf(from ?? ''))
      return isToSelf ? [] : [from, delivery.arrival.login, delivery.arrival.returnPath]
    },
    areOthers: true,
    why: 'those users need them to report that mail as spam',
  }),
]
