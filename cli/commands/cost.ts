import { Fault } from '../../base/fault.ts'
import { HOUR } from '../../base/time.ts'
import { spanInWords } from '../../base/words.ts'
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
import type { PriceAdvice } from '../../simulations/price-advice.ts'
import { DETERRENT_CENTS } from '../../simulations/thresholds.ts'
import { number } from '../../simulations/units.ts'
import { command, group } from '../command.ts'
import { json, numberFlag, textFlag } from '../flags.ts'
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

/** A flag whose default is filled in later, so that the command can tell whether it was given. */
function ifGiven<Flag extends { default: unknown }>({ default: usual, ...flag }: Flag) {
  return { ...flag, defaultDescription: String(usual) }
}

const HONEST = { messages: 1000, falseAlarmRate: 0.05, profile: 'hashcash' } as const
const PROFILE_NAMES = ['hashcash', 'argon2'] as const
/** With a smaller toll the price would rest on complaints, and the dearest would need more bits than a setting takes. */
const LEAST_TOLL = 0.01

/** All but the settings is a comment, so the whole of it can be pasted. */
function adviceInWords(advice: PriceAdvice): string {
  const { settings, cheapestCents, config, toml, needs, isp, phone } = advice
  const comments = (...lines: (string | false)[]): string =>
    lines.flatMap((line) => (line ? `# ${line}` : [])).join('\n')
  const day = (level: 'ask' | 'strict'): string =>
    `  at "${level}": ${number(isp[level].bonds)} bonds a day, which is ${spanInWords(isp[level].seconds)} of one thread and ${number(isp[level].cents)} cents`
  return [
    comments(
      `With these settings a spam costs ${number(cheapestCents)} cents on a rented GPU. You asked for ${settings.cents}.`,
      'If poebond.toml has one of these headings already, put the lines under that one. Then restart the node.',
    ),
    toml,
    comments(
      'The price also needs these:',
      ...needs.map((need) => `- ${need}`),
      'captchas' in config &&
        `No CAPTCHA authority is trusted, since a paid solver would be the cheapest way to send spam.`,
      'At "ask" the price holds only for spam that your filter doubts. The rest is free.',
    ),
    comments(
      `An honest ISP mints a bond of ${isp.bits} bits of ${isp.work} in ${spanInWords(isp.bondSeconds)} on one thread, at ${settings.hourPrice} cents an hour.`,
      `For ${number(settings.messages)} messages a day that nobody welcomes, with ${number(100 * settings.falseAlarmRate)}% doubted by the filter, it must replace:`,
      day('ask'),
      day('strict'),
      `At either level it first needs a stock of ${number(isp.stock)} bonds or more, which is ${spanInWords(isp.stock * isp.bondSeconds)} of one thread.`,
      `A stranger on a phone waits ${spanInWords(phone.seconds)} on average, for ${phone.bits} bits of ${phone.work}.`,
    ),
    comments(
      !isp.isMintedByDefault &&
        'Warning: this is more than other nodes mint by default. Their mail to you is unpaid until they set [minting] as above.',
      !phone.isBearable && 'Warning: that wait is too long for a phone. Expect strangers to give up.',
    ),
  ]
    .filter(Boolean)
    .join('\n\n')
}

const bonds = command({
  usage: 'bonds',
  summary: 'What a message costs a spammer who reuses a bond until it is revoked',
  flags: {
    'bond-seconds': ifGiven(bondFlag('bondSeconds', 'The work for one bond')),
    uses: ifGiven(bondFlag('uses', 'The messages that a bond covers before it expires')),
    'complaint-rate': ifGiven(complaintRate),
    toll: {
      ...ifGiven(bondFlag('toll', "The receivers' toll: the share of unwelcomed bonds that they take")),
      defaultDescription: "0, or with --cents the level's",
    },
    'hour-price': {
      ...numberFlag('hour-price', 'The cents that an hour of work costs', { ...ANY_AMOUNT, min: 1e-6 }),
      default: Math.round(hardwareOf({ hardware: 'cpu' }).dollarsPerHour * 100),
    },
    target: { ...target, conflicts: 'target-seconds' },
    'target-seconds': numberFlag('target-seconds', 'The same, in seconds of work', ANY_AMOUNT),
    cents: numberFlag('cents', 'Print the settings at which a spam costs this much on a rented GPU', {
      min: 1e-6,
      max: 100,
    }),
    profile: {
      ...ifGiven({ ...textFlag('profile', "With --cents: the network's profile"), default: HONEST.profile }),
      choices: PROFILE_NAMES,
    },
    messages: ifGiven({
      ...numberFlag('messages', 'With --cents: what an honest ISP sends a day to strangers', {
        min: 1,
        max: 1e9,
        isWhole: true,
      }),
      default: HONEST.messages,
    }),
    'false-alarm-rate': ifGiven({
      ...numberFlag('false-alarm-rate', 'With --cents: the share of that which filters doubt', {
        min: 0,
        max: 1,
      }),
      default: HONEST.falseAlarmRate,
    }),
    json,
  },
  examples: [
    ['cost bonds --cents 0.05', 'The settings for that price, and what it costs honest senders'],
    ['cost bonds --toll 0.5', 'The price of a spam where half of the bonds are taken'],
    ['cost bonds --target-seconds 346', 'What would it take to make spam unprofitable?'],
  ],
  async run(flags) {
    const { cents, hourPrice, target, targetSeconds: given, json } = flags
    const useless =
      cents === undefined
        ? (['profile', 'messages', 'false-alarm-rate'] as const)
        : (['bond-seconds', 'uses', 'complaint-rate', 'target', 'target-seconds'] as const)
    const stray = useless.find((name) => flags[name] !== undefined)
    if (stray)
      throw new Fault('usage', `--${stray} ${cents ? 'cannot be used' : 'counts only'} with --cents.`)
    if (cents !== undefined) {
      const { toll, messages = HONEST.messages, falseAlarmRate = HONEST.falseAlarmRate } = flags
      if (toll !== undefined && toll < LEAST_TOLL)
        throw new Fault('usage', `With --cents, --toll takes a number from ${LEAST_TOLL} to 1, not ${toll}.`)
      const profile = PROFILE_NAMES.find((name) => name === flags.profile) ?? HONEST.profile
      const { adviseOn } = await import('../../simulations/price-advice.ts')
      return report(
        json,
        adviseOn({ cents, profile, toll, messages, falseAlarmRate, hourPrice }),
        adviceInWords,
      )
    }

    const { bondSeconds = USUAL_BOND.bondSeconds, uses = USUAL_BOND.uses } = flags
    const { complaintRate = PAPER.complaintRate, toll = USUAL_BOND.toll } = flags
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
        `Goodman and Rounthwaite put the price that deters at ${DETERRENT_CENTS} cents. --cents ${DETERRENT_CENTS} prints the settings for it.`,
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
