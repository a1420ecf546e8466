import { DAY, MINUTE } from '../../../base/time.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import type { Mac } from '../../store/secret.ts'
import { hashed, ordinal, scan, type Transaction, table } from '../../store/store.ts'
import { SPOOL, SpoolContents } from './contents.ts'
import { type Copy, type CopyRequest, type HeldCopy, isHeld } from './copy.ts'

const copies = table<Copy>('spool-copy')
/** Ids, by when they are due, by sender, and those that are held by their mailbox. */
const queue = table<string>('spool-due')
const bySender = table<string>('spool-sender')
const byMailbox = table<string>('spool-mailbox')
/** Copies that were delivered lately, in case their sender never saw our answer and tries again. */
const delivered = table<Pick<Copy, 'recipient' | 'digest'>>('spool-delivered')

/** How long a host has a copy to itself. After a crash, it is taken up again this much later. */
export const LEASE = 5 * MINUTE
const RENEWAL = MINUTE

/** Copies of messages that have left the mail server and will go back to it. All of it is durable. */
export class Spool {
  readonly contents: SpoolContents
  readonly #context: Context
  readonly #mac: Mac
  readonly #changed: () => void

  /** `changed` is called when a copy may have become due. */
  constructor(context: Context, mac: Mac, maxBytes: number, changed: () => void) {
    this.contents = new SpoolContents(context, maxBytes)
    this.#context = context
    this.#mac = mac
    this.#changed = changed
  }

  /** Takes all of the copies or none, and resolves to their ids. A message that is offered again is not taken twice. */
  async add(message: Message, orders: readonly CopyRequest[], arrived = message): Promise<string[]> {
    const { arrival, envelope } = message
    const { store, clock } = this.#context
    const content = await this.contents.save(message, arrived)
    const common = {
      content,
      arrival,
      sender: message.sender,
      digest: arrived.digest,
      since: clock(),
      failures: 0,
      lastError: undefined,
    }
    // Without a Message-ID, the same words may well be a new message.
    const name = message.values('Message-ID')[0] ?? content
    const added: string[] = []
    await store.transact(SPOOL, async (transaction) => {
      for (const order of orders) {
        const { recipient, stage } = order
        const id = this.#mac(name, arrived.digest, arrival.returnPath ?? '', recipient, stage.state).toString(
          'hex',
        )
        if ((await transaction.get(copies, id)) ?? (await transaction.get(delivered, id))) continue
        const parameters = {
          mail: envelope.parameters ?? [],
          recipient: envelope.recipientParameters?.get(recipient) ?? [],
        }
        save(transaction, undefined, { ...common, ...order, parameters, id, work: 'none' })
        added.push(id)
      }
      await this.contents.claim(transaction, content, added.length)
    })
    this.#changed()
    return added
  }

  async get(id: string): Promise<Copy | undefined> {
    return /^[0-9a-f]{32}$/.test(id) ? this.#context.store.get(copies, id) : undefined
  }

  async open({ content, arrival, recipient, parameters }: Copy): Promise<Message> {
    const recipientParameters = new Map([[recipient, parameters?.recipient ?? []]])
    return this.contents.open(content, {
      ...arrival,
      recipients: [recipient],
      parameters: parameters?.mail,
      recipientParameters,
    })
  }

  /** Every copy, the soonest due first, or those from one sender. */
  async *list(sender?: string): AsyncGenerator<Copy> {
    const { store } = this.#context
    const ids = sender === undefined ? scan(store, queue) : scan(store, bySender, `${hashed(sender)}/`)
    // One that is put off meanwhile comes up again.
    const listed = new Set<string>()
    for await (const [, id] of ids) {
      const copy = listed.has(id) ? undefined : await store.get(copies, id)
      listed.add(id)
      if (copy) yield copy
    }
  }

  /** The copies that are held for one of our mailboxes, or for all of an `@domain`. */
  async *heldFor(owner: string): AsyncGenerator<HeldCopy> {
    const { store } = this.#context
    for await (const [, id] of scan(store, byMailbox, ownerPrefix(owner))) {
      const copy = await store.get(copies, id)
      if (copy && isHeld(copy)) yield copy
    }
  }

  /** Version 0.1 kept no index by mailbox. */
  async indexOlderCopies(signal: AbortSignal): Promise<void> {
    for await (const copy of this.list()) {
      if (signal.aborted) return
      if (isHeld(copy) && !(await this.#context.store.get(byMailbox, mailboxKey(copy))))
        await this.#change(copy.id, (same) => same)
    }
  }

  /** Leases the copy that has been due the longest. The caller must `settle`, `discard` or `remove` it. */
  takeDue(): Promise<Copy | undefined> {
    const { store, clock, random } = this.#context
    return store.transact(SPOOL, async (transaction) => {
      const [first] = await transaction.range(queue, { limit: 1 })
      const copy = first && (await transaction.get(copies, first[1]))
      if (!copy || clock() < copy.due) return undefined
      const lease = Buffer.from(random(8)).toString('hex')
      return save(transaction, copy, { ...copy, due: clock() + LEASE, work: 'under way', lease })
    })
  }

  /** Renews a lease for as long as `work` takes, since a slow mail server can outlast one. */
  async keepLeased(leased: Copy, work: () => Promise<void>): Promise<void> {
    const renewed = (copy: Copy): Copy =>
      isUnder(leased, copy) ? { ...copy, due: this.#context.clock() + LEASE } : copy
    // If every renewal fails the copy may be delivered twice, which is better than never.
    const timer = setInterval(() => this.#change(leased.id, renewed).catch(() => {}), RENEWAL * 1000)
    await work().finally(() => clearInterval(timer))
  }

  /** Ends a lease. If the copy was woken meanwhile, the news that woke it counts for more than this outcome. */
  async settle(leased: Copy, outcome: Partial<Copy>): Promise<void> {
    await this.#change(leased.id, (copy) => {
      if (!isUnder(leased, copy)) return copy
      return copy.work === 'again' && outcome.stage?.state !== 'ready'
        ? { ...copy, due: this.#context.clock(), work: 'none' }
        : { ...copy, ...outcome, work: 'none' }
    })
  }

  /** Ends a lease by dropping the copy, unless it was woken or taken over meanwhile. Resolves to whether it did. */
  async discard(leased: Copy): Promise<boolean> {
    const isDropped = await this.#context.store.transact(SPOOL, async (transaction) => {
      const copy = await transaction.get(copies, leased.id)
      if (copy?.work !== 'under way' || !isUnder(leased, copy)) return false
      await this.#delete(transaction, copy)
      return true
    })
    if (!isDropped) await this.settle(leased, {})
    return isDropped
  }

  /** Has a copy looked at now. With `release`, it also stops waiting for postage. */
  async wake(id: string, release = false): Promise<Copy | undefined> {
    const now = this.#context.clock()
    const woken = await this.#change(id, (copy) => ({
      ...copy,
      ...(copy.work === 'none' || copy.due <= now ? { due: now, work: 'none' } : { work: 'again' }),
      stage: release ? released(copy.stage, now) : copy.stage,
    }))
    this.#changed()
    return woken
  }

  async remove(id: string, how: 'delivered' | 'dropped'): Promise<void> {
    const { store, clock } = this.#context
    await store.transact(SPOOL, async (transaction) => {
      const copy = await transaction.get(copies, id)
      if (!copy) return
      const { recipient, digest } = copy
      if (how === 'delivered') transaction.put(delivered, id, { recipient, digest }, clock() + DAY)
      await this.#delete(transaction, copy)
    })
  }

  #delete(transaction: Transaction, copy: Copy): Promise<void> {
    transaction.delete(copies, copy.id)
    transaction.delete(queue, queueKey(copy))
    transaction.delete(bySender, senderKey(copy))
    transaction.delete(byMailbox, mailboxKey(copy))
    return this.contents.claim(transaction, copy.content, -1)
  }

  #change(id: string, change: (copy: Copy) => Copy): Promise<Copy | undefined> {
    return this.#context.store.transact(SPOOL, async (transaction) => {
      const copy = await transaction.get(copies, id)
      return copy && save(transaction, copy, change(copy))
    })
  }
}

function isUnder({ lease }: Copy, copy: Copy): boolean {
  return copy.work !== 'none' && copy.lease === lease
}

function released(stage: Copy['stage'], now: number): Copy['stage'] {
  return stage.state === 'waiting' ? { ...stage, deadline: now } : { state: 'ready', fields: stage.fields }
}

const queueKey = ({ due, id }: Copy): string => `${ordinal(due)}/${id}`
const senderKey = ({ sender = '', id }: Copy): string => `${hashed(sender)}/${id}`
const mailboxKey = ({ recipient, id }: Copy): string => ownerPrefix(spellingOf(recipient)) + id

function ownerPrefix(owner: string): string {
  return `${hashed(domainOf(owner))}/${owner.startsWith('@') ? '' : `${hashed(mailboxOf(owner))}/`}`
}

function save(transaction: Transaction, before: Copy | undefined, copy: Copy): Copy {
  if (before) transaction.delete(queue, queueKey(before))
  else transaction.put(bySender, senderKey(copy), copy.id)
  transaction.put(queue, queueKey(copy), copy.id)
  if (isHeld(copy)) transaction.put(byMailbox, mailboxKey(copy), copy.id)
  transaction.put(copies, copy.id, copy)
  return copy
}
