import type { z } from 'zod'
import { dollarsFor, hardwareOf } from '../../bonds/hardware.ts'
import { costByFormula } from '../../bonds/price.ts'
import { sendingSettings } from '../actors/rogue.ts'
import { addBystanders } from '../actors/sender.ts'
import {
  attackerCosts,
  attackersWork,
  NETWORK_FIGURES,
  resultOf,
  SPAM_FIGURES,
  secondsFor,
} from '../bond-scenario.ts'
import { DEFENCE_MEANINGS, policyOf } from '../model/environment.ts'
import type { Isp } from '../model/isp.ts'
import { actionAt, reachesInbox, tollOn } from '../model/level.ts'
import { catchRate, type ReadCounts } from '../model/mail.ts'
import { World } from '../model/world.ts'
import type { RunInput, RunResult, Scenario } from '../scenario.ts'
import { count, levelChecks, meanAboveMedian, type WorldSettings, worldSettings } from '../settings.ts'
import { DETERRENT_CENTS, DETERRENT_SECONDS, judgeSpam, SPAM_THRESHOLD } from '../thresholds.ts'
import { cents, per, seconds, sum } from '../units.ts'
import {
  describeStrategy,
  LEVEL_TACTICS,
  PRICED_ATTACKS,
  spamAsGuest,
  startCampaign,
  TACTICS,
  type Tactic,
} from './cheapest-attacks.ts'
import { bondCents, isPriced, priceSettings, readersPaidFor, scalesOf } from './cheapest-prices.ts'
import { lawfulSettings, usesIn } from './lawful.ts'
import { trace, traceSettings } from './trace.ts'

const cheapestSettings = worldSettings
  .omit({ dropperShare: true, flooders: true, floodStatements: true, floodRate: true })
  .extend({
    isps: worldSettings.shape.isps.unwrap().default(7).describe('Honest ISPs'),
    bonds: worldSettings.shape.bonds
      .unwrap()
      .optional()
      .describe('The bonds with which each attack is played. By default, enough for its messages'),
    messages: count(1, 10_000_000, 1500, 'About how many messages each attack is played with'),
    campaignBonds: count(1, 1e12, 1_000_000, 'The bonds over which a large spammer spreads one domain stamp'),
    days: lawfulSettings.days,
    rate: sendingSettings.rate,
    guestMessages: count(0, 1000, 20, "As policy.guest_messages. With 0, no outside sender's bond is taken"),
    trace: traceSettings.shape.trace.describe('A trace on which to price honest mail too'),
    ...priceSettings.shape,
  })
  .check(meanAboveMedian, ...levelChecks)

type SearchSettings = Omit<WorldSettings, 'bonds'> & z.infer<typeof cheapestSettings>
type SearchInput = RunInput<SearchSettings>

/** One attack, played out. */
interface Attempt extends RunResult {
  readonly strategy: string
}

/** Plays an attack in which each bond, stamp or ticket costs `scale` times the network's bond. */
type Play = (input: SearchInput, scale: number) => Promise<RunResult>

const tacticsAt = ({ level }: Pick<SearchSettings, 'level'>): Tactic[] =>
  Object.keys({ ...TACTICS, ...(level && LEVEL_TACTICS) }) as Tactic[]

/** Everything that cannot convict, and then the most that can. */
const EVERYTHING: Tactic[] = ['late', 'deaf', 'silent', 'same-reader', 'own-account', 'final-blast']

/** The plain attack, each tactic, two mixtures and the guest. A level adds a third mixture, and a price the other ways in. */
const attemptsAt = (settings: Pick<SearchSettings, 'level'>): number =>
  tacticsAt(settings).length + (settings.level ? 5 : 4) + (isPriced(settings) ? 2 : 0)

const priceOf = ({ secondsPerSpamRead }: RunResult): number => secondsPerSpamRead ?? Infinity
const doubtedPriceOf = ({ secondsPerDoubtedRead }: RunResult): number =>
  Number(secondsPerDoubtedRead ?? Infinity)

/** A selective spammer sends the rest without postage, which is the attack `unpaid`. */
function selectively(input: SearchInput): SearchInput {
  return { ...input, settings: { ...input.settings, missRate: 0 } }
}

/** Plays each tactic alone, then together all that helped, and the attacks that take no pledge. The cheapest comes first. */
async function searchAttacks(input: SearchInput, played: () => void): Promise<Attempt[]> {
  const { settings, defence } = input
  const scales = scalesOf(settings)
  const attempts = new Map<string, Attempt>()
  const ways = new Map<string, { play: Play; scale: number }>()
  async function add(strategy: string, play: Play, scale = scales.bond): Promise<Attempt> {
    const outcome = attempts.get(strategy) ?? { strategy, ...(await play(input, scale)) }
    attempts.set(strategy, outcome)
    ways.set(strategy, { play, scale })
    return outcome
  }
  async function attempt(wanted: readonly Tactic[]): Promise<Attempt> {
    // Not answering a revocation helps only a spammer who then uses the bond again.
    const tactics = tacticsAt(settings).filter(
      (one) => wanted.includes(one) || (one === 'deaf' && wanted.includes('silent')),
    )
    const outcome = await add(tactics.join('+') || 'patient', (given, scale) =>
      playCampaign(tactics.includes('selective') ? selectively(given) : given, new Set(tactics), scale),
    )
    played()
    return outcome
  }

  const policies = Array.from({ length: settings.isps }, (_, index) => policyOf(settings, index))
  if (defence !== 'none' && policies.some((policy) => policy !== 'absent')) {
    // At a level it is the doubted spam that needs a pass, so the search is for the lowest price of that.
    const judged = settings.level ? doubtedPriceOf : priceOf
    const best = (): string =>
      [...attempts.values()].reduce((a, b) => (judged(b) < judged(a) ? b : a)).strategy
    const wayOf = (strategy: string) => ways.get(strategy) as { play: Play; scale: number }
    const plain = judged(await attempt([]))
    const helped: Tactic[] = []
    for (const tactic of tacticsAt(settings)) if (judged(await attempt([tactic])) < plain) helped.push(tactic)
    if (settings.level) {
      // Tactics that each help can spoil each other, so the best of them is also played with `selective` alone.
      await attempt([...(best().split('+') as Tactic[]), 'selective'])
    }
    await attempt(helped)
    await attempt(EVERYTHING)
    if (settings.guestMessages > 0) await add('guest', playGuest)
    if (settings.guestMessages > 0 && settings.level)
      await add('guest+selective', (given, scale) => playGuest(selectively(given), scale))
    if (isPriced(settings)) {
      if (scales.captcha) await add(`${best()}+captcha`, wayOf(best()).play, scales.captcha)
      played()
      for (const kind of ['stamp', 'ticket'] as const) await add(kind, playSpent(kind), scales[kind])
      const [readers, { play, scale }] = [readersPaidFor(settings), wayOf(best())]
      if (readers > 1) await add(`${best()}+alias`, toAliases(play, readers), scale)
      played()
    }
  }
  if (defence === 'none' || settings.level || policies.some((policy) => policy !== 'enforces'))
    attempts.set('unpaid', { strategy: 'unpaid', ...(await playUnpaid(input)) })
  return [...attempts.values()].sort((a, b) => priceOf(a) - priceOf(b) || 0)
}

/** The bonds that send about `messages`, if each is good for at most this many. */
function bondsNeeded(settings: SearchSettings, uses: number, spread = 1): number {
  const { missRate, filterRate, honeypotRate } = settings
  const [missed, doubted] = [tollOn(settings, false), tollOn(settings, true)]
  const toll = doubted + missRate * (missed - doubted)
  const revoked = 1 - (1 - toll) * (1 - filterRate) * (1 - honeypotRate)
  return settings.bonds ?? Math.ceil((settings.messages * costByFormula(1, revoked, uses)) / spread)
}

async function playCampaign(
  { settings, defence, seed }: SearchInput,
  tactics: ReadonlySet<Tactic>,
  scale: number,
): Promise<RunResult> {
  const bonds = bondsNeeded(settings, usesIn(settings.days), defence === 'local' ? settings.isps : 1)
  // Mail that gets through without a pass is the attack `unpaid`, so it does not count for this one.
  const world = new World({ ...settings, bonds, unpaidSpamRate: 0 }, defence, seed)
  const campaign = startCampaign(world, tactics)
  addBystanders(world)
  await world.run()
  const result = resultOf(world)
  const counts = world.recipients.count()

  // A larger spammer repeats the lawful part with more bonds. What it gains by cheating ends at the same conviction.
  const times = Math.max(1, settings.campaignBonds / bonds)
  const lawful = (result.rogueConvicted && campaign.lawful) || counts
  const stamp = attackersWork(world, 'domain')
  // A price raises the cost of each bond, and the domain stamp stays the network's.
  const usualWork = Number(result.workSeconds) - stamp
  const [work, total] = [usualWork * scale, Number(result.workSeconds) + usualWork * (scale - 1)]
  function lowestPrice(kind: keyof ReadCounts): number | null {
    const read = counts[kind]
    const small = per(total, read)
    const large = per(stamp + work * times, read + Math.min(read, lawful[kind]) * (times - 1))
    return (large ?? Infinity) < (small ?? Infinity) ? large : small
  }
  return {
    ...result,
    ...attackerCosts(total, result, settings),
    secondsPerSpamRead: lowestPrice('read'),
    secondsPerDoubtedRead: lowestPrice('doubtedRead'),
  }
}

async function playGuest({ settings, defence, seed }: SearchInput, scale: number): Promise<RunResult> {
  // Complaints are what ends a guest's bond where there is no toll, and a few bonds would meet too few.
  const bonds =
    settings.bonds ?? Math.max(10, bondsNeeded(settings, usesIn(settings.days) * settings.guestMessages))
  const world = new World({ ...settings, bonds }, defence, seed)
  const counts = { sent: 0, read: 0, doubtedRead: 0 }
  world.timeline.play(spamAsGuest(world, counts))
  await world.run()
  return resultWith(world, counts, bonds * scale)
}

/** A stamp or a ticket pays for one message, and does not come back to a spammer. So no time need pass. */
function playSpent(postage: 'stamp' | 'ticket'): Play {
  return async ({ settings, defence, seed }, scale) => {
    const { level, messages } = settings
    const world = new World({ ...settings, bonds: 1 }, defence, seed)
    const random = world.random.fork(postage)
    // It pays only for what the filter doubts, as a selective spammer does.
    const passes = !level || reachesInbox(actionAt(level, true, { postage: { result: 'pass', postage } }))
    let read = 0
    for (let count = 0; count < messages; count++)
      if (passes && !random.chance(catchRate(world.settings))) read++
    return resultWith(world, { sent: messages, read, doubtedRead: level ? read : 0 }, messages * scale)
  }
}

/** Each message has this many readers, and any of them may complain. */
function toAliases(play: Play, readers: number): Play {
  return async (input, scale) => {
    const complaintRate = 1 - (1 - input.settings.complaintRate) ** readers
    const result = await play({ ...input, settings: { ...input.settings, complaintRate } }, scale)
    const shared = (price: unknown): number | null => (price === null ? null : Number(price) / readers)
    return {
      ...result,
      delivered: result.delivered * readers,
      read: result.read * readers,
      secondsPerSpamRead: shared(result.secondsPerSpamRead),
      secondsPerDoubtedRead: shared(result.secondsPerDoubtedRead),
    }
  }
}

/** The result of an attack that counted its own spam, and did the work of this many of the network's bonds. */
function resultWith(world: World, counts: ReadCounts & { sent: number }, bonds: number): RunResult {
  const { settings } = world
  const work = secondsFor(world, bonds * 2 ** settings.userBits)
  const costs = {
    ...attackerCosts(work, counts, settings),
    secondsPerDoubtedRead: per(work, counts.doubtedRead),
  }
  return { ...resultOf(world), ...counts, delivered: counts.sent, ...costs }
}

async function playUnpaid({ settings, defence, seed }: SearchInput): Promise<RunResult> {
  const world = new World({ ...settings, bonds: 1 }, defence, seed)
  // It costs nothing to send more, so however little the filter misses, each ISP is sent some of that.
  const missed = settings.level
    ? Math.ceil((settings.messages * settings.missRate) / settings.isps) * settings.isps
    : Infinity
  for (let count = 0; count < settings.messages; count++)
    world.spam.sendUnpaid(world.isps[count % settings.isps] as Isp, count >= missed)
  await world.run()
  return resultOf(world)
}

export const cheapest: Scenario<z.infer<typeof cheapestSettings>> = {
  name: 'cheapest',
  summary: 'Plays every attack and their mixtures, and finds the lowest cost of a spam that is read.',
  settings: cheapestSettings,
  defences: DEFENCE_MEANINGS,
  figures: {
    secondsPerSpamRead: { ...SPAM_FIGURES.secondsPerSpamRead, label: 'work per spam read, at the cheapest' },
    dollarsPerSpamRead: SPAM_FIGURES.dollarsPerSpamRead,
    centsPerSpamRead: { label: '  on a rented GPU', unit: 'cents', absent: 'none read' },
    secondsPerPassRead: { label: '  of those with a pass', unit: 'seconds' },
    ...Object.fromEntries(
      ['patient', ...Object.keys(TACTICS), 'mixture', 'guest'].map((name) => [
        fieldOf(name),
        { label: `    ${name}`, unit: 'seconds' },
      ]),
    ),
    selectiveSeconds: { label: '    selective', unit: 'seconds', needsLevel: true },
    ...Object.fromEntries(
      Object.keys(PRICED_ATTACKS).map((name) => [
        fieldOf(name),
        { label: `    ${name}`, unit: 'seconds', onlyIf: isPriced },
      ]),
    ),
    secondsPerDoubtedRead: {
      ...SPAM_FIGURES.secondsPerDoubtedRead,
      label: 'work per doubted spam read, at the cheapest',
    },
    centsPerDoubtedRead: { label: '  on a rented GPU', unit: 'cents', absent: 'none read', needsLevel: true },
    secondsPerHonestMessage: { label: 'work per honest message, in the trace', unit: 'seconds' },
    outsideInboxShare: { label: 'honest mail outside the inbox', unit: 'share', needsLevel: true },
    honestConvicted: NETWORK_FIGURES.honestConvicted,
  },
  threshold: SPAM_THRESHOLD,
  messages: (settings) => settings.messages * attemptsAt(settings),
  conclude: (outcome) =>
    `the cheapest attack ${describeStrategy(String(outcome.strategy))}: ${judgeSpam(outcome)}${judgeCents(outcome.centsPerSpamRead)}${judgeDoubted(outcome)}`,
  async run({ settings: values, defence, seed }, progress) {
    const settings = { ...worldSettings.parse({}), ...values, bonds: values.bonds }
    // The trace is replayed without mistakes, since the mistake rate here is meant for the bystanders.
    const traced = { settings: traceSettings.parse({ ...values, mistakeRate: 0 }), defence, seed }
    const honest = settings.trace && defence === 'full' && (await trace.run(traced))
    let played = 0
    const attempts = await searchAttacks({ settings, defence, seed }, () =>
      progress?.(++played / attemptsAt(settings)),
    )
    const [best] = attempts as [Attempt]
    const { strategy, sent, delivered, read, rogueConvicted, secondsToConviction } = best
    const lifted = attempts.reduce((a, b) => (doubtedPriceOf(b) < doubtedPriceOf(a) ? b : a))
    const cost = best.secondsPerSpamRead
    const secondsPerBond = 2 ** settings.userBits / hardwareOf(settings).hashRate
    const inCents = (price: unknown): number | null =>
      typeof price === 'number' ? (price / secondsPerBond) * bondCents(settings) : null
    // The most expensive comes first, so that the cheapest of each name overwrites the others.
    const prices = attempts.toReversed().map((one) => [fieldOf(nameOf(one)), one.secondsPerSpamRead])
    return {
      secondsPerSpamRead: cost,
      centsPerSpamRead: inCents(cost),
      ...(settings.level && {
        secondsPerDoubtedRead: lifted.secondsPerDoubtedRead,
        centsPerDoubtedRead: inCents(lifted.secondsPerDoubtedRead),
        doubtedStrategy: lifted.secondsPerDoubtedRead === null ? null : lifted.strategy,
        outsideInboxShare: honest ? honest.outsideInboxShare : null,
      }),
      ...{ strategy, sent, delivered, read, rogueConvicted, secondsToConviction },
      dollarsPerSpamRead: cost === null ? null : dollarsFor(cost, hardwareOf(settings)),
      secondsPerPassRead: attempts.find((one) => one.strategy !== 'unpaid')?.secondsPerSpamRead ?? null,
      ...Object.fromEntries(prices),
      ...{ workSeconds: best.workSeconds, workDollars: best.workDollars },
      wantedSent: sum(attempts.map(({ wantedSent }) => Number(wantedSent))),
      honestConvicted: sum(attempts.map(({ honestConvicted }) => honestConvicted)),
      secondsPerHonestMessage: honest ? Number(honest.secondsPerMessage) * scalesOf(settings).bond : null,
      attempts: attempts.map(
        ({ strategy, secondsPerSpamRead, secondsPerDoubtedRead, read, rogueConvicted }) => ({
          strategy,
          secondsPerSpamRead,
          centsPerSpamRead: inCents(secondsPerSpamRead),
          ...(settings.level && { secondsPerDoubtedRead }),
          read,
          rogueConvicted,
        }),
      ),
    }
  },
}

function judgeCents(price: unknown): string {
  if (!price) return ''
  const side = Number(price) < DETERRENT_CENTS ? 'is below' : 'meets'
  return ` On a rented GPU it is ${cents(Number(price))}, which ${side} the ${DETERRENT_CENTS} cents that deter today.`
}

function judgeDoubted({
  secondsPerDoubtedRead: cost,
  centsPerDoubtedRead,
  doubtedStrategy,
}: RunResult): string {
  if (cost === undefined) return ''
  if (cost === null) return ' No spam that the filter doubts is read.'
  const side = Number(cost) < DETERRENT_SECONDS ? 'is below' : 'meets'
  return ` A spam that the filter doubts costs ${seconds(Number(cost))} to get read, which ${side} the ${DETERRENT_SECONDS} s, for an attacker that ${describeStrategy(String(doubtedStrategy))}.${judgeCents(centsPerDoubtedRead)}`
}

function nameOf({ strategy }: Attempt): string {
  const last = strategy.replace(/.*\+/, '')
  if (last in PRICED_ATTACKS) return last
  if (strategy === 'guest+selective') return 'guest'
  if (strategy === 'deaf+silent') return 'silent'
  return strategy.includes('+') ? 'mixture' : strategy
}

/** `own-account` as `ownAccountSeconds`. */
function fieldOf(name: string): string {
  return `${name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())}Seconds`
}
