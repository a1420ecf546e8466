import { HOUR } from '../../base/time.ts'
import {
  BOND_SPANS,
  bondWaysTo,
  byPaperFormula,
  centsInWholeTokens,
  centsPerMessage,
  messagesPerStream,
  OUTBOUND_SPANS,
  outboundWaysTo,
  PAPER,
  type ParameterRange,
  secondsPerMessage,
  USUAL_BOND,
} from '../../simulations/economics.ts'
import { gpuCentsFor, hardwareOf } from '../../simulations/hardware.ts'
import { DETERRENT_CENTS } from '../../simulations/thresholds.ts'
import { number } from '../../simulations/units.ts'
import { command, group } from '../command.ts'
import { json, numberFlag } from '../flags.ts'
import { columns, EXIT, type ExitCode, report } from '../output.ts'

const ANY_AMOUNT: ParameterRange = { weakest: 0, strongest: 1e12, isWhole: false }

function spanFlag(name: string, describe: string, { weakest, strongest, isWhole }: ParameterRange) {
  const [min, max] = [Math.min(weakest, strongest), Math.max(weakest, strongest)]
  return numberFlag(name, describe, { min, max, isWhole })
}

function parameter(name: string, describe: string, span: ParameterRange, standard: number) {
  return { ...spanFlag(name, describe, span), default: standard }
}

const complaintRate = parameter(
  'complaint-rate',
  'p: the chance that a spam draws a complaint',
  OUTBOUND_SPANS.complaintRate,
  PAPER.complaintRate,
)

/** Each lever as the flag that would set it. */
function leversInWords(target: string, alone: Record<string, number | null>): string {
  const rows = Object.entries(alone).map(([name, value]) => [
    `  --${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`,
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
    price: parameter('price', 'C: the cents that a token costs', OUTBOUND_SPANS.price, PAPER.price),
    every: parameter('every', 'n: the recipients that a token pays for', OUTBOUND_SPANS.every, PAPER.every),
    times: parameter(
      'times',
      'k: the tokens after which a stream is free',
      OUTBOUND_SPANS.times,
      PAPER.times,
    ),
    daily: parameter('daily', "D: a stream's recipients a day", OUTBOUND_SPANS.daily, PAPER.daily),
    lag: parameter(
      'lag',
      'L: the days until a complaint arrives',
      { ...OUTBOUND_SPANS.lag, isWhole: false },
      PAPER.lag,
    ),
    'complaint-rate': complaintRate,
    target: spanFlag('target', 'Also find the settings that reach this many cents a message', ANY_AMOUNT),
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
      if (ways) lines.push(leversInWords(`${target} cents`, ways.alone))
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
    'bond-seconds': parameter(
      'bond-seconds',
      'The work for one bond',
      BOND_SPANS.bondSeconds,
      USUAL_BOND.bondSeconds,
    ),
    uses: parameter(
      'uses',
      'The messages that a bond covers before it expires',
      BOND_SPANS.uses,
      USUAL_BOND.uses,
    ),
    'complaint-rate': complaintRate,
    toll: parameter(
      'toll',
      "The receivers' toll: the share of unwelcomed bonds that they take",
      BOND_SPANS.toll,
      USUAL_BOND.toll,
    ),
    'hour-price': parameter(
      'hour-price',
      'The cents that an hour of work costs',
      { ...ANY_AMOUNT, weakest: 1e-6 },
      Math.round(hardwareOf({ hardware: 'cpu' }).dollarsPerHour * 100),
    ),
    target: {
      ...spanFlag('target', 'Also find the settings that reach this many cents a message', ANY_AMOUNT),
      conflicts: 'target-seconds',
    },
    'target-seconds': spanFlag('target-seconds', 'The same, in seconds of work', ANY_AMOUNT),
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
        ...(alone ? [leversInWords(`${number(targetSeconds ?? 0)} s`, alone)] : []),
      ].join('\n'),
    )
    return exitFor(alone)
  },
})

export default group('cost', 'Work out what spam costs, and which settings reach a given cost', [
  outbound,
  bonds,
])
