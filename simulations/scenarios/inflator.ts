import { z } from 'zod'
import { playInflation } from '../pennies/inflation.ts'
import type { Scenario } from '../scenario.ts'
import { count, share } from '../settings.ts'
import { number } from '../units.ts'

const settings = z.object({
  isps: count(2, 100, 5, 'Honest ISPs, of which the first is also the bank'),
  days: count(1, 365, 10, 'How long it runs'),
  messages: count(1, 1_000_000, 1000, 'The messages that users write in that time'),
  lostShare: share(0.05, 'The share of them that never arrives'),
  inflation: count(0, 100_000, 20, 'The e-pennies that the cheat invents each day from each victim'),
  victims: count(1, 100, 2, 'The ISPs that it claims to have had them from'),
})

export const inflator: Scenario = {
  name: 'inflator',
  summary: 'An ISP books e-pennies that nobody sent, and sells them to the bank.',
  settings,
  defences: {
    none: 'The bank buys back whatever it is offered.',
    full: 'The bank audits each day before it pays, and withdraws an ISP that disagrees with two others.',
  },
  gossips: false,
  figures: {
    profit: { label: 'cashed beyond what it bought', unit: 'count' },
    invented: { label: 'e-pennies invented', unit: 'count' },
    wantedSent: { label: 'paid messages', unit: 'count' },
    pairsNamed: { label: 'pairs named by audits', unit: 'count' },
    honestPairsNamed: { label: 'of them, both honest', unit: 'count' },
    rogueConvicted: { label: 'certificate withdrawn', unit: 'yes-no' },
    secondsToConviction: { label: 'time to withdrawal', unit: 'seconds', absent: 'never' },
  },
  messages: (values) => settings.parse(values).messages,
  run: ({ settings: values, defence, seed }, progress) =>
    playInflation(settings.parse(values), defence === 'full', seed, progress),
  conclude: ({ invented, profit, rogueConvicted }) =>
    `the cheat invented ${number(Number(invented))} e-pennies, cashed ${number(Number(profit))} more than it ` +
    `had bought, and ${rogueConvicted ? 'lost' : 'kept'} its certificate.`,
}
