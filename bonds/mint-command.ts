import type { Order } from './work/work.ts'

/** A command for a POSIX shell that fills this order with our own minter, which is the quicker. */
export function ownMintCommand({ work, resource, bits, extension }: Order): string {
  // A leading dash would read as an option. In quotes, the local part names the same mailbox.
  const undashed = resource.replace(/^(-.*)@/, '"$1"@')
  return ['poebond', 'mint', undashed, '--work', work, '--bits', `${bits}`, '--ext', extension]
    .map(shellWord)
    .join(' ')
}

/** The same for someone who may not have poebond: the stock tool's, for the work that it knows. */
export function mintCommand(order: Order): string {
  const { work, resource, bits, extension } = order
  if (work !== 'sha1') return ownMintCommand(order)
  return ['hashcash', '-mq', '-b', `${bits}`, '-x', extension, '-r', resource].map(shellWord).join(' ')
}

export function shellWord(text: string): string {
  return /^[\w@%+,./-][\w@%+=,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
}
