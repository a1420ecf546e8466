import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Key } from '../../../bonds/keys.ts'
import { signWaiver, WAIVER_LIFE, type Waiver } from '../../../bonds/waiver.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { Outbox } from '../../store/outbox.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, scan, table, type Writer } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { ownerPrefix, type Pair } from './lists.ts'

interface Grant extends Pair {
  readonly origin: Key
  readonly serial: number
  readonly until: Seconds
}

/** By the recipient's domain, their mailbox and the sender. */
const grants = table<Grant>('waiver-granted')

function keyOf({ recipient, sender }: Pair): string {
  const isPlain = mailboxOf(recipient) === recipient
  return ownerPrefix(recipient) + (isPlain ? hashed(sender) : hashed(sender, recipient))
}

/** Each is kept for a month, and an ISP can make vouchers for nothing. */
const DAILY_UNGRANTED_WITHDRAWALS = 200

/** The waivers that we have given to other ISPs. */
export class GrantedWaivers {
  readonly outbox: Outbox<Waiver>
  /** Called when the outbox has a new waiver. */
  onPosted = (): void => {}
  readonly #context: Context

  constructor(context: Context) {
    this.#context = context
    const keyInOutbox = ({ sender, recipient, serial }: Waiver): string =>
      `${hashed(sender, recipient)}/${serial}`
    this.outbox = new Outbox(context.store, 'waiver', keyInOutbox)
  }

  /** Waives the pair's postage, unless the origin has a waiver with more than half of its life to run. */
  async grant(pair: Pair, origin: Key, occasion: string, writer: Writer): Promise<void> {
    const { signer, clock } = this.#context
    // Between our own users, a bond is back the moment that it is pledged.
    if (origin === signer.key) return
    const current = await writer.get(grants, keyOf(pair))
    if (current?.origin === origin && clock() + WAIVER_LIFE / 2 < current.until) return
    await this.#send({ ...pair, origin, until: clock() + WAIVER_LIFE }, occasion, writer)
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
      await this.#send({ ...pair, origin, until: 0 }, '', writer)
  }

  /** Withdraws each waiver for this recipient, or `@domain`, that is no longer deserved. */
  async review(recipient: string, isDeserved: (pair: Pair) => Promise<boolean>): Promise<void> {
    const { store, clock } = this.#context
    for await (const [, grant] of scan(store, grants, ownerPrefix(recipient))) {
      if (clock() < grant.until && !(await isDeserved(grant))) await this.withdraw(grant, grant.origin)
    }
  }

  async #send(grant: Omit<Grant, 'serial'>, occasion: string, writer: Writer): Promise<void> {
    const { network, signer, clock } = this.#context
    const { sender, recipient, origin, until } = grant
    const key = keyOf(grant)
    await writer.transact(`waiver-granted/${key}`, async (transaction) => {
      // Taken from the clock, so that it still rises after the last one has been forgotten.
      const serial = Math.max(clock(), ((await transaction.get(grants, key))?.serial ?? 0) + 1)
      const waiver = signWaiver(network, signer, { sender, recipient, serial, until, occasion })
      const expires = clock() + WAIVER_LIFE
      transaction.put(grants, key, { sender, recipient, origin, serial, until }, expires)
      this.outbox.post(transaction, { ...waiver, origin, domain: domainOf(sender) }, expires)
      transaction.afterCommit(() => this.onPosted())
    })
  }
}

/** An ISP that still vouches under an erased waiver gets a withdrawal then, and its voucher alone lets nothing in. */
export const grantRecords = [
  userRecords({
    table: grants,
    what: 'waivers of postage for senders whom they trust',
    names: ({ recipient }) => [recipient],
    lock: (key) => `waiver-granted/${key}`,
  }),
  userRecords({
    table: table<Waiver>('outbox-waiver'),
    what: 'waivers that wait to be sent',
    names: ({ recipient }) => [recipient],
    lock: () => 'outbox-waiver',
  }),
]
