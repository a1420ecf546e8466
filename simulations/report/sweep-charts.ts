import * as Plot from '#assets/plot.js'
import { flagSpelling } from '../plan.ts'
import { rangeOf } from '../range.ts'
import type { Study } from '../study.ts'
import { type SweptStudies, sweptValue } from '../sweep.ts'
import { BEARABLE_SECONDS, DETERRENT_SECONDS } from '../thresholds.ts'
import { seconds } from '../units.ts'
import { costBar } from './cost-charts.ts'
import { type Chart, colour, HALO, THRESHOLD } from './drawing.ts'
import { leadingColumn } from './summary.ts'
import { type Bar, timeBars } from './time-bars.ts'

/** The values that a study had for the swept settings, as a flag would give them. */
export function sweptLabel(study: Study, names: readonly string[]): string {
  return names.map((name) => `${flagSpelling(name)} = ${sweptValue(study, name)}`).join(', ')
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
  const ticks = {
    tickFormat: seconds,
    tickSize: 0,
    fill: colour('muted'),
    labelAnchor: 'center',
    labelArrow: false,
  } as const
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
        Plot.rect([0], {
          x1: () => 0,
          x2: () => BEARABLE_SECONDS,
          y1: () => DETERRENT_SECONDS,
          y2: () => top,
          fill: colour('full'),
          fillOpacity: 0.12,
        }),
        Plot.ruleX([BEARABLE_SECONDS], THRESHOLD),
        Plot.ruleY([DETERRENT_SECONDS], THRESHOLD),
        names.length === 1
          ? Plot.line(points, { ...place, stroke: colour('full'), strokeWidth: 2 })
          : undefined,
        Plot.dot(points, { ...place, r: 5, fill: colour('full'), stroke: colour('card') }),
        Plot.text(points, {
          ...place,
          text: 'label',
          textAnchor: 'start',
          dx: 10,
          dy: -9,
          fill: colour('ink'),
          ...HALO,
        }),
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
    return {
      ...bar,
      name: String(index + 1),
      tone: column.name,
      text: `${sweptLabel(study, names)}: ${bar.text}`,
    }
  })
  return {
    title: threshold.title,
    caption: 'For each combination, on a logarithmic axis.',
    plot: timeBars(bars, threshold),
  }
}
