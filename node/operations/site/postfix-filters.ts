import type { PostfixConfig } from './postfix-config.ts'

/** The ways for Postfix to call a filter that is no milter. */
const PLACES = { content_filter: 'after', smtpd_proxy_filter: 'before' }

/** Users send here, so a filter on these scores no stranger's mail. */
export const SUBMISSION = /(?:^|:)(?:submissions?|smtps|465|587)$/

/** The filters that outside mail meets before or after the milters, where the node cannot read their score. */
export function filtersOutside({ main, services }: PostfixConfig): { detail: string; fix: string }[] {
  const listeners = services.filter(
    ({ name, program }) => program === 'smtpd' && !isOnLoopback(name) && !SUBMISSION.test(name),
  )
  return Object.entries(PLACES).flatMap(([setting, when]) => {
    const places = listeners
      .filter(({ overrides }) => main.with(overrides).value(setting))
      .map(({ name, overrides }) => (overrides.has(setting) ? `master.cf for ${name}` : 'main.cf'))
    if (listeners.length === 0 && main.value(setting)) places.push('main.cf')
    return [...new Set(places)].map((place) => ({
      detail: `${setting} in ${place} runs a filter ${when} the milters, so the node cannot read its score, and no mail is lifted out of Junk`,
      fix: `If that is your spam filter, run it as a milter between the node's two listeners: amavisd-milter, spamass-milter or Rspamd's proxy. Add that to smtpd_milters, take out this ${setting}, and run "poebond setup postfix" again.`,
    }))
  })
}

/** Of a service's name in master.cf. */
export function isOnLoopback(name: string): boolean {
  return /^(?:\[?(?:127\.|::1\])|localhost:)/.test(name)
}
