import { type Clock, MINUTE } from '../../../base/time.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { MAX_MESSAGE_BYTES } from '../../message/reader.ts'
import { SmtpClient } from '../smtp-client.ts'

const TIMEOUT_MS = 5000

/** What the gateway offers in its answer to EHLO. */
interface Offers extends Readonly<Record<'DSN' | '8BITMIME' | 'SMTPUTF8', boolean>> {
  readonly size: number
}

/** A client that is not offered what its message needs bounces it. While the next hop is down it should only wait. */
const UNTIL_KNOWN: Offers = { DSN: false, '8BITMIME': true, SMTPUTF8: true, size: MAX_MESSAGE_BYTES }

type Deps = { readonly nextHop: Endpoint; readonly name: string; readonly clock: Clock }

/**
 * The gateway has no queue and converts nothing. So it offers only what the next hop does, which is then responsible for it
 * (RFC 3461 section 5.2, RFC 6152 section 3, RFC 6531 section 3.2).
 */
export class NextHopOffers {
  current = UNTIL_KNOWN
  readonly #deps: Deps
  #last: { asked: number; answered: Promise<void> } | undefined

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Asks the next hop, at most once a minute while that answers. */
  refresh(): Promise<void> {
    const asked = this.#deps.clock()
    if (!this.#last || Math.abs(asked - this.#last.asked) >= MINUTE)
      this.#last = { asked, answered: this.#ask() }
    return this.#last.answered
  }

  /** Whether a client has used an offer that this session with the next hop does not make. It is then asked again. */
  isOutOfDate(session: SmtpClient, parameters: readonly string[]): boolean {
    const used = { '8BITMIME': /^BODY=8BITMIME$/i, SMTPUTF8: /^SMTPUTF8$/i }
    const isOut = (['8BITMIME', 'SMTPUTF8'] as const).some(
      (name) => this.current[name] && !session.offers(name) && parameters.some((one) => used[name].test(one)),
    )
    if (isOut) this.#last = undefined
    return isOut
  }

  async #ask(): Promise<void> {
    const client = new SmtpClient(this.#deps.nextHop, AbortSignal.timeout(TIMEOUT_MS))
    try {
      await client.greet(this.#deps.name, {})
      this.current = {
        DSN: client.offers('DSN'),
        '8BITMIME': client.offers('8BITMIME'),
        SMTPUTF8: client.offers('SMTPUTF8'),
        size: Math.min(client.sizeLimit ?? MAX_MESSAGE_BYTES, MAX_MESSAGE_BYTES),
      }
    } catch {
      this.#last = undefined
    } finally {
      client.close()
    }
  }
}
