import { Fault } from '../../../base/fault.ts'

type CheckName =
  | 'config'
  | 'files'
  | 'dns'
  | 'ports'
  | 'node'
  | 'peers'
  | 'clock'
  | 'stamp'
  | 'pledging'
  | 'spool'
  | 'disk'
  | 'minting'
  | 'hosts'
  | 'postfix'
  | 'exim'
  | 'sendmail'
  | 'gateway'
  | 'dovecot'
  | 'protection'
  | 'notices'

/** `fail` harms mail now, `warn` may come to, and `skip` could not be looked at. Each problem comes with its fix. */
export type Finding = { readonly check: CheckName; readonly detail: string } & (
  | { readonly result: 'ok' | 'skip'; readonly fix: null }
  | { readonly result: 'warn' | 'fail'; readonly fix: string }
)

const passing =
  (result: 'ok' | 'skip') =>
  (check: CheckName, detail: string): Finding => ({ check, result, detail, fix: null })
const failing =
  (result: 'warn' | 'fail') =>
  (check: CheckName, detail: string, fix: string): Finding => ({ check, result, detail, fix })

export const ok = passing('ok')
export const skip = passing('skip')
export const warn = failing('warn')
export const fail = failing('fail')

/** The problems that a check has found, or one `ok` if there are none. */
export function orOk(problems: Finding[], check: CheckName, detail: string): Finding[] {
  return problems.length > 0 ? problems : [ok(check, detail)]
}

/** For `catch`. To the doctor a fault is something to report, and any other error is a bug. */
export function returnFault(error: unknown): Fault {
  if (error instanceof Fault) return error
  throw error
}
