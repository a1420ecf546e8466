import type { RunResult, Threshold } from './scenario.ts'
import { dollars, number, seconds } from './units.ts'

/** Laurie and Clayton's price of one message, at which spam falls to 1% of all mail. */
export const DETERRENT_SECONDS = 346

/** Goodman and Rounthwaite's price of one message, at which most spam stops paying. */
export const DETERRENT_CENTS = 0.05

/** The most that Taylor and Herath would have a legitimate sender pay for one message. */
export const BEARABLE_SECONDS = 50

export const SPAM_THRESHOLD: Threshold = {
  field: 'secondsPerSpamRead',
  title: "The attacker's work for each spam that is read",
  seconds: DETERRENT_SECONDS,
  below: 'spam pays',
  above: 'it does not',
  good: 'above',
}

export function senderThreshold(field: string): Threshold {
  return {
    field,
    title: "The honest sender's work for each message",
    seconds: BEARABLE_SECONDS,
    below: 'bearable',
    above: 'too dear',
    good: 'below',
  }
}

export function judgeSpam(outcome: RunResult): string {
  const { sent, secondsPerSpamRead: cost } = outcome
  if (sent === 0) return 'the attacker could send no spam.'
  if (cost === null) {
    const work = `${seconds(Number(outcome.workSeconds))} of work (${dollars(Number(outcome.workDollars))})`
    return `none of the spam was read: the attacker sent ${number(sent)}, and has nothing to show for ${work}.`
  }
  if (cost === 0) return 'spam costs the attacker nothing.'
  const price = `each spam that is read costs the attacker ${seconds(cost)} (${dollars(Number(outcome.dollarsPerSpamRead))}).`
  const atScale = Number(outcome.secondsAtScale ?? cost)
  if (atScale < DETERRENT_SECONDS && DETERRENT_SECONDS <= cost)
    return `${price} But that is mostly the domain stamp. A larger attack brings it down to ${seconds(atScale)}, below the ${DETERRENT_SECONDS} s that would deter it, so this attack pays.`
  return cost < DETERRENT_SECONDS
    ? `${price} That is below the ${DETERRENT_SECONDS} s that would deter it, so this attack pays.`
    : `${price} That meets the ${DETERRENT_SECONDS} s that deters it.`
}

export function judgeSendersCost(cost: number): string {
  const side = cost <= BEARABLE_SECONDS ? 'within' : 'over'
  return `${seconds(cost)} a message, which is ${side} the ${BEARABLE_SECONDS} s that a sender can bear`
}
