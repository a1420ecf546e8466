import type { Options } from 'yargs'
import { Fault } from '../../base/fault.ts'
import type { Details, StreamFigures, Summary } from '../../node/schemes/streams/figures.ts'
import { MODES, MOST, type StreamTerms } from '../../node/schemes/streams/rules.ts'
import { adminApi } from '../api.ts'
import { command, group } from '../command.ts'
import { countFlag, dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'

const positionals = {
  account: { type: 'string', demandOption: true, describe: 'A login, with or without its domain' },
} as const

function termsInWords({ mode, daily, every, times, maxStreams }: StreamTerms): string {
  return `${mode}; up to ${maxStreams} streams of ${daily} a day; a token for every ${every}, ${times} times`
}

function detailsInWords(details: Details): string {
  const { account, plan, terms, overrides, tokens, owed, refusedAt, eachStream } = details
  const facts = columns([
    ['account', account],
    ['plan', plan ?? 'none'],
    ['terms', termsInWords(terms)],
    ['overridden', Object.keys(overrides).join(', ') || 'nothing'],
    ['tokens', `${tokens} left${owed > 0 ? `, ${owed} owed` : ''}, ${details.tokensSpent} spent`],
    ['sent', `${details.sentToday} in 24 hours, and ${details.paidRoom} more are paid for`],
    ['refusals', `${details.refusals}${refusedAt ? `, the last at ${refusedAt}` : ''}`],
    ['streams', `${details.streams} open, ${details.streamsEnded} ended`],
  ])
  const rows = eachStream.map(({ id, free, payments, credit, sentToday }) => [
    `${id}`,
    `${sentToday}`,
    free ? 'free' : `${payments} of ${terms.times} tokens paid, ${credit} recipients to the next`,
  ])
  return rows.length > 0 ? `${facts}\n\n${columns([['stream', 'in 24 hours', 'state'], ...rows])}` : facts
}

function figuresInWords({ terms, plans, totals, busiest, refused, complainedOf }: StreamFigures): string {
  const facts = columns([
    ['terms', termsInWords(terms)],
    ['plans', plans.join(', ') || 'none'],
    ['accounts', `${totals.accounts}`],
    ['streams', `${totals.streams} open, of which ${totals.freeStreams} free; ${totals.streamsEnded} ended`],
    ['tokens', `${totals.tokens} held, ${totals.tokensSpent} spent`],
    ['sent', `${totals.sentToday} in 24 hours`],
    ['refusals', `${totals.refusals}`],
  ])
  const list = (heading: string[], accounts: Summary[], field: keyof Summary): string[] =>
    accounts.length > 0 ? [columns([heading, ...accounts.map((one) => [one.account, `${one[field]}`])])] : []
  return [
    facts,
    ...list(['busiest', 'in 24 hours'], busiest, 'sentToday'),
    ...list(['refused', 'last at'], refused, 'refusedAt'),
    ...list(['complained of', 'streams ended'], complainedOf, 'streamsEnded'),
  ].join('\n\n')
}

const status = command({
  usage: 'status',
  summary: 'Show the totals, and the accounts that stand out',
  flags: { dir, json },
  examples: [['streams status --dir node', 'In log mode, "refused" lists who would have been']],
  run: async ({ dir, json }) => report(json, await adminApi(dir).demand('GET /v1/streams'), figuresInWords),
})

const show = command({
  usage: 'show <account>',
  summary: "Show an account's tokens and streams",
  positionals,
  flags: { dir, json },
  examples: [['streams show alice --dir node', 'Why was Alice refused?']],
  async run({ account, dir, json }) {
    const details = await adminApi(dir).demand('GET /v1/streams/account', { query: { account } })
    return report(json, details, detailsInWords)
  },
})

const grant = command({
  usage: 'grant <account>',
  summary: 'Give an account tokens, or free streams',
  positionals,
  flags: {
    tokens: countFlag('tokens', 'How many tokens', 0, MOST.tokens),
    streams: countFlag('streams', 'How many free streams', 0, MOST.maxStreams),
    reference: textFlag('reference', 'Your name for this grant. A second one with it is refused'),
    dir,
    json,
  },
  examples: [['streams grant alice --tokens 5 --reference invoice-17 --dir node', 'Safe to repeat']],
  async run({ account, tokens, streams, reference, dir, json }) {
    if (!tokens && !streams) throw new Fault('usage', 'Say what to give, with --tokens or --streams.')
    const body = { account, tokens, streams, reference }
    return report(
      json,
      await adminApi(dir).call('POST /v1/streams/grant', { body }),
      ({ granted, ...details }) => {
        const capped =
          granted.streams < (streams ?? 0) ? ' The cap on its streams leaves room for no more.' : ''
        return `Given: tokens ${granted.tokens}, free streams ${granted.streams}.${capped}\n\n${detailsInWords(details)}`
      },
    )
  },
})

/** A flag that also takes a word for null. */
function clearable<Value>(flag: Options & { coerce(given: never): Value }, word = 'default') {
  const coerce = (given: unknown): Value | null =>
    String(given).toLowerCase() === word ? null : flag.coerce(given as never)
  return { ...flag, coerce }
}

function modeNamed(given: string): StreamTerms['mode'] {
  const mode = MODES.find((known) => known === String(given).toLowerCase())
  if (!mode) throw new Fault('usage', `--mode takes ${MODES.join(', ')} or default, not "${given}".`)
  return mode
}

const set = command({
  usage: 'set <account>',
  summary: 'Put an account on a plan, or override its terms. The value "default" ends an override',
  positionals,
  flags: {
    plan: clearable(textFlag('plan', 'A name from streams.plans, or none'), 'none'),
    mode: clearable({ ...textFlag('mode', 'off (exempt), log or enforce'), coerce: modeNamed }),
    daily: clearable(countFlag('daily', "A stream's recipients a day", 1, MOST.daily)),
    every: clearable(countFlag('every', 'The recipients that a token pays for', 1, MOST.every)),
    times: clearable(countFlag('times', 'The tokens after which a stream is free', 1, MOST.times)),
    'max-streams': clearable(
      countFlag('max-streams', 'The most streams that it may have', 1, MOST.maxStreams),
    ),
    dir,
    json,
  },
  examples: [
    ['streams set alice --plan premium --dir node', 'Award the first streams now, and more each month'],
    ['streams set newsletter --mode off --dir node', 'Exempt an account'],
  ],
  async run({ account, plan, mode, daily, every, times, maxStreams, dir, json }) {
    const changes = { plan, mode, daily, every, times, maxStreams }
    if (Object.values(changes).every((value) => value === undefined))
      throw new Fault('usage', 'Say what to change. Add --help to see the options.')
    const details = await adminApi(dir).demand('POST /v1/streams/account', { body: { account, ...changes } })
    return report(json, details, detailsInWords)
  },
})

export default group('streams', 'Limit what your own accounts send', [status, show, grant, set])
