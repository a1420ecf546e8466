import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, isoTime } from '../../../base/time.ts'
import { canonicalAddress, domainOf } from '../../../bonds/address.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import { quickestWork } from '../../../bonds/tariff.ts'
import { WORK_NAMES } from '../../../bonds/work/work.ts'
import { toResults } from '../../../tickets/answers.ts'
import { MAX_TICKETS } from '../../../tickets/mail-field.ts'
import type { Captchas } from '../../captchas/captchas.ts'
import { ALREADY_SOLVED } from '../../captchas/stock.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { route, serve } from '../../http/routes.ts'
import { type Copy, isUnpaid } from '../../mail/spool/copy.ts'
import { fatesOf } from '../../mail/spool/fates.ts'
import type { Spool } from '../../mail/spool/spool.ts'
import { organisationOf } from '../../message/addresses.ts'
import { spellingOf } from '../../message/message.ts'
import type { PostageChain } from '../../postage/chain.ts'
import { type Earning, holderOf } from '../../postage/earning/earning.ts'
import { toldAs } from '../../postage/earning/stamps.ts'
import type { OwnTariff } from '../../postage/own-tariff.ts'
import { asRefusal } from '../../postage/postage.ts'
import { useQuotas } from '../../store/quota.ts'
import type { Guests } from '../guests.ts'
import { orderForOwner } from '../supply/deposits.ts'
import type { Wallet } from '../wallet/wallet.ts'
import { AccountPage, type Ended, type LinkAccount } from './account-page.tsx'

const SPOOL_WAIT = { tries: 60, milliseconds: 50 }

const DAILY_CAPTCHAS = { address: 20, guestDomain: 200 }
const ENOUGH_CAPTCHAS = new Refusal(
  'rate-limited',
  'that is enough CAPTCHAs for one day. Pay by work, or come back tomorrow',
)

const NO_CAPTCHAS = new Refusal('not-taking-part', 'this provider asks for more work than a CAPTCHA is worth')
const NO_TICKETS = new Refusal('not-taking-part', 'this provider takes no tickets')
const NOTHING_HELD = new Refusal('unknown-copy', 'no more of your mail is held, so no ticket is needed')

type TicketOutcome = { recipient: string } | Refusal

interface Deps {
  readonly context: Context
  readonly wallet: Wallet
  readonly guests: Guests
  readonly tariff: OwnTariff
  readonly captchas: Captchas
  readonly spool: Spool
  readonly postage: PostageChain
}

/** Takes bonds and tickets from whoever holds the signed link for an address, and frees the mail that waited for them. */
export function bondEarning({ context, wallet, guests, tariff, captchas, spool, postage }: Deps): Earning {
  const isOurs = (address: string): boolean => postage.senders.serves(address)
  const bondsOf = (address: string): Wallet | Guests => (isOurs(address) ? wallet : guests)

  /** The copies that a payment would free. Held mail that only claims to be from this address is left out. */
  async function waiting(address: string): Promise<Copy[]> {
    const found: Copy[] = []
    for await (const copy of spool.list(address)) {
      if (copy.stage.state === 'waiting' || (isUnpaid(copy) && copy.stage.proven)) found.push(copy)
    }
    return found
  }

  async function wake(address: string): Promise<void> {
    const ids = (await waiting(address)).map(({ id }) => id)
    await spool.wakeMany(ids, true)
  }

  async function ended(address: string): Promise<Ended[]> {
    const fates = await fatesOf(context.store, address, context.clock())
    return Promise.all(
      fates.map(async ({ id, end, arrived }) => ({ end: (await spool.get(id)) ? 'leaving' : end, arrived })),
    )
  }

  /** Waits, for a few seconds at most, until the spool has looked at the mail that a payment woke. */
  async function waitForSpool(address: string): Promise<void> {
    const isWoken = ({ due, work }: Copy): boolean => work !== 'none' || due <= context.clock()
    async function isBusy(): Promise<boolean> {
      for await (const copy of spool.list(address)) if (isWoken(copy)) return true
      return false
    }
    for (let tries = 0; tries < SPOOL_WAIT.tries && (await isBusy()); tries++)
      await sleep(SPOOL_WAIT.milliseconds)
  }

  async function account(address: string, copies: readonly Copy[]): Promise<LinkAccount> {
    const isUser = isOurs(address)
    return {
      address,
      wallet: isUser ? await wallet.balance(address) : null,
      guest: isUser ? null : await guests.balance(address),
      waiting: copies.length,
      junked: copies.filter(({ stage }) => stage.state === 'junked').length,
      offersCaptchas: (isUser || tariff.current.captcha) && (await captchas.stock.level()).left > 0,
      takesTickets: postage.payLater('ticket') !== undefined,
    }
  }

  /** Each ticket frees one held copy, the oldest first. The answer's `recipient` is empty, since that may be a Bcc. */
  async function takeTickets(address: string, tickets: readonly string[]): Promise<TicketOutcome[]> {
    const pay = postage.payLater('ticket')
    if (!pay) return tickets.map(() => NO_TICKETS)
    const held = (await waiting(address))
      .filter((copy) => isUnpaid(copy) && canonicalAddress(copy.recipient))
      .sort((a, b) => a.since - b.since)

    const take = async (ticket: string): Promise<TicketOutcome> => {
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
    const outcomes: TicketOutcome[] = []
    for (const ticket of tickets) outcomes.push(await take(ticket).catch(asRefusal))
    return outcomes
  }

  return {
    path: '',
    earns: 'bonds',
    account: async (address) => account(address, await waiting(address)),
    orderFor(address) {
      const order = orderForOwner(context, 'user', address)
      if (order instanceof Refusal || isOurs(address)) return order
      // An outside sender's bond stays here, so it need not be of a kind that other nodes read.
      const work = quickestWork(tariff.current, 'phone', WORK_NAMES) ?? order.work
      return { ...order, work, bits: tariff.current[work] }
    },

    async takeStamp(address, stamp) {
      const parsed = parseStamp(stamp)
      if (parsed instanceof Refusal) return parsed
      if (canonicalAddress(parsed.resource) !== address)
        return new Refusal('wrong-resource', `this link takes bonds for ${address} alone`)
      const taken = await bondsOf(address).add({ kind: 'stamp', stamp })
      if (taken instanceof Refusal) return taken
      await wake(address)
      return { role: 'user', owner: address, expires: taken.bond.expires, added: taken.added }
    },

    async nextCaptcha(address) {
      if (!isOurs(address) && !tariff.current.captcha) return NO_CAPTCHAS
      // Anyone can make up tags and subdomains, so the quotas leave them out.
      const organisation = organisationOf(domainOf(address))
      const own = { of: ['captchas', mailboxOf(address)], most: DAILY_CAPTCHAS.address, per: DAY }
      const shared = { of: ['captchas', organisation], most: DAILY_CAPTCHAS.guestDomain, per: DAY }
      const isAllowed = await useQuotas(
        context.store,
        context.clock(),
        isOurs(address) ? [own] : [own, shared],
      )
      return isAllowed ? captchas.stock.handOut() : ENOUGH_CAPTCHAS
    },

    async solveCaptcha(address, id, guess) {
      const bond = isOurs(address)
        ? await captchas.solve(id, guess, address)
        : await captchas.stock.redeem(id, guess, async (captcha) => {
            const taken = await bondsOf(address).add({ kind: 'captcha', captcha, owner: address })
            return taken instanceof Refusal ? taken : taken.added ? taken.bond : ALREADY_SOLVED
          })
      if (bond instanceof Refusal) return bond
      await wake(address)
      return { owner: bond.owner, expires: isoTime(bond.expires) }
    },

    async domainFor(address) {
      if (isOurs(address)) return domainOf(address)
      const latest = (await waiting(address)).sort((a, b) => a.since - b.since).at(-1)
      const domain = latest
        ? domainOf(spellingOf(latest.recipient))
        : (await fatesOf(context.store, address, context.clock())).at(-1)?.domain
      return domain && isOurs(`postmaster@${domain}`) ? domain : undefined
    },

    async page(address, offer, hasJustPaid) {
      if (hasJustPaid) await waitForSpool(address)
      const copies = await waiting(address)
      const deadlines = copies.filter(isUnpaid).map(({ stage }) => stage.deadline)
      const shown = {
        account: await account(address, copies),
        ended: await ended(address),
        perBond: guests.roomInNewBond,
        deadline: deadlines.sort((a, b) => a - b)[0],
      }
      return (visit) => <AccountPage visit={visit} offer={offer} {...shown} />
    },

    forms: {
      async ticket(address, ticket) {
        const [outcome] = await takeTickets(address, [ticket])
        if (!(outcome instanceof Refusal)) return undefined
        return toldAs(
          outcome === NOTHING_HELD ? 'pay-error-no-ticket-needed' : 'pay-error-ticket',
          outcome.reason,
        )
      },
    },

    addRoutes: (server) => serve(server, linkRoutes(takeTickets)),
  }
}

/** These stand under a payment link. */
function linkRoutes(takeTickets: (address: string, tickets: string[]) => Promise<TicketOutcome[]>) {
  const body = z.object({ tickets: z.array(z.string()).max(MAX_TICKETS) })
  return {
    'POST /v1/tickets': route({ summary: 'Free held mail with tickets', body }, async (request) =>
      toResults(await takeTickets(holderOf(request), request.body.tickets)),
    ),
  }
}
export type LinkRoutes = ReturnType<typeof linkRoutes>
