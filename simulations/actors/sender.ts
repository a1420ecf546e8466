import { must, Refusal } from '../../base/refusal.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { Isp } from '../model/isp.ts'
import type { MailFlow } from '../model/mail-flow.ts'
import type { Random } from '../model/random.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'

/** Someone whose mail is bonded by their ISP's real wallet, or its real pool. */
export class Sender {
  readonly isp: Isp
  readonly address: string
  minted = 0
  /** The most bonds that it ever had at once, not counting revoked ones. */
  mostOwned = 0
  readonly #world: World
  readonly #random: Random
  readonly #isPooled: boolean
  readonly #unrevoked = new Set<Hash>()

  constructor(world: World, isp: Isp, name: string, isPooled = false) {
    this.#isPooled = isPooled
    this.#world = world
    this.isp = isp
    this.address = `${name}@${isp.identity.domain}`
    this.#random = world.random.fork(this.address)
    world.watch((witness, { kind, pledge }) => {
      if (witness === isp && kind === 'revocation' && pledge.origin === isp.key)
        this.#unrevoked.delete(pledge.bond)
    })
  }

  /** The bonds whose revocation has reached its ISP. */
  get lost(): number {
    return this.minted - this.#unrevoked.size
  }

  async mint(count: number): Promise<void> {
    for (let left = count; left > 0; left--) {
      const { identity, ledger, clock } = this.isp
      const added = must(
        this.#isPooled
          ? await ledger.pool.add(identity.mint('pool', POOL, clock()))
          : await ledger.wallet.add({ kind: 'stamp', stamp: identity.mint('user', this.address, clock()) }),
      )
      this.minted++
      this.mostOwned = Math.max(this.mostOwned, this.#unrevoked.add(added.bond.id).size)
    }
  }

  /** Any ISP but the sender's own. */
  pickReceiver(): Isp {
    for (;;) {
      const isp = this.#random.pick(this.#world.isps)
      if (isp !== this.isp) return isp
    }
  }

  /** A new message with its bond, if the wallet will give one. */
  async write(to: Isp): Promise<PledgedMessage | Refusal> {
    const digest = this.#random.hex(32)
    const letter = { sender: this.address, recipient: `friend@${to.identity.domain}`, digest }
    await this.isp.sweep()
    const header = await this.isp.ledger.pledge({
      ...letter,
      receiver: to.key,
      messageId: digest,
      poolUser: this.#isPooled ? this.address : undefined,
    })
    return header instanceof Refusal ? header : { ...letter, header }
  }

  /** Sends a message, minting a bond first if none is free. One that cannot be bonded counts as refused. */
  async send(flow: MailFlow, to: Isp): Promise<PledgedMessage | undefined> {
    let letter = await this.write(to)
    if (letter instanceof Refusal && letter.reason === 'no-free-bond') {
      await this.mint(1)
      letter = await this.write(to)
    }
    if (letter instanceof Refusal) return flow.fail(letter.reason)
    await flow.send(to, letter)
    return letter
  }

  /** Sends this many messages at random moments in this many seconds, and shows each to `onSent`. */
  async *correspond(
    flow: MailFlow,
    messages: number,
    span: number,
    onSent?: (letter: PledgedMessage, to: Isp) => Promise<void>,
  ): Script {
    const { timeline } = this.#world
    const moments = Float64Array.from({ length: messages }, () => this.#random.fraction() * span).sort()
    for (const moment of moments) {
      yield moment
      yield this.isp.host.upAt(timeline.now)
      const to = this.pickReceiver()
      const letter = await this.send(flow, to)
      if (letter) await onSent?.(letter, to)
    }
  }
}
