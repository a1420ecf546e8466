import { DAY, type Seconds } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { MailConfig } from '../settings.ts'

/** A mailbox that should get no mail: one that was never used, or one that was retired so many days ago. */
export type Honeypot =
  { readonly kind: 'unused' | 'unstated' } | { readonly kind: 'retired'; readonly days: number }

/** `now` matters only for the count of days. */
export function honeypotAt(
  settings: MailConfig['complaints'],
  recipient: string,
  now: Seconds = 0,
): Honeypot | undefined {
  const address = canonicalAddress(recipient) ?? ''
  const closed = settings.retired?.get(address)
  if (closed !== undefined) return { kind: 'retired', days: Math.max(0, Math.floor((now - closed) / DAY)) }
  return settings.honeypots.includes(address) ? { kind: 'unused' } : undefined
}
