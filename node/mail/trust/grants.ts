import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Key } from '../../../bonds/keys.ts'
import { signWaiver, WAIVER_LIFE, type Waiver } from '../../../bonds/waiver.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, scan, table, type Writer } from '../../store/store.ts'
import type { Pair } from './lists.ts'

interface Grant extends Pair {
  readonly origin: Key
  readonly serial: number
  readonly until: Seconds
}

/** By the recipient's domain, their mailbox and the sender. */
const grants = table<Grant>('waiver-granted')

function prefixOf(recipient: string): string {
  return `${hashed(domainOf(recipient))}/${recipient.startsWith('@') ? '' : `${hashed(mailboxOf(recipient))}/`}`
}

function keyOf({ recipient, sender }: Pair): string {
  return (
    prefixOf(recipient) + (mailboxOf(recipient) === recipient ? hashed(sender) : hashed(sender, recipient))
  )
}

/** Each is kept for a month, and an ISP can make vouchers for nothing. */
const DAILY_UNGRANTED_WITHDRAWALS = 200

/** The waivers that we have given to other ISPs. */
export class GrantedWaivers {
  readonly outbox: Outbox<Waiver>
  readonly #context: Context
  readonly #posted: () => void

  constructor(context: Context, posted: () => void) {
    this.#context = context
    this.#posted = posted
    this.outbox = new Outbox(
      context.store,
      'waiver',
      (one) => `${hashed(one.sender, one.recipient)}/${one.serial}`,
    )
  }

  /** Waives the pair's postage, unless the origin has a waiver with more than half of its life to run. */
  async grant(pair: Pair, origin: Key, occasion: string, writer: Writer): Promise<void> {
    const { signer, clock } = this.#context
    // Between our own users, a bond is back the moment that it is pledged.
    if (origin === signer.key) return
    const standing = await writer.get(grants, keyOf(pair))
    if (standing?.origin === origin && clock() + WAIVER_LIFE / 2 < standing.until) return
    await this.#send(pair, origin, clock() + WAIVER_LIFE, occasion, writer)
  }

  /** Whether the pair was given a waiver, or had one withdrawn, within the last month. */
  async has(pair: Pair): Promise<boolean> {
    return (await this.#context.store.get(grants, keyOf(pair))) !== undefined
  }

  /** We know of no waiver to withdraw if the store has been restored since, or if the origin has made it up. */
  async withdraw(pair: Pair, origin: Key, writer: Writer = this.#context.store): Promise<void> {
    const { clock } = this.#context
    const quota = { of: ['withdrawals', origin], most: DAILY_UNGRANTED_WITHDRAWALS, per: DAY }
    const known = await writer.get(grants, keyOf(pair))
    if (known?.origin === origin || (await useQuotas(writer, clock(), [quota])))
      await this.#send(pair, origin, 0, '', writer)
  }

  /** Withdraws each waiver for this recipient, or `@domain`, that is no longer deserved. */
  async review(recipient: string, isDeserved: (pair: Pair) => Promise<boolean>): Promise<void> {
    const { store, clock } = this.#context
    for await (const [, grant] of scan(store, grants, prefixOf(recipient))) {
      if (clock() < grant.until && !(await isDeserved(grant))) await this.withdraw(grant, grant.origin)
    }
  }

  async #send(
    { sender, recipient }: Pair,
    origin: Key,
    until: Seconds,
    occasion: string,
    writer: Writer,
  ): Promise<void> {
    const { network, signer, clock } = this.#context
    const key = keyOf({ sender, recipient })
    await writer.transact(`waiver-granted/${key}`, async (transaction) => {
      // Taken from the clock, so that it still rises after the last one has been forgotten.
      const serial = Math.max(clock(), ((await transaction.get(grants, key))?.serial ?? 0) + 1)
      const waiver = signWaiver(network, signer, { sender, recipient, serial, until, occasion })
      const expires = clock() + WAIVER_LIFE
      transaction.put(grants, key, { sender, recipient, origin, serial, until }, expires)
      this.outbox.post(transaction, { ...waiver, origin, domain: domainOf(sender) }, expires)
      transaction.afterCommit(this.#posted)
    })
  }
}
