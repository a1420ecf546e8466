import type { Order } from './work/work.ts'

/** A command for a POSIX shell that fills this order: the stock tool's, for the work that it knows. */
export function mintCommand({ work, resource, bits, extension }: Order): string {
  // A leading dash would read as an option. In quotes, the local part names the same mailbox.
  const undashed = resource.replace(/^(-.*)@/, '"$1"@')
  const words =
    work === 'sha1'
      ? ['hashcash', '-mq', '-b', `${bits}`, '-x', extension, '-r', resource]
      : ['poebond', 'mint', undashed, '--work', work, '--bits', `${bits}`, '--ext', extension]
  return words.map(shellWord).join(' ')
}

export function shellWord(text: string): string {
  return /^[\w@%+,./-][\w@%+=,./-]*$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`
}
