import type { Refusal } from '../base/refusal.ts'
import { EXIT, type ExitCode } from './command.ts'
import { note, print } from './output.ts'

/** A "no" in place of a result. It never goes to standard output in words, which may be a file by now. */
export function reportRefusal(asJson: boolean | undefined, refusal: Refusal): ExitCode {
  if (asJson) print(JSON.stringify({ error: refusal }))
  note(`poebond: ${refusal.detail}.`)
  return refusal.reason === 'malformed' ? EXIT.fault : EXIT.no
}
