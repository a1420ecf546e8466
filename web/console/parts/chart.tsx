import type { JSX } from 'preact'
import type { ActivityCounts, ActivityReport } from '../../../node/operations/activity.ts'
import { timeOfDay } from './words.tsx'

/** From the bottom of a bar to its top. Each name is also a class, which gives its colour. */
export type Series = readonly (readonly [name: keyof ActivityCounts, label: string])[]

export function sumOf(tallies: readonly ActivityCounts[], series: Series): number {
  return tallies.reduce((sum, tally) => series.reduce((sum, [name]) => sum + tally[name], sum), 0)
}

/** The least round number that is no less than this, and whose half is whole. */
export function ceilingOf(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(1, value)))
  const candidates = [1, 2, 3, 4, 6, 8, 10].map((factor) => factor * unit)
  return candidates.find((top) => top >= value && top % 2 === 0) ?? value
}

const compact = new Intl.NumberFormat('en', { notation: 'compact' })

export function Scale({ top }: { top: number }): JSX.Element {
  return (
    <div class="scale" aria-hidden="true">
      {[top, top / 2, 0].map((level) => (
        <span key={level}>{compact.format(level)}</span>
      ))}
    </div>
  )
}

/** Stacked bars. The drawing stretches to its box, so the labels are text beside it and keep their size. */
export function ActivityChart({ report, series }: { report: ActivityReport; series: Series }): JSX.Element {
  const { tallies, from, step } = report
  const highest = Math.max(...tallies.map((tally) => sumOf([tally], series)))
  const top = ceilingOf(highest)
  const startOf = (index: number): string =>
    timeOfDay(new Date(Date.parse(from) + index * step * 1000), step < 60)
  const bar = step < 60 ? `${step} s` : `${step / 60} min`
  return (
    <figure class="chart">
      <Scale top={top} />
      <svg
        viewBox={`0 0 ${tallies.length} 100`}
        preserveAspectRatio="none"
        role="img"
        aria-label={`Recipients in each ${bar}. The most was ${highest}.`}
      >
        <path class="grid" d={[0, 50, 100].map((y) => `M0 ${y}H${tallies.length}`).join('')} />
        {tallies.map((tally, index) => (
          <g key={index}>
            <title>{`${startOf(index)}: ${series.map(([name, label]) => `${tally[name]} ${label}`).join(', ')}`}</title>
            {series.map(([name], place) => (
              <rect
                key={name}
                class={name}
                x={index + 0.1}
                width={0.8}
                y={100 - (100 * sumOf([tally], series.slice(0, place + 1))) / top}
                height={(100 * tally[name]) / top}
              />
            ))}
          </g>
        ))}
      </svg>
      <div class="times" aria-hidden="true">
        <span>{startOf(0)}</span>
        <span>each bar is {bar}</span>
        <span>now</span>
      </div>
      <figcaption>
        {series.map((one) => (
          <span key={one[0]} class={one[0]}>
            {one[1]} <strong>{sumOf(tallies, [one]).toLocaleString('en')}</strong>
          </span>
        ))}
      </figcaption>
    </figure>
  )
}
