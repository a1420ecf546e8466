/** A mailbox that should get no mail: one that was never used, or one that was retired so many days ago. */
export type Honeypot =
  { readonly kind: 'unused' | 'unstated' } | { readonly kind: 'retired'; readonly days: number }
