// For the command and the console.

export const DEFAULT_SINCE = '24h'

export interface Unfrozen {
  readonly address: string
  readonly wasFrozen: boolean
  /** Counts of its copies in the spool. */
  readonly dropped: number
  readonly resumed: number
}

export const copiesInWords = (count: number): string => `${count} ${count === 1 ? 'copy' : 'copies'}`

export function unfrozenInWords({ address, wasFrozen, dropped, resumed }: Unfrozen): string {
  if (!wasFrozen) return `${address} was not frozen.`
  return [
    `${address} is unfrozen.`,
    ...(dropped > 0 ? [`Dropped from the spool: ${copiesInWords(dropped)}.`] : []),
    ...(resumed > 0 ? [`Free to leave the spool: ${copiesInWords(resumed)}.`] : []),
  ].join(' ')
}
