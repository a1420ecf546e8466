import { setTimeout } from 'node:timers/promises'
import { z } from 'zod'
import { Fault } from '../base/fault.ts'
import type { Api } from './api.ts'
import { EXIT, type ExitCode, note, report } from './output.ts'

/** Few enough to stay within the limit on a body, even if each stamp is of the largest size. */
const STAMPS_PER_CALL = 500
/** Long enough for a public listener to allow a client another try or two. */
const PAUSE_MS = 2000

const resultShape = z.discriminatedUnion('accepted', [
  z.object({
    stamp: z.string(),
    accepted: z.literal(true),
    added: z.boolean(),
    role: z.string(),
    owner: z.string(),
    expires: z.string(),
  }),
  z.object({ stamp: z.string(), accepted: z.literal(false), reason: z.string(), detail: z.string() }),
])
const answerShape = z.object({ results: z.array(resultShape) })

export type Deposit = z.infer<typeof resultShape>

/**
 * What became of each stamp. A public listener rate-limits a client for stamps that it has seen before. So that
 * a list can safely be sent twice, rate-limited stamps are sent again for as long as some get through.
 */
export async function deposit(api: Api, stamps: readonly string[]): Promise<Deposit[]> {
  let results = await send(api, stamps)
  let waiting = results.filter(isRateLimited)
  if (waiting.length > 0)
    note(`The ISP has put off ${waiting.length} of the stamps. Sending those more slowly.`)
  while (waiting.length > 0) {
    await setTimeout(PAUSE_MS)
    const limited = waiting.map(({ stamp }) => stamp)
    const again = await send(api, limited)
    const answers = again.values()
    results = results.map((result) => (isRateLimited(result) && answers.next().value) || result)
    waiting = again.every(isRateLimited) ? [] : again.filter(isRateLimited)
  }
  return results
}

function isRateLimited(result: Deposit): boolean {
  return !result.accepted && result.reason === 'rate-limited'
}

async function send(api: Api, stamps: readonly string[]): Promise<Deposit[]> {
  const results: Deposit[] = []
  for (let from = 0; from < stamps.length; from += STAMPS_PER_CALL) {
    const sent = stamps.slice(from, from + STAMPS_PER_CALL)
    const answer = await api.demand('POST /v1/stamps', { body: { stamps: sent } })
    const answers = answerShape.safeParse(answer).data?.results
    if (answers?.length !== sent.length || answers.some(({ stamp }, index) => stamp !== sent[index])) {
      throw new Fault('usage', 'The server did not say what became of the stamps, as a poebond node does.')
    }
    results.push(...answers)
  }
  return results
}

export function depositInWords(result: Deposit): string {
  if (!result.accepted) return `refused, ${result.reason}: ${result.stamp}\n  ${result.detail}`
  if (result.role === 'token')
    return `${result.added ? 'added' : 'already counted'}: token for ${result.owner}`
  const what =
    result.role === 'pool'
      ? 'bond for the pool'
      : `${result.role === 'user' ? 'bond' : 'domain stamp'} for ${result.owner}`
  return `${result.added ? 'added' : 'already there'}: ${what}, good until ${result.expires.slice(0, 10)}`
}

export function reportDeposits(asJson: boolean | undefined, results: readonly Deposit[]): ExitCode {
  if (asJson || results.length > 0) report(asJson, { results }, () => results.map(depositInWords).join('\n'))
  return results.every(({ accepted }) => accepted) ? EXIT.ok : EXIT.no
}

/** The whole of a command that deposits a list. An empty one is a "no", since a failed pipe gives one. */
export async function depositAll(
  asJson: boolean | undefined,
  api: Api,
  stamps: readonly string[],
): Promise<ExitCode> {
  const code = reportDeposits(asJson, await deposit(api, stamps))
  return stamps.length > 0 ? code : EXIT.no
}
