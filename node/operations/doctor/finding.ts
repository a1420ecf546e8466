export type CheckName =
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
  | 'dovecot'

/** `fail` harms mail now, `warn` may come to, and `skip` could not be looked at. Each trouble has its fix. */
export type Finding = { readonly check: CheckName; readonly detail: string } & (
  | { readonly result: 'ok' | 'skip'; readonly fix: null }
  | { readonly result: 'warn' | 'fail'; readonly fix: string }
)

export const ok = (check: CheckName, detail: string): Finding => ({ check, result: 'ok', detail, fix: null })
export const skip = (check: CheckName, detail: string): Finding => ({
  check,
  result: 'skip',
  detail,
  fix: null,
})
export const warn = (check: CheckName, detail: string, fix: string): Finding => ({
  check,
  result: 'warn',
  detail,
  fix,
})
export const fail = (check: CheckName, detail: string, fix: string): Finding => ({
  check,
  result: 'fail',
  detail,
  fix,
})

/** The troubles, or else the word that there are none. */
export function orWell(troubles: readonly Finding[], well: Finding): Finding[] {
  return troubles.length > 0 ? [...troubles] : [well]
}
