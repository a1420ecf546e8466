import { timingSafeEqual } from 'node:crypto'
import { Refusal } from '../../base/refusal.ts'
import { type Clock, DAY, type Seconds } from '../../base/time.ts'
import type { Mac } from '../store/secret.ts'

export const PAYMENT_LINK_LIFE = 7 * DAY

const FORGED = new Refusal('bad-signature', 'this link is incomplete. Copy all of it from the message')

interface LinkKind {
  readonly path: string
  readonly life: Seconds
  /** How to get another. */
  readonly renewal: string
}

/** Whoever has one can pay for its address, and see that address's balance. */
const PAYMENT_LINKS: LinkKind = {
  path: 'pay',
  life: PAYMENT_LINK_LIFE,
  renewal: 'Send your message again to get a new one',
}

/** Whoever has one can see and release its mailbox's held mail, and change its lists. */
export const USER_LINKS: LinkKind = { path: 'mail', life: 3 * DAY, renewal: 'Ask for a new one below' }

/** Signed links, each for one address. Each kind needs a `Mac` of its own. */
export class Links {
  readonly #base: string | undefined
  readonly #mac: Mac
  readonly #clock: Clock
  readonly #kind: LinkKind

  /** `base` is the public listener's URL, if the operator has said what that is. */
  constructor(base: string | undefined, mac: Mac, clock: Clock, kind = PAYMENT_LINKS) {
    this.#kind = kind
    this.#base = base
    this.#mac = mac
    this.#clock = clock
  }

  for(address: string): string | undefined {
    const claim = `${Buffer.from(address).toString('base64url')}.${(this.#clock() + this.#kind.life).toString(36)}`
    return this.#base && `${this.#base}/${this.#kind.path}/${claim}.${this.#mac(claim).toString('hex')}`
  }

  /** When a link that `open` has taken was made. */
  madeAt(token: string): Seconds {
    return Number.parseInt(token.split('.')[1] ?? '', 36) - this.#kind.life
  }

  /** The address for which the last part of a link was made. */
  open(token: string): string | Refusal {
    const [, claim, address = '', expires = '', code = ''] =
      /^(([\w-]+)\.(\w+))\.([0-9a-f]{32})$/.exec(token) ?? []
    if (!claim || !timingSafeEqual(this.#mac(claim), Buffer.from(code, 'hex'))) return FORGED
    return this.#clock() < Number.parseInt(expires, 36)
      ? Buffer.from(address, 'base64url').toString()
      : new Refusal('expired', `this link has expired. ${this.#kind.renewal}`)
  }
}
