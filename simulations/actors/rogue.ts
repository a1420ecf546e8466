import { must } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import { appraise, type Bond, SALT_BYTES, tagOf } from '../../bonds/bond.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Network } from '../../bonds/network.ts'
import { type Pledge, type Release, signPledge } from '../../bonds/pledge.ts'
import { BOUND_LIFE } from '../../bonds/stamp.ts'
import { signRevocation } from '../../bonds/statement.ts'
import { type Surrender, signSurrender } from '../../bonds/surrender.ts'
import { windowFrom } from '../../bonds/window.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { Identity } from '../model/cheap-crypto.ts'
import type { Isp } from '../model/isp.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { amount, choice } from '../settings.ts'

/** The digest of the one text that every spammer sends. */
export const SPAM: Hash = '5'.repeat(64)

const SALT = new Uint8Array(SALT_BYTES)

/** Spam under a pledge of this bond, whatever else the bond is pledged for. No wallet checks it. */
export function pledgeSpam(
  network: Network,
  { signer, domainStamp }: Pick<Identity, 'signer' | 'domainStamp'>,
  { bond, receiver, recipient, digest }: { bond: Bond; receiver: Key; recipient: string; digest: Hash },
  now: Seconds,
  releases: readonly Release[] = [],
): PledgedMessage {
  const offer = { bond: bond.id, bondExpires: bond.expires, receiver, window: windowFrom(now), releases }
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

/** An ISP that has no wallet, and signs whatever it likes. */
export class Rogue {
  readonly identity: Identity
  readonly address: string
  readonly #world: World
  readonly #role: 'user' | 'pool'
  readonly #bonds = new Map<number, Bond>()
  #recipients = 0

  constructor(world: World, identity: Identity, role: 'user' | 'pool' = 'user') {
    this.#world = world
    this.#role = role
    this.identity = identity
    this.address = `offers@${identity.domain}`
  }

  /** It knows as soon as any honest ISP convicts it, which a real rogue could not count on. */
  get convicted(): boolean {
    return this.#world.convictions.has(this.identity.signer.key)
  }

  /** Its bond of this number, minted when it is first wanted. */
  async bond(number: number): Promise<Bond> {
    const held = this.#bonds.get(number)
    if (held) return held
    const { signer, mint } = this.identity
    const now = this.#world.clock()
    const stamp = mint(this.#role, this.#role === 'pool' ? POOL : this.address, now)
    const bond = must(
      await appraise(this.#world.crypto.network, signer.key, { kind: 'stamp', stamp }, now, this.#role),
    )
    this.#bonds.set(number, bond)
    return bond
  }

  async mint(count: number): Promise<Bond[]> {
    const bonds: Bond[] = []
    while (bonds.length < count) bonds.push(await this.bond(bonds.length))
    return bonds
  }

  /** A message for this ISP, by default to a new recipient. */
  write(bond: Bond, to: Isp, user = `user${this.#recipients++}`, digest = SPAM): PledgedMessage {
    const terms = { bond, receiver: to.key, recipient: `${user}@${to.identity.domain}`, digest }
    const message = pledgeSpam(this.#world.crypto.network, this.identity, terms, this.#world.clock())
    return this.#role === 'pool' ? { ...message, sender: this.address } : message
  }

  /** A message whose pledge carries a release, and is dated as the rogue likes. */
  writeAfter(release: Release, from: Seconds, bond: Bond, to: Isp): PledgedMessage {
    const terms = { bond, receiver: to.key, recipient: `friend@${to.identity.domain}`, digest: SPAM }
    const message = pledgeSpam(this.#world.crypto.network, this.identity, terms, from, [release])
    return { ...message, sender: this.address }
  }

  async spam(bond: number, to: Isp): Promise<boolean> {
    return this.#world.spam.send(to, this.write(await this.bond(bond), to))
  }

  surrender(bond: Hash): Surrender {
    return signSurrender(this.#world.crypto.network, this.identity.signer, bond, this.#world.clock())
  }
}

export const sendingSettings = {
  rate: amount(0.001, 1_000_000, 300, 'The messages that the rogue sends in a second'),
  order: choice(
    ['bond', 'isp', 'staggered'],
    'bond: one bond to all ISPs, then the next. isp: all bonds to one ISP. staggered: all ISPs in turn, each at a different bond',
  ),
}

export type SendOrder = ReturnType<typeof sendingSettings.order.parse>

/** Every pairing of a bond with a receiver, once. */
export function* pairings<Receiver>(
  bonds: number,
  receivers: readonly Receiver[],
  order: SendOrder,
): Generator<{ bond: number; to: Receiver }> {
  for (let count = 0; count < bonds * receivers.length; count++) {
    const place = order === 'isp' ? Math.floor(count / bonds) : count % receivers.length
    const round = order === 'isp' ? count : Math.floor(count / receivers.length)
    yield { bond: (order === 'staggered' ? round + place : round) % bonds, to: receivers[place] as Receiver }
  }
}

/** Members that drop all gossip, and members that flood it. Any scenario can have them. */
export function addSybils(world: World): void {
  // Where there is no gossip, nobody would pay to be a member of it.
  if (world.defence.carries.length === 0) return
  const { dropperShare, flooders, isps } = world.settings
  const droppers = Math.round((isps * dropperShare) / (1 - dropperShare))
  for (let n = 1; n <= droppers; n++) world.addAttackerNode(`dropper${n}`, { listens: false })
  for (let n = 1; n <= flooders; n++) {
    world.timeline.play(flood(world, world.addAttackerNode(`flooder${n}`, { listens: true })))
  }
}

/**
 * Gossip never shows the stamp behind a pledge, so a member can pledge made-up bonds and revoke them. It signs in turn
 * with its own key and with a new one. Each such statement is valid, and asks to be kept for a year.
 */
export async function* flood(world: World, isp: Isp): Script {
  const { floodStatements, floodRate } = world.settings
  const { network } = world.crypto
  const random = world.random.fork(`flood/${isp.identity.domain}`)
  const template = await new Rogue(world, isp.identity).bond(0)
  const start = world.now
  for (let count = 0; count < floodStatements; count++) {
    yield start + count / floodRate
    const now = world.clock()
    const signer = count % 2 === 0 ? isp.identity.signer : world.crypto.newSigner()
    const bond = { ...template, id: random.hex(32), expires: now + BOUND_LIFE }
    const terms = { bond, receiver: signer.key, recipient: template.owner, digest: SPAM }
    const revocation = signRevocation(
      network,
      signer,
      pledgeSpam(network, isp.identity, terms, now).header,
      now,
    )
    // In its own journal, the statement is also on offer to peers that catch up.
    await isp.ledger.hear(revocation)
    world.gossip.publish(isp, revocation)
  }
}
