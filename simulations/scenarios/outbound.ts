import { z } from 'zod'
import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY, HOUR, type Seconds } from '../../base/time.ts'
import { hardwareOf } from '../../bonds/hardware.ts'
import { grant } from '../../node/schemes/streams/account.ts'
import { type StreamSubmission, submit } from '../../node/schemes/streams/charging.ts'
import { type StreamFigures, streamFigures } from '../../node/schemes/streams/figures.ts'
import { handleComplaint } from '../../node/schemes/streams/penalties.ts'
import { MOST, type StreamContext, type StreamTerms } from '../../node/schemes/streams/rules.ts'
import { RECIPIENT } from '../../node/schemes/streams/stream.ts'
import { memoryStore } from '../../node/store/memory.ts'
import {
  centsInWholeTokens,
  centsPerMessage,
  messagesPerStream,
  type OutboundEconomics,
  PAPER,
} from '../economics.ts'
import { Random } from '../model/random.ts'
import { type Script, Timeline } from '../model/timeline.ts'
import { NO_ATTACK, type Progress, type RunInput, type RunResult, type Scenario } from '../scenario.ts'
import { amount, count, fraction } from '../settings.ts'
import { number, per } from '../units.ts'

const outboundSettings = z.object({
  price: amount(0, 1e9, PAPER.price, 'The cents that a token costs'),
  every: count(1, MOST.every, PAPER.every, 'The recipients that a token pays for'),
  times: count(1, MOST.times, PAPER.times, 'The tokens after which a stream is free'),
  daily: count(1, 100_000, PAPER.daily, "A stream's recipients a day"),
  maxStreams: count(1, MOST.maxStreams, 20, 'The most streams that an account may have'),
  lag: amount(0, 365, PAPER.lag, 'The days until a complaint arrives'),
  complaintRate: fraction(PAPER.complaintRate, 'The chance that a spam draws a complaint'),
  messages: count(1, 100_000_000, 500_000, 'About how much spam is sent'),
  users: count(1, 10_000, 20, 'Ordinary users'),
  days: count(1, 3650, 365, 'For how long they write'),
  medianDaily: amount(0.01, 1000, 3, "The median user's messages a day"),
  plainShare: fraction(0.3, 'The share of their mail that is plain text with no link'),
  plainPercent: count(1, 100, 50, 'What such mail counts as, in percent of ordinary mail'),
  mistakeRate: fraction(0.0001, 'The chance that wanted mail draws a complaint'),
})

type OutboundSettings = z.infer<typeof outboundSettings>

const START = Date.UTC(2026, 2, 2) / 1000
/** In messages. */
const SWEEP_EVERY = 100

/** An ISP's real accounts under virtual time. Its senders earn tokens only when they are refused. */
class Provider {
  readonly timeline = new Timeline()
  /** Both count recipients. */
  sent = 0
  refused = 0
  /** The times that a sender had to stop and earn tokens. */
  interruptions = 0
  readonly #context: StreamContext
  readonly #lag: Seconds
  #messages = 0

  constructor(terms: StreamTerms, lagDays: number, random: Random) {
    this.#lag = lagDays * DAY
    this.#context = {
      store: memoryStore(),
      clock: () => START + Math.floor(this.timeline.now),
      random: (length) => random.bytes(length),
      log: silent,
      rules: {
        terms,
        plans: new Map(),
        startingTokens: 0,
        honeypotWeight: 1,
        complaintWindow: Math.ceil(lagDays + 1) * DAY,
      },
    }
  }

  /** Resolves to whether the message went, and to a function that complains about it after the lag. */
  async send(account: string, count: number, risk: number): Promise<{ goes: boolean; complain(): void }> {
    const context = this.#context
    if (this.#messages % SWEEP_EVERY === 0) await context.store.sweep(context.clock())
    const submission: StreamSubmission = {
      account,
      sender: account,
      name: `<${++this.#messages}@isp.test>`,
      digest: '',
      recipients: Array.from({ length: count }, (_, n) => `${n}@elsewhere.test`),
      risk,
      isTraceable: true,
    }
    const complain = (): void =>
      this.timeline.at(this.timeline.now + this.#lag, () => handleComplaint(context, submission))
    let charge = await submit(context, submission)
    if (charge.shortfall?.kind === 'tokens') {
      this.interruptions++
      must(await grant(context, account, { tokens: charge.shortfall.tokens, streams: 0 }))
      charge = await submit(context, submission)
    }
    this[charge.goes ? 'sent' : 'refused'] += count
    return { goes: charge.goes, complain }
  }

  async totals(): Promise<StreamFigures['totals']> {
    return (await streamFigures(this.#context)).totals
  }
}

const SPAMMER = 'spammer@isp.test'
/** A run whose streams live far longer than expected, or for ever, stops at this many times its size. */
const OVERRUN = 3

/** How many messages are sent until one draws a complaint, at this quantile of the distribution. */
function waitAt(quantile: number, p: number): number {
  return p === 0 ? Infinity : Math.max(1, Math.ceil(Math.log1p(-quantile) / Math.log1p(-p)))
}

/**
 * Sends a stream's whole day at once, each day, and starts over when the stream is ended. It stops at the
 * end of a stream, after about `messages`. The streams' waits for a first complaint are drawn one from each
 * equal slice of their distribution, so that a few hundred say as much as many thousands drawn freely.
 */
async function* spam(provider: Provider, model: OutboundEconomics, messages: number, random: Random): Script {
  const { daily, lag, complaintRate: p } = model
  const { timeline } = provider
  const life = messagesPerStream(model)
  const lives = Math.max(1, Math.round(messages / life))
  const most = life < messages ? OVERRUN * messages : messages
  let [lived, wait] = [-1, 0]
  while (provider.sent < most) {
    const { streamsEnded } = await provider.totals()
    if (streamsEnded >= lives) return
    if (streamsEnded > lived) wait = waitAt((streamsEnded + random.fraction()) / lives, p)
    lived = streamsEnded
    // With no lag, the complaint stops the very next message.
    const count = lag === 0 ? Math.min(daily, wait) : daily
    const { complain } = await provider.send(SPAMMER, count, RECIPIENT)
    wait -= count
    if (wait <= 0) {
      complain()
      wait = waitAt(random.fraction(), p)
    }
    yield timeline.now + DAY
  }
}

/** One user in six writes at over e times the median rate. */
const RATE_SIGMA = 1
/** Now and then someone invites everyone they know. */
const MASS_MAIL = { chance: 0.002, recipients: 80 }

/** An ordinary user, who writes at random times and mostly to one person. */
async function* writeMail(
  provider: Provider,
  account: string,
  habits: OutboundSettings,
  random: Random,
): Script {
  const gap = DAY / random.logNormal(habits.medianDaily, RATE_SIGMA)
  for (let at = random.exponential(gap); at < habits.days * DAY; at += random.exponential(gap)) {
    yield at
    const count = Math.ceil(random.exponential(random.chance(MASS_MAIL.chance) ? MASS_MAIL.recipients : 1))
    const risk = random.chance(habits.plainShare) ? habits.plainPercent : RECIPIENT
    const isMistaken = random.chance(1 - (1 - habits.mistakeRate) ** count)
    const { goes, complain } = await provider.send(account, count, risk)
    if (goes && isMistaken) complain()
  }
}

/** Goodman and Rounthwaite's least aim, in cents a message (appendix A). */
const LEAST_DETERRENT_CENTS = 0.01

async function play(
  { settings, defence, seed }: RunInput<OutboundSettings>,
  progress?: Progress,
): Promise<RunResult> {
  const model = { ...settings, times: defence === 'local' ? 1 : settings.times }
  const terms: StreamTerms = { ...model, mode: defence === 'none' ? 'off' : 'enforce' }
  const random = new Random(`outbound/${seed}`)
  const providerFor = (name: string): Provider => new Provider(terms, settings.lag, random.fork(name))

  // Accounts share nothing, so the spammer can have a clock of its own, and as many years as it needs.
  const [abused, used] = [providerFor('abused'), providerFor('used')]
  const expected = defence === 'none' ? { ...model, complaintRate: 0 } : model
  abused.timeline.play(spam(abused, expected, settings.messages, random.fork('spam')))
  await abused.timeline.run(() => progress?.(Math.min(1, abused.sent / settings.messages) / 2))

  for (let n = 0; n < settings.users; n++)
    used.timeline.play(writeMail(used, `user${n}@isp.test`, settings, random.fork(`user${n}`)))
  await used.timeline.run(() => progress?.((1 + Math.min(1, used.timeline.now / DAY / settings.days)) / 2))

  const [spammer, users] = [await abused.totals(), await used.totals()]
  const { sent } = abused
  const cents = (spammer.tokensSpent * settings.price) / sent
  return {
    ...NO_ATTACK,
    sent,
    delivered: sent,
    read: sent,
    secondsPerSpamRead: (cents / 100 / hardwareOf({ hardware: 'cpu' }).dollarsPerHour) * HOUR,
    centsPerMessage: cents,
    modelCents: defence === 'none' ? 0 : centsPerMessage(model),
    modelCentsInWholeTokens: defence === 'none' ? 0 : centsInWholeTokens(model),
    streamsEnded: spammer.streamsEnded,
    wantedSent: used.sent,
    wantedRefused: used.refused,
    interruptions: used.interruptions,
    centsPerWanted: per(users.tokensSpent * settings.price, used.sent),
    interruptionsPerUser: used.interruptions / settings.users,
    usersStreamsEnded: users.streamsEnded,
  }
}

export const outbound: Scenario<OutboundSettings> = {
  name: 'outbound',
  summary: 'A spammer and ordinary users have accounts at an ISP that charges tokens for streams.',
  settings: outboundSettings,
  defences: {
    none: 'Accounts send what they like.',
    local: 'A stream costs one token, as when a provider asks for a CAPTCHA at sign-up alone.',
    full: 'A stream costs a token for every so many recipients, so many times.',
  },
  figures: {
    centsPerMessage: { label: 'cents per spam', unit: 'count' },
    modelCents: { label: '  by the model', unit: 'count' },
    modelCentsInWholeTokens: { label: '  by the model, in whole tokens', unit: 'count' },
    sent: { label: 'spam sent', unit: 'count' },
    streamsEnded: { label: "spammer's streams ended", unit: 'count' },
    centsPerWanted: { label: 'cents per wanted message', unit: 'count', absent: 'none sent' },
    wantedSent: { label: 'wanted mail sent', unit: 'count' },
    wantedRefused: { label: '  refused at the cap', unit: 'count' },
    interruptionsPerUser: { label: 'times a user is asked for tokens', unit: 'count' },
    usersStreamsEnded: { label: "users' streams ended by mistake", unit: 'count' },
  },
  messages: ({ messages }) => messages,
  run: play,
  conclude({ centsPerMessage, centsPerWanted }) {
    const cents = Number(centsPerMessage)
    if (cents === 0) return 'spam costs the attacker nothing.'
    const wanted = centsPerWanted === null ? '' : `, and a wanted message ${number(Number(centsPerWanted))}`
    const verdict = cents < LEAST_DETERRENT_CENTS ? 'is below' : 'meets'
    return `a spam costs ${number(cents)} cents${wanted}. That ${verdict} the ${LEAST_DETERRENT_CENTS} cents at which spam starts to lose money.`
  },
}
