/** The ways in which an attack may depart from that of the patient spammer, who keeps every rule. Any of them can be mixed. */
export const TACTICS = {
  late: 'delivers at the last moment',
  deaf: 'pledges revoked bonds again, to other ISPs',
  silent: 'uses pool bonds, and answers no revocation',
  'same-reader': 'writes again and again to one reader at each ISP',
  'own-account':
    'sends a quarter of its mail to an account of its own at the receiver, which earns the tolls back',
  twice: 'pledges each bond to two ISPs at once, when its key is no longer new',
  'final-reuse': 'surrenders its pool bonds, and when it has none left, uses them again',
  'final-blast': 'ends a lawful year by sending every bond to every ISP',
} as const

export type Tactic = keyof typeof TACTICS

/** Attacks that take no pledge. */
export const OTHER_ATTACKS = {
  guest: "leaves an outside sender's bond with the receiver",
  unpaid: 'pays nothing, and writes to ISPs that do not refuse such mail',
} as const

export function describeStrategy(strategy: string): string {
  const meanings: Record<string, string> = { patient: 'keeps every rule', ...TACTICS, ...OTHER_ATTACKS }
  return strategy
    .split('+')
    .map((word) => meanings[word])
    .join('; ')
}
