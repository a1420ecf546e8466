import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { CaptchaStock, Challenge } from '../../captchas/stock.ts'
import type { Senders } from '../../config/senders.ts'
import type { Draw } from '../../http/pages.tsx'
import type { Earning } from '../../postage/earning/earning.ts'
import type { StampReceipt } from '../../postage/earning/stamps.ts'
import type { Offer } from '../../postage/earning/ways.tsx'
import { useQuotas } from '../../store/quota.ts'
import { hasAccount } from './account.ts'
import { standingOf } from './figures.ts'
import type { StreamContext } from './rules.ts'
import { type TokenAccount, TokensPage } from './token-page.tsx'
import { addToken, type Price, takeStamp, tokenOrder } from './tokens.ts'

/** Or one account could use up the stock. */
const DAILY_CAPTCHAS = 20

const NO_CAPTCHAS = new Refusal('not-configured', 'a CAPTCHA earns no token here. Earn one by work')
const ENOUGH_CAPTCHAS = new Refusal(
  'rate-limited',
  'that is enough CAPTCHAs for one day. Earn a token by work, or come back tomorrow',
)

/** Where whoever holds the link for an account earns its tokens. */
export class TokenIssuer implements Earning {
  readonly path = '/tokens'
  readonly earns = 'tokens'
  readonly #context: StreamContext
  readonly #price: Price
  readonly #senders: Senders
  readonly #stock: CaptchaStock | undefined

  /** Without a stock, only work earns a token. */
  constructor(context: StreamContext, price: Price, senders: Senders, stock: CaptchaStock | undefined) {
    this.#context = context
    this.#price = price
    this.#senders = senders
    this.#stock = stock
  }

  /** Outsiders are sent links too. A login need not be at a domain that we serve. */
  async checkHolder(name: string): Promise<Refusal | undefined> {
    if (this.#senders.serves(name) || (await hasAccount(this.#context, name))) return undefined
    return new Refusal('not-our-sender', `${name} has no account here, and needs no tokens`)
  }

  async account(name: string): Promise<TokenAccount> {
    const offersCaptchas = this.#stock !== undefined && (await this.#stock.level()).left > 0
    return { ...(await standingOf(this.#context, name)), address: name, offersCaptchas }
  }

  async page(name: string, offer: Offer): Promise<Draw> {
    const account = await this.account(name)
    return (visit) => TokensPage({ visit, offer, account })
  }

  orderFor(name: string): Order | Refusal {
    return tokenOrder(this.#context, this.#price, name)
  }

  async takeStamp(name: string, stamp: string): Promise<StampReceipt | Refusal> {
    const taken = await takeStamp(this.#context, this.#price, name, stamp)
    return taken instanceof Refusal ? taken : { role: 'token', owner: name, ...taken }
  }

  async nextCaptcha(name: string): Promise<Challenge | Refusal> {
    if (!this.#stock) return NO_CAPTCHAS
    const { store, clock } = this.#context
    const quota = { of: ['token-captchas', name], most: DAILY_CAPTCHAS, per: DAY }
    return (await useQuotas(store, clock(), [quota])) ? this.#stock.handOut() : ENOUGH_CAPTCHAS
  }

  async solveCaptcha(name: string, id: string, guess: string): Promise<TokenAccount | Refusal> {
    if (!this.#stock) return NO_CAPTCHAS
    const solved = await this.#stock.redeem(id, guess, (_, transaction) =>
      addToken(this.#context, transaction, name),
    )
    return solved instanceof Refusal ? solved : this.account(name)
  }
}
