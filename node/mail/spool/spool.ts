import { mapInTurns, type Pacer } from '../../../base/pacer.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import type { Context } from '../../context.ts'
import { asText } from '../../message/addresses.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import { asRefusal } from '../../postage/postage.ts'
import { type Joint, jointly } from '../../store/joint.ts'
import { sizeOf } from '../../store/rows.ts'
import type { Mac } from '../../store/secret.ts'
import { hashed, ordinal, type Store, scan, type Transaction, table, type Writer } from '../../store/store.ts'
import { ERASED, type UserRecords, userRecords } from '../../store/user-records.ts'
import { submitterOf } from '../answer.ts'
import { ownerPrefix } from '../trust/lists.ts'
import { PIECE_BYTES, SPOOL, SpoolContents } from './contents.ts'
import {
  type Copy,
  type CopyRequest,
  freed,
  isUnpaid,
  partyOf,
  type Spooled,
  type UnpaidCopy,
} from './copy.ts'
import { noteFate } from './fates.ts'

export const copies = table<Copy>('spool-copy')
/** Ids, by when they are due, by sender, and those that are unpaid by their mailbox. */
const queue = table<string>('spool-due')
const bySender = table<string>('spool-sender')
const byMailbox = table<string>('spool-mailbox')
/** Copies that were delivered lately, in case their sender never saw our answer and tries again. */
export const delivered = table<Pick<Copy, 'recipient' | 'digest'>>('spool-delivered')

/** How long a host has a copy to itself. After a crash, it is taken up again this much later. */
export const LEASE = 5 * MINUTE
const RENEWAL = MINUTE
/** Other mail waits while this many copies are written, or decoded. */
const ADDED_AT_ONCE = 16
const SCANNED_AT_ONCE = 128

/** The keys of a copy's row and of its three indexes, with the ids in those. */
const BYTES_OF_COPY_KEYS = 520

/** A larger message is spooled in steps, since other mail waits for each. */
export function fitsOneTransaction({ recipients, body }: Message): boolean {
  return recipients.length <= ADDED_AT_ONCE && body.size <= PIECE_BYTES
}

/** Copies of messages that have left the mail server and will go back to it. All of it is durable. */
export class Spool {
  readonly contents: SpoolContents
  /** Hears of each copy that this host makes due. `isAwaited` if a person has just paid for it or asked for it. */
  onDue: (copy: Copy, isAwaited: boolean) => void = () => {}
  readonly #context: Context
  readonly #mac: Mac
  readonly #pacer: Pacer

  constructor(context: Context, mac: Mac, maxBytes: number, pacer: Pacer) {
    this.contents = new SpoolContents(context, maxBytes)
    this.#context = context
    this.#mac = mac
    this.#pacer = pacer
  }

  /** Takes as many of the copies as fit. A message that is offered again is not taken twice. */
  add(
    message: Message,
    requests: readonly CopyRequest[],
    arrived = message,
    joint?: Joint,
  ): Promise<Spooled> {
    const add = (writer: Writer): Promise<Spooled> => this.#add(message, requests, arrived, writer)
    if (joint) return add(joint)
    return fitsOneTransaction(message) ? jointly(this.#context.store, add) : add(this.#context.store)
  }

  async #add(
    message: Message,
    requests: readonly CopyRequest[],
    arrived: Message,
    writer: Writer,
  ): Promise<Spooled> {
    const { arrival, envelope, sender } = message
    const { clock } = this.#context
    const party = partyOf(message, requests)
    const common = { arrival, sender, party, digest: arrived.digest, since: clock(), failures: 0 }
    const drafts = requests.map((request) => {
      const recipient = envelope.recipientParameters?.get(request.recipient) ?? []
      const parameters = { mail: envelope.parameters ?? [], recipient }
      return { ...common, ...request, parameters, lastError: undefined, work: 'none' as const }
    })
    const copyBytes = await mapInTurns(drafts, (draft) => BYTES_OF_COPY_KEYS + sizeOf(draft))
    const room = await this.contents.save(message, arrived, { party, copyBytes }, writer)
    const { id: content, count, refusal } = room
    // Without a Message-ID, the same words may well be a new message.
    const name = hashedIfLong(message.values('Message-ID')[0] ?? content)
    const idOf = ({ digest, recipient, stage }: (typeof drafts)[number]): string =>
      this.#mac(name, digest, arrival.returnPath ?? '', recipient, stage.state).toString('hex')
    const [taken, ids]: [string[], string[]] = [[], []]
    for (let at = 0; at < count; at += ADDED_AT_ONCE) {
      const page = drafts.slice(at, Math.min(count, at + ADDED_AT_ONCE))
      const wanted = page.map((draft) => ({ ...draft, content, id: idOf(draft) }))
      const isLast = at + page.length === count
      const added = await this.#addNew(writer, wanted, content, isLast).catch(asRefusal)
      if (added instanceof Refusal) return { taken, ids, refusal: added }
      taken.push(...page.flatMap(({ recipient, stage }) => (stage.state === 'junked' ? [] : recipient)))
      ids.push(...added.map(({ id }) => id))
    }
    return { taken, ids, refusal }
  }

  #addNew(writer: Writer, wanted: readonly Copy[], content: string, isLast: boolean): Promise<Copy[]> {
    return writer.transact(SPOOL, async (transaction) => {
      const known = await Promise.all(
        wanted.map(async ({ id }) => (await transaction.get(copies, id)) ?? transaction.get(delivered, id)),
      )
      const fresh = wanted.filter(
        ({ id }, index) => !known[index] && wanted.findIndex((one) => one.id === id) === index,
      )
      await this.contents.claim(transaction, content, fresh.length, isLast)
      for (const copy of fresh) transaction.afterCommit(() => this.#announce(copy))
      return fresh.map((copy) => save(transaction, undefined, copy))
    })
  }

  async get(id: string): Promise<Copy | undefined> {
    return /^[0-9a-f]{32}$/.test(id) ? this.#context.store.get(copies, id) : undefined
  }

  async open({ content, arrival, recipient, parameters }: Copy): Promise<Message> {
    const recipientParameters = new Map([[recipient, parameters?.recipient ?? []]])
    const envelope = {
      ...arrival,
      recipients: [recipient],
      parameters: parameters?.mail,
      recipientParameters,
    }
    return this.contents.open(content, envelope)
  }

  /** Every copy, the soonest due first, or those from one sender. */
  async *list(sender?: string): AsyncGenerator<Copy> {
    const { store } = this.#context
    const ids = sender === undefined ? scan(store, queue) : scan(store, bySender, `${hashed(sender)}/`)
    // One that is put off meanwhile comes up again.
    const listed = new Set<string>()
    for await (const [, id] of this.#pacer.through(ids)) {
      const copy = listed.has(id) ? undefined : await store.get(copies, id)
      listed.add(id)
      if (copy) yield copy
    }
  }

  /** Every copy, in no order. It is quicker than `list`. */
  async *all(): AsyncGenerator<Copy> {
    for await (const [, copy] of this.#pacer.through(scan(this.#context.store, copies, '', SCANNED_AT_ONCE)))
      yield copy
  }

  /** The ids of the copies that are due, the most overdue first. */
  async *due(): AsyncGenerator<string> {
    const { store, clock } = this.#context
    const end = ordinal(clock() + 1)
    for await (const [key, id] of this.#pacer.through(scan(store, queue, '', SCANNED_AT_ONCE))) {
      if (key >= end) return
      yield id
    }
  }

  /** The copies that are held or junked for one of our mailboxes, or for all of an `@domain`. */
  async *unpaidFor(owner: string): AsyncGenerator<UnpaidCopy> {
    const { store } = this.#context
    for await (const [, id] of this.#pacer.through(scan(store, byMailbox, ownerPrefix(owner)))) {
      const copy = await store.get(copies, id)
      // Until `indexAgain` has run, it may be listed under a mailbox that it no longer leads to.
      if (copy && isUnpaid(copy) && mailboxKey(copy).startsWith(ownerPrefix(owner))) yield copy
    }
  }

  /** Lists each unpaid copy under the mailbox that its recipient leads to now. */
  async indexAgain(signal: AbortSignal): Promise<void> {
    const { store } = this.#context
    for await (const [key, id] of this.#pacer.through(scan(store, byMailbox))) {
      signal.throwIfAborted()
      const listed = await store.get(copies, id)
      if (listed && mailboxKey(listed) === key) continue
      await store.transact(SPOOL, async (transaction) => {
        const copy = await transaction.get(copies, id)
        transaction.delete(byMailbox, key)
        if (copy) transaction.put(byMailbox, mailboxKey(copy), id)
      })
    }
  }

  /** Leases a copy, if it is due. The caller must `settle`, `discard` or `remove` it. */
  lease(id: string): Promise<Copy | undefined> {
    const { clock, random } = this.#context
    return this.#withCopy(id, (transaction, copy) => {
      if (clock() < copy.due) return undefined
      const lease = Buffer.from(random(8)).toString('hex')
      return save(transaction, copy, { ...copy, due: clock() + LEASE, work: 'under way', lease })
    })
  }

  /** Renews a lease for as long as `work` takes, since a slow mail server can outlast one. */
  async keepLeased(leased: Copy, work: () => Promise<void>): Promise<void> {
    const renewed = (copy: Copy): Copy =>
      hasLeaseOf(leased, copy) ? { ...copy, due: this.#context.clock() + LEASE } : copy
    // If every renewal fails the copy may be delivered twice, which is better than never.
    const timer = setInterval(() => this.#change(leased.id, renewed).catch(() => {}), RENEWAL * 1000)
    await work().finally(() => clearInterval(timer))
  }

  /** Ends a lease. If the copy was woken meanwhile, this outcome is out of date, and the copy is due again at once. */
  async settle(leased: Copy, outcome: Partial<Copy>): Promise<void> {
    const settled = await this.#change(leased.id, (copy) => {
      if (!hasLeaseOf(leased, copy)) return copy
      return copy.work === 'again' && outcome.stage?.state !== 'ready'
        ? { ...copy, due: this.#context.clock(), work: 'none' }
        : { ...copy, ...outcome, work: 'none' }
    })
    this.#announce(settled, true)
  }

  /** Ends a lease by dropping the copy, unless it was woken or taken over meanwhile. Resolves to whether it did. */
  async discard(leased: Copy): Promise<boolean> {
    const isDropped = await this.#withCopy(leased.id, async (transaction, copy) => {
      if (copy.work !== 'under way' || !hasLeaseOf(leased, copy)) return false
      await noteFate(transaction, copy, undefined, this.#context.clock())
      await this.#delete(transaction, copy)
      return true
    })
    if (!isDropped) await this.settle(leased, {})
    return isDropped === true
  }

  /** Makes a copy due now, for someone who is waiting. With `release`, it also stops waiting for postage. */
  async wake(id: string, release = false): Promise<Copy | undefined> {
    const now = this.#context.clock()
    const copy = await this.#change(id, (found) => ({
      ...woken(found, now),
      stage: release ? released(found.stage, now) : found.stage,
    }))
    this.#announce(copy, true)
    return copy
  }

  /** Makes many copies due, in small steps that yield to mail. */
  wakeMany(ids: readonly string[], isAwaited = false): Promise<void> {
    const { store, clock } = this.#context
    return this.#pacer.inPages(ids, async (page) => {
      const changed = await store.transact(SPOOL, async (transaction) => {
        const found = await Promise.all(page.map((id) => transaction.get(copies, id)))
        return found.map((copy) => copy && save(transaction, copy, woken(copy, clock())))
      })
      for (const copy of changed) this.#announce(copy, isAwaited)
    })
  }

  /** A sender's page tells of unpaid mail that is `discarded`. What is `dropped` may never have been accepted. */
  remove(id: string, how: 'delivered' | 'dropped' | 'discarded'): Promise<void> {
    return this.#withCopy(id, async (transaction, copy) => {
      const { recipient, digest } = copy
      if (how === 'delivered')
        transaction.put(delivered, id, { recipient, digest }, this.#context.clock() + DAY)
      else if (how === 'discarded' || !isUnpaid(copy))
        await noteFate(transaction, copy, undefined, this.#context.clock())
      return this.#delete(transaction, copy)
    })
  }

  userRecords(): UserRecords[] {
    const common = { table: copies, lock: () => SPOOL }
    const why =
      'mail that was accepted is never lost. It goes when it is delivered, or with "poebond spool drop"'
    return [
      userRecords({
        ...common,
        along: [
          ...(['spool-due', 'spool-sender', 'spool-mailbox', 'spool-head', 'spool-piece'] as const),
          ...(['spool-use', 'spool-unclaimed', 'spool-total'] as const),
        ],
        what: 'messages for them in the spool',
        names: ({ recipient }) => [recipient],
        show: (copy) => this.#describe(copy),
        left: (copy) => (isUnpaid(copy) ? undefined : copy),
        why,
        onErase: async (transaction, copy) => {
          await noteFate(transaction, copy, undefined, this.#context.clock())
          await this.#delete(transaction, copy)
        },
        warning: ({ stage }) =>
          stage.state === 'held' ? 'The mail that is held for them is dropped.' : undefined,
      }),
      userRecords({
        ...common,
        what: 'messages from them in the spool',
        // An outsider can put any name in From, and must not have their mail to another user exported by it.
        names: ({ arrival, sender }) =>
          submitterOf(arrival) ? [sender, arrival.returnPath, arrival.login] : [],
        show: (copy) => this.#describe(copy),
        left: (copy) => copy,
        why,
      }),
      userRecords({
        table: delivered,
        what: 'notes of mail that the spool delivered to them',
        names: ({ recipient }) => [recipient],
        lock: () => SPOOL,
        // The note itself keeps a sender's retry from being delivered twice.
        left: (note) => ({ ...note, recipient: ERASED }),
      }),
    ]
  }

  /** A copy for an export. Its lease is a secret, and so are the links in mail of the node's own. */
  async #describe(copy: Copy): Promise<object> {
    const { id, sender, recipient, since, stage, party } = copy
    const about = { id, sender, recipient, since, state: stage.state }
    // It may have left since it was found.
    const message = party === 'node' ? undefined : await this.open(copy).catch(() => undefined)
    if (!message) return about
    const { size } = message.body
    const pieces: Uint8Array[] = []
    if (size <= PIECE_BYTES) for await (const piece of message.body.chunks()) pieces.push(piece)
    const body = size <= PIECE_BYTES ? Buffer.concat(pieces) : null
    return { ...about, header: asText(message.header()), size, body }
  }

  #announce(copy: Copy | undefined, isAwaited = false): void {
    if (copy && copy.due <= this.#context.clock()) this.onDue(copy, isAwaited)
  }

  #delete(transaction: Transaction, copy: Copy): Promise<void> {
    unsave(transaction, copy)
    return this.contents.claim(transaction, copy.content, -1)
  }

  #change(id: string, change: (copy: Copy) => Copy): Promise<Copy | undefined> {
    return this.#withCopy(id, async (transaction, copy) => {
      const changed = change(copy)
      await noteFate(transaction, copy, changed, this.#context.clock())
      return save(transaction, copy, changed)
    })
  }

  /** Runs `work` under the spool's lock, unless the copy has gone. */
  #withCopy<T>(
    id: string,
    work: (transaction: Transaction, copy: Copy) => T | Promise<T>,
  ): Promise<T | undefined> {
    return this.#context.store.transact(SPOOL, async (transaction) => {
      const copy = await transaction.get(copies, id)
      return copy && work(transaction, copy)
    })
  }
}

/** A migration. It yields each copy. */
export async function* indexByMailbox(store: Store): AsyncGenerator<Copy> {
  for await (const [id, copy] of scan(store, copies)) {
    yield copy
    if (!isUnpaid(copy) || (await store.get(byMailbox, mailboxKey(copy)))) continue
    await store.transact(SPOOL, async (transaction) => {
      if (await transaction.get(copies, id)) transaction.put(byMailbox, mailboxKey(copy), id)
    })
  }
}

function hasLeaseOf({ lease }: Copy, copy: Copy): boolean {
  return copy.work !== 'none' && copy.lease === lease
}

function woken(copy: Copy, now: Seconds): Copy {
  return copy.work === 'none' || copy.due <= now
    ? { ...copy, due: now, work: 'none' }
    : { ...copy, work: 'again' }
}

/** The Message-ID goes into the id of each copy, and a stranger chooses both how long it is and how many there are. */
function hashedIfLong(name: string): string {
  return name.length > 1000 ? hashed(name) : name
}

function released(stage: Copy['stage'], now: number): Copy['stage'] {
  if (stage.state === 'ready') return stage
  return stage.state === 'waiting' ? { ...stage, deadline: now } : freed(stage)
}

const queueKey = ({ due, id }: Copy): string => `${ordinal(due)}/${id}`
const senderKey = ({ sender = '', id }: Copy): string => `${hashed(sender)}/${id}`
const mailboxKey = ({ recipient, id }: Copy): string => ownerPrefix(spellingOf(recipient)) + id

export function unsave(transaction: Transaction, copy: Copy): void {
  transaction.delete(copies, copy.id)
  transaction.delete(queue, queueKey(copy))
  transaction.delete(bySender, senderKey(copy))
  transaction.delete(byMailbox, mailboxKey(copy))
}

export function save(transaction: Transaction, before: Copy | undefined, copy: Copy): Copy {
  if (before) transaction.delete(queue, queueKey(before))
  else transaction.put(bySender, senderKey(copy), copy.id)
  transaction.put(queue, queueKey(copy), copy.id)
  if (isUnpaid(copy)) transaction.put(byMailbox, mailboxKey(copy), copy.id)
  transaction.put(copies, copy.id, copy)
  return copy
}
