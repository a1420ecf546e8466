import type { Field } from '../../bonds/digest.ts'
import { fingerprint } from '../../bonds/keys.ts'
import type { Verdict } from '../postage/postage.ts'

export const RESULTS_FIELD = 'Authentication-Results'
const METHOD = 'x-poebond'

/** Enough for every pledge that one copy can carry. */
const MAX_RESULTS = 50

/** An address that needs no quoting and cannot end or extend the result that it stands in. */
const PLAIN_ADDRESS = /^[\w!#$%&'*+/=?^`{|}~.-]{1,64}@[a-z0-9_.-]+$/

export interface Result {
  readonly verdict: Verdict
  /** Left out where the recipient must not be named. */
  readonly recipient?: string
}

export function isPass({ verdict }: Result): boolean {
  return verdict.result === 'pass'
}

/** The field of RFC 8601, with a result for each recipient, the passes first. At least one other result is always kept. */
export function formatResults(authserv: string, results: readonly Result[]): Field {
  const passes = [...new Set(results.filter(isPass).map(formatResult))].slice(0, MAX_RESULTS)
  const others = [...new Set(results.filter((one) => !isPass(one)).map(formatResult))]
  const shown = [...passes, ...others.slice(0, Math.max(1, MAX_RESULTS - passes.length))]
  return { name: RESULTS_FIELD, value: `${authserv}; ${shown.join(';\n\t')}` }
}

function formatResult({ verdict, recipient = '' }: Result): string {
  return [
    `${METHOD}=${verdict.result}`,
    'reason' in verdict && `reason=${verdict.reason}`,
    'postage' in verdict && `policy.postage=${verdict.postage}`,
    PLAIN_ADDRESS.test(recipient) && `smtp.rcptto=${recipient}`,
    !('reason' in verdict) && verdict.origin && `policy.origin=${fingerprint(verdict.origin)}`,
    'cost' in verdict && verdict.cost !== undefined && `policy.cost=${Math.floor(verdict.cost)}`,
  ]
    .filter(Boolean)
    .join(' ')
}

/** A name that has not ended within this many characters is being hidden on purpose. */
const MAX_BEFORE_RESULTS = 1024

/** Whose results a field claims to be, in lower case, or nothing if that could be anyone. Comments and quotes do not hide the name. */
export function authservOf(whole: string): string | undefined {
  const value = whole.slice(0, MAX_BEFORE_RESULTS)
  let start = 0
  for (let depth = 0; start < value.length; start++) {
    const character = value.charAt(start)
    if (character === '(') depth++
    else if (depth === 0 && !/\s/.test(character)) break
    else if (character === ')') depth--
    else if (character === '\\') start++
  }
  // OpenDKIM can add `/queue-id` to the name, and readers allow for that.
  const [, name = '', end] =
    /^([^\s;(/]*)(.)?/s.exec(value.slice(start).replace(/["\\]/g, '').trimStart()) ?? []
  return end || value === whole ? name.toLowerCase().replace(/\.$/, '') : undefined
}

export function hasPostageResult(value: string): boolean {
  return value.toLowerCase().includes(METHOD)
}
