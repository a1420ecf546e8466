import type { DepositResult } from '../node/http/stamp-routes.ts'
import type { Api } from './api.ts'
import { EXIT, type ExitCode } from './command.ts'
import { report } from './output.ts'

/** Few enough to stay within the limit on a body, even if each stamp is of the largest size. */
const STAMPS_PER_CALL = 500

export async function deposit(api: Api, stamps: readonly string[]): Promise<DepositResult[]> {
  const results: DepositResult[] = []
  for (let from = 0; from < stamps.length; from += STAMPS_PER_CALL) {
    const json = { stamps: stamps.slice(from, from + STAMPS_PER_CALL) }
    results.push(...(await api.demand<{ results: DepositResult[] }>('v1/stamps', { json })).results)
  }
  return results
}

export function depositInWords(result: DepositResult): string {
  if (!result.accepted) return `refused, ${result.reason}: ${result.stamp}\n  ${result.detail}`
  const what = `${result.role === 'user' ? 'bond' : 'domain stamp'} for ${result.owner}`
  return `${result.added ? 'added' : 'already there'}: ${what}, good until ${result.expires.slice(0, 10)}`
}

export function reportDeposits(asJson: boolean | undefined, results: readonly DepositResult[]): ExitCode {
  report(asJson, { results }, () => results.map(depositInWords).join('\n'))
  return results.every(({ accepted }) => accepted) ? EXIT.ok : EXIT.no
}
