import * as Plot from '#assets/plot.js'
import { costByFormula } from '../../bonds/price.ts'
import { fileSpelling, valuesOf } from '../plan.ts'
import type { RunResult, Threshold } from '../scenario.ts'
import type { Column, Study, SweptStudies } from '../study.ts'
import { BEARABLE_SECONDS, DETERRENT_SECONDS } from '../thresholds.ts'
import { number, percent, seconds } from '../units.ts'
import {
  axis,
  type Bar,
  CENTRED_LABEL,
  type Chart,
  colour,
  HALO,
  labelAt,
  PLAIN_TICKS,
  rowFrame,
  rowHeadings,
  shading,
  THRESHOLD,
  timeAxis,
  timeBars,
  UNDER_HEADING,
} from './drawing.ts'
import { leadingColumn, medianRun, rangeOf } from './summary.ts'

/** An attacker who is never convicted is judged without the domain stamp, whose cost it can spread over any amount of spam. */
function costBar({ name, outcomes }: Column, { field }: Threshold): Bar {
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
      ...rowFrame(runs),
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
  const label = { fontWeight: 600, dy: -12, fill: colour('bad') }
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
        shading({ y1: low, y2: DETERRENT_SECONDS }, 'bad', 0.05),
        Plot.ruleY([DETERRENT_SECONDS], THRESHOLD),
        labelAt([[least, DETERRENT_SECONDS]], `${DETERRENT_SECONDS} s`, {
          ...label,
          textAnchor: 'start',
          dx: 8,
        }),
        Plot.line(curve, { x: Plot.identity, y: cost, strokeWidth: 2 }),
        Plot.dot(crossing, { r: 5, fill: colour('bad') }),
        labelAt(crossing, `${percent(Number(needed))} revoked`, { ...label, textAnchor: 'end', dx: -6 }),
        Plot.dot(outcomes.map(place), { r: 6, fill: colour(name), stroke: colour('card') }),
      ],
    }),
  }
}

/** The values that a study had for the swept settings, as a flag would give them. */
export function sweptLabel(study: Study, names: readonly string[]): string {
  return names.map((name) => `${fileSpelling(name)} = ${valuesOf(study.plan)[name]}`).join(', ')
}

const medianOf = (study: Study, field: string): number | null =>
  rangeOf(leadingColumn(study).outcomes, field).median

/** What the spammer pays against what the honest sender does, for a sweep that has priced both. */
export function pricesChart({ names, studies }: SweptStudies): Chart | undefined {
  const points = studies.flatMap((study) => {
    const [honest, spam] = [medianOf(study, 'secondsPerHonestMessage'), medianOf(study, 'secondsPerSpamRead')]
    return honest === null || spam === null ? [] : [{ honest, spam, label: sweptLabel(study, names) }]
  })
  if (points.length === 0) return undefined
  const right = 1.3 * Math.max(BEARABLE_SECONDS, ...points.map(({ honest }) => honest))
  const top = 1.15 * Math.max(DETERRENT_SECONDS, ...points.map(({ spam }) => spam))
  const place = { x: 'honest', y: 'spam' }
  const label = { textAnchor: 'start', dx: 10, dy: -9, fill: colour('ink'), ...HALO } as const
  const ticks = { ...PLAIN_TICKS, ...CENTRED_LABEL, tickFormat: seconds }
  return {
    title: "The spammer's price against the honest sender's",
    caption: `In the shaded corner a spam costs ${DETERRENT_SECONDS} s or more, and an honest message ${BEARABLE_SECONDS} s or less.`,
    plot: (width) => ({
      height: 360,
      marginLeft: 68,
      marginBottom: 44,
      x: { domain: [0, right], grid: true },
      y: { domain: [0, top], grid: true },
      marks: [
        Plot.axisX({ ...ticks, ticks: width / 110, label: 'an honest message' }),
        Plot.axisY({ ...ticks, ticks: 6, label: 'a spam that is read' }),
        shading({ x1: 0, x2: BEARABLE_SECONDS, y1: DETERRENT_SECONDS, y2: top }, 'full', 0.12),
        Plot.ruleX([BEARABLE_SECONDS], THRESHOLD),
        Plot.ruleY([DETERRENT_SECONDS], THRESHOLD),
        names.length === 1
          ? Plot.line(points, { ...place, stroke: colour('full'), strokeWidth: 2 })
          : undefined,
        Plot.dot(points, { ...place, r: 5, fill: colour('full'), stroke: colour('card') }),
        Plot.text(points, { ...place, ...label, text: 'label' }),
      ],
    }),
  }
}

/** The cost by which the scenario is judged, with a bar for each combination. */
export function sweptCostChart({ names, studies }: SweptStudies): Chart | undefined {
  const threshold = studies[0]?.plan.scenario.threshold
  if (!threshold) return undefined
  const bars = studies.map((study, index): Bar => {
    const column = leadingColumn(study)
    const bar = costBar(column, threshold)
    const text = `${sweptLabel(study, names)}: ${bar.text}`
    return { ...bar, name: String(index + 1), tone: column.name, text }
  })
  return {
    title: threshold.title,
    caption: 'For each combination, on a logarithmic axis.',
    plot: timeBars(bars, threshold),
  }
}
