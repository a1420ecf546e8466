import * as Plot from '#assets/plot.js'
import type { FigureRange } from '../range.ts'
import type { Threshold } from '../scenario.ts'
import {
  BAR_MIDDLE,
  type Chart,
  colour,
  rowFrame,
  rowHeadings,
  THRESHOLD,
  timeAxis,
  UNDER_HEADING,
} from './drawing.ts'

export interface Bar extends FigureRange {
  readonly name: string
  readonly text: string
  /** Its colour, if that is not its name's. */
  readonly tone?: string
}

/** A span of time for each defence on one logarithmic axis, with a whisker for the range over seeds. */
export function timeBars(bars: readonly Bar[], threshold?: Threshold): Chart['plot'] {
  const spans = bars.flatMap(({ min, median, max }) => [min, median, max])
  const shown = spans.filter((span): span is number => !!span)
  // The line is kept well inside the axis, so that there is room for the words on either side of it.
  const around = threshold ? [threshold.seconds / 100, threshold.seconds * 500] : []
  const low = Math.min(1, ...shown, ...around) / 4
  const high = Math.max(1, ...shown, ...around) * (bars.some(({ median }) => median === null) ? 10 : 2)
  // What never happens takes longer, or costs more, than anything that does.
  const rows = bars.map((bar) => ({ ...bar, end: Math.max(low, bar.median ?? high) }))
  const endless = rows.filter(({ median }) => median === null)
  // A run in which it never happened takes the whisker off the end of the axis.
  const whiskers = bars
    .filter(({ min, max }) => min && min !== max)
    .map((bar) => ({ ...bar, max: bar.max ?? high }))
  const fill = ({ name, tone = name }: Bar): string => colour(tone)
  return (width) => ({
    ...rowFrame(
      bars.map(({ name }) => name),
      threshold ? 44 : 0,
    ),
    x: { type: 'log', domain: [low, high] },
    marks: [
      timeAxis('x', [low, high], width),
      threshold && lineMarks(threshold, low, high),
      Plot.barX(rows, { y: 'name', x1: () => low, x2: 'end', fill, r: 3, ...UNDER_HEADING }),
      Plot.dot(endless, {
        y: 'name',
        x: 'end',
        fill,
        symbol: 'triangle',
        rotate: 90,
        r: 7,
        dx: 3,
        dy: BAR_MIDDLE,
      }),
      Plot.ruleY(whiskers, {
        y: 'name',
        x1: 'min',
        x2: 'max',
        dy: BAR_MIDDLE,
        marker: 'tick',
        strokeWidth: 1.5,
      }),
      rowHeadings(rows),
    ],
  })
}

function lineMarks({ seconds, below, above, good }: Threshold, low: number, high: number): Plot.Markish {
  const [x1, x2] = good === 'above' ? [low, seconds] : [seconds, high]
  const heading = (text: string, options: Plot.TextOptions): Plot.Markish =>
    Plot.text([seconds], { x: Plot.identity, text: () => text, frameAnchor: 'top', dy: -19, ...options })
  const tone = (side: Threshold['good']): string => colour(side === good ? 'muted' : 'bad')
  return [
    Plot.rect([0], { x1: () => x1, x2: () => x2, fill: colour('bad'), fillOpacity: 0.05 }),
    Plot.ruleX([seconds], { ...THRESHOLD, insetTop: -20 }),
    heading(`${seconds} s`, { dy: -38, fontWeight: 700, fill: colour('bad') }),
    heading(below, { textAnchor: 'end', dx: -8, fill: tone('below') }),
    heading(above, { textAnchor: 'start', dx: 8, fill: tone('above') }),
  ]
}
