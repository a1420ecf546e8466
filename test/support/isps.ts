import { hash, randomBytes } from 'node:crypto'
import { silent } from '../../base/log.ts'
import { must, Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { appraise, isPoolBacking, tagOf } from '../../bonds/bond.ts'
import { orderFor, POOL } from '../../bonds/bound-stamp.ts'
import { ed25519Signer, privateKeyFromSeed } from '../../bonds/keys.ts'
import { networkOf } from '../../bonds/network.ts'
import { signPledge } from '../../bonds/pledge.ts'
import { windowFrom } from '../../bonds/window.ts'
import { mint } from '../../minting/mint.ts'
import { channelsOf } from '../../node/bonds/channels.ts'
import { readStatement } from '../../node/bonds/evidence/journal.ts'
import { Ledger } from '../../node/bonds/ledger.ts'
import { memoryStore } from '../../node/store/memory.ts'

export const at = (iso) => Date.parse(iso) / 1000
export const MONDAY = at('2026-03-02T09:00:00Z')

/** Real work, but so little that a property test can mint as it goes. */
export const network = networkOf('test', { userBits: 4, domainBits: 6 })

export const sha256 = (text) => hash('sha256', text)
export const signerFor = (name) => ed25519Signer(privateKeyFromSeed(hash('sha256', name, 'buffer')))

/** A pledge made by hand, as no wallet need make it. */
export function pledgeBy(signer, { from = MONDAY, on = network, ...terms } = {}) {
  return signPledge(on, signer, {
    bond: sha256('bond'),
    bondExpires: from + 300 * DAY,
    receiver: signerFor('b.test').key,
    window: windowFrom(from),
    tag: sha256('tag'),
    releases: [],
    ...terms,
  })
}

const roleOf = (owner) => (owner === POOL ? 'pool' : owner.includes('@') ? 'user' : 'domain')

export function stampFor(signer, owner, { now = MONDAY, on = network, ...order } = {}) {
  return mint({ ...orderFor(on, signer.key, roleOf(owner), owner, now), ...order })
}

/** Mail under a pledge that no wallet was asked about. */
export async function forgedMail(
  { network, signer, clock, domainStamp, user },
  receiver,
  recipient,
  stamp,
  terms,
) {
  const backing = { kind: 'stamp', stamp }
  const bond = must(
    await appraise(network, signer.key, backing, clock(), isPoolBacking(backing) ? 'pool' : 'user'),
  )
  const [salt, digest] = [randomBytes(16), sha256('spam')]
  const offer = {
    bond: bond.id,
    bondExpires: bond.expires,
    receiver,
    tag: tagOf(salt, recipient, digest),
    ...terms,
  }
  const pledge = pledgeBy(signer, { from: clock(), on: network, ...offer })
  return { sender: user, recipient, digest, header: { pledge, domainStamp, backing, salt, digest } }
}

export async function copyOf(store) {
  const copy = memoryStore()
  await copy.load(store.snapshot())
  return copy
}

/** An ISP's ledger with no network round it. What it would gossip collects in `said`. */
export class Isp {
  said = []
  #messages = 0

  static async create(domain, time = { now: MONDAY }, options = {}) {
    const isp = new Isp()
    const { store = memoryStore(), random = randomBytes, ...ledgerOptions } = options
    Object.assign(isp, { domain, user: `user@${domain}`, signer: signerFor(domain), ledgerOptions })
    isp.context = { network, signer: isp.signer, store, clock: () => time.now, random, log: silent }
    isp.restart()
    isp.domainStamp = await stampFor(isp.signer, domain, { now: time.now })
    must(await isp.ledger.domainStamps.add(isp.domainStamp))
    return isp
  }

  /** Forgets everything but the store. */
  restart(store = this.context.store) {
    this.context = { ...this.context, store }
    this.ledger = new Ledger(this.context, {
      keysOf: async (domain) => [signerFor(domain).key],
      announce: (statement) => this.said.push(statement),
      posted() {},
      ...this.ledgerOptions,
    })
  }

  async addBond(stamp) {
    stamp ??= await stampFor(this.signer, this.user, { now: this.context.clock() })
    must(await this.ledger.wallet.add({ kind: 'stamp', stamp }))
    return stamp
  }

  async addPoolBonds(count) {
    const stamps = []
    while (stamps.length < count)
      stamps.push(await stampFor(this.signer, POOL, { now: this.context.clock() }))
    for (const stamp of stamps) must(await this.ledger.pool.add(stamp))
    return stamps
  }

  /** As `write`, to a receiver who takes pool bonds. */
  async writePooled(to, sender = this.user, messageId = `${++this.#messages}`) {
    const letter = { sender, recipient: to.user, digest: sha256(messageId) }
    const header = await this.ledger.pledge({
      ...letter,
      receiver: to.signer.key,
      messageId,
      poolUser: sender,
    })
    return header instanceof Refusal ? header : { ...letter, header }
  }

  balance() {
    return this.ledger.wallet.balance(this.user)
  }

  /** The message as it would arrive, or why it has no pledge. */
  async write(to, messageId = `${++this.#messages}`, digest = sha256(messageId)) {
    const letter = { sender: this.user, recipient: to.user, digest }
    const header = await this.ledger.pledge({ ...letter, receiver: to.signer.key, messageId })
    return header instanceof Refusal ? header : { ...letter, header }
  }

  /** As `write`, with this stamp whatever the wallet says of it. */
  cheat(to, stamp, terms) {
    return forgedMail(
      { ...this.context, domainStamp: this.domainStamp, user: this.user },
      to.signer.key,
      to.user,
      stamp,
      terms,
    )
  }

  /** Hands another ISP every parcel that waits for it here, and takes its answers. */
  async deliver(to) {
    const theirs = channelsOf(to.ledger)
    for (const [index, { outbox }] of channelsOf(this.ledger).entries()) {
      const parcels = await outbox.waitingFor(to.signer.key, 100)
      const answers = await Promise.all(parcels.map((parcel) => theirs[index].accept(parcel)))
      await outbox.acknowledge(
        parcels,
        answers.map((answer) => answer?.reason ?? answer),
      )
    }
  }

  async journal() {
    const { ids } = await this.ledger.journal.listAll('', 1000)
    return Promise.all(ids.map((id) => readStatement(this.context.store, id)))
  }

  async catchUp(peer) {
    for (const statement of await peer.journal()) must(await this.ledger.hear(statement))
  }

  /** Publishes the hints that wait, and gives all that it has published. */
  async hints() {
    await this.ledger.publishHints()
    return (await this.journal()).filter(({ kind }) => kind === 'hints')
  }

  /** Hands the origin every release that waits for it here. */
  async deliverReleases(origin) {
    const parcels = await this.ledger.outbox.waitingFor(origin.signer.key, 100)
    for (const { bond, release } of parcels) must(await origin.ledger.wallet.release(bond, release))
    await this.ledger.outbox.acknowledge(parcels)
  }
}
