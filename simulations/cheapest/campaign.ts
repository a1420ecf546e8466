import { Refusal } from '../../base/refusal.ts'
import { DAY, HOUR } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { signSurrender } from '../../bonds/surrender.ts'
import { lastDelivery, windowFrom } from '../../bonds/window.ts'
import { pledgeSpam, Rogue } from '../actors/rogue.ts'
import type { Isp } from '../model/isp.ts'
import { MailFlow } from '../model/mail-flow.ts'
import type { Random } from '../model/random.ts'
import type { Moment, Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import type { Tactic } from './tactics.ts'

export interface CampaignSettings {
  readonly days: number
  readonly rate: number
}

interface Stake {
  readonly bond: Bond
  /** The ISPs that have revoked it. */
  readonly revokers: Set<Key>
  refusals: number
}

const OWN_ACCOUNT_SHARE = 0.25
/** After this many refusals in a row, a deaf spammer believes that a bond is dead. */
const REFUSALS_BELIEVED = 2
/** A spammer who is about to cheat waits this long, so that a conviction recalls little of its lawful mail. */
const PAUSE = 14 * DAY
/** What is left of a bond's year for an ending. */
const LAST_DAYS = 7 * DAY

/** One key's attack with a set of tactics. It signs for itself, and learns of each revocation at once. */
export class Campaign {
  /** The spam that had reached readers before the first pledge that could convict. */
  lawfulRead: number | undefined
  readonly #world: World<CampaignSettings>
  readonly #tactics: ReadonlySet<Tactic>
  readonly #rogue: Rogue
  readonly #random: Random
  readonly #receivers: readonly Isp[]
  readonly #toOwnAccount: MailFlow
  readonly #stakes = new Map<Hash, Stake>()
  #letters = 0

  constructor(world: World<CampaignSettings>, tactics: ReadonlySet<Tactic>) {
    this.#world = world
    this.#tactics = tactics
    this.#random = world.random.fork('campaign')
    this.#receivers = world.isps.filter(({ stance }) => stance !== 'absent')
    this.#toOwnAccount = new MailFlow(world, () => {})
    const isp = world.addAttackerNode('spammer', { listens: false })
    // A deaf spammer who surrendered would convict itself, so it uses bonds that are never surrendered.
    const isPooled = !tactics.has('deaf') || tactics.has('silent')
    this.#rogue = new Rogue(world, isp.identity, isPooled)
    const noteRevoked = ({ bond, receiver }: Pledge): unknown =>
      this.#stakes.get(bond)?.revokers.add(receiver)
    world.watch((_, { kind, pledge }) => kind === 'revocation' && noteRevoked(pledge))
    isp.surrender = async ({ pledge }) => {
      noteRevoked(pledge)
      if (tactics.has('silent')) return new Refusal('no-surrender', 'it keeps the bond')
      return signSurrender(this.#rogue.network, isp.signer, pledge.bond, world.clock())
    }
  }

  async *play(): Script {
    const world = this.#world
    const tactics = this.#tactics
    for (let number = 0; number < world.settings.bonds; number++) {
      const bond = await this.#rogue.bond(number)
      this.#stakes.set(bond.id, { bond, revokers: new Set(), refusals: 0 })
    }
    const hasEnding = tactics.has('final-blast') || tactics.has('final-reuse')
    const end = world.settings.days * DAY - (hasEnding ? LAST_DAYS : 0)
    for (let round = 0; world.now < end; round++) {
      const isTwice = tactics.has('twice') && round > 0
      if (!(yield* this.#round(tactics.has('deaf'), isTwice ? 2 : 1, isTwice))) break
    }
    if (!hasEnding) return
    yield Math.min(world.now + PAUSE, end)
    if (tactics.has('final-reuse'))
      while (world.now < end + LAST_DAYS && (yield* this.#round(true, 1, true)));
    if (tactics.has('final-blast')) {
      for (const stake of this.#stakes.values()) stake.refusals = 0
      yield* this.#round(true, Infinity, true)
    }
  }

  /** Pledges each bond that is worth a try to this many ISPs, and waits out the windows. Returns whether it sent any. */
  async *#round(usesRevoked: boolean, isps: number, isCheating: boolean): AsyncGenerator<Moment, boolean> {
    const world = this.#world
    const [home] = this.#receivers as [Isp]
    const hasAccount = this.#tactics.has('own-account') && !isCheating
    const account = `accomplice@${home.identity.domain}`
    const stakes = [...this.#stakes.values()].filter(({ revokers, refusals }) =>
      usesRevoked ? refusals < REFUSALS_BELIEVED : revokers.size === 0,
    )
    let [until, refusedInARow] = [0, 0]
    if (isCheating && this.lawfulRead === undefined) {
      this.lawfulRead = world.recipients.count().read
      world.attackBegan = world.now
    }
    for (const [index, stake] of stakes.entries()) {
      const { bond, revokers } = stake
      const open = this.#receivers.filter(({ key }) => !revokers.has(key))
      // Its own mail goes last, or the tolls that it has earned back would be spared on that.
      const isOwn = hasAccount && revokers.size === 0 && index >= stakes.length * (1 - OWN_ACCOUNT_SHARE)
      // Tolls that were earned back are spared only at the ISP that took them.
      for (const to of hasAccount && open.includes(home) ? [home] : this.#random.sample(open, isps)) {
        const window = windowFrom(world.clock())
        const isHopeless = this.#rogue.convicted && refusedInARow > 10 * this.#receivers.length
        if (isHopeless || bond.expires < window.until) break
        until = window.until
        const before = world.spam.failed
        await this.#send(bond, to, isOwn ? account : undefined, !isCheating && revokers.size === 0)
        const isRefused = world.spam.failed > before
        stake.refusals = isRefused ? stake.refusals + 1 : 0
        refusedInARow = isRefused ? refusedInARow + 1 : 0
        yield world.now + 1 / world.settings.rate
      }
    }
    if (until === 0) return false
    yield world.now + until - world.clock()
    if (hasAccount) await home.toll.welcome({ recipient: account, sender: `@${this.#rogue.identity.domain}` })
    return !this.#rogue.convicted
  }

  async #send(bond: Bond, to: Isp, account: string | undefined, mayWait: boolean): Promise<void> {
    const world = this.#world
    const reader = this.#tactics.has('same-reader') ? 0 : this.#letters++
    const recipient = account ?? `user${reader}@${to.identity.domain}`
    const pledged = pledgeSpam(
      this.#rogue,
      bond,
      { receiver: to.key, recipient, digest: this.#random.hex(32) },
      world.clock(),
    )
    const letter = { ...pledged, sender: `offers@${this.#rogue.identity.domain}` }
    if (account) return this.#toOwnAccount.send(to, letter)
    if (!mayWait || !this.#tactics.has('late')) return world.spam.send(to, letter)
    const slack = lastDelivery(letter.header.pledge.window) - world.clock() - HOUR
    world.timeline.at(world.now + slack, () => world.spam.send(to, letter))
  }
}
