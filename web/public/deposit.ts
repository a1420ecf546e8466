import type { ErrorBody } from '../../node/http/server.ts'
import type { DepositResult } from '../../node/postage/earning/stamps.ts'

const PAUSES_MS = [1000, 3000]
const PATIENCE_MS = 15_000

/** Hands in a stamp, and tries again if that may help. Resolves to why it is not in, if it is not. */
export async function postStamp(url: string, stamp: string): Promise<string | undefined> {
  for (let tries = 0; ; tries++) {
    const { why, isFinal } = await attempt(url, stamp).catch(() => ({
      why: 'the server could not be reached',
      isFinal: false,
    }))
    const pause = PAUSES_MS[tries]
    if (isFinal || pause === undefined) return why
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
}

async function attempt(url: string, stamp: string): Promise<{ why: string | undefined; isFinal: boolean }> {
  const patience = new AbortController()
  setTimeout(() => patience.abort(), PATIENCE_MS)
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ stamps: [stamp] }),
    signal: patience.signal,
  })
  const answer: ErrorBody | { results: [DepositResult] } = await response.json()
  if ('error' in answer) return { why: answer.error.detail, isFinal: response.status < 500 }
  const [result] = answer.results
  if (result.accepted) return { why: undefined, isFinal: true }
  return { why: result.detail, isFinal: result.reason !== 'rate-limited' }
}
