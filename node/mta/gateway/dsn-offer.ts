import { type Clock, MINUTE } from '../../../base/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { SmtpClient } from '../smtp-client.ts'

const PATIENCE_MS = 5000

/**
 * Whoever offers DSN must send the notices or pass the duty on (RFC 3461 section 5.2). The gateway sends none, so it offers
 * DSN only while the next hop does. This asks the next hop, at most once a minute while that answers.
 */
export function nextHopOffersDsn(nextHop: Endpoint, name: string, clock: Clock): () => Promise<boolean> {
  let last: { asked: number; answer: Promise<boolean> } | undefined
  async function ask(): Promise<boolean> {
    const client = new SmtpClient(nextHop, AbortSignal.timeout(PATIENCE_MS))
    try {
      await client.greet(name, {})
      return client.offers('DSN')
    } catch {
      last = undefined
      return false
    } finally {
      client.close()
    }
  }
  return () => {
    if (!last || Math.abs(clock() - last.asked) >= MINUTE) last = { asked: clock(), answer: ask() }
    return last.answer
  }
}
