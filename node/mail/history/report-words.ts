import type { PolicyReport } from './policy-report.ts'

/** For the command and the console alike. */
export const CATEGORY_NAMES: Record<keyof PolicyReport['inbound'], string> = {
  total: 'From outside',
  held: 'Would be held',
  paid: 'Paid',
  trusted: 'Trusted',
  trustedSince: 'Trusted since',
  exempt: 'Exempt',
  bounces: 'Bounces',
}

export const HELD_TITLES: Record<keyof PolicyReport['held'], string> = {
  lists: 'Held, from mailing lists',
  senders: 'Held, from other senders',
  domains: 'Held, by the domain of the return path',
  recipients: 'Held, by recipient',
}

export function takesPartInWords(takesPart: boolean | null): string {
  return takesPart === null ? 'DNS could not say' : takesPart ? 'takes part' : 'takes no part'
}
