import { setMaxListeners } from 'node:events'
import { FairQueue } from '../../../base/fair-queue.ts'
import { messageOf } from '../../../base/fault.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import { mailDate, spaced } from '../../message/fields.ts'
import type { Message } from '../../message/message.ts'
import { FROZEN } from '../accounts/frozen.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { lifted } from '../levels/lift.ts'
import { hasJunkMark } from '../marks.ts'
import { retry } from '../outbound.ts'
import type { Dovecot } from '../recall/dovecot.ts'
import { type Copy, type CopyStage, mailboxOfCopy } from './copy.ts'
import { recheck } from './recheck.ts'
import type { Spool } from './spool.ts'

/**
 * Copies that are due wait in lanes, each with its own workers, and within a lane parties take turns. Reinjection takes one of
 * the mail server's processes. A recheck may do nothing but wait for DNS, so there can be many.
 */
const LANES = {
  usersReady: { inAll: 4, each: 4, isBulk: false },
  usersWaiting: { inAll: 256, each: 4, isBulk: false },
  ready: { inAll: 4, each: 2, isBulk: true },
  /** Held copies that someone has just paid for or come to trust. */
  awaited: { inAll: 64, each: 2, isBulk: false },
  proven: { inAll: 16, each: 1, isBulk: true },
  unproven: { inAll: 32, each: 2, isBulk: true },
}
type Lane = keyof typeof LANES

const FIRST_RETRY: Seconds = 15

/** Gives a copy to the mail server, and resolves to the text of its 250. `host` is our name. */
export type Reinject = (copy: Message, host: string, signal: AbortSignal) => Promise<string>

/**
 * The copy that a message is, if it comes past the milter as it is being reinjected. Its recipient can read
 * the Received field that says so, but by then the lease that it names is over.
 */
export async function copyUnderWay(spool: Spool, message: Message): Promise<Copy | undefined> {
  for (const value of message.recipients.length === 1 ? message.values('Received').slice(0, 3) : []) {
    const [, id = '', lease] = /\(poebond\)\s+id\s+([0-9a-f]{32});[^(]{0,60}\((\w+)\)/.exec(value) ?? []
    const copy = await spool.get(id)
    if (copy && copy.lease === lease && copy.work !== 'none' && copy.recipient === message.recipients[0])
      return copy
  }
  return undefined
}

function laneAndPartyOf(copy: Copy, isAwaited: boolean): [Lane, string] {
  const { stage, party = '', sender, recipient, arrival } = copy
  if (stage.state === 'ready') return [submitterOf(arrival) ? 'usersReady' : 'ready', party]
  // One receiver's silent DNS must not hold up the same user's other copies.
  if (stage.state === 'waiting') return ['usersWaiting', `${party} ${domainOf(recipient).toLowerCase()}`]
  if (isAwaited) return ['awaited', stage.proven ? (sender ?? '') : party]
  return [stage.proven ? 'proven' : 'unproven', party]
}

/** Works through the copies that are due, and reinjects those that are ready into the mail server. */
export class Forwarder {
  readonly #mail: MailContext
  readonly #reinject: Reinject
  readonly #dovecot: Dovecot | undefined
  readonly #lanes = new Map<Lane, FairQueue<string>>()
  /** The ids that are in a lane. */
  readonly #queued = new Set<string>()
  readonly #running = new Set<Promise<void>>()
  readonly #stopping = new AbortController()

  constructor(mail: MailContext, reinject: Reinject, dovecot?: Dovecot) {
    this.#dovecot = dovecot
    this.#mail = mail
    this.#reinject = reinject
    for (const [name, { isBulk, ...concurrency }] of Object.entries(LANES))
      this.#lanes.set(name as Lane, new FairQueue(concurrency, (id) => this.#work(id, isBulk)))
    setMaxListeners(0, this.#stopping.signal)
    mail.spool.onDue = (copy, isAwaited) => this.#enqueue(copy, isAwaited)
  }

  /** Finds the copies whose time has come, and those that another host or an earlier run has left. */
  async lookForDue(signal: AbortSignal): Promise<void> {
    const { spool } = this.#mail
    for await (const id of spool.due()) {
      if (signal.aborted) return
      const copy = !this.#queued.has(id) && (await spool.get(id))
      if (copy) this.#enqueue(copy, false)
    }
    await spool.contents.deleteUnclaimed()
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    await Promise.all(this.#running)
  }

  #enqueue(copy: Copy, isAwaited: boolean): void {
    const [lane, party] = laneAndPartyOf(copy, isAwaited)
    this.#queued.add(copy.id)
    this.#lanes.get(lane)?.add(party, copy.id)
  }

  async #work(id: string, isBulk: boolean): Promise<void> {
    this.#queued.delete(id)
    if (this.#stopping.signal.aborted) return
    const since = performance.now()
    const running = this.#leaseAndAdvance(id).catch((error) => {
      const about = { copy: id, error: messageOf(error) }
      this.#mail.log.warn(about, 'working the spool failed, and will be tried again')
    })
    this.#running.add(running)
    await running
    this.#running.delete(running)
    if (isBulk) await this.#mail.pacer.rest(since)
  }

  async #leaseAndAdvance(id: string): Promise<void> {
    const { spool } = this.#mail
    const copy = await spool.lease(id)
    if (!copy) return
    await spool.keepLeased(copy, () => this.#advance(copy)).catch((error) => this.#postpone(copy, error))
  }

  async #advance(copy: Copy): Promise<void> {
    const mail = this.#mail
    const { spool, history, clock, log } = mail
    const { id, stage, recipient, since } = copy
    if (submitterOf(copy.arrival)) {
      await mail.frozen.refresh()
      const stopped = { due: clock() + HOUR, failures: 0, lastError: FROZEN.detail }
      if (mail.frozen.stops(copy)) return spool.settle(copy, stopped)
    }
    const message = await spool.open(copy)
    if (stage.state === 'ready') return this.#deliver(copy, message, stage)
    const step = await (stage.state === 'waiting'
      ? retry(mail, message, stage)
      : recheck(mail, message, stage, since))
    const cleared = { failures: 0, lastError: undefined }
    if (step.next === 'wait')
      return spool.settle(copy, { ...cleared, due: step.due, stage: step.stage ?? stage })
    if (step.next === 'discard' && !(await spool.discard(copy))) return
    if (step.outcomes.length > 0)
      await history.note(
        'spool',
        message,
        step.outcomes.map((one) => ({ ...one, copy: id })),
      )
    if (step.next === 'go') return spool.settle(copy, { ...cleared, stage: step.stage, due: clock() })
    if (stage.state === 'held') log.info({ copy: id, recipient }, 'unpaid copy discarded')
  }

  async #deliver(
    copy: Copy,
    message: Message,
    { fields, lift, inJunk }: CopyStage & { state: 'ready' },
  ): Promise<void> {
    const { spool, history } = this.#mail
    const why = inJunk && (await this.#moveToInbox(copy, message, inJunk))
    if (!why) return this.#reinjectCopy(copy, lift ? await lifted(message, lift) : message, fields)
    await spool.remove(copy.id, 'delivered')
    await history.note('spool', message, [{ recipient: copy.recipient, action: 'lift', why, copy: copy.id }])
  }

  /** Resolves to what was done, unless a fresh copy is needed. */
  async #moveToInbox(copy: Copy, message: Message, reference: Field): Promise<string | undefined> {
    const { deliveries, log } = this.#mail
    if (!this.#dovecot) return undefined
    const { mailboxes = [], recipients = [] } = (await deliveries.find(message.with([reference]))) ?? {}
    // Where one copy went to several recipients, it is not known which of its mailboxes are this one's.
    const readers = recipients.length === 1 ? mailboxes : []
    try {
      const moves = [...new Set([mailboxOfCopy(copy), ...readers])].map((mailbox) =>
        this.#dovecot?.moveToInbox(mailbox, reference, this.#stopping.signal),
      )
      const found = await Promise.all(moves)
      if (found.includes('moved')) return 'it was moved from Junk to the inbox'
      return found.includes('elsewhere') ? 'its reader had taken it out of Junk already' : undefined
    } catch (error) {
      log.warn({ copy: copy.id, error: messageOf(error) }, 'mail not moved out of Junk, so a copy is sent')
      return undefined
    }
  }

  async #reinjectCopy(
    { id, recipient, lease }: Copy,
    message: Message,
    fields: readonly Field[],
  ): Promise<void> {
    const { spool, history, marks, clock, log } = this.#mail
    const host = marks.name(message.envelope)
    const value = `by ${host} (poebond) id ${id};\n\t${mailDate(clock())} (${lease})`
    const marked = message.with([{ name: 'Received', value }, ...fields].map(spaced))
    const text = await this.#reinject(marked, host, this.#stopping.signal)
    await spool.remove(id, 'delivered')
    log.info({ queueId: message.envelope.queueId, recipient, reply: text }, 'copy handed back')
    const queueId = /queued as (\w+)/.exec(text)?.[1]
    const isJunk = hasJunkMark(fields)
    await history.note('spool', message.to([recipient], { queueId }), [
      { recipient, action: 'handed-back', why: `the mail server said: ${text}`, copy: id, isJunk },
    ])
  }

  /** Even a permanent refusal is tried again. We have said 250 for this mail, and only the operator may drop it. */
  async #postpone(copy: Copy, error: unknown): Promise<void> {
    const { spool, history, clock, log } = this.#mail
    const { id, recipient, failures, stage } = copy
    const lastError = messageOf(error)
    if (stage.state === 'ready' && stage.expires !== undefined && stage.expires <= clock()) {
      log.info({ recipient, error: lastError }, 'mail of our own given up')
      return spool.remove(id, 'dropped')
    }
    log.warn({ copy: id, recipient, error: lastError }, 'copy not handed back, and will be tried again')
    const due = clock() + Math.min(HOUR, FIRST_RETRY * 2 ** failures)
    await spool.settle(copy, { due, failures: failures + 1, lastError })
    if (failures > 0 || stage.state !== 'ready' || stage.expires !== undefined) return
    const why = `the mail server did not take it, and it will be tried again: ${lastError}`
    await history.note('spool', await spool.open(copy), [{ recipient, action: 'retry', why }])
  }
}
