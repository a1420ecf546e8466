import type { Seconds } from '../../base/time.ts'
import type { StampRole } from '../../bonds/bound-stamp.ts'
import type { Signer } from '../../bonds/keys.ts'
import type { CheapCrypto } from './cheap-crypto.ts'

/** A key with its domain and domain stamp, and the bill for all that was minted under it. */
export class KeyHolder {
  readonly domain: string
  readonly honest: boolean
  readonly signer: Signer
  readonly domainStamp: string
  readonly hashes: Record<StampRole, number> = { domain: 0, user: 0, pool: 0 }
  readonly #crypto: CheapCrypto

  constructor(crypto: CheapCrypto, domain: string, honest: boolean, now: Seconds) {
    this.#crypto = crypto
    this.domain = domain
    this.honest = honest
    this.signer = crypto.newSigner()
    this.domainStamp = this.mint('domain', domain, now)
  }

  mint(role: StampRole, owner: string, now: Seconds): string {
    const { stamp, hashes } = this.#crypto.mint(this.signer.key, role, owner, now)
    this.hashes[role] += hashes
    return stamp
  }
}
