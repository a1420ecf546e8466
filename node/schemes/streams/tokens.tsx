import type { JSX } from 'preact'
import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { canonicalAddress, domainOf } from '../../../bonds/address.ts'
import {
  BOUND_LIFE,
  checkLife,
  extensionFor,
  parseStamp,
  type Stamp,
  stampDate,
  worth,
} from '../../../bonds/stamp.ts'
import type { Order, Work } from '../../../bonds/work/work.ts'
import type { CaptchaStock } from '../../captchas/stock.ts'
import type { Senders } from '../../config/senders.ts'
import { Address, CountTiles, Frame, Say, type Visit } from '../../http/frame.tsx'
import type { Earning } from '../../postage/earning/earning.ts'
import type { StampReceipt } from '../../postage/earning/stamps.ts'
import { type Offer, Ways } from '../../postage/earning/ways.tsx'
import { useQuotas } from '../../store/quota.ts'
import { hashed, table } from '../../store/store.ts'
import { changeAccount, changeWithin, hasAccount, readAccount } from './account.ts'
import { type HolderSummary, holderSummary } from './figures.ts'
import type { StreamContext } from './rules.ts'

/** It takes the place of the ISP's key in a bond's stamp, so that no work can be both a bond and a token. */
const EXTENSION = 'poebond=token'

/** Without this limit, one account could use up the stock. */
const DAILY_CAPTCHAS = 20

const NO_CAPTCHAS = new Refusal('not-configured', 'a CAPTCHA earns no token here. Earn one by work')
const ENOUGH_CAPTCHAS = new Refusal(
  'rate-limited',
  'that is enough CAPTCHAs for one day. Earn a token by work, or come back tomorrow',
)

const spent = table<true>('stream-stamp')

interface Deps {
  /** The work that earns one token. */
  readonly price: { readonly work: Work; readonly bits: number }
  readonly senders: Senders
  /** Without a stock, only work earns a token. */
  readonly stock: CaptchaStock | undefined
}

interface TokenAccount extends HolderSummary {
  /** The same as `account`, under the name that the page for bonds uses. */
  readonly address: string
  readonly offersCaptchas: boolean
}

/** Where whoever holds the link for an account earns its tokens. */
export function tokenEarning(context: StreamContext, { price, senders, stock }: Deps): Earning {
  const { store, clock } = context

  async function accountOf(name: string): Promise<TokenAccount> {
    const offersCaptchas = stock !== undefined && (await stock.level()).left > 0
    return { ...holderSummary(context, await readAccount(context, name)), address: name, offersCaptchas }
  }

  function orderFor(name: string): Order | Refusal {
    if (name.includes(':') || canonicalAddress(name) !== name)
      return new Refusal('wrong-resource', `a stamp cannot name the account ${name}`)
    const { work, bits } = price
    return { work: work.name, resource: name, bits, date: stampDate(clock()), extension: EXTENSION }
  }

  /** Turns a stamp into a token. Handing in the same one again does no harm, and adds nothing. */
  async function takeStamp(name: string, text: string): Promise<StampReceipt | Refusal> {
    const stamp = parseStamp(text)
    if (stamp instanceof Refusal) return stamp
    const order = orderFor(name)
    if (order instanceof Refusal) return order
    const expires = checkForm(stamp, order) ?? checkLife(stamp, BOUND_LIFE, clock())
    if (expires instanceof Refusal) return expires
    // The claim is looked at first, because a hash may be costly.
    const claimed = stamp.claimedBits ?? 0
    const bits = claimed < price.bits ? claimed : worth(stamp, await price.work.zeroBits(text))
    if (bits < price.bits)
      return new Refusal('weak', `the stamp is worth ${bits} bits, and a token takes ${price.bits}`)

    return changeAccount(context, name, async (account, transaction) => {
      if (await transaction.get(spent, hashed(text)))
        return { role: 'token', owner: name, added: false, expires }
      if (expires <= (await transaction.sweptUntil()))
        return new Refusal('expired', 'the stamp is older than the record of those that were spent')
      transaction.put(spent, hashed(text), true, expires)
      account.tokens++
      return { role: 'token', owner: name, added: true, expires }
    })
  }

  return {
    path: '/tokens',
    earns: 'tokens',
    account: accountOf,
    orderFor,
    takeStamp,
    // Outsiders are sent links too. A login need not be at a domain that we serve.
    async checkHolder(name) {
      if (senders.serves(name) || (await hasAccount(context, name))) return undefined
      return new Refusal('not-our-sender', `${name} has no account here, and needs no tokens`)
    },
    domainFor: async (name) => (senders.serves(name) ? domainOf(name) : undefined),
    async page(name, offer) {
      const account = await accountOf(name)
      return (visit) => <TokensPage visit={visit} offer={offer} account={account} />
    },
    async nextCaptcha(name) {
      if (!stock) return NO_CAPTCHAS
      const quota = { of: ['token-captchas', name], most: DAILY_CAPTCHAS, per: DAY }
      return (await useQuotas(store, clock(), [quota])) ? stock.handOut() : ENOUGH_CAPTCHAS
    },
    async solveCaptcha(name, id, guess) {
      if (!stock) return NO_CAPTCHAS
      // The token is added in the transaction that uses up the CAPTCHA.
      const solved = await stock.redeem(id, guess, (_, transaction) =>
        changeWithin(context, transaction, name, (account) => account.tokens++),
      )
      return solved instanceof Refusal ? solved : accountOf(name)
    },
  }
}

function checkForm(stamp: Stamp, order: Order): Refusal | undefined {
  if (canonicalAddress(stamp.resource) !== order.resource)
    return new Refusal('wrong-resource', `the stamp is for ${stamp.resource}, not ${order.resource}`)
  const extension = extensionFor(order)
  if (stamp.extension === extension) return undefined
  return new Refusal('wrong-work', `a token's stamp has the extension "${extension}", and this one has not`)
}

/** Where a user whose mail was refused for want of a token earns one. */
function TokensPage(props: { visit: Visit; offer: Offer; account: TokenAccount }): JSX.Element {
  const { visit, offer, account } = props
  const { address, tokens, owed, sentToday, terms, offersCaptchas } = account
  return (
    <Frame visit={visit} title={visit.say('pay-tokens-title')}>
      <p class="lead">
        <Say
          visit={visit}
          id="pay-tokens-about"
          with={{ site: visit.name, address: <Address of={address} />, count: terms.every }}
        />
      </p>
      <CountTiles visit={visit} of={{ 'pay-tokens': tokens, 'pay-tokens-sent': Math.ceil(sentToday) }} />
      {owed > 0 && <p class="notice warn">{visit.say('pay-tokens-owed', { count: owed })}</p>}
      <Ways visit={visit} offer={offer} offersCaptchas={offersCaptchas} several="token" />
    </Frame>
  )
}
