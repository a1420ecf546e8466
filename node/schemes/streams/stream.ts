import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import type { StreamTerms } from './rules.ts'

// The arithmetic of one account's streams. Mail is weighed in whole hundredths of an ordinary recipient.

export const RECIPIENT = 100

/** The right to send so much a day. */
export interface Stream {
  /** No later stream of the account has it again. */
  readonly id: number
  /** Given by a plan or the operator, and free from the start. */
  readonly awarded: boolean
  payments: number
  /** The weight that is paid for and not yet sent. Free mail takes it below zero, so a refund knows of that mail. */
  credit: number
  /** What it has carried in the last 24 hours, oldest first. Each hour's mail is dated by the last of it. */
  recent: [at: Seconds, weight: number][]
}

interface Load {
  readonly weight: number
  /** Whether a stream that has made its payments carries it for nothing. */
  readonly mayGoFree: boolean
}

/** One stream's part of a load, and the tokens that it must be paid first. */
export interface Portion {
  readonly stream: number
  readonly weight: number
  readonly tokens: number
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0)

const hourOf = (time: Seconds): number => Math.floor(time / HOUR)

export function newStream(id: number, awarded: boolean): Stream {
  return { id, awarded, payments: 0, credit: 0, recent: [] }
}

export function isFree({ awarded, payments }: Stream, { times }: StreamTerms): boolean {
  return awarded || payments >= times
}

export function creditOf({ credit }: Stream): number {
  return Math.max(0, credit)
}

/** Drops what is a day old. Mail that a wrong clock dated ahead counts as sent now. */
export function age(stream: Stream, now: Seconds): void {
  stream.recent = stream.recent
    .filter(([at]) => now < at + DAY)
    .map(([at, weight]) => [Math.min(at, now), weight])
}

export function carried({ recent }: Stream): number {
  return sum(recent.map(([, weight]) => weight))
}

function roomIn(stream: Stream, { daily }: StreamTerms): number {
  return Math.max(0, daily * RECIPIENT - carried(stream))
}

/** What a stream can carry now with no further token. */
export function paidRoomIn(stream: Stream, terms: StreamTerms, mayGoFree = true): number {
  return Math.min(roomIn(stream, terms), mayGoFree && isFree(stream, terms) ? Infinity : creditOf(stream))
}

/** The streams that may carry mail, free ones first. A cap that has been lowered leaves the rest idle. */
export function usable(streams: readonly Stream[], terms: StreamTerms): Stream[] {
  return streams
    .toSorted((a, b) => Number(isFree(b, terms)) - Number(isFree(a, terms)))
    .slice(0, terms.maxStreams)
}

function tokensFor(stream: Stream, weight: number, terms: StreamTerms, mayGoFree: boolean): number {
  const due = Math.max(0, Math.ceil((weight - creditOf(stream)) / (terms.every * RECIPIENT)))
  if (!mayGoFree) return due
  return isFree(stream, terms) ? 0 : Math.min(due, terms.times - stream.payments)
}

/**
 * Divides a load among streams: first to what is paid for, then to streams that need their next payment, then to new
 * streams, whose ids count up from `nextId`. Undefined if the cap leaves too little room. It changes nothing.
 */
export function allocate(
  streams: readonly Stream[],
  nextId: number,
  { weight, mayGoFree }: Load,
  terms: StreamTerms,
): Portion[] | undefined {
  const weights = new Map<Stream, number>()
  let left = weight
  const fill = (stream: Stream, upTo: number): void => {
    const held = weights.get(stream) ?? 0
    const more = Math.min(left, upTo - held)
    if (more > 0) weights.set(stream, held + more)
    left -= more
  }
  const open = usable(streams, terms)
  for (const stream of open) fill(stream, paidRoomIn(stream, terms, mayGoFree))
  for (const stream of open) fill(stream, roomIn(stream, terms))
  for (let added = 0; left > 0 && open.length + added < terms.maxStreams; added++)
    fill(newStream(nextId + added, false), terms.daily * RECIPIENT)
  if (left > 0) return undefined
  return [...weights].map(([stream, weight]) => ({
    stream: stream.id,
    weight,
    tokens: tokensFor(stream, weight, terms, mayGoFree),
  }))
}

/** When the cap will leave room for a load that has none now. Undefined if it is more than a whole day's mail. */
export function whenRoomFor(
  streams: readonly Stream[],
  weight: number,
  terms: StreamTerms,
): Seconds | undefined {
  const open = usable(streams, terms)
  const limit = terms.daily * RECIPIENT
  const loads = new Map(open.map((stream) => [stream, carried(stream)]))
  let room = (terms.maxStreams - open.length) * limit + sum(open.map((stream) => roomIn(stream, terms)))
  const uses = open.flatMap((stream) => stream.recent.map(([at, weight]) => ({ stream, at, weight })))
  for (const use of uses.sort((a, b) => a.at - b.at)) {
    const after = (loads.get(use.stream) ?? 0) - use.weight
    loads.set(use.stream, after)
    room += Math.min(use.weight, Math.max(0, limit - after))
    if (room >= weight) return use.at + DAY
  }
  return undefined
}

export function carry(stream: Stream, { weight, tokens }: Portion, terms: StreamTerms, now: Seconds): void {
  if (tokens > 0) stream.credit = creditOf(stream) + tokens * terms.every * RECIPIENT
  stream.payments += tokens
  stream.credit -= weight
  const last = stream.recent.at(-1)
  if (last && hourOf(last[0]) === hourOf(now)) stream.recent.splice(-1, 1, [now, last[1] + weight])
  else stream.recent.push([now, weight])
}

/** Undoes `carry`, and returns how many of the portion's tokens no other mail has drawn on since. */
export function takeBack(stream: Stream, portion: Portion, terms: StreamTerms, at: Seconds): number {
  const use = stream.recent.find(([dated]) => hourOf(dated) === hourOf(at))
  if (use) use[1] = Math.max(0, use[1] - portion.weight)
  stream.recent = stream.recent.filter(([, weight]) => weight > 0)
  const credit = stream.credit + portion.weight
  const tokens = Math.min(portion.tokens, Math.floor(Math.max(0, credit) / (terms.every * RECIPIENT)))
  stream.payments -= tokens
  stream.credit = credit - tokens * terms.every * RECIPIENT
  return tokens
}
