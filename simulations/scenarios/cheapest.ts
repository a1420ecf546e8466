import type { z } from 'zod'
import { lawfulSettings } from '../actors/lawful-spammer.ts'
import { sendingSettings } from '../actors/send-order.ts'
import { NETWORK_FIGURES, totalOf } from '../bond-outcome.ts'
import { ATTEMPTS, type Attempt, searchAttacks } from '../cheapest/search.ts'
import { describeStrategy, TACTICS } from '../cheapest/tactics.ts'
import { dollarsFor, hardwareOf } from '../hardware.ts'
import { DEFENCE_MEANINGS } from '../model/defence.ts'
import type { Scenario, Values } from '../scenario.ts'
import { count, meanAboveMedian, worldSettings } from '../settings.ts'
import { judgeSpam, SPAM_THRESHOLD } from '../thresholds.ts'
import { trace } from './trace.ts'

const { bonds, isps } = worldSettings.shape

const cheapestSettings = worldSettings
  .omit({ dropperShare: true, flooders: true, floodStatements: true, floodRate: true })
  .extend({
    isps: isps.unwrap().default(7).describe('Honest ISPs'),
    bonds: bonds
      .unwrap()
      .optional()
      .describe('The bonds with which each attack is played. By default, enough for its messages'),
    messages: count(1, 10_000_000, 1500, 'About how many messages each attack is played with'),
    campaignBonds: count(1, 1e12, 1_000_000, 'The bonds over which a large spammer spreads one domain stamp'),
    days: lawfulSettings.days,
    rate: sendingSettings.rate,
    guestMessages: count(0, 1000, 20, "As policy.guest_messages. With 0, no outside sender's bond is taken"),
    trace: (trace.settings.shape.trace as z.ZodOptional<z.ZodString>).describe(
      'A trace on which to price honest mail too',
    ),
  })
  .check(meanAboveMedian)

export const cheapest: Scenario = {
  name: 'cheapest',
  summary: 'Plays every attack and their mixtures, and finds the lowest cost of a spam that is read.',
  settings: cheapestSettings,
  defences: DEFENCE_MEANINGS,
  gossips: false,
  figures: {
    secondsPerSpamRead: {
      label: 'work per spam read, at the cheapest',
      unit: 'seconds',
      absent: 'none read',
    },
    dollarsPerSpamRead: { label: '  in money', unit: 'dollars', absent: 'none read' },
    secondsPerPassRead: { label: '  of those with a pass', unit: 'seconds' },
    ...Object.fromEntries(
      ['patient', ...Object.keys(TACTICS), 'mixture', 'guest'].map((name) => [
        fieldOf(name),
        { label: `    ${name}`, unit: 'seconds' },
      ]),
    ),
    secondsPerHonestMessage: { label: 'work per honest message, in the trace', unit: 'seconds' },
    honestConvicted: NETWORK_FIGURES.honestConvicted,
  },
  threshold: SPAM_THRESHOLD,
  messages: ({ messages }) => Number(messages) * ATTEMPTS,
  conclude: (outcome) =>
    `the cheapest attack ${describeStrategy(String(outcome.strategy))}: ${judgeSpam(outcome)}`,
  async run({ settings: values, defence, seed }, progress) {
    const settings = {
      ...worldSettings.parse({}),
      ...(values as z.infer<typeof cheapestSettings>),
      bonds: values.bonds as number | undefined,
    }
    const honest =
      settings.trace &&
      defence === 'full' &&
      (await trace.run({ settings: traceSettingsIn(values), defence, seed }))
    let played = 0
    const attempts = await searchAttacks(settings, defence, seed, () => progress?.(++played / ATTEMPTS))
    const [best] = attempts as [Attempt]
    const {
      strategy,
      sent,
      delivered,
      read,
      secondsPerSpamRead: cost,
      rogueConvicted,
      secondsToConviction,
    } = best
    // The dearest is written first, so that the cheapest of each name stands.
    const prices = attempts.toReversed().map((one) => [fieldOf(nameOf(one)), one.secondsPerSpamRead])
    return {
      secondsPerSpamRead: cost,
      ...{ strategy, sent, delivered, read, rogueConvicted, secondsToConviction },
      dollarsPerSpamRead: cost === null ? null : dollarsFor(cost, hardwareOf(settings)),
      secondsPerPassRead: attempts.find((one) => one.strategy !== 'unpaid')?.secondsPerSpamRead ?? null,
      ...Object.fromEntries(prices),
      ...{ workSeconds: best.workSeconds, workDollars: best.workDollars },
      wantedSent: totalOf(attempts.map(({ wantedSent }) => Number(wantedSent))),
      honestConvicted: totalOf(attempts.map(({ honestConvicted }) => honestConvicted)),
      secondsPerHonestMessage: honest ? honest.secondsPerMessage : null,
      attempts: attempts.map(({ strategy, secondsPerSpamRead, read, rogueConvicted }) => ({
        strategy,
        secondsPerSpamRead,
        read,
        rogueConvicted,
      })),
    }
  },
}

function nameOf({ strategy }: Attempt): string {
  if (strategy === 'deaf+silent') return 'silent'
  return strategy.includes('+') ? 'mixture' : strategy
}

/** `own-account` as `ownAccountSeconds`. */
function fieldOf(name: string): string {
  return `${name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())}Seconds`
}

/** The trace has mistakes only if it is asked for by itself, since the default here is for the bystanders. */
function traceSettingsIn({ mistakeRate: _, ...others }: Values): Values {
  return trace.settings.parse(others)
}
