import { must, Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import type { Bond } from '../../bonds/bond.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { BOND_SECONDS } from '../../bonds/price.ts'
import { windowFrom } from '../../bonds/window.ts'
import { Guests } from '../../node/bonds/guests.ts'
import { Rogue, SPAM } from '../actors/rogue.ts'
import type { Isp } from '../model/isp.ts'
import { actionAt, reachesInbox, tollOf } from '../model/level.ts'
import { catchRate, MailFlow, type ReadCounts, readingDelay } from '../model/mail.ts'
import type { Moment, Script } from '../model/timeline.ts'
import type { World } from '../model/world.ts'
import { lateDelivery } from './lawful.ts'

/** The ways in which an attack may depart from that of the patient spammer, who keeps every rule. Any of them can be mixed. */
export const TACTICS = {
  late: 'delivers at the last moment',
  deaf: 'pledges revoked bonds again, to other ISPs',
  silent: 'uses pool bonds, and answers no revocation',
  'same-reader': 'writes again and again to one reader at each ISP',
  'own-account':
    'sends a quarter of its mail to an account of its own at the receiver, which earns the tolls back',
  twice: 'pledges each bond to two ISPs at once, when its key is no longer new',
  'final-reuse': 'surrenders its pool bonds, and when it has none left, uses them again',
  'final-blast': 'ends a lawful year by sending every bond to every ISP',
} as const

/** Those that need a filter, and so are played only at a level. Without them a spammer pays for every message. */
export const LEVEL_TACTICS = {
  selective: 'knows what the filter will doubt, and pays only for that',
} as const

export type Tactic = keyof typeof TACTICS | keyof typeof LEVEL_TACTICS

/** Attacks that take no pledge. */
const OTHER_ATTACKS = {
  guest: "leaves an outside sender's bond with the receiver",
  unpaid: 'pays nothing, and writes to ISPs that do not refuse such mail',
} as const

/** Those that are played only where a price is set. The last two change the cheapest attack that was found before them. */
export const PRICED_ATTACKS = {
  stamp: 'pays for each message with a classic stamp',
  ticket: 'pays for each message with a ticket',
  captcha: 'buys its bonds from a CAPTCHA solver',
  alias: 'writes to aliases, where one payment reaches many readers',
} as const

export function describeStrategy(strategy: string): string {
  const meanings: Record<string, string> = {
    patient: 'keeps every rule',
    ...TACTICS,
    ...LEVEL_TACTICS,
    ...OTHER_ATTACKS,
    ...PRICED_ATTACKS,
  }
  return strategy
    .split('+')
    .map((word) => meanings[word])
    .join('; ')
}

interface CampaignSettings {
  readonly days: number
  readonly rate: number
}

interface HeldBond {
  readonly bond: Bond
  /** The ISPs that have revoked it. */
  readonly revokers: Set<Key>
  refusals: number
}

const ACCOMPLICE = 'accomplice'
const OWN_ACCOUNT_SHARE = 0.25
/** After this many refusals in a row, a deaf spammer believes that a bond is dead. */
const REFUSALS_BELIEVED = 2
/** A spammer who is about to cheat waits this long, so that a conviction recalls little of its lawful mail. */
const PAUSE = 14 * DAY
/** What is left of a bond's year for an ending. */
const LAST_DAYS = 7 * DAY

/**
 * One key's attack with a set of tactics. It signs for itself, and learns of each revocation at once. What it
 * returns has, after the run, the spam that had been read before the first pledge that could convict.
 */
export function startCampaign(
  world: World<CampaignSettings>,
  tactics: ReadonlySet<Tactic>,
): { lawful?: ReadCounts } {
  const campaign: { lawful?: ReadCounts } = {}
  const random = world.random.fork('campaign')
  const receivers = world.isps.filter(({ policy }) => policy !== 'absent')
  // It has the filter doubt all of this mail, since only a toll that was taken can be earned back.
  const toOwnAccount = new MailFlow(world, () => {}, 1)
  const isp = world.addAttackerNode('spammer', { listens: false })
  // A deaf spammer who surrendered would convict itself, so it uses bonds that are never surrendered.
  const rogue = new Rogue(
    world,
    isp.identity,
    !tactics.has('deaf') || tactics.has('silent') ? 'pool' : 'user',
  )
  const held = new Map<Hash, HeldBond>()
  let readers = 0
  const noteRevoked = ({ bond, receiver }: Pledge): unknown => held.get(bond)?.revokers.add(receiver)
  world.watch((_, { kind, pledge }) => kind === 'revocation' && noteRevoked(pledge))
  isp.surrender = async ({ pledge }) => {
    noteRevoked(pledge)
    return tactics.has('silent')
      ? new Refusal('no-surrender', 'it keeps the bond')
      : rogue.surrender(pledge.bond)
  }

  async function* script(): Script {
    for (const bond of await rogue.mint(world.settings.bonds))
      held.set(bond.id, { bond, revokers: new Set(), refusals: 0 })
    const hasEnding = tactics.has('final-blast') || tactics.has('final-reuse')
    const end = world.settings.days * DAY - (hasEnding ? LAST_DAYS : 0)
    for (let count = 0; world.now < end; count++) {
      const isTwice = tactics.has('twice') && count > 0
      if (!(yield* round(tactics.has('deaf'), isTwice ? 2 : 1, isTwice))) break
    }
    if (!hasEnding) return
    yield Math.min(world.now + PAUSE, end)
    if (tactics.has('final-reuse')) while (world.now < end + LAST_DAYS && (yield* round(true, 1, true)));
    if (tactics.has('final-blast')) {
      for (const one of held.values()) one.refusals = 0
      yield* round(true, Infinity, true)
    }
  }

  /** Pledges each bond that is worth a try to this many ISPs, and waits until the windows end. Returns whether to go on. */
  async function* round(
    usesRevoked: boolean,
    isps: number,
    isCheating: boolean,
  ): AsyncGenerator<Moment, boolean> {
    const [home] = receivers as [Isp]
    const hasAccount = tactics.has('own-account') && !isCheating
    const usable = [...held.values()].filter(({ revokers, refusals }) =>
      usesRevoked ? refusals < REFUSALS_BELIEVED : revokers.size === 0,
    )
    let [until, refusedInARow] = [0, 0]
    if (isCheating && !campaign.lawful) {
      campaign.lawful = world.recipients.count()
      world.attackBegan = world.now
    }
    for (const [index, one] of usable.entries()) {
      const { bond, revokers } = one
      const open = receivers.filter(({ key }) => !revokers.has(key))
      // Its own mail goes last, or the tolls that it has earned back would be spared on that.
      const isOwn = hasAccount && revokers.size === 0 && index >= usable.length * (1 - OWN_ACCOUNT_SHARE)
      // Tolls that were earned back are spared only at the ISP that took them.
      for (const to of hasAccount && open.includes(home) ? [home] : random.sample(open, isps)) {
        const window = windowFrom(world.clock())
        const isHopeless = rogue.convicted && refusedInARow > 10 * receivers.length
        if (isHopeless || bond.expires < window.until) break
        until = window.until
        const before = world.spam.failed
        await send(bond, to, isOwn, !isCheating && revokers.size === 0)
        const isRefused = world.spam.failed > before
        one.refusals = isRefused ? one.refusals + 1 : 0
        refusedInARow = isRefused ? refusedInARow + 1 : 0
        yield world.now + 1 / world.settings.rate
      }
    }
    if (until === 0) return false
    yield world.momentOf(until)
    const account = { recipient: `${ACCOMPLICE}@${home.identity.domain}`, sender: `@${isp.identity.domain}` }
    if (hasAccount) await home.toll.welcome(account)
    return !rogue.convicted
  }

  async function send(bond: Bond, to: Isp, isOwn: boolean, mayWait: boolean): Promise<unknown> {
    const reader = tactics.has('same-reader') ? 0 : readers++
    const message = rogue.write(bond, to, isOwn ? ACCOMPLICE : `user${reader}`, random.hex(32))
    if (isOwn) return toOwnAccount.send(to, message)
    if (!mayWait || !tactics.has('late')) return world.spam.send(to, message)
    return world.timeline.at(lateDelivery(world, message.header.pledge), () => world.spam.send(to, message))
  }

  world.timeline.play(script())
  return campaign
}

/** A spammer with no ISP of its own leaves bonds with a receiver, and sends all that each will cover. It needs no domain stamp. */
export async function* spamAsGuest(
  world: World<{ days: number; guestMessages: number }>,
  counts: ReadCounts & { sent: number },
): Script {
  const { settings } = world
  const { level } = settings
  const [isp] = world.isps
  const random = world.random.fork('guest')
  const guests = new Guests(isp.context, {
    messagesPerBond: settings.guestMessages,
    ...tollOf(settings),
    bondSeconds: BOND_SECONDS,
  })
  const senders = Array.from({ length: settings.bonds }, (_, number) => `offers${number}@guest.test`)
  for (const sender of senders)
    must(await guests.add({ kind: 'stamp', stamp: isp.identity.mint('user', sender, isp.clock()) }))
  for (let before = -1; before < counts.sent && world.now < settings.days * DAY; ) {
    before = counts.sent
    for (const sender of senders) {
      for (let left = settings.guestMessages; left > 0 && (await guests.hasRoom(sender)); left--) {
        const recipient = `user${counts.sent}@${isp.identity.domain}`
        const delivery = { sender, recipient, name: '', digest: SPAM }
        const isDoubted = level !== undefined && !world.filterDraws.chance(settings.missRate)
        const action = level && actionAt(level, isDoubted, { guestCost: guests.cost })
        counts.sent++
        if (action && !reachesInbox(action)) continue
        await guests.cover(delivery, undefined, !action || Boolean(action.isPassNeeded))
        const isCaught = random.chance(catchRate(settings))
        if (!isCaught) counts.read++
        if (!isCaught && isDoubted) counts.doubtedRead++
        // Even a filter's verdict comes after the rest of the burst.
        if (isCaught || random.chance(settings.complaintRate))
          world.timeline.at(world.now + (isCaught ? 0 : readingDelay(settings, random)), () =>
            guests.settle(delivery, 'forfeit'),
          )
      }
    }
    yield world.windowEnd(isp.clock())
  }
}
