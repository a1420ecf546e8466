// One ISP of the search: the real ledger on a memory store that can be copied, and that can die in the middle of a step.
import crypto, { hash } from 'node:crypto'
import { syncBuiltinESMExports } from 'node:module'
import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { orderFor } from '../../bonds/bound-stamp.ts'
import { networkOf } from '../../bonds/network.ts'
import { sha1 } from '../../bonds/work/sha1.ts'
import { Ledger } from '../../node/bonds/ledger.ts'
import { Toll } from '../../node/bonds/toll/toll.ts'
import { migrate } from '../../node/operations/migrations.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'

export const sha256 = (data) => hash('sha256', data)

// No step forges another's signature or skimps on work, so both can be cheap.
const signature = (key, message) => Buffer.from(sha256(key + sha256(message)), 'latin1')
export const network = networkOf('test', {
  work: { ...sha1, zeroBits: async () => 160 },
  verify: (key, message, claimed) => signature(key, message).equals(claimed),
})

function signerOf(name) {
  const key = sha256(name)
  return { key, sign: (message) => signature(key, message) }
}

/** Each ISP's second key, and its first. */
const SIGNERS = Object.fromEntries(
  [...'abc'].map((name) => [name, [signerOf(`${name}2`), signerOf(`${name}1`)]]),
)

export const stampOf = ({ bits, date, resource, extension }, serial) =>
  `1:${bits}:${date}:${resource}:${extension}:${serial}:0`

let entropy = ''

export function reseed(seed) {
  entropy = seed
}

/** Pool generations come from the system's randomness. While `work` runs that follows `reseed`, so that a run repeats. */
export async function repeatably(work) {
  const { randomBytes } = crypto
  crypto.randomBytes = (size) => {
    entropy = sha256(entropy)
    return Buffer.alloc(size, entropy, 'hex')
  }
  syncBuiltinESMExports()
  try {
    return await work()
  } finally {
    crypto.randomBytes = randomBytes
    syncBuiltinESMExports()
  }
}

export const EMPTY = { rows: [], digest: '' }

/** It starts from an image: rows that never change, and their hash. */
export class Disk extends MemoryEngine {
  /** The process dies just after this many more writes. */
  writesLeft = Infinity
  #image

  constructor(image) {
    super()
    void super.write(image.rows)
    this.#image = image
  }

  async write(changes) {
    if (this.writesLeft > 0) {
      this.#image = undefined
      await super.write(changes)
      this.writesLeft--
    }
    if (this.writesLeft === 0) throw new Error('the process has died')
  }

  async image() {
    if (this.#image) return this.#image
    const rows = (await this.snapshot().next()).value.sort(([a], [b]) => (a < b ? -1 : 1))
    const digest = sha256(rows.map(([key, value]) => `${key}=${value.toString('latin1')}`).join())
    this.#image = { rows, digest }
    return this.#image
  }
}

export class Isp {
  /** How the next delivery is sampled: `unsampled`, `hinted` or `sighted`. */
  sampling = 'unsampled'
  #world
  #image
  #running

  /** `state` is all that is not in the store. Its lists are replaced and never changed, so copies can share them. */
  constructor(world, name, state, image = EMPTY) {
    this.#world = world
    this.#image = image
    this.name = name
    this.domain = `${name}.test`
    this.state = {
      /** `current`, or the `first` or `second` build of version 0.1.0. */
      version: 'current',
      keys: 1,
      clockError: 0,
      hasHadWrongClock: false,
      writesLeft: null,
      /** How often its store has been replaced or upgraded. */
      epoch: 0,
      blocked: [],
      /** When it first read a gossiped revocation of each bond. */
      revoked: {},
      ...state,
    }
  }

  get isHonest() {
    return this.#world.start.dishonest !== this.name
  }

  get now() {
    return this.#world.now + this.state.clockError
  }

  /** The current one first. */
  get signers() {
    return SIGNERS[this.name].slice(-this.state.keys)
  }

  get signer() {
    return this.signers[0]
  }

  /** There is a new one every 100 days, dated early enough for a slow clock. */
  domainStamp({ key } = this.signer) {
    const { now } = this.#world
    return stampOf(orderFor(network, key, 'domain', this.domain, now - (now % (100 * DAY)) - 10 * DAY), 0)
  }

  async renewDomainStamps() {
    for (const signer of this.signers) must(await this.node.ledger.domainStamps.add(this.domainStamp(signer)))
  }

  /** Its `disk`, `context`, `ledger` and `toll`. They are made when a step first needs them. */
  get node() {
    this.#running ??= this.#open()
    return this.#running
  }

  get hasDied() {
    return this.#running?.disk.writesLeft === 0
  }

  async image() {
    if (!this.#running) return this.#image
    const { disk } = this.#running
    this.state.writesLeft = disk.writesLeft > 0 && disk.writesLeft < Infinity ? disk.writesLeft : null
    return disk.image()
  }

  async copyInto(world) {
    const image = await this.image()
    return new Isp(world, this.name, this.state, image)
  }

  /** Forgets all but the store, or takes another, and does what a node does as it starts. */
  async restart(image) {
    const own = await this.image()
    this.#image = image ?? own
    this.#running = undefined
    const { context } = this.node
    const keys = { former: this.signers.slice(1) }
    if (this.state.version === 'current') await migrate({ ...context, keys, maxMegabytes: 100 })
    await this.renewDomainStamps()
  }

  #open() {
    const world = this.#world
    const disk = new Disk(this.#image)
    disk.writesLeft = this.state.writesLeft ?? Infinity
    const [signer, ...otherKeys] = this.signers
    // Four bytes are a draw, which the step decides. Salts and names need only differ from one store to the next.
    const own = sha256(`${this.name}/${this.state.epoch}`)
    const random = (size) =>
      Buffer.alloc(size, size > 4 ? own : this.sampling === 'hinted' ? '00' : 'ff', 'hex')
    const context = {
      network,
      signer,
      store: new LocalStore(disk),
      clock: () => this.now,
      random,
      log: silent,
    }
    const isSighted = () => this.sampling === 'sighted'
    const ledger = new Ledger(context, {
      otherKeys,
      poolLimits: world.start.limits,
      sampling: {
        share: 0.5,
        get first() {
          return isSighted() ? Infinity : 0
        },
      },
      keysOf: async (domain) => world.isps[domain[0]].signers.map(({ key }) => key),
      journaled: (statement) => world.see(statement),
      announce() {},
      posted() {},
    })
    return { disk, context, store: context.store, ledger, toll: new Toll(context, ledger, { share: 1 }) }
  }
}
