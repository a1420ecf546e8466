import { DAY } from '../../base/time.ts'
import { RECIPIENT } from '../../node/schemes/streams/stream.ts'
import { messagesPerStream, type OutboundEconomics } from '../economics/outbound.ts'
import type { Random } from '../model/random.ts'
import type { Script } from '../model/timeline.ts'
import type { Provider } from './provider.ts'

const ACCOUNT = 'spammer@isp.test'
/** A run whose streams live far longer than expected, or for ever, stops at this many times its size. */
const OVERRUN = 3

/** The place of the next message that draws a complaint, at this quantile of all such waits. */
function waitAt(quantile: number, p: number): number {
  return p === 0 ? Infinity : Math.max(1, Math.ceil(Math.log1p(-quantile) / Math.log1p(-p)))
}

/**
 * Sends a stream's whole day at once, each day, and starts over when the stream is ended. It stops at the
 * end of a stream, after about `messages`. The streams' waits for a first complaint are drawn one from each
 * equal slice of their distribution, so that a few hundred say as much as many thousands drawn freely.
 */
export async function* spam(
  provider: Provider,
  model: OutboundEconomics,
  messages: number,
  random: Random,
  tally: { sent: number },
): Script {
  const { daily, lag, complaintRate: p } = model
  const { timeline } = provider
  const life = messagesPerStream(model)
  const lives = Math.max(1, Math.round(messages / life))
  const most = life < messages ? OVERRUN * messages : messages
  let [lived, wait] = [-1, 0]
  while (tally.sent < most) {
    const { streamsEnded } = await provider.totals()
    if (streamsEnded >= lives) return
    if (streamsEnded > lived) wait = waitAt((streamsEnded + random.fraction()) / lives, p)
    lived = streamsEnded
    // With no lag, the complaint stops the very next message.
    const count = lag === 0 ? Math.min(daily, wait) : daily
    const { goes, complain } = await provider.send(ACCOUNT, count, RECIPIENT)
    if (goes) tally.sent += count
    wait -= count
    if (wait <= 0) {
      complain()
      wait = waitAt(random.fraction(), p)
    }
    yield timeline.now + DAY
  }
}
