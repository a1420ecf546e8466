import { z } from 'zod'
import { DAY, HOUR } from '../../base/time.ts'
import { MOST, type StreamTerms } from '../../node/schemes/streams/rules.ts'
import { centsInWholeTokens, centsPerMessage, PAPER } from '../economics/outbound.ts'
import { hardwareOf } from '../hardware.ts'
import { Random } from '../model/random.ts'
import type { Progress, RunInput, RunResult, Scenario } from '../scenario.ts'
import { amount, count, share } from '../settings.ts'
import { Provider } from '../streams/provider.ts'
import { spam } from '../streams/spammer.ts'
import { writeMail } from '../streams/users.ts'
import { number } from '../units.ts'

const settings = z.object({
  price: amount(0, 1e9, PAPER.price, 'The cents that a token costs'),
  every: count(1, MOST.every, PAPER.every, 'The recipients that a token pays for'),
  times: count(1, MOST.times, PAPER.times, 'The tokens after which a stream is free'),
  daily: count(1, 100_000, PAPER.daily, "A stream's recipients a day"),
  maxStreams: count(1, MOST.maxStreams, 20, 'The most streams that an account may have'),
  lag: amount(0, 365, PAPER.lag, 'The days until a complaint arrives'),
  complaintRate: share(PAPER.complaintRate, 'The chance that a spam draws a complaint'),
  messages: count(1, 100_000_000, 500_000, 'About how much spam is sent'),
  users: count(1, 10_000, 20, 'Ordinary users'),
  days: count(1, 3650, 365, 'For how long they write'),
  medianDaily: amount(0.01, 1000, 3, "The median user's messages a day"),
  plainShare: share(0.3, 'The share of their mail that is plain text with no link'),
  plainPercent: count(1, 100, 50, 'What such mail counts as, in percent of ordinary mail'),
  mistakeRate: share(0.0001, 'The chance that wanted mail draws a complaint'),
})

/** Goodman and Rounthwaite's least aim, in cents a message (appendix A). */
const DETERRENT_CENTS = 0.01

async function play({ settings: values, defence, seed }: RunInput, progress?: Progress): Promise<RunResult> {
  const chosen = settings.parse(values)
  const model = { ...chosen, times: defence === 'local' ? 1 : chosen.times }
  const terms: StreamTerms = { ...model, mode: defence === 'none' ? 'off' : 'enforce' }
  const random = new Random(`outbound/${seed}`)
  const providerFor = (name: string): Provider => new Provider(terms, chosen.lag, random.fork(name))

  // Accounts share nothing, so the spammer can have a clock of its own, and as many years as it needs.
  const [abused, used] = [providerFor('abused'), providerFor('used')]
  const spammed = { sent: 0 }
  const expected = defence === 'none' ? { ...model, complaintRate: 0 } : model
  abused.timeline.play(spam(abused, expected, chosen.messages, random.fork('spam'), spammed))
  await abused.timeline.run(() => progress?.(Math.min(1, spammed.sent / chosen.messages) / 2))

  const wanted = { wantedSent: 0, wantedRefused: 0, interruptions: 0 }
  for (let n = 0; n < chosen.users; n++)
    used.timeline.play(writeMail(used, `user${n}@isp.test`, chosen, random.fork(`user${n}`), wanted))
  await used.timeline.run(() => progress?.((1 + Math.min(1, used.timeline.now / DAY / chosen.days)) / 2))

  const [spammer, users] = [await abused.totals(), await used.totals()]
  const { sent } = spammed
  const cents = (spammer.tokensSpent * chosen.price) / sent
  return {
    sent,
    delivered: sent,
    read: sent,
    secondsPerSpamRead: (cents / 100 / hardwareOf({ hardware: 'cpu' }).dollarsPerHour) * HOUR,
    rogueConvicted: false,
    honestConvicted: 0,
    secondsToConviction: null,
    centsPerMessage: cents,
    modelCents: defence === 'none' ? 0 : centsPerMessage(model),
    modelCentsInWholeTokens: defence === 'none' ? 0 : centsInWholeTokens(model),
    streamsEnded: spammer.streamsEnded,
    ...wanted,
    centsPerWanted: wanted.wantedSent > 0 ? (users.tokensSpent * chosen.price) / wanted.wantedSent : null,
    interruptionsPerUser: wanted.interruptions / chosen.users,
    usersStreamsEnded: users.streamsEnded,
  }
}

export const outbound: Scenario = {
  name: 'outbound',
  summary: 'A spammer and ordinary users have accounts at an ISP that charges tokens for streams.',
  settings,
  defences: {
    none: 'Accounts send what they like.',
    local: 'A stream costs one token, as when a provider asks for a CAPTCHA at sign-up alone.',
    full: 'A stream costs a token for every so many recipients, so many times.',
  },
  gossips: false,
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
  messages: (values) => settings.parse(values).messages,
  run: play,
  conclude({ centsPerMessage, centsPerWanted }) {
    const cents = Number(centsPerMessage)
    if (cents === 0) return 'spam costs the attacker nothing.'
    const wanted = centsPerWanted === null ? '' : `, and a wanted message ${number(Number(centsPerWanted))}`
    const verdict = cents < DETERRENT_CENTS ? 'is below' : 'meets'
    return `a spam costs ${number(cents)} cents${wanted}. That ${verdict} the ${DETERRENT_CENTS} cents at which spam starts to lose money.`
  },
}
