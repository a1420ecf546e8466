import { HOUR } from '../../base/time.ts'
import { gpuCentsFor, hardwareOf } from '../../bonds/hardware.ts'
import {
  BOND_RANGES,
  bondWaysTo,
  byPaperFormula,
  centsInWholeTokens,
  centsPerMessage,
  messagesPerStream,
  OUTBOUND_RANGES,
  outboundWaysTo,
  PAPER,
  type ParameterRange,
  secondsPerMessage,
  USUAL_BOND,
} from '../../simulations/economics.ts'
import { DETERRENT_CENTS } from '../../simulations/thresholds.ts'
import { number } from '../../simulations/units.ts'
import { command, group } from '../command.ts'
import { json, numberFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, report } from '../output.ts'

const ANY_AMOUNT = { min: 0, max: 1e12 }

const flagName = (name: string): string => name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)

/** Makes the flags for a model's parameters, each with its range and its default. */
function parametersOf<Name extends string>(
  ranges: Record<Name, ParameterRange>,
  defaults: Record<Name, number>,
) {
  return (name: Name, describe: string, isWhole = ranges[name].isWhole) => {
    const ends = [ranges[name].weakest, ranges[name].strongest]
    const range = { min: Math.min(...ends), max: Math.max(...ends), isWhole }
    return { ...numberFlag(flagName(name), describe, range), default: defaults[name] }
  }
}

const outboundFlag = parametersOf(OUTBOUND_RANGES, PAPER)
const bondFlag = parametersOf(BOND_RANGES, USUAL_BOND)
const complaintRate = outboundFlag('complaintRate', 'p: the chance that a spam draws a complaint')
const target = numberFlag('target', 'Also find the settings that reach this many cents a message', ANY_AMOUNT)

/** Each parameter that reaches the target alone, as the flag that would set it. */
function solutionsInWords(target: string, alone: Record<string, number | null>): string {
  const rows = Object.entries(alone).map(([name, value]) => [
    `  --${flagName(name)}`,
    value === null ? 'no value is enough' : String(value),
  ])
  return `\nTo reach ${target}, any one of these is just enough:\n${columns(rows)}`
}

/** A target that nothing reaches is a clean "no". */
function exitFor(alone: Record<string, number | null> | undefined): ExitCode {
  return alone && Object.values(alone).every((value) => value === null) ? EXIT.no : EXIT.ok
}

const outbound = command({
  usage: 'outbound',
  summary: 'What a message costs a spammer who must pay for streams',
  flags: {
    price: outboundFlag('price', 'C: the cents that a token costs'),
    every: outboundFlag('every', 'n: the recipients that a token pays for'),
    times: outboundFlag('times', 'k: the tokens after which a stream is free'),
    daily: outboundFlag('daily', "D: a stream's recipients a day"),
    lag: outboundFlag('lag', 'L: the days until a complaint arrives', false),
    'complaint-rate': complaintRate,
    target,
    json,
  },
  examples: [
    ['cost outbound --times 20', "The paper's example, with twice the payments"],
    ['cost outbound --price 0.1 --target 0.05', 'How often must a 30-second token be paid?'],
  ],
  async run({ price, every, times, daily, lag, complaintRate, target, json }) {
    const model = { price, every, times, daily, lag, complaintRate }
    const life = messagesPerStream(model)
    const ways = target === undefined ? undefined : outboundWaysTo(target, model)
    const result = {
      centsPerMessage: centsPerMessage(model),
      inWholeTokens: centsInWholeTokens(model),
      byPaperFormula: byPaperFormula(model),
      messagesPerStream: Number.isFinite(life) ? life : null,
      settings: model,
      ...(ways && { target, ...ways }),
    }
    report(json, result, () => {
      const lines = [
        `A message costs a spammer ${number(result.centsPerMessage)} cents, or ${number(result.inWholeTokens)} in whole tokens.`,
        Number.isFinite(life)
          ? `A complaint ends a stream after ${number(life)} messages, on average.`
          : 'With no complaints a stream never ends.',
        `A sender who draws no complaint pays at most ${number(price * times)} cents for a stream, once.`,
      ]
      if (ways) lines.push(solutionsInWords(`${target} cents`, ways.alone))
      const schedules = (ways?.schedules ?? []).map((one) => [
        `  --every ${one.every}`,
        `--times ${one.times}`,
        `${number(one.centsPerMessage)} cents`,
      ])
      if (schedules.length > 0) lines.push(`\nSo is any of these pairs:\n${columns(schedules)}`)
      return lines.join('\n')
    })
    return ways?.schedules.length ? EXIT.ok : exitFor(ways?.alone)
  },
})

const bonds = command({
  usage: 'bonds',
  summary: 'What a message costs a spammer who reuses a bond until it is revoked',
  flags: {
    'bond-seconds': bondFlag('bondSeconds', 'The work for one bond'),
    uses: bondFlag('uses', 'The messages that a bond covers before it expires'),
    'complaint-rate': complaintRate,
    toll: bondFlag('toll', "The receivers' toll: the share of unwelcomed bonds that they take"),
    'hour-price': {
      ...numberFlag('hour-price', 'The cents that an hour of work costs', { ...ANY_AMOUNT, min: 1e-6 }),
      default: Math.round(hardwareOf({ hardware: 'cpu' }).dollarsPerHour * 100),
    },
    target: { ...target, conflicts: 'target-seconds' },
    'target-seconds': numberFlag('target-seconds', 'The same, in seconds of work', ANY_AMOUNT),
    json,
  },
  examples: [
    ['cost bonds --toll 0.5', 'The price of a spam where half of the bonds are taken'],
    ['cost bonds --target-seconds 346', 'What would it take to make spam unprofitable?'],
  ],
  async run({ bondSeconds, uses, complaintRate, toll, hourPrice, target, targetSeconds: given, json }) {
    const model = { bondSeconds, uses, complaintRate, toll }
    const seconds = secondsPerMessage(model)
    const targetSeconds = target === undefined ? given : (target / hourPrice) * HOUR
    const alone = targetSeconds === undefined ? undefined : bondWaysTo(targetSeconds, model)
    const result = {
      centsPerMessage: (seconds / HOUR) * hourPrice,
      secondsPerMessage: seconds,
      gpuCents: gpuCentsFor(seconds),
      deterrentCents: DETERRENT_CENTS,
      settings: { ...model, hourPrice },
      ...(alone && { targetSeconds, alone }),
    }
    report(json, result, ({ centsPerMessage, gpuCents }) =>
      [
        `A message costs a spammer ${number(seconds)} s of work, or ${number(centsPerMessage)} cents.`,
        `On a rented GPU that is ${number(gpuCents.hashcash)} cents with the hashcash profile, and ${number(gpuCents.argon2)} with argon2.`,
        `Goodman and Rounthwaite put the price that deters at ${DETERRENT_CENTS} cents.`,
        ...(alone ? [solutionsInWords(`${number(targetSeconds ?? 0)} s`, alone)] : []),
      ].join('\n'),
    )
    return exitFor(alone)
  },
})

export default group('cost', 'Work out what spam costs, and which settings reach a given cost', [
  outbound,
  bonds,
])
