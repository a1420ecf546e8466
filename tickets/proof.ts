import { Refusal } from '../base/refusal.ts'
import { MINUTE, type Seconds } from '../base/time.ts'
import { isSame, mac, prepareKey } from './ticket.ts'

// The paper's K(D): each request proves who made it and when, and each answer which request it is for.

/** One end of a conversation: it proves what it says, and judges what the other end says. */
export interface Prover {
  prove(text: string): string
  accepts(text: string, proof: string): boolean
}

/** What the `Authorization` header says. The party is an account, or the domain of a federated server. */
interface Credentials {
  readonly party: string
  readonly time: Seconds
  readonly proof: string
}

export const ANSWER_HEADER = 'poebond-proof'
const MAX_SKEW = 5 * MINUTE

const AUTHORIZATION = /^poebond +([a-z0-9_.-]{1,253}):(\d{1,10}):([0-9a-f]{32,128})$/
const BAD_PROOF = new Refusal('bad-signature', "the request's proof was not made with this party's key")

/** An account and its server share a key. */
export function accountProver(digits: string): Prover {
  const key = prepareKey(digits)
  return { prove: (text) => mac(key, text), accepts: (text, proof) => isSame(proof, mac(key, text)) }
}

export function requestText(operation: string, party: string, time: Seconds, body: string): string {
  return `poebond/1/ticket-request\n${operation}\n${party}\n${time}\n${body}`
}

export function answerText(requestProof: string, body: string): string {
  return `poebond/1/ticket-answer\n${requestProof}\n${body}`
}

export function formatCredentials({ party, time, proof }: Credentials): string {
  return `Poebond ${party}:${time}:${proof}`
}

export function parseCredentials(header = ''): Credentials | Refusal {
  const [, party, time, proof] = AUTHORIZATION.exec(header.toLowerCase()) ?? []
  if (party && proof) return { party, time: Number(time), proof }
  return new Refusal('bad-signature', 'send the header "Authorization: Poebond PARTY:TIME:PROOF"')
}

export function checkRequest(
  prover: Prover,
  { party, time, proof }: Credentials,
  request: { operation: string; body: string; now: Seconds },
): Refusal | undefined {
  const { operation, body, now } = request
  if (!prover.accepts(requestText(operation, party, time, body), proof)) return BAD_PROOF
  if (Math.abs(time - now) <= MAX_SKEW) return undefined
  const gap = `${Math.abs(time - now)} seconds ${time < now ? 'behind' : 'ahead of'} the server's clock`
  return new Refusal('stale-request', `the request is dated ${gap}, and ${MAX_SKEW} are allowed`)
}
