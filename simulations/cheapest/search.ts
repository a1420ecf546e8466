import { costByFormula } from '../../bonds/price.ts'
import { addBystanders } from '../actors/bystanders.ts'
import { usesIn } from '../actors/lawful-spammer.ts'
import { attackerCosts, attackersWork, per, resultOf, secondsFor } from '../bond-outcome.ts'
import type { Isp } from '../model/isp.ts'
import { stanceOf } from '../model/stance.ts'
import { World } from '../model/world.ts'
import type { DefenceName, RunResult } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { Campaign, type CampaignSettings } from './campaign.ts'
import { spamAsGuest } from './guest.ts'
import { TACTICS, type Tactic } from './tactics.ts'

export type SearchSettings = Omit<WorldSettings, 'bonds'> &
  CampaignSettings & {
    readonly bonds?: number
    readonly messages: number
    readonly campaignBonds: number
    readonly guestMessages: number
  }

/** One attack, played out. */
export interface Attempt extends RunResult {
  readonly strategy: string
}

const ALL_TACTICS = Object.keys(TACTICS) as Tactic[]
/** Everything that cannot convict, and then the most that can. */
const EVERYTHING: Tactic[] = ['late', 'deaf', 'silent', 'same-reader', 'own-account', 'final-blast']

/** The plain attack, each tactic, two mixtures and the guest. */
export const ATTEMPTS = ALL_TACTICS.length + 4

export const priceOf = ({ secondsPerSpamRead }: RunResult): number => secondsPerSpamRead ?? Infinity

/** Plays each tactic alone, then together all that helped, and the attacks that take no pledge. The cheapest comes first. */
export async function searchAttacks(
  settings: SearchSettings,
  defence: DefenceName,
  seed: number,
  played: () => void,
): Promise<Attempt[]> {
  const attempts = new Map<string, Attempt>()
  async function attempt(wanted: readonly Tactic[]): Promise<Attempt> {
    // Silence is of use only to one who goes on to use the bond.
    const tactics = ALL_TACTICS.filter(
      (one) => wanted.includes(one) || (one === 'deaf' && wanted.includes('silent')),
    )
    const strategy = tactics.join('+') || 'patient'
    const outcome = attempts.get(strategy) ?? {
      strategy,
      ...(await playCampaign(settings, new Set(tactics), defence, seed)),
    }
    attempts.set(strategy, outcome)
    played()
    return outcome
  }

  const stances = Array.from({ length: settings.isps }, (_, index) => stanceOf(settings, index))
  if (defence !== 'none' && stances.some((stance) => stance !== 'absent')) {
    const plain = priceOf(await attempt([]))
    const helped: Tactic[] = []
    for (const tactic of ALL_TACTICS) if (priceOf(await attempt([tactic])) < plain) helped.push(tactic)
    await attempt(helped)
    await attempt(EVERYTHING)
    if (settings.guestMessages > 0)
      attempts.set('guest', { strategy: 'guest', ...(await playGuest(settings, defence, seed)) })
  }
  if (defence === 'none' || stances.some((stance) => stance !== 'enforces'))
    attempts.set('unpaid', { strategy: 'unpaid', ...(await playUnpaid(settings, defence, seed)) })
  return [...attempts.values()].sort((a, b) => priceOf(a) - priceOf(b) || 0)
}

/** The bonds that send about `messages`, if each is good for at most this many. */
function sampleOf(settings: SearchSettings, uses: number, spread = 1): number {
  const { toll, filterRate, honeypotRate } = settings
  const revoked = 1 - (1 - toll) * (1 - filterRate) * (1 - honeypotRate)
  return settings.bonds ?? Math.ceil((settings.messages * costByFormula(1, revoked, uses)) / spread)
}

async function playCampaign(
  settings: SearchSettings,
  tactics: ReadonlySet<Tactic>,
  defence: DefenceName,
  seed: number,
): Promise<RunResult> {
  const bonds = sampleOf(settings, usesIn(settings.days), defence === 'local' ? settings.isps : 1)
  // Mail that gets through without a pass is the attack `unpaid`, and no merit of this one.
  const world = new World({ ...settings, bonds, unpaidSpamRate: 0 }, defence, seed)
  const campaign = new Campaign(world, tactics)
  world.timeline.play(campaign.play())
  addBystanders(world)
  await world.run()
  const result = resultOf(world)
  const { read, rogueConvicted } = result

  // A larger spammer repeats the lawful part with more bonds. What it gains by cheating ends at the same conviction.
  const times = Math.max(1, settings.campaignBonds / bonds)
  const repeated = rogueConvicted ? Math.min(read, campaign.lawfulRead ?? read) : read
  const stamp = attackersWork(world, 'domain')
  const work = Number(result.workSeconds) - stamp
  const large = per(stamp + work * times, read + repeated * (times - 1))
  const isLarge = (large ?? Infinity) < priceOf(result)
  return { ...result, secondsPerSpamRead: isLarge ? large : result.secondsPerSpamRead }
}

async function playGuest(settings: SearchSettings, defence: DefenceName, seed: number): Promise<RunResult> {
  // Complaints are what ends a guest's bond where there is no toll, and a few bonds would meet too few.
  const bonds =
    settings.bonds ?? Math.max(10, sampleOf(settings, usesIn(settings.days) * settings.guestMessages))
  const world = new World({ ...settings, bonds }, defence, seed)
  const counts = { sent: 0, read: 0 }
  world.timeline.play(spamAsGuest(world, counts))
  await world.run()
  const work = secondsFor(world, bonds * 2 ** settings.userBits)
  return { ...resultOf(world), ...counts, delivered: counts.sent, ...attackerCosts(work, counts, settings) }
}

async function playUnpaid(settings: SearchSettings, defence: DefenceName, seed: number): Promise<RunResult> {
  const world = new World({ ...settings, bonds: 1 }, defence, seed)
  for (let count = 0; count < settings.messages; count++)
    world.spam.sendUnpaid(world.isps[count % settings.isps] as Isp)
  await world.run()
  return resultOf(world)
}
