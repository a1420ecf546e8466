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

export const WHILE_DOWN =
  'While the node is stopped, the mail server lets all mail through, even that of a frozen account.'

export function sentInWords(count: number): string {
  return count === 0
    ? 'It has sent no mail in that time. Check the address, and the time.'
    : `Messages that it sent in that time: ${count}.`
}

export function unfrozenInWords({ address, wasFrozen, dropped, resumed }: Unfrozen): string {
  if (!wasFrozen) return `${address} was not frozen.`
  return [
    `${address} is unfrozen.`,
    ...(dropped > 0 ? [`Dropped from the spool: ${copiesInWords(dropped)}.`] : []),
    ...(resumed > 0 ? [`Free to leave the spool: ${copiesInWords(resumed)}.`] : []),
  ].join(' ')
}
