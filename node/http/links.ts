import { timingSafeEqual } from 'node:crypto'
import { Refusal } from '../../base/refusal.ts'
import { type Clock, DAY } from '../../base/time.ts'
import type { Mac } from '../store/secret.ts'

export const LINK_LIFE = 7 * DAY

const FORGED = new Refusal('bad-signature', 'this link is not whole. Copy all of it from the message')
const EXPIRED = new Refusal('expired', 'this link has expired. Send your message again to get a new one')

/** Signed links, each of which lets whoever has it pay for one address and see that address's balance. */
export class Links {
  readonly #base: string | undefined
  readonly #mac: Mac
  readonly #clock: Clock

  /** `base` is the public listener's URL, if the operator has said what that is. */
  constructor(base: string | undefined, mac: Mac, clock: Clock) {
    this.#base = base
    this.#mac = mac
    this.#clock = clock
  }

  for(address: string): string | undefined {
    const claim = `${Buffer.from(address).toString('base64url')}.${(this.#clock() + LINK_LIFE).toString(36)}`
    return this.#base && `${this.#base}/pay/${claim}.${this.#mac(claim).toString('hex')}`
  }

  /** The address for which the last part of a link was made. */
  open(token: string): string | Refusal {
    const [, claim, address = '', expires = '', code = ''] =
      /^(([\w-]+)\.(\w+))\.([0-9a-f]{32})$/.exec(token) ?? []
    if (!claim || !timingSafeEqual(this.#mac(claim), Buffer.from(code, 'hex'))) return FORGED
    return this.#clock() < Number.parseInt(expires, 36)
      ? Buffer.from(address, 'base64url').toString()
      : EXPIRED
  }
}
