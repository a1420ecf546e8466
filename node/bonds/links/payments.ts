import { setTimeout as sleep } from 'node:timers/promises'
import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { canonicalAddress, domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Backing, Bond } from '../../../bonds/bond.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Captchas } from '../../captchas/captchas.ts'
import { ALREADY_SOLVED, type Challenge } from '../../captchas/stock.ts'
import type { Context } from '../../context.ts'
import type { Copy } from '../../mail/spool/copy.ts'
import type { Spool } from '../../mail/spool/spool.ts'
import { organisationOf } from '../../message/addresses.ts'
import type { PostageChain } from '../../postage/chain.ts'
import type { StampReceipt } from '../../postage/earning/stamps.ts'
import { asRefusal } from '../../postage/postage.ts'
import { useQuotas } from '../../store/quota.ts'
import type { GuestBalance, Guests } from '../guests.ts'
import type { Balance } from '../wallet/holdings.ts'
import type { Wallet } from '../wallet/wallet.ts'

/** What the holder of a link may see. */
export interface LinkAccount {
  readonly address: string
  /** One of our users has a wallet, and anyone else is a guest. */
  readonly wallet: Balance | null
  readonly guest: GuestBalance | null
  /** Their messages that a payment would free. */
  readonly waiting: number
  readonly offersCaptchas: boolean
  readonly takesTickets: boolean
}

const SETTLING = { looks: 60, milliseconds: 50 }

const DAILY_CAPTCHAS = { address: 20, guestDomain: 200 }
const ENOUGH_CAPTCHAS = new Refusal(
  'rate-limited',
  'that is enough CAPTCHAs for one day. Pay by work, or come back tomorrow',
)

const NO_TICKETS = new Refusal('not-taking-part', 'this provider takes no tickets')
const NOTHING_HELD = new Refusal('unknown-copy', 'no more of your mail is held, so no ticket is needed')

interface Uses {
  readonly wallet: Wallet
  readonly guests: Guests
  readonly captchas: Captchas
  readonly spool: Spool
  readonly postage: PostageChain
}

/** Takes payment from whoever holds the link for an address, and frees the mail that waited for it. */
export class LinkPayments {
  readonly #context: Context
  readonly #uses: Uses

  constructor(context: Context, uses: Uses) {
    this.#context = context
    this.#uses = uses
  }

  async account(address: string): Promise<LinkAccount> {
    const isOurs = this.#uses.postage.senders.serves(address)
    return {
      address,
      wallet: isOurs ? await this.#uses.wallet.balance(address) : null,
      guest: isOurs ? null : await this.#uses.guests.balance(address),
      waiting: (await this.waiting(address)).length,
      offersCaptchas: (await this.#uses.captchas.stock.level()).left > 0,
      takesTickets: this.#uses.postage.payLater('ticket') !== undefined,
    }
  }

  /** Held mail that only claims to be from this address is none of its business. */
  async waiting(address: string): Promise<Copy[]> {
    const found: Copy[] = []
    for await (const copy of this.#uses.spool.list(address)) {
      if (copy.stage.state === 'waiting' || (copy.stage.state === 'held' && copy.stage.proven))
        found.push(copy)
    }
    return found
  }

  /** Waits, for a few seconds at most, until the spool has looked at the mail that a payment woke. */
  async settled(address: string): Promise<void> {
    const isWoken = ({ due, work }: Copy): boolean => work !== 'none' || due <= this.#context.clock()
    for (let look = 0; look < SETTLING.looks && (await this.waiting(address)).some(isWoken); look++)
      await sleep(SETTLING.milliseconds)
  }

  orderFor(address: string): Order | Refusal {
    const { network, signer, clock } = this.#context
    if (!address.includes(':')) return orderFor(network, signer.key, 'user', address, clock())
    return new Refusal('wrong-resource', 'a stamp cannot name an address that has a colon in it')
  }

  async takeStamp(address: string, stamp: string): Promise<StampReceipt | Refusal> {
    const parsed = parseStamp(stamp)
    if (parsed instanceof Refusal) return parsed
    if (canonicalAddress(parsed.resource) !== address)
      return new Refusal('wrong-resource', `this link takes bonds for ${address} alone`)
    const taken = await this.#add(address, { kind: 'stamp', stamp })
    if (taken instanceof Refusal) return taken
    await this.#free(address)
    return { role: 'user', owner: address, expires: taken.bond.expires, added: taken.added }
  }

  async nextCaptcha(address: string): Promise<Challenge | Refusal> {
    const [context, { postage }] = [this.#context, this.#uses]
    // Tags and subdomains cost nothing.
    const organisation = organisationOf(domainOf(address))
    const own = { of: ['captchas', mailboxOf(address)], most: DAILY_CAPTCHAS.address, per: DAY }
    const shared = { of: ['captchas', organisation], most: DAILY_CAPTCHAS.guestDomain, per: DAY }
    const isAllowed = await useQuotas(
      context.store,
      context.clock(),
      postage.senders.serves(address) ? [own] : [own, shared],
    )
    return isAllowed ? this.#uses.captchas.stock.handOut() : ENOUGH_CAPTCHAS
  }

  async solveCaptcha(address: string, id: string, guess: string): Promise<Bond | Refusal> {
    const bond = this.#uses.postage.senders.serves(address)
      ? await this.#uses.captchas.solve(id, guess, address)
      : await this.#uses.captchas.stock.redeem(id, guess, async (captcha) => {
          const taken = await this.#add(address, { kind: 'captcha', captcha, owner: address })
          return taken instanceof Refusal ? taken : taken.added ? taken.bond : ALREADY_SOLVED
        })
    if (!(bond instanceof Refusal)) await this.#free(address)
    return bond
  }

  /** Each ticket frees one held copy, the oldest first, The answer's `recipient` is empty, since that may be a Bcc. */
  async takeTickets(
    address: string,
    tickets: readonly string[],
  ): Promise<({ recipient: string } | Refusal)[]> {
    const { postage, spool } = this.#uses
    const pay = postage.payLater('ticket')
    if (!pay) return tickets.map(() => NO_TICKETS)
    const held = (await this.waiting(address))
      .filter(({ stage, recipient }) => stage.state === 'held' && canonicalAddress(recipient))
      .sort((a, b) => a.since - b.since)

    const take = async (ticket: string): Promise<{ recipient: string } | Refusal> => {
      for (let copy = held[0]; copy; copy = held[0]) {
        const recipient = canonicalAddress(copy.recipient) as string
        const refusal = await pay(await spool.open(copy), recipient, ticket)
        if (refusal && refusal.reason !== 'duplicate') return refusal
        await spool.wake(copy.id)
        held.shift()
        if (!refusal) return { recipient: '' }
      }
      return NOTHING_HELD
    }
    const outcomes: ({ recipient: string } | Refusal)[] = []
    for (const ticket of tickets) outcomes.push(await take(ticket).catch(asRefusal))
    return outcomes
  }

  #add(address: string, backing: Backing): Promise<{ bond: Bond; added: boolean } | Refusal> {
    const { postage, guests } = this.#uses
    return postage.senders.serves(address) ? this.#uses.wallet.add(backing) : guests.add(backing)
  }

  async #free(address: string): Promise<void> {
    await this.#uses.spool.wakeMany(
      (await this.waiting(address)).map(({ id }) => id),
      true,
    )
  }
}
