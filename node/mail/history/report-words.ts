import type { Fates, PolicyReport } from './policy-report.ts'

/** For the command and the console alike. */
export const CATEGORY_NAMES: Record<keyof PolicyReport['inbound'], string> = {
  total: 'From outside',
  held: 'Would be held',
  stopped: 'Would be junk or refused',
  marked: 'Failed postage, only marked',
  paid: 'Paid',
  trusted: 'Trusted',
  trustedSince: 'Trusted by now',
  expected: 'Replies and other expected mail',
  exempt: 'Exempt',
  bounces: 'Bounces',
}

export const HELD_TITLES: Record<keyof PolicyReport['held'], string> = {
  lists: 'Would be stopped, from mailing lists',
  senders: 'Would be stopped, from other senders',
  domains: 'Would be stopped, by the domain of the return path',
  recipients: 'Would be stopped, by recipient',
}

export function takesPartInWords(takesPart: boolean | null): string {
  return takesPart === null ? 'DNS could not say' : takesPart ? 'takes part' : 'takes no part'
}

export const FATE_NAMES: Record<keyof Fates, string> = {
  inbox: 'Inbox',
  junk: 'Junk',
  held: 'Held',
  refused: 'Refused',
  asked: 'Sender asked',
  lifted: 'Lifted',
}

export const LEVELS_TITLE = 'What each level would have done, if no sender paid when asked'
export const BANDS_TITLE = 'The level "ask", by the score at which doubt begins (filter.doubt_from)'

export function bandInWords(from: number | null): string {
  return from === null ? "the filter's line" : String(from)
}

/** What the figures of the levels cannot show. */
export function reportCaveats({ inbound, scored, unchecked }: PolicyReport): string[] {
  return [
    inbound.total > 0 &&
      scored === 0 &&
      'No message had a score or a flag, so "ask" would have done nothing. The spam filter must stand between the two milter listeners.',
    unchecked > 0 &&
      `${unchecked} of ${inbound.total} count as unproven, though DKIM was not checked for them. Set policy.always_prove = true, and it is.`,
  ].filter((caveat) => caveat !== false)
}
