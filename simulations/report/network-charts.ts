import * as Plot from '#assets/plot.js'
import { LARGE_NETWORK } from '../scenarios/traffic.ts'
import type { Study, TrafficSample } from '../study.ts'
import { byteSize, number, percent, seconds } from '../units.ts'
import {
  axis,
  type Bar,
  CENTRED_LABEL,
  type Chart,
  colour,
  labelAt,
  PLAIN_TICKS,
  timeBars,
} from './drawing.ts'
import { rangeOf } from './summary.ts'

const anyConviction = ({ columns }: Study): boolean =>
  columns.some(({ outcomes }) => outcomes.some(({ rogueConvicted }) => rogueConvicted))

export function convictionChart(study: Study): Chart | undefined {
  if (!anyConviction(study)) return undefined
  const bars = study.columns.map(({ name, outcomes }): Bar => {
    const range = rangeOf(outcomes, 'secondsToConviction')
    return { name, ...range, text: range.median === null ? 'never' : seconds(range.median) }
  })
  return {
    title: 'How long the rogue lasts',
    caption: 'From the start of the attack until an honest ISP holds two conflicting pledges.',
    plot: timeBars(bars),
  }
}

export function spreadChart(study: Study): Chart | undefined {
  if (!study.plan.scenario.gossips) return undefined
  const title = 'How the conviction spreads'
  if (!anyConviction(study)) {
    return { title, caption: 'Nobody was convicted in any run, so there was nothing to spread.' }
  }
  const runs = study.columns.flatMap(({ name, outcomes }) =>
    outcomes.flatMap(({ spread = [], secondsTo95Percent }) =>
      spread.length > 0 ? [{ name, spread, most: Number(secondsTo95Percent ?? spread.at(-1)?.[0]) }] : [],
    ),
  )
  // Nodes that were down hear of it hours later, and would squeeze everything else against the axis.
  const end = 1.4 * Math.max(0.01, ...runs.map(({ most }) => most))
  const lines = runs.map(({ name, spread }) => {
    const points = spread.filter(([moment]) => moment <= end)
    const steps = [[0, 0], ...points, [end, points.at(-1)?.[1] ?? 0]]
    return Plot.line(steps, {
      curve: 'step-after',
      stroke: colour(name),
      strokeWidth: 2,
      strokeOpacity: 0.85,
    })
  })
  return {
    title,
    caption:
      'The share of honest ISPs that know, from the moment at which the first one does. Each line is a run.',
    legend: [...new Set(runs.map(({ name }) => name))].map((name) => [name, colour(name)]),
    plot: (width) => ({
      height: 300,
      marginLeft: 52,
      x: { domain: [0, end] },
      y: { domain: [0, 1] },
      marks: [
        Plot.gridX({ ticks: width / 110 }),
        Plot.axisX({ ticks: width / 110, tickFormat: seconds, ...PLAIN_TICKS }),
        axis('y', [0, 0.25, 0.5, 0.75, 1], percent),
        Plot.ruleY([0.95], { stroke: colour('muted'), strokeDasharray: '5 3' }),
        labelAt([[0, 0.95]], '95%', { textAnchor: 'start', dx: 6, dy: 11, fill: colour('muted') }),
        lines,
      ],
    }),
  }
}

const MESSAGES_PER_ISP = LARGE_NETWORK.messagesPerDay / LARGE_NETWORK.isps

function dailyBytes({ outcome }: TrafficSample): number {
  return (Number(outcome.gossipBytesPerNode) / Number(outcome.messagesPerIsp)) * MESSAGES_PER_ISP
}

function gossipMarks(trafficSamples: readonly TrafficSample[]): Plot.Markish {
  const measured = trafficSamples.map((sample) => [sample.isps, dailyBytes(sample)])
  const { defence, outcome } = trafficSamples.at(-1) as TrafficSample
  const projected = [LARGE_NETWORK.isps, Number(outcome.largeGossipBytesPerDay)]
  const stroke = colour(defence)
  return [
    Plot.line([measured.at(-1), projected], { stroke, strokeWidth: 2, strokeDasharray: '2 5' }),
    Plot.line(measured, { stroke, strokeWidth: 2 }),
    Plot.dot(measured, { r: 4.5, fill: stroke, stroke: colour('card') }),
    Plot.dot([projected], { r: 4.5, stroke, strokeWidth: 2, fill: colour('card') }),
  ]
}

export function gossipChart({ trafficSamples }: Study): Chart | undefined {
  if (trafficSamples.length === 0) return undefined
  const title = 'Gossip per node against the size of the network'
  const heard = trafficSamples.filter(({ outcome }) => Number(outcome.gossipBytesPerNode) > 0)
  const [first] = heard
  if (!first) return { title, caption: 'With these settings, ordinary mail causes no gossip.' }
  const largest = new Map(
    heard.map(({ defence, outcome }) => [defence, Number(outcome.largeGossipBytesPerDay)]),
  )
  const low = Math.floor(Math.log10(Math.min(...heard.map(dailyBytes))))
  const high = Math.ceil(Math.log10(Math.max(...largest.values())))
  const decades = Array.from({ length: high - low + 1 }, (_, step) => 10 ** (low + step))
  return {
    title,
    caption:
      `What one node receives in a day of ordinary mail, if every ISP sends ${number(MESSAGES_PER_ISP)} bonded messages. ` +
      `Solid dots are simulated at ${first.outcome.messagesPerIsp} messages an ISP and multiplied up; the open ones are ` +
      'worked out from them. Every node hears every sighting, so its gossip grows in step with the network.',
    legend: [...largest].map(([name, daily]) => [
      `${name}: ${byteSize(daily)} at ${number(LARGE_NETWORK.isps)} ISPs`,
      colour(name),
    ]),
    plot: () => ({
      height: 320,
      marginLeft: 56,
      marginRight: 24,
      marginBottom: 44,
      x: { type: 'log', inset: 12 },
      y: { type: 'log', domain: [10 ** low, 10 ** high] },
      marks: [
        axis('x', [10, 100, 1000, 10_000], number, { label: 'ISPs', ...CENTRED_LABEL }),
        axis('y', decades, byteSize),
        [...largest.keys()].map((name) => gossipMarks(heard.filter(({ defence }) => defence === name))),
      ],
    }),
  }
}
