import * as Plot from '#assets/plot.js'
import { costByFormula } from '../../bonds/price.ts'
import { medianRun, rangeOf } from '../range.ts'
import type { RunResult, Threshold } from '../scenario.ts'
import type { Column, Study } from '../study.ts'
import { DETERRENT_SECONDS } from '../thresholds.ts'
import { number, percent, seconds } from '../units.ts'
import {
  axis,
  type Chart,
  colour,
  HALO,
  rowFrame,
  rowHeadings,
  THRESHOLD,
  timeAxis,
  UNDER_HEADING,
} from './drawing.ts'
import { leadingColumn } from './summary.ts'
import { type Bar, timeBars } from './time-bars.ts'

/** An attacker who is never convicted is judged without the domain stamp, which it can spread as thin as it likes. */
export function costBar({ name, outcomes }: Column, { field }: Threshold): Bar {
  const isScaled = field === 'secondsPerSpamRead' && outcomes.every((run) => 'secondsAtScale' in run)
  const judged = isScaled ? 'secondsAtScale' : field
  const range = rangeOf(outcomes, judged)
  const run = medianRun(outcomes, judged)
  if (range.median === null)
    return { name, ...range, text: `none read, for ${seconds(Number(run.workSeconds ?? 0))} of work` }
  const text = range.median ? seconds(range.median) : 'free'
  return { name, ...range, text: run[judged] === run[field] ? text : `${text} without the domain stamp` }
}

export function costChart({ plan, columns }: Study): Chart | undefined {
  const { threshold } = plan.scenario
  if (!threshold) return undefined
  const bars = columns.map((column) => costBar(column, threshold))
  const { hardware = 'cpu' } = plan.settings
  const sentences = [
    `Minting time on a ${String(hardware).toUpperCase()}, on a logarithmic axis.`,
    plan.seeds.length > 1 && 'A bar is the median of the seeds, and its whisker their range.',
    bars.some(({ median }) => median === null) && 'Where no spam was read, the bar has no end.',
    bars.some(({ text }) => text.endsWith('stamp')) &&
      'An attacker who is never convicted can spread one domain stamp as thin as it likes, so it is left out.',
  ]
  return {
    title: threshold.title,
    caption: sentences.filter(Boolean).join(' '),
    plot: timeBars(bars, threshold),
  }
}

const FATES: readonly { fate: string; meaning: string; count(outcome: RunResult): number }[] = [
  { fate: 'read', meaning: 'read', count: ({ read }) => read },
  { fate: 'recalled', meaning: 'recalled unread', count: ({ recalled }) => Number(recalled) },
  {
    fate: 'caught',
    meaning: 'caught by a filter or honeypot',
    count: (run) => run.delivered - run.read - Number(run.recalled),
  },
  { fate: 'refused', meaning: 'refused', count: ({ sent, delivered }) => sent - delivered },
]

export function fateChart({ plan, columns }: Study): Chart | undefined {
  if (!('recalled' in plan.scenario.figures)) return undefined
  const runs = columns.map(({ name, outcomes }) => ({ name, run: medianRun(outcomes, 'read') }))
  const parts = runs
    .flatMap(({ name, run }) =>
      FATES.map(({ fate, count }) => ({ name, fate, share: count(run) / run.sent })),
    )
    .filter(({ share }) => share > 0)
  if (parts.length === 0) return undefined
  const headings = runs.map(({ name, run }) => ({
    name,
    text: `${number(run.read)} of ${number(run.sent)} read`,
  }))
  const met = FATES.filter(({ fate }) => parts.some((part) => part.fate === fate))
  return {
    title: 'What became of the spam',
    caption: 'A conviction recalls the mail that has not been opened yet, and later mail is refused.',
    legend: met.map(({ fate, meaning }) => [meaning, colour(fate)]),
    plot: () => ({
      ...rowFrame(runs.map(({ name }) => name)),
      x: { domain: [0, 1] },
      marks: [
        axis('x', [0, 0.25, 0.5, 0.75, 1], percent),
        Plot.barX(parts, { y: 'name', x: 'share', fill: ({ fate }) => colour(fate), ...UNDER_HEADING }),
        rowHeadings(headings),
      ],
    }),
  }
}

const RATES = [1e-4, 1e-3, 0.01, 0.1, 1] as const

/** For a spammer who keeps the rules: the formula, and this study's runs on it. */
export function revocationChart(study: Study): Chart | undefined {
  const { name, outcomes } = leadingColumn(study)
  const [{ bondSeconds, usesPerBond, deterrentRevocationRate: needed }] = outcomes as [RunResult]
  if (!bondSeconds) return undefined
  const cost = (rate: number): number => costByFormula(Number(bondSeconds), rate, Number(usesPerBond))
  const [least] = RATES
  const curve = Array.from({ length: 121 }, (_, step) => least ** (1 - step / 120))
  const place = (run: RunResult) => [
    Math.max(least, Number(run.revocationRate)),
    Number(run.bondSecondsPerMessage),
  ]
  const typical = medianRun(outcomes, 'bondSecondsPerMessage')
  const here = `simulated: ${seconds(Number(typical.bondSecondsPerMessage))} at ${percent(Number(typical.revocationRate))} revoked`
  const crossing = typeof needed === 'number' ? [[Math.max(least, needed), DETERRENT_SECONDS]] : []
  const [low, high] = [Math.min(cost(0), DETERRENT_SECONDS) / 2, Math.max(cost(1), DETERRENT_SECONDS) * 1.6]
  const label = { fontWeight: 600, dy: -12, fill: colour('bad'), ...HALO }
  return {
    title: 'What revocations would make of it',
    caption: 'The work in bonds for each spam sent, against the share p that is revoked inside its window.',
    legend: [
      [`${number(Number(bondSeconds))}p / (1 − (1 − p)^${usesPerBond})`, colour('ink')],
      [here, colour(name)],
    ],
    plot: () => ({
      height: 320,
      marginLeft: 52,
      x: { type: 'log', domain: [least, 1] },
      y: { type: 'log', domain: [low, high] },
      marks: [
        axis('x', RATES, percent),
        timeAxis('y', [low, high], 270),
        Plot.rect([0], {
          y1: () => low,
          y2: () => DETERRENT_SECONDS,
          fill: colour('bad'),
          fillOpacity: 0.05,
        }),
        Plot.ruleY([DETERRENT_SECONDS], THRESHOLD),
        Plot.text([[least, DETERRENT_SECONDS]], {
          ...label,
          text: () => `${DETERRENT_SECONDS} s`,
          textAnchor: 'start',
          dx: 8,
        }),
        Plot.line(curve, { x: Plot.identity, y: cost, strokeWidth: 2 }),
        Plot.dot(crossing, { r: 5, fill: colour('bad') }),
        Plot.text(crossing, {
          ...label,
          text: () => `${percent(Number(needed))} revoked`,
          textAnchor: 'end',
          dx: -6,
        }),
        Plot.dot(outcomes.map(place), { r: 6, fill: colour(name), stroke: colour('card') }),
      ],
    }),
  }
}
