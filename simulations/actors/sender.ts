import { must, Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { POOL } from '../../bonds/bound-stamp.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { Isp } from '../model/isp.ts'
import type { MailFlow } from '../model/mail.ts'
import type { Random } from '../model/random.ts'
import type { Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'

interface Correspondence {
  readonly bonds?: number
  readonly messages: number
  readonly span: number
  onSent?(message: PledgedMessage, to: Isp): Promise<void>
}

/** Someone whose mail is bonded by their ISP's real wallet, or its real pool. */
export class Sender {
  readonly isp: Isp
  readonly address: string
  minted = 0
  /** The most bonds that it ever had at once, not counting revoked ones. */
  mostOwned = 0
  readonly #world: World
  readonly #random: Random
  readonly #role: 'user' | 'pool'
  readonly #unrevoked = new Set<Hash>()

  constructor(world: World, isp: Isp, name: string, role: 'user' | 'pool' = 'user') {
    this.#role = role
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
        this.#role === 'pool'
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
    const message = { sender: this.address, recipient: `friend@${to.identity.domain}`, digest }
    await this.isp.sweep()
    const header = await this.isp.ledger.pledge({
      ...message,
      receiver: to.key,
      messageId: digest,
      poolUser: this.#role === 'pool' ? this.address : undefined,
    })
    return header instanceof Refusal ? header : { ...message, header }
  }

  /** Sends a message, minting a bond first if none is free. One that cannot be bonded counts as refused. */
  async send(flow: MailFlow, to: Isp): Promise<PledgedMessage | undefined> {
    let message = await this.write(to)
    if (message instanceof Refusal && message.reason === 'no-free-bond') {
      await this.mint(1)
      message = await this.write(to)
    }
    if (message instanceof Refusal) return flow.fail(message.reason)
    await flow.send(to, message)
    return message
  }

  /** Mints `bonds`, then sends `messages` at random moments in the first `span` seconds. */
  async *correspond(flow: MailFlow, { bonds = 0, messages, span, onSent }: Correspondence): Script {
    await this.mint(bonds)
    const moments = Float64Array.from({ length: messages }, () => this.#random.fraction() * span).sort()
    for (const moment of moments) {
      yield moment
      yield this.isp.host.upAt(this.#world.now)
      const to = this.pickReceiver()
      const message = await this.send(flow, to)
      if (message) await onSent?.(message, to)
    }
  }
}

/** Wanted mail in the background, so that in every scenario there are honest pledges to convict by mistake. */
export function addBystanders(world: World): void {
  const { bystanderMessages, mistakeRate } = world.settings
  const flow = world.wantedFlow(mistakeRate)
  for (const [index, isp] of world.isps.slice(0, 2).entries()) {
    const messages = Math.floor((bystanderMessages + index) / 2)
    world.timeline.play(new Sender(world, isp, 'bystander').correspond(flow, { messages, span: 3 * DAY }))
  }
}
