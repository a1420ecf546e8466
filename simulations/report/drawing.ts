import * as Plot from '#assets/plot.js'
import { DAY, HOUR, MINUTE } from '../../base/time.ts'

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

/** Colours are the page's variables, so that the charts follow it into the dark. */
export const colour = (name: string): string => `var(--${name})`

/** Text that stays legible over lines and shading. */
export const HALO = { stroke: colour('card'), strokeWidth: 4 }

/** The look of a line that the papers draw. */
export const THRESHOLD = { stroke: colour('bad'), strokeWidth: 1.5, strokeDasharray: '5 3' }

export function draw(plot: NonNullable<Chart['plot']>, width: number): string {
  const { document } = Plot.parseHTML('<html></html>')
  const style = { fontSize: '13px', fontFamily: 'inherit', overflow: 'visible' }
  return Plot.plot({ document, width, color: { type: 'identity' }, style, ...plot(width) }).outerHTML
}

/** An axis with its grid. Left to itself, Plot blanks the labels of a logarithmic axis that are not powers of ten. */
export function axis(
  side: 'x' | 'y',
  ticks: readonly number[],
  text: (tick: number) => string,
  options: Plot.AxisXOptions & Plot.AxisYOptions = {},
): Plot.Markish {
  const labels = { text, tickSize: 0, label: null, fill: colour('muted'), ...options }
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
export function rowFrame(names: readonly string[], marginTop = 0): Plot.PlotOptions {
  const marginBottom = 28
  return {
    height: marginTop + ROW * names.length + marginBottom,
    marginTop,
    marginBottom,
    marginLeft: 12,
    marginRight: 20,
    y: { domain: names, axis: null, padding: 0 },
  }
}

/** Puts a bar in the lower part of its row. */
export const UNDER_HEADING = { insetTop: ROW - BAR - 8, insetBottom: 8 }
export const BAR_MIDDLE = (UNDER_HEADING.insetTop - UNDER_HEADING.insetBottom) / 2

/** Each bar's name and figure, above it, where they fit whatever the bar's length. */
export function rowHeadings(rows: readonly { name: string; text: string }[]): Plot.Markish {
  const place = { y: 'name', frameAnchor: 'left', dy: -9, fill: 'currentColor', ...HALO } as const
  return [
    Plot.text(rows, { ...place, text: 'name', fontWeight: 700 }),
    Plot.text(rows, { ...place, text: 'text', dx: 52 }),
  ]
}
