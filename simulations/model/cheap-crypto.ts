import { hash } from 'node:crypto'
import type { Seconds } from '../../base/time.ts'
import { orderFor, type StampRole } from '../../bonds/bound-stamp.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import { type Network, networkOf } from '../../bonds/network.ts'
import type { Random } from './random.ts'

/** A key with its domain and domain stamp. */
export interface Identity {
  readonly domain: string
  readonly honest: boolean
  readonly signer: Signer
  readonly domainStamp: string
  /** The hashes that its stamps would have taken to find, on average. */
  readonly hashes: Record<StampRole, number>
  mint(role: StampRole, owner: string, now: Seconds): string
}

/**
 * Keys and stamps without their cost. A signature is a hash under a secret that only its signer is given,
 * and a stamp is worth something only if it was minted here, so forgeries fail as they do on a real network.
 */
export class CheapCrypto {
  readonly network: Network
  readonly #random: Random
  readonly #signers = new Map<Key, Signer>()
  readonly #minted = new Map<string, number>()

  constructor(random: Random, { userBits, domainBits }: Pick<Network, 'userBits' | 'domainBits'>) {
    this.#random = random
    this.network = networkOf('hashcash', {
      name: 'simulation',
      userBits,
      domainBits,
      work: { name: 'sha1', zeroBits: async (text) => this.#minted.get(text) ?? 0 },
      verify: (key, message, signature) => {
        const genuine = this.#signers.get(key)?.sign(message)
        return genuine !== undefined && Buffer.compare(genuine, signature) === 0
      },
    })
  }

  newSigner(): Signer {
    const secret = this.#random.bytes(16)
    const signer: Signer = {
      key: this.#random.hex(32),
      sign: (message) => Buffer.from(hash('sha256', Buffer.concat([secret, message])), 'latin1'),
    }
    this.#signers.set(signer.key, signer)
    return signer
  }

  newIdentity(domain: string, honest: boolean, now: Seconds): Identity {
    const signer = this.newSigner()
    const hashes = { domain: 0, user: 0, pool: 0 }
    const mint: Identity['mint'] = (role, owner, at) => {
      const { bits, date, resource, extension } = orderFor(this.network, signer.key, role, owner, at)
      const [rand, counter] = [12, 6].map((length) => this.#random.bytes(length).toString('base64'))
      const stamp = ['1', bits, date, resource, extension, rand, counter].join(':')
      this.#minted.set(stamp, bits)
      hashes[role] += 2 ** bits
      return stamp
    }
    return { domain, honest, signer, hashes, mint, domainStamp: mint('domain', domain, now) }
  }
}
