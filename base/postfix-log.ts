/** What one line of Postfix's log says of a queued message. */
export type LogEntry = { readonly queueId: string } & (
  | { readonly kind: 'client'; readonly ip: string; readonly login: string | undefined }
  | { readonly kind: 'from'; readonly sender: string }
  | {
      readonly kind: 'sent'
      readonly recipient: string
      /** What the sender wrote, if that was an alias. */
      readonly alias: string | undefined
      /** Its id in the next queue, which is this one again after a content filter or an alias. */
      readonly nextId: string | undefined
    }
  | { readonly kind: 'removed' | 'other' }
)

/** With `syslog_name`, a site can give the program any name before the slash. */
const ENTRY = /(?:\bpostfix[\w/.-]*(?:\[\d+\])?|\/\w+\[\d+\]): +(?:\[ID [^\]]*\] )?(\w+): (.*)/i

export function parseLogEntry(line: string): LogEntry | undefined {
  const [, queueId, text = ''] = ENTRY.exec(line) ?? []
  if (!queueId) return undefined
  const [, field, address = '', rest = ''] = /^(client|from|to)=(?:<(.*?)>,)?(.*)/.exec(text) ?? []
  const find = (form: RegExp): string | undefined => form.exec(rest)?.[1]
  if (field === 'from') return { queueId, kind: 'from', sender: address }
  if (field === 'client')
    return { queueId, kind: 'client', ip: find(/\[(.*?)\]/) ?? '', login: find(/, sasl_username=([^,\s]+)/) }
  if (field !== 'to' || !/\bstatus=sent\b/.test(rest))
    return { queueId, kind: text.startsWith('removed') ? 'removed' : 'other' }
  const [alias, nextId] = [find(/^ orig_to=<(.*?)>,/), find(/(?:queued|forwarded) as (\w+)/)]
  return { queueId, kind: 'sent', recipient: address, alias, nextId }
}
