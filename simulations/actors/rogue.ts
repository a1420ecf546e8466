import { must } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import { appraise, type Bond } from '../../bonds/bond.ts'
import { SALT_BYTES, tagOf } from '../../bonds/bond-header.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import type { Network } from '../../bonds/network.ts'
import { type Pledge, signPledge } from '../../bonds/pledge.ts'
import { windowFrom } from '../../bonds/window.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { KeyHolder } from '../model/identity.ts'
import type { Isp } from '../model/isp.ts'
import type { World } from '../model/world.ts'

/** The digest of the one text that every spammer sends. */
export const SPAM: Hash = '5'.repeat(64)

const SALT = new Uint8Array(SALT_BYTES)

/** All that it takes to sign pledges with no wallet in the way. */
export interface BareKey {
  readonly network: Network
  readonly signer: Signer
  readonly domainStamp: string
}

/** Spam under a pledge of this bond, whatever else the bond is pledged for. */
export function pledgeSpam(
  { network, signer, domainStamp }: BareKey,
  bond: Bond,
  { receiver, recipient, digest }: { receiver: Key; recipient: string; digest: Hash },
  now: Seconds,
): PledgedMessage {
  const offer = { bond: bond.id, bondExpires: bond.expires, receiver, window: windowFrom(now), releases: [] }
  let signed: Pledge | undefined
  const sign = (): Pledge => {
    signed ??= signPledge(network, signer, { ...offer, tag: tagOf(SALT, recipient, digest) })
    return signed
  }
  // Nearly all of a blast is refused for its origin alone, so the hashes wait until someone looks at them.
  const pledge: Pledge = {
    ...offer,
    origin: signer.key,
    get tag() {
      return sign().tag
    },
    get id() {
      return sign().id
    },
    get signature() {
      return sign().signature
    },
  }
  const header = { pledge, domainStamp, backing: bond.backing, salt: SALT, digest }
  return { header, sender: bond.owner, recipient, digest }
}

/** An ISP that has done away with its wallet and signs what it likes. */
export class Rogue implements BareKey {
  readonly identity: KeyHolder
  readonly network: Network
  readonly signer: Signer
  readonly domainStamp: string
  readonly #world: World
  readonly #bonds = new Map<number, Bond>()
  readonly #isPooled: boolean
  #letters = 0

  constructor(world: World, identity: KeyHolder, isPooled = false) {
    this.#isPooled = isPooled
    this.#world = world
    this.identity = identity
    this.network = world.crypto.network
    this.signer = identity.signer
    this.domainStamp = identity.domainStamp
  }

  /** It is told the moment that any honest ISP convicts it, which is more than a real one could count on. */
  get convicted(): boolean {
    return this.#world.convictions.has(this.signer.key)
  }

  get #address(): string {
    return `offers@${this.identity.domain}`
  }

  /** Its bond of this number, minted when it is first wanted. */
  async bond(number: number): Promise<Bond> {
    const held = this.#bonds.get(number)
    if (held) return held
    const now = this.#world.clock()
    const role = this.#isPooled ? 'pool' : 'user'
    const stamp = this.identity.mint(role, this.#isPooled ? POOL : this.#address, now)
    const bond = must(await appraise(this.network, this.signer.key, { kind: 'stamp', stamp }, now, role))
    this.#bonds.set(number, bond)
    return bond
  }

  async mint(count: number): Promise<void> {
    for (let number = 0; number < count; number++) await this.bond(number)
  }

  /** A message for a new recipient at this ISP. */
  write(bond: Bond, to: Isp): PledgedMessage {
    const recipient = `user${this.#letters++}@${to.identity.domain}`
    const letter = pledgeSpam(this, bond, { receiver: to.key, recipient, digest: SPAM }, this.#world.clock())
    return this.#isPooled ? { ...letter, sender: this.#address } : letter
  }

  async spam(bond: number, to: Isp): Promise<void> {
    await this.#world.spam.send(to, this.write(await this.bond(bond), to))
  }
}
