// What an audit finds, and the words for it that the log, the commands and the console share.

/** Two ISPs that cannot both be telling the truth about the e-pennies that one sent to the other. */
export interface Disagreement {
  readonly from: string
  readonly to: string
  /** As `from` reports it. */
  readonly paid: number
  readonly inTransit: number
  /** As `to` reports it. */
  readonly received: number
}

export interface Audit {
  readonly clean: boolean
  readonly disagreements: Disagreement[]
  /** E-pennies that `to` has reported as received for five days, and `from` still reports as in transit. */
  readonly overdue: { from: string; to: string; amount: number }[]
  /** The ISPs that, by their own figures, have paid out or offered for sale more than they ever had. */
  readonly overdrawn: { domain: string; by: number }[]
  readonly silent: string[]
}

/** One sentence for each finding, or one to say that there is none. */
export function findingsOf({ clean, disagreements, overdue, overdrawn, silent }: Audit): string[] {
  if (clean) return ['Every ISP answered, and all agree.']
  return [
    ...disagreements.map(
      ({ from, to, paid, inTransit, received }) =>
        `${from} and ${to} disagree: ${from} says that it paid ${paid}, with ${inTransit} more in transit, ` +
        `and ${to} that it received ${received}.`,
    ),
    ...overdue.map(
      ({ from, to, amount }) =>
        `${from} has no receipt for ${amount} that ${to} says it received five days ago or more. ` +
        'Either may be at fault, or they cannot reach each other.',
    ),
    ...overdrawn.map(({ domain, by }) => `${domain} has paid out or offered ${by} more than it ever had.`),
    ...silent.map((domain) => `${domain} did not answer.`),
  ]
}
