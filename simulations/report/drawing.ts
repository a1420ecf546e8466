import * as Plot from '#assets/plot.js'
import { DAY, HOUR, MINUTE } from '../../base/time.ts'
import type { Threshold } from '../scenario.ts'
import type { FigureRange } from './summary.ts'

/** A chart with its words. Without a drawing, the caption says why there is none. */
export interface Chart {
  readonly title: string
  readonly caption: string
  /** It is drawn once for each layout, since text in a drawing that is merely shrunk cannot be read. */
  readonly plot?: (width: number) => Plot.PlotOptions
  /** Names and their colours, where the drawing does not label itself. */
  readonly legend?: readonly (readonly [name: string, colour: string])[]
}

export const WIDTHS = { wide: 820, narrow: 330 }

/** Colours are the page's variables, so that the charts follow its dark mode. */
export const colour = (name: string): string => `var(--${name})`

/** Text that stays legible over lines and shading. */
export const HALO = { stroke: colour('card'), strokeWidth: 4 }

export const PLAIN_TICKS = { tickSize: 0, fill: colour('muted') }
export const CENTRED_LABEL = { labelAnchor: 'center', labelArrow: false } as const

/** The style of a threshold's line. */
export const THRESHOLD = { stroke: colour('bad'), strokeWidth: 1.5, strokeDasharray: '5 3' }

export function draw(plot: NonNullable<Chart['plot']>, width: number): string {
  const { document } = Plot.parseHTML('<html></html>')
  const style = { fontSize: '13px', fontFamily: 'inherit', overflow: 'visible' }
  return Plot.plot({ document, width, color: { type: 'identity' }, style, ...plot(width) }).outerHTML
}

/** A shaded area. An edge that is left out is the edge of the chart. */
export function shading(
  edges: Partial<Record<'x1' | 'x2' | 'y1' | 'y2', number>>,
  tone: string,
  fillOpacity: number,
): Plot.Markish {
  const channels = Object.entries(edges).map(([edge, value]) => [edge, () => value])
  return Plot.rect([0], { ...Object.fromEntries(channels), fill: colour(tone), fillOpacity })
}

/** The same text at each of these points. */
export function labelAt(points: number[][], text: string, options: Plot.TextOptions): Plot.Markish {
  return Plot.text(points, { text: () => text, ...HALO, ...options })
}

/** An axis with its grid. Left to itself, Plot blanks the labels of a logarithmic axis that are not powers of ten. */
export function axis(
  side: 'x' | 'y',
  ticks: readonly number[],
  text: (tick: number) => string,
  options: Plot.AxisXOptions & Plot.AxisYOptions = {},
): Plot.Markish {
  const labels = { text, label: null, ...PLAIN_TICKS, ...options }
  if (side === 'x') return [Plot.gridX(ticks), Plot.axisX(ticks, labels)]
  return [Plot.gridY(ticks), Plot.axisY(ticks, labels)]
}

const TIME_TICKS = new Map([
  [1e-6, '1 µs'],
  [1e-4, '0.1 ms'],
  [0.001, '1 ms'],
  [0.01, '10 ms'],
  [0.1, '0.1 s'],
  [1, '1 s'],
  [10, '10 s'],
  [MINUTE, '1 min'],
  [10 * MINUTE, '10 min'],
  [HOUR, '1 h'],
  [6 * HOUR, '6 h'],
  [DAY, '1 day'],
  [7 * DAY, '1 week'],
  [30 * DAY, '1 month'],
  [365 * DAY, '1 year'],
  [36_500 * DAY, '100 years'],
])

/** The pixels that a label needs along each axis. */
const LABEL_ROOM = { x: 58, y: 24 }

/** A logarithmic axis this many pixels long, with as many as fit of the ticks that a person would choose. */
export function timeAxis(
  side: 'x' | 'y',
  [low, high]: readonly [number, number],
  length: number,
): Plot.Markish {
  const leastRatio = (high / low) ** (LABEL_ROOM[side] / length)
  const ticks: number[] = []
  for (const tick of TIME_TICKS.keys()) {
    if (low <= tick && tick <= high && tick >= (ticks.at(-1) ?? 0) * leastRatio) ticks.push(tick)
  }
  return axis(side, ticks, (tick) => String(TIME_TICKS.get(tick)))
}

const ROW = 48
const BAR = 14

/** The frame of a chart with a bar for each column. */
export function rowFrame(rows: readonly { name: string }[], marginTop = 0): Plot.PlotOptions {
  const marginBottom = 28
  return {
    height: marginTop + ROW * rows.length + marginBottom,
    marginTop,
    marginBottom,
    marginLeft: 12,
    marginRight: 20,
    y: { domain: rows.map(({ name }) => name), axis: null, padding: 0 },
  }
}

/** Puts a bar in the lower part of its row. */
export const UNDER_HEADING = { insetTop: ROW - BAR - 8, insetBottom: 8 }
const BAR_MIDDLE = (UNDER_HEADING.insetTop - UNDER_HEADING.insetBottom) / 2

/** Each bar's name and figure, above it, where they fit whatever the bar's length. */
export function rowHeadings(rows: readonly { name: string; text: string }[]): Plot.Markish {
  const place = { y: 'name', frameAnchor: 'left', dy: -9, fill: 'currentColor', ...HALO } as const
  return [
    Plot.text(rows, { ...place, text: 'name', fontWeight: 700 }),
    Plot.text(rows, { ...place, text: 'text', dx: 52 }),
  ]
}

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
  const middle = { y: 'name', dy: BAR_MIDDLE }
  return (width) => ({
    ...rowFrame(bars, threshold ? 44 : 0),
    x: { type: 'log', domain: [low, high] },
    marks: [
      timeAxis('x', [low, high], width),
      threshold && lineMarks(threshold, low, high),
      Plot.barX(rows, { y: 'name', x1: () => low, x2: 'end', fill, r: 3, ...UNDER_HEADING }),
      Plot.dot(endless, { ...middle, x: 'end', fill, symbol: 'triangle', rotate: 90, r: 7, dx: 3 }),
      Plot.ruleY(whiskers, { ...middle, x1: 'min', x2: 'max', marker: 'tick', strokeWidth: 1.5 }),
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
    shading({ x1, x2 }, 'bad', 0.05),
    Plot.ruleX([seconds], { ...THRESHOLD, insetTop: -20 }),
    heading(`${seconds} s`, { dy: -38, fontWeight: 700, fill: colour('bad') }),
    heading(below, { textAnchor: 'end', dx: -8, fill: tone('below') }),
    heading(above, { textAnchor: 'start', dx: 8, fill: tone('above') }),
  ]
}
