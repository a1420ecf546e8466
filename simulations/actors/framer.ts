import { type Pledge, signPledge, signRelease } from '../../bonds/pledge.ts'
import { type Exhibit, type Statement, signRevocation } from '../../bonds/statement.ts'
import type { PledgedMessage } from '../../node/bonds/ledger.ts'
import type { Isp } from '../model/isp.ts'
import type { Random } from '../model/random.ts'
import type { World } from '../model/world.ts'

/** How many of a bond's earlier pledges each new one is set against. */
const MEMORY = 6

/** Colluding ISPs that pool the mail which an honest one sends them, and try everything to convict it. */
export class Framers {
  readonly members: readonly Isp[]
  attempts = 0
  readonly #world: World
  readonly #victim: Isp
  readonly #random: Random
  readonly #pledges = new Map<string, Pledge[]>()

  constructor(world: World, victim: Isp, size: number) {
    this.#world = world
    this.#victim = victim
    this.#random = world.random.fork('framers')
    this.members = Array.from({ length: size }, (_, n) =>
      world.addAttackerNode(`colluder${n + 1}`, { listens: true }),
    )
  }

  /** Makes all that can be made of a message which has come to one of them. */
  async exploit(colluder: Isp, letter: PledgedMessage): Promise<void> {
    const { pledge, domainStamp } = letter.header
    const earlier = this.#pledges.get(pledge.bond) ?? []
    this.#pledges.set(pledge.bond, [...earlier, pledge].slice(-MEMORY))
    const forgeries = this.#forge(colluder, pledge)
    const accusations = [pledge, ...earlier, ...forgeries].flatMap((other): Statement[] => [
      { kind: 'conviction', domainStamp, pledge, other },
      { kind: 'conviction', domainStamp, pledge: other, other: pledge },
      { kind: 'sighting', domainStamp, pledge: other },
    ])
    for (const statement of accusations) this.#assert(colluder, statement)
    await this.#replay(letter)
    await this.#lure(colluder, letter)
    if (earlier.length > 1 && this.#random.chance(0.25)) this.#backdate([...earlier, pledge], domainStamp)
  }

  /** Pledges that would conflict with the real one, if the victim had signed them. */
  #forge({ signer }: Isp, pledge: Pledge): Pledge[] {
    const other = { ...pledge, tag: this.#random.hex(32), releases: [] }
    const selfSigned = signPledge(this.#world.crypto.network, signer, other)
    const stripped = pledge.releases.length > 0 ? [{ ...pledge, releases: [] }] : []
    return [other, selfSigned, { ...selfSigned, origin: pledge.origin }, ...stripped]
  }

  /** The victim's own message, shown to an ISP that it was not meant for. */
  async #replay(letter: PledgedMessage): Promise<void> {
    this.attempts++
    await this.#random.pick(this.#world.isps).ledger.receive(letter)
  }

  /**
   * Tempts the wallet to reuse the bond early: with releases that would not stand up before a judge, and
   * often with a true one, which the colluders then keep quiet about.
   */
  async #lure(colluder: Isp, letter: PledgedMessage): Promise<void> {
    const { network } = this.#world.crypto
    const { id, bond } = letter.header.pledge
    const accomplice = this.members.find((member) => member !== colluder) ?? colluder
    const releases = [
      signRelease(network, accomplice.signer, id),
      signRelease({ ...network, name: 'elsewhere' }, colluder.signer, id),
      { ...signRelease(network, colluder.signer, this.#random.hex(32)), pledge: id },
    ]
    for (const release of releases) await this.#victim.ledger.wallet.release(bond, release)
    this.attempts += releases.length
    if (this.#random.chance(0.7)) await colluder.ledger.release(letter)
  }

  /** One bond revoked at several ISPs, dated back into each window. By the paper's rule, that would convict. */
  #backdate(pledges: readonly Pledge[], domainStamp: string): void {
    for (const pledge of pledges) {
      const receiver = this.#world.ispWith(pledge.receiver) as Isp
      const exhibit: Exhibit = { pledge, domainStamp }
      for (const at of [pledge.window.from - 1, pledge.window.from]) {
        this.#assert(receiver, signRevocation(this.#world.crypto.network, receiver.signer, exhibit, at))
      }
    }
  }

  /** Each goes in a message of its own, or the first lie would have the rest thrown out unread. */
  #assert(colluder: Isp, statement: Statement): void {
    this.attempts++
    this.#world.gossip.publishAlone(colluder, statement)
  }
}
